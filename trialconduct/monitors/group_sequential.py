"""Group sequential monitoring (Jennison and Turnbull 2000)."""

import math
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from trialconduct import limits
from trialconduct.core.errors import MethodError, Problem
from trialconduct.core.estimate import Estimate, information_in
from trialconduct.core.events import Look
from trialconduct.core.looks import FinalLook, is_final_look
from trialconduct.core.methods import Monitor, Stop
from trialconduct.core.view import View
from trialconduct.monitors.sequential_plan import OPEN, TOO_MANY_LOOKS, sequential_plan
from trialconduct.monitors.sequential_settings import GroupSequentialSettings
from trialconduct.stats.after_stopping import ESTIMATES, after_stopping
from trialconduct.stats.boundaries import NO_FUTILITY, Bounds, on_t_scale
from trialconduct.stats.deletion import deletion_bounds
from trialconduct.stats.empty_cell import exact_critical_value, null_standard_error

EFFICACY, HARM, FUTILITY = "efficacy", "harm", "futility"
REJECTING = (EFFICACY, HARM)
MOST_LOOKS_REPORTED = 20
_BY_LOOK = [
    [f"look_{stage}_{name}" for name in (EFFICACY, FUTILITY, "outcomes", "day")]
    for stage in range(1, MOST_LOOKS_REPORTED + 1)
]
LOOK_DAYS = [day for *_, day in _BY_LOOK]


def reads_the_estimate(settings: GroupSequentialSettings) -> bool:
    """Whether the monitor needs more of a look than its z and its `circumstances`."""
    assumes = settings.futility is not None and settings.futility.assuming is not None
    return settings.estimates or assumes


class Held(NamedTuple):
    """A look that has been held, with the bounds that it was judged by."""

    look: Look
    bounds: Bounds
    stage: int
    is_final: bool


