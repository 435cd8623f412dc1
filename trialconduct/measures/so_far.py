"""The chance of success in a trial that is under way and unblinded."""

from trialconduct.core.rows import Row
from trialconduct.measures.definition import Measure
from trialconduct.plan.finished import Values
from trialconduct.plan.plan import Plan
from trialconduct.plan.success import deciding_posterior

CONDITIONAL_POWER = Measure(
    "conditional_power",
    "share",
    "Conditional power",
    "with `so_far.arm`: the trial succeeds, if the effect so far is the true one",
)
PREDICTIVE_POWER = Measure(
    "predictive_power",
    "share",
    "Predictive power",
    "it succeeds, with the effect drawn from those that the data so far allow",
)
MEASURES = (CONDITIONAL_POWER, PREDICTIVE_POWER)


def succeeds(plan: Plan, row: Row) -> Values:
    """Whether a trial with this row succeeds, by the design's own rule."""
    if deciding_posterior(plan):
        return row["not_trivial"]
    return row["benefit" if plan.benefit_side else "reject"]
