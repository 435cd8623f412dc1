"""The `analysis` section."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import AfterValidator

from trialconduct.core.design import Alternative, Design
from trialconduct.core.errors import Problem
from trialconduct.core.settings import CHOICE, LISTED, Chance, Name, SettingError, Settings

MAX_COLUMNS = 500


def _not_an_alpha(level: float) -> float:
    if level < 0.5:
        raise SettingError("it is the interval's level, not alpha", f"write {1 - level:g}")
    return level


class AnalysisSettings(Settings):
    """How the effect is estimated, at each look and at the end."""

    alternative: Annotated[Alternative, CHOICE] = "two_sided"
    """The side on which the null can be rejected: two_sided, greater or less."""
    level: Annotated[Chance, AfterValidator(_not_an_alpha)] = 0.95
    """Of the symmetric interval. One side of a 95% interval is a test at 2.5%."""
    adjust_for: Annotated[list[Name], LISTED] = []
    """Covariates in the model."""

    def problems(self, design: Design) -> Iterator[Problem]:
        for index, name in enumerate(self.adjust_for):
            key = ("adjust_for", index)
            yield from design.covariate_problems(name, key)
            if design.has(name) and (levels := len(design.covariate(name).levels)) > MAX_COLUMNS:
                yield Problem(key, f"'{name}' has {levels:,} levels", "pool them into fewer")