class GroupSequential(Monitor):
    """Stops when z passes a bound. With one tested side, z is turned so that upward is benefit."""

    name = "group_sequential"
    settings: GroupSequentialSettings

    def start(self) -> None:
        """Begin with no alpha spent."""
        assert self.forecast is not None
        self._plan = plan = sequential_plan(self.settings, self.design, self.forecast)
        self._toward_benefit = -1 if self.design.alternative == "less" else 1
        self._spent = [plan.nothing_spent]
        self._held: list[Held] = []
        self._stopped_for: str | None = None
        self._judged: Held | None = None

    @property
    def final_look(self) -> FinalLook:
        """The look that ends the trial: all alpha is spent there. Futility alone spends none."""
        return self._plan.full_information if self.settings.efficacy else self._plan.end_of_list

    def problems(self) -> Iterator[Problem]:
        """Why the bounds cannot be laid out over the looks that are expected."""
        return self._plan.problems()

    def decide(self, look: Look, view: View) -> Stop | None:
        """It needs nothing but the look."""
        return self.judge(look)

    def judge(self, look: Look) -> Stop | None:
        """Spend this look's alpha, and stop if a bound is passed or the look is the final one."""
        if len(self._held) == limits.SEQUENTIAL_LOOKS:
            raise MethodError(TOO_MANY_LOOKS + "; space them out")
        is_final = self._is_final(look)
        held = self._hold(look, is_final)
        self._stopped_for = self._verdict(look, held)
        if self._stopped_for:
            return Stop(self._stopped_for, not is_final, self._stopped_for == EFFICACY)
        ends = is_final_look(self.final_look, look.stage, look.counted)
        return Stop("the last look is reached", early=False) if ends and not look.last else None

    def circumstances(self, look: Look) -> Hashable:
        """All that the rules here read of a look, apart from its z. `precedents` relies on it."""
        estimate = look.estimate
        stated = information_in(estimate) is not None and self._plan.fraction(look, is_final=True)
        kind = estimate.df, estimate.informative, estimate.can_test, estimate.score is None
        return look.outcomes, look.counted, look.stage, look.scheduled, look.last, stated, kind

    def confirms(self, pause: Look, look: Look, view: View) -> bool:
        """Whether the overrun leaves z past the same bound that called for the pause."""
        if self._verdict(look, self._held[-1]) != self._stopped_for:
            self._stopped_for = None
        return self._stopped_for is not None

    def _is_final(self, look: Look) -> bool:
        return look.last or is_final_look(self._plan.full_information, look.stage, look.counted)

    def _hold(self, look: Look, is_final: bool) -> Held:
        stage = max(look.stage, self._held[-1].stage + (not look.scheduled) if self._held else 1)
        if planned := len(self._plan.fractions):
            stage = planned if is_final else min(stage, planned)
        bounds = self._bounds(look, stage, is_final) if look.estimate.can_test else OPEN
        self._held.append(held := Held(look, bounds, stage, is_final))
        return held

    def _bounds(self, look: Look, stage: int, is_final: bool) -> Bounds:
        fraction = self._plan.fraction(look, is_final)
        drift = self._assumed_drift(look, fraction)
        return self._plan.spend(self._spent, stage, fraction, is_final, drift)

    def _assumed_drift(self, look: Look, fraction: float) -> float | None:
        """The final z that the assumed effect would give, on average."""
        if (
            self.settings.futility is None
            or self.settings.futility.assuming is None
            or not fraction
        ):
            return None
        se, score = look.estimate.se, look.estimate.z
        if not look.estimate.informative:
            share = self.design.share_of(look.arm)
            se = null_standard_error(score, empty_share=share if score < 0 else 1 - share)
        effect = self.design.analyzed(self.settings.futility.assuming) - self.design.null
        return self._toward_benefit * (self._plan.facing or 1) * effect / (se * math.sqrt(fraction))

    def _as_applied(self, held: Held, look: Look) -> Bounds:
        """The held look's bounds, on the scale of the statistic that this look has."""
        upper, lower, futility, facing = held.bounds
        if look.estimate.df < math.inf and self.settings.scale == "t":
            upper, lower, futility = (on_t_scale(z, look.estimate.df) for z in held.bounds[:3])
        elif not held.is_final and self._has_empty_cell(look.estimate):
            share = self.design.larger_share(look.arm)
            upper, lower = (exact_critical_value(z, share) for z in (upper, lower))
        return Bounds(upper, lower, futility, facing)

    def _has_empty_cell(self, estimate: Estimate) -> bool:
        """A risk difference is finite even so, and shows it by having a score test."""
        design = self.design
        if design.is_single_arm or design.null or estimate.score is None:
            return False
        return (design.outcome, design.test) == ("binary", "model") or not estimate.informative

    def _verdict(self, look: Look, held: Held) -> str | None:
        if not look.estimate.can_test:
            return None
        z, bounds = self._toward_benefit * look.estimate.z, self._as_applied(held, look)
        if z >= bounds.upper or z <= bounds.lower:
            return HARM if look.estimate.z * self.design.benefit_side < 0 else EFFICACY
        return FUTILITY if bounds.is_futile(z, len(self._plan.shapes)) else None

    def describe(self, look: Look) -> dict[str, float | bool | str]:
        """The information fraction and the bounds, on the scale of this look's z."""
        upper, lower, futility, facing = self._as_applied(self._held[-1], look)
        futility *= facing or 1
        if self._toward_benefit < 0:
            upper, lower, futility = -lower, -upper, -futility
        bounds = {"upper_bound": upper, "lower_bound": lower, "futility_bound": futility}
        return {
            "information": self._plan.fraction(look, self._held[-1].is_final),
            **{name: z if math.isfinite(z) else math.nan for name, z in bounds.items()},
        }

    def conclude(self, stop: Look | None, final: Look) -> dict[str, float | bool]:
        """Whether the bounds reject at the stop and with the overrun, and the results by look."""
        self._judged = judged = self._judging_look(stop, final)
        at_stop = self._verdict(stop or final, judged) in REJECTING
        for_futility = self._stopped_for == FUTILITY and stop is not None
        rejected = at_stop and (stop is None or self._stopped_for in REJECTING)
        measures: dict[str, float | bool] = {}
        if self.settings.efficacy:
            measures["reject_at_stop"] = at_stop
            measures["reject"] = self._rejects_with_overrun(final, judged)
            is_interim_success = not judged.is_final and self._stopped_for == EFFICACY
            measures["stopped_for_efficacy"] = rejected and is_interim_success
        if self.settings.futility:
            measures["stopped_for_futility"] = for_futility
        return measures | self._by_look(judged.stage, rejected, for_futility)

    def _rejects_with_overrun(self, final: Look, judged: Held) -> bool:
        """By the same critical values or by deletion. The measures see to `overrun: ignore`."""
        if self.settings.overrun != "deletion" or judged.look is final:
            return self._verdict(final, judged) in REJECTING
        if not (judged.is_final or self._stopped_for in REJECTING):
            # A second chance for trials that were given up would add to the type I error.
            return False
        at_stop = self._plan.fraction(judged.look, is_final=True)
        fraction = max(self._plan.fraction(final, is_final=True), at_stop)
        if not fraction or (judged.is_final and fraction == at_stop):
            return self._verdict(final, judged) in REJECTING
        earlier = self._bounds_by_fraction(self._held[:-1], below=fraction)
        counted = tuple(
            each if self._plan.is_binding else each._replace(futility=NO_FUTILITY, facing=0)
            for each in earlier.values()
        )
        bounds = deletion_bounds(counted, (*earlier, fraction), self._plan.alphas)
        return self._verdict(final, Held(final, bounds, judged.stage, is_final=True)) in REJECTING

    def _bounds_by_fraction(
        self, looks: list[Held], below: float = math.inf
    ) -> dict[float, Bounds]:
        """The bounds of these looks by their information, which rises and stays `below` this."""
        held: dict[float, Bounds] = {}
        for each in looks:
            # A look with no new outcomes has no bounds, and leaves the earlier ones standing.
            fraction = self._plan.fraction(each.look, each.is_final)
            if fraction and (each.bounds != OPEN or fraction not in held):
                held = {earlier: bounds for earlier, bounds in held.items() if earlier < fraction}
                held[fraction] = each.bounds
        return {fraction: bounds for fraction, bounds in held.items() if fraction < below}

    def other_estimates(self) -> dict[str, tuple[float, float]]:
        """On the data of the look that ended the trial; the looks not held count as planned."""
        judged, plan = self._judged, self._plan
        if not (
            self.settings.estimates and judged and judged.stage and judged.look.estimate.informative
        ):
            return {}
        held = self._bounds_by_fraction(self._held)
        at = plan.fraction(judged.look, judged.is_final)
        held = {fraction: bounds for fraction, bounds in held.items() if fraction <= at}
        ahead = {} if judged.is_final else plan.ahead(judged.stage, at, self._spent[-1])
        design = held | ahead
        value, se = judged.look.estimate[:2]
        z, unit = self._toward_benefit * (value - self.design.null) / se, se * math.sqrt(at)
        found = after_stopping(
            tuple(design.values()), tuple(design), len(plan.shapes), len(held) - 1, z
        )
        rows = zip(ESTIMATES, (found * unit).tolist(), strict=True)
        null, side = self.design.null, self._toward_benefit
        return {name: (null + side * distance, error) for name, (distance, error) in rows}

    def _judging_look(self, stop: Look | None, final: Look) -> Held:
        """The look whose critical values the trial is judged by, overrun or not."""
        latest = self._held[-1] if self._held else None
        if stop is None:
            is_held = latest and (latest.look.last or latest.look is final)
            return latest if latest and is_held else self._hold(final, is_final=True)
        if latest and (self._stopped_for or latest.look.day == stop.day):
            return latest
        # Another monitor chose this moment by the data, so no critical value would keep alpha.
        return Held(stop, OPEN, 0, is_final=False)

    def _by_look(self, ended_at: int, efficacy: bool, futility: bool) -> dict[str, float | bool]:
        looks = {held.stage: held.look for held in self._held}
        stages = len(self._plan.fractions) or MOST_LOOKS_REPORTED
        measures: dict[str, float | bool] = {}
        tests, gives_up = self.settings.efficacy, self.settings.futility
        for stage, (efficacious, futile, outcomes, day) in enumerate(_BY_LOOK[:stages], 1):
            look = looks.get(stage)
            if tests:
                measures[efficacious] = efficacy and stage == ended_at
            if gives_up:
                measures[futile] = futility and stage == ended_at
            measures[outcomes] = look.outcomes if look else math.nan
            measures[day] = look.day if look else math.nan
        return measures
