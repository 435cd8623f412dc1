"""Which estimator a scenario gets."""

from collections.abc import Callable
from functools import partial

from trialconduct.analyses.binary import AdjustedBinary, TwoByTwo
from trialconduct.analyses.design_adjusted import DesignAdjusted
from trialconduct.analyses.linear import DifferenceInMeans, Regression
from trialconduct.analyses.settings import AnalysisSettings
from trialconduct.analyses.single_arm import OneMean, OneRisk
from trialconduct.analyses.survival import Cox
from trialconduct.core.columns import Columns
from trialconduct.core.design import Design
from trialconduct.core.factors import Factors
from trialconduct.core.ledger import Analysis, Comparison, Ledger
from trialconduct.core.methods import RandomizerSettings


def choose_analysis(
    settings: AnalysisSettings, design: Design, randomizer: RandomizerSettings
) -> Callable[[Ledger, Comparison], Analysis]:
    level, by_odds, against = design.level, design.is_ratio, settings.against
    strata = Factors(settings.strata, design)
    if design.outcome == "survival":
        return partial(
            Cox, level=level, columns=Columns(design, settings.adjust_for), strata=strata
        )
    columns = Columns(design, settings.adjust_for, groupings=[strata])
    if design.outcome == "binary":
        if against is not None:
            return partial(OneRisk, level=level, against=against, by_odds=by_odds)
        if columns.width:
            return partial(AdjustedBinary, level=level, by_odds=by_odds, columns=columns)
        return partial(TwoByTwo, level=level, by_odds=by_odds)
    if against is not None:
        return partial(OneMean, level=level, against=against)
    if settings.variance == "design_adjusted":
        margins = [Factors([factor], design) for factor in randomizer.balanced_factors()]
        wider = Columns(design, settings.adjust_for, groupings=[strata, *margins])
        return partial(DesignAdjusted, level=level, columns=wider, adjusted=columns.width)
    if columns.width:
        return partial(Regression, level=level, columns=columns)
    return partial(DifferenceInMeans, level=level)
