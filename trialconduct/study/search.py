"""Finding a replicate in which something happens."""

import numpy as np

from trialconduct.core.errors import InputError, Problem, suggest
from trialconduct.measures.catalog import MEASURES, YES_OR_NO
from trialconduct.scenario.load import Scenario, Variant
from trialconduct.stats.arrays import Floats
from trialconduct.study.engines import family_of
from trialconduct.study.replicates import run_task


def find_replicate(
    scenario: Scenario, measure: str, variant: Variant | None
) -> tuple[Variant, int]:
    """The variant and number of the first replicate in which a yes/no measure holds.

    With no `variant`, all are searched, the usual one first. Raises `InputError` if there is none.
    """
    others = [each for each in scenario.variants if each is not scenario.usual]
    variants = [variant] if variant else [scenario.usual, *others]
    known, applies = set(YES_OR_NO), False
    for each in variants:
        family, first = family_of(each), 1
        while first <= scenario.replicates:
            size = min(first + 255 if family.gains_by_blocks else first, 20_000)
            span = range(first, min(first + size, scenario.replicates + 1))
            (columns,) = run_task(family, span)
            known |= {name for name, values in columns.items() if _is_yes_or_no(name, values)}
            if measure not in known:
                break
            values = columns.get(measure, np.empty(0))
            applies |= bool(len(values))
            if len(hits := np.flatnonzero(values == 1)):
                return each, first + int(hits[0]) // len(each.plan.rows)
            if first > 30 and not len(values) and measure not in _CONDITIONAL:
                break
            first = span.stop
    if measure not in known:
        what, mend = f"'{measure}' is not a yes/no measure", suggest(measure, sorted(known))
    elif applies:
        what = f"none of the {scenario.replicates:,} replicates has {measure}"
        mend = "search more with --set replicates=N, or change the design"
    else:
        what, mend = f"{measure} does not apply to this scenario", "`run` shows those that do"
    raise InputError(Problem((), what, mend, file="--find"))


# These apply only to the replicates with a certain conclusion, which may be rare.
_CONDITIONAL = ("false_discovery", "false_confirmation", "wrongly_sufficient", "familywise_error")


def _is_yes_or_no(name: str, values: Floats) -> bool:
    """A method's own measure says so only by its values."""
    return name not in MEASURES and bool(((values == 0) | (values == 1)).all())
