"""Which estimator a scenario gets."""

from collections.abc import Callable
from functools import partial
from typing import Any

from trialconduct.analyses.adjustment import Adjustment
from trialconduct.analyses.binary import AdjustedBinary, MantelHaenszel, ScoreTest, TwoByTwo
from trialconduct.analyses.borrowing import Borrowing
from trialconduct.analyses.count import NegativeBinomial
from trialconduct.analyses.curves import WeightedTest
from trialconduct.analyses.design_adjusted import DesignAdjusted
from trialconduct.analyses.linear import DifferenceInMeans, Regression
from trialconduct.analyses.settings import AnalysisSettings
from trialconduct.analyses.survival import Cox
from trialconduct.analyses.terms import Terms
from trialconduct.analyses.tests import WeightedLogRank
from trialconduct.core.design import Design
from trialconduct.core.factors import Factors
from trialconduct.core.ledger import Analysis, Comparison, Ledger
from trialconduct.core.methods import RandomizerSettings
from trialconduct.stats.risk_scores import SCALES

Factory = Callable[[Ledger, Comparison], Analysis]


def choose_analysis(
    settings: AnalysisSettings,
    design: Design,
    randomizer: RandomizerSettings,
    adjustment: Adjustment,
) -> Factory:
    """What makes the analysis of an arm against its controls, given its ledger and comparison."""
    concurrent = settings.model_copy(update={"controls": "concurrent"})
    own, fallback = (
        _estimator(each, design, randomizer, adjustment) for each in (settings, concurrent)
    )
    return with_borrowing(own, fallback, design, settings.controls)


def with_borrowing(own: Factory, concurrent: Factory, design: Design, controls: str) -> Factory:
    """In a platform whose controls are not only concurrent, the analysis borrows other patients."""
    if not design.is_platform or controls == "concurrent":
        return own
    return partial(Borrowing, own, concurrent)


def _estimator(
    settings: AnalysisSettings,
    design: Design,
    randomizer: RandomizerSettings,
    adjustment: Adjustment,
) -> Factory:
    level, null, strata = design.level, design.null, Factors(settings.strata, design)

    def terms(*groupings: Factors) -> Terms:
        by_period = settings.controls == "period_adjusted" and len(design.arms) > 2
        return Terms(adjustment.columns(*groupings), len(design.arms) if by_period else 0)

    if isinstance(test := settings.test, WeightedLogRank):
        exponents = test.rho, test.gamma
        return partial(WeightedTest, level=level, exponents=exponents, strata=strata, null=null)
    if design.outcome == "survival":
        return partial(Cox, level=level, terms=terms(), strata=strata, null=null)
    adjusted = terms(strata)
    if design.outcome == "count":
        by_score = design.test == "score"
        return partial(NegativeBinomial, level=level, terms=adjusted, null=null, by_score=by_score)
    if design.outcome == "binary":
        return _of_risks(design, strata, adjusted)
    if settings.variance == "design_adjusted":
        margins = [Factors([factor], design) for factor in randomizer.balanced_factors()]
        wider = terms(strata, *margins)
        return partial(DesignAdjusted, level=level, terms=wider, adjusted=adjusted.width)
    if adjusted.width:
        return partial(Regression, level=level, terms=adjusted)
    return partial(DifferenceInMeans, level=level)


def _of_risks(design: Design, strata: Factors, adjusted: Terms) -> Factory:
    shared: dict[str, Any] = {"level": design.level, "null": design.null}
    shared["scale"] = SCALES[design.scale]
    if design.test == "score" and strata.sizes:
        return partial(MantelHaenszel, strata=strata, **shared)
    if adjusted.width:
        return partial(AdjustedBinary, terms=adjusted, **shared)
    return partial(ScoreTest if design.test == "score" else TwoByTwo, **shared)
