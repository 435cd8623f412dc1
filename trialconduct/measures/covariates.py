"""The names of the measures that hold each covariate's own standardized difference."""

import re
from functools import lru_cache

from trialconduct.measures.definition import Measure
from trialconduct.plan.plan import Plan

SMD_OF = "smd_of_"
# The summary reads these endings as another measure's error, its percentile, or a look's day.
_TAKEN_ENDING = re.compile(r"_(mcse|p\d\d|day)$")


def covariate_measures(plan: Plan) -> dict[str, str]:
    """For each column of `plan.balance`, its measure's name, and its label in the user's words."""
    return _named(plan.balance.labels)


@lru_cache(maxsize=64)
def _named(labels: tuple[str, ...]) -> dict[str, str]:
    named: dict[str, str] = {}
    for label in labels:
        name = SMD_OF + re.sub(r"\W+", "_", label).strip("_")
        while name in named or _TAKEN_ENDING.search(name):
            name += "_"
        named[name] = label
    return named


def of_a_covariate(name: str) -> Measure:
    """The measure that has such a name."""
    words = name.removeprefix(SMD_OF).replace("_", " ").strip()
    return Measure(name, "effect", f"Std. difference in {words}", "")
