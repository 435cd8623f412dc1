"""Users' own analyses."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from trialconduct.analyses.incremental import interval
from trialconduct.core.columns import Columns
from trialconduct.core.design import Design
from trialconduct.core.estimate import UNINFORMATIVE, Estimate, FullEstimate, information_in
from trialconduct.core.factors import Factors
from trialconduct.core.ledger import Analysis, Comparison, Ledger, exposure, follow_up, looked_up
from trialconduct.core.methods import MethodSettings
from trialconduct.core.plugins import PluginError, blamed_on
from trialconduct.stats.arrays import Flags, Floats, Ints

KEY = ("analysis", "test")
MAY_ALLOW_FOR = ("margin", "adjust_for", "strata")
OUTCOMES = ("continuous", "binary", "survival", "count")
_NAMES = {"estimate", "se", "df", "z", "information"}
# An infinite z is past every bound, and so is this.
_FARTHEST_Z = 40.0


class OwnAnalysisSettings(MethodSettings):
    """Subclass this to give an analysis settings, which go beside its `type` in `analysis.test`."""


@dataclass(frozen=True)
class Known:
    """What is known of one comparison at a look. Each array has an entry for each patient."""

    treated: Flags
    outcome: Floats
    """The value; for survival, 1 for an event; for a count, the events so far."""
    days: Floats | None
    """For survival or a count: how long the patient has been followed."""
    covariates: Floats
    """The columns of `adjust_for`."""
    stratum: Ints
    """The patient's combination of `strata`, by number."""
    null: float
    """The effect under the null: 0, or the margin, which for a ratio is logged."""


class OwnAnalysis:
    """Estimates or tests an arm's effect. `name` is its `analysis.test` in a scenario.

    Annotate `settings` with a subclass of `OwnAnalysisSettings` to take settings.
    """

    name: ClassVar[str]
    settings: OwnAnalysisSettings
    outcomes: ClassVar[Collection[str]] = ("continuous", "binary")
    """The types of outcome that it is for. The others are survival and count."""
    allows_for: ClassVar[Collection[str]] = ()
    """Those of margin, adjust_for and strata that it takes into account. Others are refused."""
    states_information: ClassVar[bool] = False
    """Whether it returns `information`, since that does not grow in step with the outcomes."""

    def __init__(self, settings: Any, design: Design) -> None:
        self.settings, self.design = settings, design

    def analyze(self, data: Known) -> Mapping[str, float] | None:
        """Return a `z`, or an `estimate` with its `se`, or all three; None for too little data."""
        raise NotImplementedError


class Plugged:
    """Runs a user's analysis on the ledger. What that leaves out comes from the usual `model`."""

    def __init__(
        self,
        ledger: Ledger,
        comparison: Comparison,
        kind: type[OwnAnalysis],
        settings: OwnAnalysisSettings,
        design: Design,
        model: Callable[[Ledger, Comparison], Analysis],
        columns: Columns,
        strata: Factors,
    ) -> None:
        self._ledger, self._comparison, self._design = ledger, comparison, design
        self._model, self._columns, self._strata = model(ledger, comparison), columns, strata
        with blamed_on(kind, KEY):
            self._own = kind(settings, design)

    def estimate(self, outcomes: int, tick: int) -> Estimate:
        """As it stood at `tick`. The user is asked once both arms have data, and an event is in."""
        if (data := self._known(outcomes, tick)) is None:
            return UNINFORMATIVE
        with blamed_on(type(self._own), KEY):
            answer = self._own.analyze(data)
        if answer is None:
            return UNINFORMATIVE
        if fault := _fault(answer, self._own.states_information):
            raise PluginError(f"the analysis '{self._own.name}' returned {answer!r}; {fault}", KEY)
        found = {name: float(value) for name, value in answer.items()}
        estimate = self._as_estimate(found, outcomes, tick)
        information = found.get("information")
        if information is None and self._design.outcome == "count":
            information = information_in(self._model.estimate(outcomes, tick))
        return FullEstimate.of(estimate, information=information)

    def _as_estimate(self, found: dict[str, float], outcomes: int, tick: int) -> Estimate:
        if "estimate" not in found:
            estimate = self._model.estimate(outcomes, tick)
        elif math.isfinite(found["estimate"]) and 0 < found["se"] < math.inf:
            fit = found["estimate"], found["se"], found.get("df", math.inf)
            estimate = interval(fit, self._design.level)
        else:
            estimate = UNINFORMATIVE
        if "z" not in found:
            return estimate
        if math.isnan(found["z"]):  # the model's test must not stand in
            return UNINFORMATIVE
        z = min(max(found["z"], -_FARTHEST_Z), _FARTHEST_Z)
        return estimate._replace(score=z, df=math.inf)

    def _known(self, outcomes: int, tick: int) -> Known | None:
        ledger, arm = self._ledger, self._comparison.arm
        patients, values, days = self._outcomes(outcomes, tick)
        treated = looked_up(ledger.arm, patients, np.intp) == arm
        if treated.all() or not treated.any() or not (days is None or values.any()):
            return None
        baselines = np.array([ledger.baseline[each] for each in patients])
        stratum = np.zeros(len(patients), np.int64)
        if self._strata.sizes:
            stratum = self._strata.combinations(baselines)
        return Known(treated, values, days, self._columns.of(baselines), stratum, self._design.null)

    def _outcomes(self, outcomes: int, tick: int) -> tuple[list[int], Floats, Floats | None]:
        """Those of whom something is known, their outcomes, and any days of follow-up."""
        ledger, observed = self._ledger, self._comparison.observed[:outcomes]
        if self._design.outcome not in ("survival", "count"):
            return observed, looked_up(ledger.outcome, observed, np.float64), None
        patients = [each for each in self._comparison.patients if ledger.randomized[each] <= tick]
        if self._design.outcome == "survival":
            days, events = follow_up(ledger, patients, observed, tick)
        else:
            days, events = exposure(ledger, patients, tick)
        is_known = (days > 0) | (events > 0)
        return np.array(patients, np.intp)[is_known].tolist(), events[is_known], days[is_known]


def _fault(answer: Any, states_information: bool) -> str | None:
    if not isinstance(answer, Mapping) or not (answer.keys() & {"z", "estimate"}):
        return 'it must return {"z": ...}, {"estimate": ..., "se": ...} or None'
    if unknown := answer.keys() - _NAMES:
        return f"{min(map(repr, unknown))} is none of {', '.join(sorted(_NAMES))}"
    if not all(isinstance(value, Real) for value in answer.values()):
        return "each value must be one number"
    if ("estimate" in answer) != ("se" in answer) or ("df" in answer and "se" not in answer):
        return "`estimate` and `se` go together, and `df` needs both"
    if ("information" in answer) != states_information:
        return "it must return `information` just if its class has `states_information = True`"
    if answer.get("se", 0) < 0 or not 0 <= answer.get("information", 0) < math.inf:
        return "`se` may not be negative, and `information` must be a finite number of 0 or more"
    if 0 < answer.get("se", 0) < math.inf and not answer.get("df", 1) > 0:
        return "`df` must be above 0"
    return None
