"""Follow-up until a cure model can be trusted (Selukar and Othus 2023)."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from trialconduct.core.design import CONTROL, Design
from trialconduct.core.errors import Problem, suggest
from trialconduct.core.events import Look
from trialconduct.core.methods import Monitor, MonitorSettings, Stop
from trialconduct.core.settings import LISTED, Chance, SettingError, as_choice
from trialconduct.core.view import View
from trialconduct.stats.arrays import Floats
from trialconduct.stats.cure import USUAL_FAMILIES, Assessment, assess
from trialconduct.stats.cure_search import FAMILIES

Family = Literal["exponential", "weibull", "gamma", "log_logistic", "generalized_gamma"]
Model = Literal["aic", Family]


def _spelled(name: object) -> object:
    if not isinstance(name, str):
        return name
    return as_choice(name).replace("loglogistic", "log_logistic").replace("ised_", "ized_")


def family_named(model: object) -> object:
    """A model's name as the settings spell it: `Weibull cure` and `loglogistic` are understood.

    What is not text is passed on as it is.
    """
    return str(_spelled(model)).removesuffix("_cure") if isinstance(model, str) else model


def families_to_compare(model: str, families: Sequence[object] | None) -> Sequence[str]:
    """The families that AIC chooses among, each once and in their usual order.

    Raises `SettingError` if none or an unknown one is listed, or a named `model` leaves no choice.
    """
    if families is None:
        return USUAL_FAMILIES
    if model != "aic":
        what = f"`model` is {model}, so there is no family to choose"
        raise SettingError(what, "remove `families`, or set `model` to aic", "families")
    if not families:
        raise SettingError("it lists no family", f"list some of: {', '.join(FAMILIES)}", "families")
    listed = [str(_spelled(each)) for each in families]
    for given, name in zip(families, listed, strict=True):
        if name not in FAMILIES:
            raise SettingError(f"'{given}' is not a family", suggest(given, FAMILIES), "families")
    return [name for name in FAMILIES if name in listed]


class FollowUpSettings(MonitorSettings):
    """End follow-up at the first look that finds it long enough to trust a cure model."""

    learns_from_waiting = True

    model: Annotated[Model, BeforeValidator(family_named)] = "aic"
    """`aic` picks among the `families`, with and without cure. A family is its cure model alone."""
    families: Annotated[list[Annotated[Family, BeforeValidator(_spelled)]], LISTED] | None = None
    """Those that `aic` picks among. By default, all but `generalized_gamma`."""
    by_arm: bool = False
    """Whether each arm must have enough by itself. Otherwise they are pooled."""
    cure_above: Chance = 0.025
    """The cure fraction must be above this."""
    ratio_below: Chance = 0.05
    """The uncured's survival over everyone's, at the longest follow-up, must be below this."""

    @model_validator(mode="after")
    def _families_fit(self) -> Self:
        families_to_compare(self.model, self.families)
        return self

    def problems(self, design: Design) -> Iterator[Problem]:
        """Refuse an outcome that is not survival, a `pause`, and follow-up after the stop."""
        if design.outcome != "survival":
            what = "it judges times to an event"
            yield Problem(("type",), what, "use a survival outcome", ("outcome.type",))
        if self.pause:
            yield Problem(("pause",), "its verdict has no overrun to wait for", "remove it")
        if self.after_stop == "follow":
            yield Problem(
                ("after_stop",), "this monitor's stop is the end of follow-up", "remove it"
            )


class FollowUpMonitor(Monitor):
    """Fits cure models at each look, and stops once RECeUS finds follow-up sufficient."""

    name = "follow_up"
    settings: FollowUpSettings

    def start(self) -> None:
        """Begin with no assessment, and a `sufficient_day` of NaN."""
        self.found: dict[tuple[int, ...], Assessment] = {}
        """At the latest look, by the arms assessed together. Empty until each has an event."""
        self.sufficient_day = math.nan
        self._failed_fits = 0

    def decide(self, look: Look, view: View) -> Stop | None:
        """Stop if follow-up is sufficient for the pooled arms or, with `by_arm`, for each."""
        return self.judge(look, *view.follow_up(look.arm))

    def judge(self, look: Look, arms: Floats, days: Floats, failed: Floats) -> Stop | None:
        """Decide on each patient's arm, days of follow-up, and 1 if they ended in an event.

        There is no verdict until each group has an event after day 0.
        """
        settings, both = self.settings, (CONTROL, look.arm)
        family = None if settings.model == "aic" else settings.model
        limits = self.design.level, settings.cure_above, settings.ratio_below
        among = families_to_compare(settings.model, settings.families)
        self.found = {}
        groups = [(arm,) for arm in both] if settings.by_arm else [both]
        for group in groups:
            rows = (arms == group[0]) | (arms == group[-1])
            has_event_after_day_0 = (failed[rows] * days[rows]).any()
            if not has_event_after_day_0:
                self.found = {}
                return None
            self.found[group] = each = assess(days[rows], failed[rows] > 0, family, *limits, among)
            self._failed_fits += sum(math.isnan(fit.aic) for fit in each.fits)
        if all(each.sufficient for each in self.found.values()):
            self.sufficient_day = look.day
            return Stop("follow-up is sufficient", is_success=True)
        return None

    def describe(self, look: Look) -> dict[str, float | bool | str]:
        """The chosen model with its cure fraction and ratio, for each group that has one."""
        columns: dict[str, float | bool | str] = {}
        for group, each in self.found.items():
            whose = f" ({self.design.arms[group[0]]})" if len(group) == 1 else ""
            if best := each.best:
                columns[f"model{whose}"] = best.name
                columns[f"cure_fraction{whose}"] = best.cure_fraction
                columns[f"ratio{whose}"] = best.ratio
        return columns

    def conclude(self, stop: Look | None, final: Look) -> dict[str, float | bool]:
        """Whether and when follow-up was found sufficient, and how many fits failed.

        The older tests' verdicts, at 5%, are those of the latest look.
        """
        found = self.found.values()
        return {
            "sufficient": not math.isnan(self.sufficient_day),
            "sufficient_day": self.sufficient_day,
            "maller_zhou_sufficient": bool(found)
            and all(each.maller_zhou < 0.05 for each in found),
            "shen_sufficient": bool(found) and all(each.shen < 0.05 for each in found),
            "failed_fits": self._failed_fits,
        }
