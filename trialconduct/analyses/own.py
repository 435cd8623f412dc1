"""Users' own analyses."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, NamedTuple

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

    Annotate `settings` with a subclass of `OwnAnalysisSettings` to take settings. A new one is made
    for each analysis, so it keeps no state.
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


class Gathered(NamedTuple):
    """One comparison's patients at a look, as an engine finds them. See `Known`."""

    treated: Flags
    outcome: Floats
    days: Floats | None
    baselines: Floats


@dataclass(frozen=True)
class Analyst:
    """Puts data to a user's analysis, and makes an `Estimate` of its answer."""

    kind: type[OwnAnalysis]
    settings: OwnAnalysisSettings
    design: Design
    columns: Columns
    strata: Factors

    @property
    def gives_information(self) -> bool:
        """Whether its estimates state their information."""
        return self.kind.states_information or self.design.outcome == "count"

    def estimate(self, gathered: Gathered, usual: Estimate) -> Estimate:
        """What the user leaves out comes from the `usual` model. Raises `PluginError`."""
        found = self._answer(gathered)
        if not found:
            return FullEstimate.of(
                UNINFORMATIVE, information=0.0 if self.gives_information else None
            )
        information = found.get("information")
        if information is None and self.gives_information:
            information = information_in(usual)
        return FullEstimate.of(Estimate(*self._as_estimate(found, usual)), information=information)

    def _answer(self, gathered: Gathered) -> dict[str, float]:
        """The user is asked only once both arms have data, and any first event is in."""
        treated, outcome, days, baselines = gathered
        if days is not None:
            kept = (days > 0) | (outcome > 0)
            treated, outcome, days, baselines = (
                treated[kept],
                outcome[kept],
                days[kept],
                baselines[kept],
            )
        if treated.all() or not treated.any() or not (days is None or outcome.any()):
            return {}
        stratum = np.zeros(len(treated), np.int64)
        if self.strata.sizes:
            stratum = self.strata.combinations(baselines)
        data = Known(treated, outcome, days, self.columns.of(baselines), stratum, self.design.null)
        with blamed_on(self.kind, KEY):
            answer = self.kind(self.settings, self.design).analyze(data)
        if answer is None:
            return {}
        if fault := _fault(answer, self.kind.states_information):
            raise PluginError(f"the analysis '{self.kind.name}' returned {answer!r}; {fault}", KEY)
        return {name: float(value) for name, value in answer.items()}

    def _as_estimate(self, found: dict[str, float], usual: Estimate) -> Estimate:
        if "estimate" not in found:
            estimate = usual
        elif math.isfinite(found["estimate"]) and 0 < found["se"] < math.inf:
            fit = found["estimate"], found["se"], found.get("df", math.inf)
            estimate = interval(fit, self.design.level)
        else:
            estimate = UNINFORMATIVE
        if "z" not in found:
            return estimate
        if math.isnan(found["z"]):  # the model's test must not stand in
            return UNINFORMATIVE
        z = min(max(found["z"], -_FARTHEST_Z), _FARTHEST_Z)
        return estimate._replace(score=z, df=math.inf)


class Plugged:
    """Runs a user's analysis on the ledger, beside the usual `model`."""

    def __init__(
        self,
        ledger: Ledger,
        comparison: Comparison,
        analyst: Analyst,
        model: Callable[[Ledger, Comparison], Analysis],
    ) -> None:
        self._ledger, self._comparison = ledger, comparison
        self._analyst, self._model = analyst, model(ledger, comparison)

    def estimate(self, outcomes: int, tick: int) -> Estimate:
        """As it stood at `tick`, on the comparison's first `outcomes` outcomes."""
        ledger = self._ledger
        patients, values, days = self._outcomes(outcomes, tick)
        treated = looked_up(ledger.arm, patients, np.intp) == self._comparison.arm
        baselines = np.array([ledger.baseline[each] for each in patients])
        usual = self._model.estimate(outcomes, tick)
        return self._analyst.estimate(Gathered(treated, values, days, baselines), usual)

    def _outcomes(self, outcomes: int, tick: int) -> tuple[list[int], Floats, Floats | None]:
        """Those of whom something may be known, their outcomes, and any days of follow-up."""
        ledger, observed = self._ledger, self._comparison.observed[:outcomes]
        kind = self._analyst.design.outcome
        if kind not in ("survival", "count"):
            return observed, looked_up(ledger.outcome, observed, np.float64), None
        patients = [each for each in self._comparison.patients if ledger.randomized[each] <= tick]
        if kind == "survival":
            days, events = follow_up(ledger, patients, observed, tick)
        else:
            days, events = exposure(ledger, patients, tick)
        return patients, events, days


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
