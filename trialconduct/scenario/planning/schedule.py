"""From a monitor's `looks` to the engine's schedule."""

import math
from bisect import bisect_left
from collections.abc import Callable

from trialconduct import limits
from trialconduct.core.design import Design
from trialconduct.core.look_rules import RuledLook
from trialconduct.core.looks import IntervalWidth, Looks
from trialconduct.core.units import NEVER, Quantity, ticks
from trialconduct.plan.schedule import Milestone, Schedule
from trialconduct.scenario.planning.look_rules import plan_rule
from trialconduct.stats.quantiles import critical_value


def plan_schedule(looks: Looks, design: Design, expected_sd: Callable[[], float]) -> Schedule:
    """The looks as counts and ticks. One set by an interval's width becomes its expected count."""

    def milestone(moment: int | Quantity | IntervalWidth | RuledLook) -> Milestone:
        if isinstance(moment, RuledLook):
            if not (moment.is_count_and_date and moment.count and moment.date):
                return Milestone(rule=plan_rule(moment, design))
            return Milestone(moment.count, ticks(moment.date), moment.whichever == "last")
        if isinstance(moment, IntervalWidth):
            sd = moment.sd or expected_sd()
            outcomes = outcomes_for_width(moment.interval_width, sd, design)
            return Milestone(max(outcomes, moment.at_least))
        return Milestone(tick=ticks(moment)) if isinstance(moment, float) else Milestone(moment)

    if isinstance(looks, list):
        listed = tuple(map(milestone, looks))
        are_counts = all(each.tick == NEVER for each in listed)
        are_dates = all(each.outcomes == NEVER for each in listed)
        has_rules = any(each.rule for each in listed)
        return Schedule(listed, is_in_order=(are_counts or are_dates) and not has_rules)
    first = looks.first or looks.every
    assert first is not None
    start, step = milestone(first), milestone(looks.every) if looks.every else Milestone()
    return Schedule((start,), step, is_in_order=NEVER in (start.outcomes, start.tick))


def outcomes_for_width(width: float, sd: float, design: Design) -> int:
    """The fewest outcomes whose interval is this narrow, when their sd is the assumed one."""
    control = design.weights[0] / sum(design.weights[:2])

    def is_narrow(outcomes: int) -> bool:
        se = sd / math.sqrt(outcomes * (control * (1 - control) or 1))
        df = outcomes - 1 - bool(control) if design.outcome == "continuous" else math.inf
        return 2 * critical_value(design.level, df) * se <= width

    return bisect_left(range(1000 * limits.PATIENTS), True, lo=3, key=is_narrow)
