"""Which estimator a scenario gets."""

from collections.abc import Callable
from functools import partial

from trialconduct.analyses.adjustment import Adjustment
from trialconduct.analyses.binary import AdjustedBinary, TwoByTwo
from trialconduct.analyses.borrowing import Borrowing
from trialconduct.analyses.design_adjusted import DesignAdjusted
from trialconduct.analyses.linear import DifferenceInMeans, Regression
from trialconduct.analyses.settings import AnalysisSettings
from trialconduct.analyses.survival import Cox
from trialconduct.analyses.terms import Terms
from trialconduct.core.design import Design
from trialconduct.core.factors import Factors
from trialconduct.core.ledger import Analysis, Comparison, Ledger
from trialconduct.core.methods import RandomizerSettings

Factory = Callable[[Ledger, Comparison], Analysis]


def choose_analysis(
    settings: AnalysisSettings,
    design: Design,
    randomizer: RandomizerSettings,
    adjustment: Adjustment,
) -> Factory:
    """What makes the analysis of an arm against its controls, given its ledger and the comparison.

    In a platform whose controls are not only concurrent, the analysis borrows other patients.
    """
    estimator = _estimator(settings, design, randomizer, adjustment)
    if not design.is_platform or settings.controls == "concurrent":
        return estimator
    concurrent = settings.model_copy(update={"controls": "concurrent"})
    return partial(Borrowing, estimator, _estimator(concurrent, design, randomizer, adjustment))


def _estimator(
    settings: AnalysisSettings,
    design: Design,
    randomizer: RandomizerSettings,
    adjustment: Adjustment,
) -> Factory:
    level, by_odds = design.level, design.is_ratio
    strata = Factors(settings.strata, design)

    def terms(*groupings: Factors) -> Terms:
        by_period = settings.controls == "period_adjusted" and len(design.arms) > 2
        return Terms(adjustment.columns(*groupings), len(design.arms) if by_period else 0)

    if design.outcome == "survival":
        return partial(Cox, level=level, terms=terms(), strata=strata)
    adjusted = terms(strata)
    if design.outcome == "binary":
        if adjusted.width:
            return partial(AdjustedBinary, level=level, by_odds=by_odds, terms=adjusted)
        return partial(TwoByTwo, level=level, by_odds=by_odds)
    if settings.variance == "design_adjusted":
        margins = [Factors([factor], design) for factor in randomizer.balanced_factors()]
        wider = terms(strata, *margins)
        return partial(DesignAdjusted, level=level, terms=wider, adjusted=adjusted.width)
    if adjusted.width:
        return partial(Regression, level=level, terms=adjusted)
    return partial(DifferenceInMeans, level=level)
