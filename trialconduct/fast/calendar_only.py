"""The calendar of trials that no data can stop: those with no monitor, or run to their end."""

from trialconduct import limits
from trialconduct.core.looks import FinalLook, is_final_look
from trialconduct.core.units import NEVER
from trialconduct.fast.arrays import own
from trialconduct.fast.paths import ComparisonPaths, Course
from trialconduct.fast.stops import Stops, date_look
from trialconduct.fast.timetable import Rules, before_looks, next_look, of_one_trial, rules_of
from trialconduct.plan.plan import Plan
from trialconduct.plan.schedule import look_places
from trialconduct.plan.to_its_end import BystanderPlan
from trialconduct.stats.kernels import compiled, kernel

_MOST_LOOKS = limits.LOOKS


def hold_calendar(plan: Plan, paths: ComparisonPaths, stops: Stops) -> None:
    """Hold each trial's looks, if it has any, up to the one that is its planned end."""
    final = FinalLook()
    for monitor in plan.monitors:
        assert isinstance(monitor, BystanderPlan)
        final = monitor.final_looks[paths.arm]
    compiled(_hold_looks)(paths.course, rules_of(plan, paths), final, stops)


@kernel
def _hold_looks(course: Course, calendar: Rules, final: FinalLook, stops: Stops) -> None:
    for row in range(len(stops.tick)):
        reported, horizon = own(course.reported, row), own(course.horizon, row)
        rules = of_one_trial(calendar, row)
        look = before_looks(course, row, rules)
        for held in range(1, _MOST_LOOKS + 1):
            earlier_stage = look.progress.stage
            look = next_look(reported, rules, look, NEVER, NEVER, horizon)
            if look.tick == NEVER:
                break
            stage = look.progress.stage
            date_look(
                stops.look_ticks,
                row,
                look_places(rules.schedule, held, earlier_stage, stage),
                look.tick,
            )
            if is_final_look(final, stage, look.outcomes):
                stops.tick[row], stops.outcomes[row] = look.tick, look.outcomes
                stops.early[row] = False
                break
        stops.ends[row], stops.complete[row] = look.ends, look.complete
