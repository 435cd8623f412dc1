"""Which estimator a scenario gets."""

from collections.abc import Callable
from functools import partial

from trialconduct.analyses.linear import DifferenceInMeans, Regression
from trialconduct.analyses.settings import AnalysisSettings
from trialconduct.core.columns import Columns
from trialconduct.core.design import Design
from trialconduct.core.ledger import Analysis, Comparison, Ledger


def choose_analysis(
    settings: AnalysisSettings, design: Design
) -> Callable[[Ledger, Comparison], Analysis]:
    if settings.adjust_for:
        return partial(Regression, level=design.level, columns=Columns(design, settings.adjust_for))
    return partial(DifferenceInMeans, level=design.level)
