"""A table of group sequential boundaries, with no trial around it."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from trialconduct import limits
from trialconduct.core.errors import InputError, Problem
from trialconduct.core.settings import SettingError, as_number
from trialconduct.monitors.boundary_settings import Side
from trialconduct.scenario.reading.validation import validate_section
from trialconduct.stats.boundaries import classical_bounds, crossings, spending_bounds


def boundary_table(at: Sequence[Any], alpha: float, sides: int, **family: Any) -> pd.DataFrame:
    """A row for each look: its information, critical z values, nominal p and alpha spent so far.

    `at` holds fractions, or counts of which the last is full information. `alpha` is the total over
    the sides, and `family` is `spending` or `boundary` as a scenario writes it. A side with no
    boundary is NaN.
    """
    fractions = information_fractions(at)
    side = validate_section(Side, {key: each for key, each in family.items() if each is not None})
    check_sides(sides)
    if not 1e-8 <= alpha < 0.5:
        raise _refusal("alpha", f"{alpha} is out of range", "give one such as 0.05")
    if isinstance(side.boundary, list):
        raise _refusal("boundary", "z values need no computing", "name a family")
    shapes = (side.shape(),) * sides
    if side.boundary is None:
        bounds = spending_bounds(shapes, alpha / sides, fractions)
    elif fractions[-1] < 1:
        raise _refusal("at", "a classical boundary needs the final look", "end with 1")
    else:
        try:
            bounds = classical_bounds(shapes, alpha / sides, fractions)
        except ValueError:
            mend = "make the interim looks stricter, or fewer"
            raise _refusal("boundary", "none of this shape has that alpha", mend) from None
    upper, lower = np.array(bounds)[:, :2].T
    return pd.DataFrame(
        {
            "information": fractions,
            "upper": np.where(np.isfinite(upper), upper, np.nan),
            "lower": np.where(np.isfinite(lower), lower, np.nan),
            "nominal_p": sides * special.ndtr(-upper),
            "alpha_spent": np.sum(crossings(bounds, fractions, sides), axis=1).cumsum(),
        }
    )


def check_sides(sides: int) -> None:
    """Raise `InputError` unless a test can have this many sides."""
    if sides not in (1, 2):
        raise _refusal("sides", f"there cannot be {sides}", "give 1 or 2")


def information_fractions(at: Sequence[Any]) -> tuple[float, ...]:
    """Each look's share of full information, from fractions or counts; else `InputError`."""
    try:
        values = [as_number(each) for each in at]
    except SettingError as error:
        raise InputError(error.problem.under("at")) from None
    if not 0 < len(values) <= limits.SEQUENTIAL_LOOKS:
        raise _refusal("at", f"it has {len(values)} looks", f"give 1 to {limits.SEQUENTIAL_LOOKS}")
    if any(later <= earlier for earlier, later in pairwise([0, *values])):
        raise _refusal("at", "the looks do not rise from above 0", "list them in order: 0.2,0.5,1")
    if all(value.is_integer() for value in values):
        return tuple(value / values[-1] for value in values)
    if values[-1] > 1:
        raise _refusal(
            "at", "a fraction is above 1", "give fractions, or whole numbers of outcomes"
        )
    return tuple(values)


def _refusal(key: str, what: str, mend: str) -> InputError:
    return InputError(Problem((key,), what, mend))
