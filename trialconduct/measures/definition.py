"""What a measure is."""

from typing import Literal, NamedTuple

import numpy as np

from trialconduct.plan.finished import Values

Kind = Literal["share", "count", "days", "effect", "number"]


class Measure(NamedTuple):
    """A column of the results, with its words for a table and for the manual."""

    name: str
    kind: Kind
    label: str
    meaning: str
    spread: bool = False
    """Whether percentiles are given as well as the mean."""


def only_if(applies: Values, values: Values) -> Values:
    """The values, with NaN for each trial that the measure does not apply to."""
    return np.where(applies, values, np.nan)
