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
from trialconduct.stats.beta_spending import misses
from trialconduct.stats.boundaries import (
    NO_FUTILITY,
    Bounds,
    classical_bounds,
    crossings,
    spending_bounds,
)
from trialconduct.study.bare_design import bare_design
from trialconduct.study.planned_design import USUAL_ALPHA, futility_section, planned_design


def boundary_table(
    at: Sequence[Any],
    alpha: float,
    sides: int,
    futility: Any = None,
    binding: bool = False,
    **family: Any,
) -> pd.DataFrame:
    """A row for each look: its information, critical z values, nominal p and alpha spent so far.

    `at` holds fractions, or counts of which the last is full information. `alpha` is the total over
    the sides, and `family` has the settings of a `Side`. A futility rule adds its bound and, if it
    spends beta, the beta spent so far and the z that the design expects. No boundary is NaN.
    """
    fractions = information_fractions(at)
    side = validate_section(Side, {key: each for key, each in family.items() if each is not None})
    check_sides(sides)
    if not 1e-8 <= alpha < 0.5:
        raise _refusal("alpha", f"{alpha} is out of range", "give one such as 0.05")
    section, is_listed = futility_section(futility, binding), isinstance(side.boundary, list)
    if is_listed and section is None:
        raise _refusal("boundary", "z values need no computing", "name a family")
    if section is None and not (side.skip_looks or isinstance(side.spending, list)):
        return _table(_of_a_family(side, alpha, sides, fractions), fractions, sides)
    if fractions[-1] < 1:
        raise _refusal(
            "at", "this design needs every planned look", "list them all, and end with 1"
        )
    stated_alpha = None if is_listed and alpha == USUAL_ALPHA else alpha
    design = bare_design("two_sided" if sides == 2 else "greater", is_ratio=False)
    rule = family | {"alpha": stated_alpha, "futility": section}
    plan, bounds = planned_design(rule, fractions, design)
    counted = [each if plan.is_binding else each._replace(futility=NO_FUTILITY) for each in bounds]
    table = _table(counted, fractions, sides)
    if section is not None:
        table["futility"] = [
            each.futility if each.futility > NO_FUTILITY else np.nan for each in bounds
        ]
    if plan.beta_design:
        drift = plan.beta_design.start.drift
        table["beta_spent"] = np.cumsum(misses(bounds, fractions, sides, drift))
        table["expected_z"] = drift * np.sqrt(fractions)
    return table


def _of_a_family(
    side: Side, alpha: float, sides: int, fractions: tuple[float, ...]
) -> list[Bounds]:
    """A spending function needs only the looks so far, and any number of them."""
    shapes = (side.shape(),) * sides
    if side.boundary is None:
        return spending_bounds(shapes, alpha / sides, fractions)
    if fractions[-1] < 1:
        raise _refusal("at", "a classical boundary needs the final look", "end with 1")
    try:
        return classical_bounds(shapes, alpha / sides, fractions)
    except ValueError:
        mend = "make the interim looks stricter, or fewer"
        raise _refusal("boundary", "none of this shape has that alpha", mend) from None


def _table(bounds: Sequence[Bounds], fractions: tuple[float, ...], sides: int) -> pd.DataFrame:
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
