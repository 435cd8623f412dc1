"""A plan's analysis in its compiled form, ready for a block of paths."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from trialconduct.analyses.binary import AdjustedBinary, MantelHaenszel, ScoreTest, TwoByTwo
from trialconduct.analyses.count import NegativeBinomial
from trialconduct.analyses.curves import RmstTest, WeightedTest
from trialconduct.analyses.design_adjusted import DesignAdjusted
from trialconduct.analyses.linear import DifferenceInMeans, Regression
from trialconduct.analyses.survival import Cox
from trialconduct.core.estimate import Estimate, FullEstimate
from trialconduct.core.units import Ticks, ticks
from trialconduct.fast import count_estimators, estimators, survival_estimators
from trialconduct.fast.allocation import flattened
from trialconduct.fast.estimators import Data, Estimator, Model, analyzer
from trialconduct.fast.paths import ComparisonPaths
from trialconduct.patients.count import CountModel
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Floats, Ints
from trialconduct.stats.quantiles import critical_values

_ESTIMATORS: dict[object, Estimator] = {
    DifferenceInMeans: estimators.by_group,
    Regression: estimators.by_regression,
    DesignAdjusted: estimators.by_regression,
    TwoByTwo: estimators.by_group,
    ScoreTest: estimators.by_score_test,
    MantelHaenszel: estimators.by_mantel_haenszel,
    AdjustedBinary: estimators.by_risk_regression,
    Cox: survival_estimators.by_log_rank,
    WeightedTest: survival_estimators.by_weighted_log_rank,
    RmstTest: survival_estimators.by_rmst,
    NegativeBinomial: count_estimators.by_negative_binomial,
}
# These give a `FullEstimate`'s gain and information, where an estimator gives its value and se.
_DETAILS: dict[object, Estimator] = {
    WeightedTest: survival_estimators.details_of_weighted_log_rank,
    RmstTest: survival_estimators.details_of_rmst,
    NegativeBinomial: count_estimators.details_of_negative_binomial,
}
# Some trials' rows, and for each of them the outcomes, the patients and the tick to analyze at.
Moments = tuple[Ints, Ints, Ints, Ticks]


class BlockAnalysis:
    """The `estimator` of the plan's analysis, with the `data` and the `model` that it reads."""

    def __init__(self, plan: Plan, paths: ComparisonPaths) -> None:
        analysis, design = plan.analysis, plan.design
        assert isinstance(analysis, partial)
        given, shape = analysis.keywords, paths.value.shape
        self.estimator, self._details = _ESTIMATORS[analysis.func], _DETAILS.get(analysis.func)
        terms, width = np.empty((1, shape[1], 0)), given["terms"].width if "terms" in given else 0
        if width:
            terms = np.ascontiguousarray(paths.terms(given["terms"]), float).reshape(*shape, width)
        strata = longest_first = np.zeros((1, 0), np.int64)
        if "strata" in given and given["strata"].sizes:
            strata = given["strata"].combinations(flattened(paths.baselines)).reshape(shape)
        if design.outcome == "survival":
            self.estimator = survival_estimators.by_cox_regression if width else self.estimator
            # Where a fit can run off to infinity, ties must be in the event engine's order.
            longest_first = np.argsort(-paths.value, kind="stable" if width else None)
        records = np.zeros((1, 0), np.int64), np.zeros((1, 0))
        of_test = given.get("exponents") or (given.get("at", 0.0), given.get("null_gain", 0.0))
        if isinstance(model := plan.outcome.model, CountModel):
            records = paths.records(plan)
            of_test = float(ticks(model.exposure)), float(given["by_score"])
        self.data = Data(
            *paths.course[:4], paths.treated, paths.value, terms, strata, longest_first, *records
        )
        self.model = Model(
            is_binary=design.outcome == "binary",
            scale=given.get("scale", 0),
            null=design.null,
            adjusted=given.get("adjusted", -1),
            critical=critical_values(design.level, shape[1] * (design.outcome == "continuous")),
            of_test=of_test,
        )

    def parts(self, moments: Moments) -> Floats:
        """A column of an estimate's parts for each moment."""
        return analyzer(self.estimator)(self.data, self.model, *moments)

    def of_both_arms(self, moments: Moments) -> tuple[Data, Moments]:
        """The data of the arm and of every control in its analysis, and these moments in them."""
        return self.data, moments

    def details(self, moments: Moments) -> dict[str, Floats]:
        """What the analysis adds to its estimates, by the names in `FullEstimate`."""
        if not self._details:
            return {}
        gain, information = analyzer(self._details)(self.data, self.model, *moments)[:2]
        return {"rmst_gain": gain, "information": information}

    def estimates(self, parts: Floats, details: dict[str, Floats]) -> Iterator[Estimate]:
        """An estimate for each column of parts, as the event engine's analysis would give it."""
        *columns, scores = parts.tolist()
        plain = map(Estimate, *columns, [None if math.isnan(score) else score for score in scores])
        if not (details or self.model.null):
            return plain
        return (
            FullEstimate.of(
                each, null=self.model.null, **{k: float(v[row]) for k, v in details.items()}
            )
            for row, each in enumerate(plain)
        )
