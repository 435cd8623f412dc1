"""The settings of the group sequential monitor, and what they cannot be combined with."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field

from trialconduct.analyses.tests import TESTS
from trialconduct.core.design import Design
from trialconduct.core.errors import Key, Problem
from trialconduct.core.looks import RepeatingLooks, observed_wait
from trialconduct.core.methods import MonitorSettings
from trialconduct.core.settings import CHOICE, Count, Number
from trialconduct.monitors.boundary_settings import Futility, OBrienFleming, Side
from trialconduct.monitors.by_look import ListByLook, ends_at, total_of
from trialconduct.stats.boundaries import Shape

_SIDES = ("analysis.alternative",)


class GroupSequentialSettings(Side, MonitorSettings):
    """Stop when the test statistic passes a boundary that keeps the type I error at `alpha`."""

    needs_forecast = True

    alpha: Annotated[Number, Field(ge=1e-8, lt=0.5)] | None = None
    """The total over the sides that are tested. Left out: what `analysis.level` implies."""
    lower: Side | None = None
    """With two sides: another shape for the lower boundary."""
    efficacy: bool = True
    """False makes a monitor for futility alone."""
    futility: Futility | None = None
    """When to give up: {z: 0}, {conditional_power: 0.1} or {spending: obrien_fleming, power: 0.9}.
    """
    last_look: Annotated[Literal["final", "interim"], CHOICE] | None = None
    """Whether the last of the listed looks is the `final` analysis, which ends the trial, or an
    `interim` one. Left out: `check` says which it is.
    """
    planned_outcomes: Count | None = None
    """The outcomes or events that are full information. Left out: those expected by the end."""
    scale: Annotated[Literal["t", "normal"], CHOICE] = "t"
    """For a continuous outcome: `t` moves each boundary to the t value with the same tail.

    For an N-of-1 trial the default is `normal`.
    """
    estimates: bool = False
    """Add the bias-adjusted mean and median-unbiased estimates. The default for an N-of-1 trial."""

    @property
    def spends_beta(self) -> bool:
        """Whether its futility bounds come from spending the type II error."""
        return self.futility is not None and self.futility.spending is not None

    def sides(self, design: Design) -> list[Side]:
        """The boundary settings of each side that is tested, the upper first."""
        return [self, self.lower or self] if design.alternative == "two_sided" else [self]

    def shapes(self, design: Design) -> tuple[Shape, ...]:
        """The boundary's shape on each side that is tested, the upper first."""
        return tuple(side.shape() for side in self.sides(design))

    def alpha_a_side(self, design: Design) -> float:
        """One side's type I error: its part of `alpha`, or else one tail of the interval."""
        return self.alpha / len(self.sides(design)) if self.alpha else design.alpha_a_side

    def futility_facing(self, design: Design) -> int:
        """With two sides: the sign of the rejections that futility gives up on; 0 for both.

        A binding rule counts both, since the boundary on the other side must still spend its alpha.
        """
        rule = self.futility
        if design.alternative != "two_sided" or not rule or rule.z is not None or rule.binding:
            return 0
        assumed = 0.0 if rule.assuming is None else design.analyzed(rule.assuming) - design.null
        if design.stated_better or not assumed:
            return design.benefit_side
        return 1 if assumed > 0 else -1

    def listed_last_look(self) -> str | None:
        """What the settings say of the last listed look: by `last_look`, or by a list's length."""
        if self.last_look or not isinstance(self.looks, list):
            return self.last_look
        for each in self.lists_by_look():
            return "interim" if each.interims == len(self.looks) else "final"
        return None

    def lists_by_look(self) -> Iterator[ListByLook]:
        """Each setting that is given as a list with a value for each look."""
        lower = self.lower and (self.lower.spending or self.lower.boundary)
        named = {"boundary": self.boundary, "spending": self.spending, "lower": lower}
        for key, values in named.items():
            if isinstance(values, list):
                yield ListByLook((key,), len(values), has_final=True)
        if self.futility:
            yield from self.futility.lists_by_look()

    def skipped_looks(self) -> Iterator[tuple[Key, list[int]]]:
        """Each `skip_looks` that is given, with its key."""
        for key, section in (((), self), (("lower",), self.lower), (("futility",), self.futility)):
            if section and section.skip_looks:
                yield (*key, "skip_looks"), section.skip_looks

    def completed(self, design: Design) -> Self:
        """These settings with `alpha` and `spending` filled in, where they apply.

        `scale` is blanked unless the outcome is continuous.
        """
        filled: dict[str, object] = {} if design.outcome == "continuous" else {"scale": None}
        if self.efficacy and not isinstance(self.boundary, list):
            filled["alpha"] = round(self.alpha_a_side(design) * len(self.sides(design)), 12)
        if self.efficacy and not (self.boundary or self.spending):
            filled["spending"] = OBrienFleming(type="obrien_fleming")
        return self.model_copy(update=filled)

    def beside(self, tester: MonitorSettings) -> Self:
        """These settings, taking any `alpha` or `planned_outcomes` they lack from the tester."""
        shared = ("alpha", "planned_outcomes")
        filled = {key: getattr(self, key) or getattr(tester, key, None) for key in shared}
        return self.model_copy(update=filled)

    def notes(self, design: Design) -> Iterator[str]:
        """Warn of futility settings that may surprise, and of a planned end short of the cap."""
        if self.futility:
            yield from self._futility_notes(self.futility, design)
        if design.test not in TESTS:
            for key in self._taking_z_from_the_estimate():
                yield (
                    f"`{'.'.join(key)}` takes z to be the estimate over its standard error, so it "
                    f"can mislead if '{design.test}' returns another `z`."
                )
        a_side = self.alpha_a_side(design)
        is_halved = isinstance(self.spending, list) and ends_at(self.spending, a_side)
        if is_halved and design.alternative == "two_sided":
            yield (
                f"The list in `spending` ends at {a_side:g}, so it is read as what each of the two "
                f"sides spends. If that is their total, set `alpha: {a_side:g}`."
            )
        planned, cap = self.planned_outcomes, design.max_patients
        if self.efficacy and planned and cap and planned < cap and design.outcome != "survival":
            yield f"The first look with {planned:,} outcomes ends the trial, even short of its cap."

    def _taking_z_from_the_estimate(self) -> Iterator[tuple[str, ...]]:
        """The keys of the settings that turn an effect into a z, or back, by its standard error."""
        if self.estimates:
            yield ("estimates",)
        if self.futility and self.futility.assuming is not None:
            yield ("futility", "assuming")

    def _futility_notes(self, futility: Futility, design: Design) -> Iterator[str]:
        if futility.binding and isinstance(self.boundary, list):
            yield "The z values in `boundary` are fixed, so `futility.binding` changes nothing."
        if not self.efficacy and futility.z is not None:
            for key in sorted({"alpha", "planned_outcomes"} & self.model_fields_set):
                yield f"With no efficacy boundary and no conditional power, `{key}` sets no bound."
        elif not self.efficacy and self.alpha:
            rule = "beta spending" if self.spends_beta else "conditional power"
            yield (
                f"With `efficacy: false`, `alpha` ({self.alpha:g}) is only what {rule} "
                "aims at, and does not set the final test. For that test to have this alpha, set "
                f"`analysis.level: {1 - 2 * self.alpha_a_side(design):g}`."
            )
        counts_harm = design.alternative == "two_sided" and not self.futility_facing(design)
        if futility.z is None and counts_harm:
            rule = "Beta spending" if self.spends_beta else "Conditional power"
            mend = "make it non-binding" if design.benefit_side else "set `analysis.better`"
            yield (
                f"{rule} counts a rejection on either side, so a trial that is heading "
                f"for harm goes on. To count benefit alone, {mend}."
            )

    def tests_the_null(self) -> bool:
        """Whether it has an efficacy boundary. A monitor for futility alone rejects nothing."""
        return self.efficacy

    def problems(self, design: Design) -> Iterator[Problem]:
        """Refuse settings at odds with each other, the sides tested, the outcome or the looks."""
        if self.lower and design.alternative != "two_sided":
            yield Problem(("lower",), "only one side is tested", "remove it", _SIDES)
        elif self.lower and self.lower.kind != self.kind:
            yield Problem(("lower",), f"the upper side has a {self.kind}", "give this one too")
        if isinstance(self.boundary, list) and self.alpha is not None:
            yield Problem(("alpha",), "the z values in `boundary` fix it already", "remove it")
        if "scale" in self.model_fields_set and design.outcome != "continuous":
            what = "only a continuous outcome has a t statistic"
            yield Problem(("scale",), what, "remove it", ("outcome.type",))
        if design.test in ("weighted_log_rank", "rmst"):
            what = f"it goes by the hazard ratio, and the z of the test {design.test} does not"
            for key in self._taking_z_from_the_estimate():
                yield Problem(key, what, "remove it, or use `log_rank`", ("analysis.test",))
        looks = self.looks
        by_dates = isinstance(looks, RepeatingLooks) and isinstance(looks.every, float)
        if self.boundary and (by_dates or observed_wait(looks)):
            what = "a classical boundary needs a known number of looks"
            yield Problem(("looks",), what, "list them, or use `spending`")
        if isinstance(looks, RepeatingLooks) and observed_wait(looks) and not looks.every:
            what = "a look that the data bring about cannot be the planned final one"
            yield Problem(("looks",), what, "add `every`")
        if self.last_look and not isinstance(looks, list):
            yield Problem(("last_look",), "it needs a list of looks", "list them, or remove this")
        if self.efficacy:
            yield from self._spending_list_problems(design)
        else:
            yield from self._futility_alone_problems()
        if self.futility:
            yield from self._futility_problems(self.futility, design)

    def _spending_list_problems(self, design: Design) -> Iterator[Problem]:
        """Refuse a list that ends neither at 1, nor at the alpha of one side or of all."""
        a_side = self.alpha_a_side(design)
        alpha = a_side * len(self.sides(design))
        for key, side in (((), self), (("lower",), self.lower)):
            amounts = side and side.spending
            if isinstance(amounts, list) and not any(
                ends_at(amounts, total) for total in (1, alpha, a_side)
            ):
                total = total_of(amounts)
                mend = f"end it at {alpha:g} or, as fractions of alpha, at 1"
                mend += f"; or set `alpha` to {total:g}" if total < 0.5 else ""
                what = f"it ends at {total:g}, and alpha is {alpha:g}"
                yield Problem((*key, "spending"), what, mend, (*_SIDES, "analysis.level"))

    def _futility_alone_problems(self) -> Iterator[Problem]:
        if self.futility is None:
            yield Problem(("efficacy",), "the monitor has nothing left to do", "add `futility`")
        for key in ("spending", "boundary", "lower", "skip_looks", "estimates"):
            if getattr(self, key):
                yield Problem((key,), "`efficacy` is false", "remove one")

    def _futility_problems(self, futility: Futility, design: Design) -> Iterator[Problem]:
        if futility.assuming is not None:
            yield from design.effect_problems(futility.assuming, ("futility", "assuming"))
        if futility.binding and (self.pause or not self.efficacy or futility.assuming is not None):
            yield Problem(
                ("futility", "binding"),
                "it needs an efficacy boundary in the same monitor, no `pause` and no `assuming`",
                "make it non-binding",
            )
        bounds = futility.z if isinstance(futility.z, list) else [futility.z]
        if design.alternative == "two_sided" and any(z is not None and z <= 0 for z in bounds):
            yield Problem(
                ("futility", "z"),
                "with two sides it is a bound on |z|, so this would never stop a trial",
                "write a bound above 0, or set `analysis.alternative` to the side of benefit",
                _SIDES,
            )
