"""Trials with no analysis: enrollment alone, or a trial that runs to its end whatever the data."""

import numpy as np

from trialconduct import limits
from trialconduct.core.looks import FinalLook, is_final_look
from trialconduct.core.units import NEVER
from trialconduct.fast.arrays import own
from trialconduct.fast.endings import count_patients, end_trials
from trialconduct.fast.handover import Played, Verdicts, hand_over
from trialconduct.fast.paths import Course, Paths
from trialconduct.fast.stops import Stops, date_look, no_stops
from trialconduct.fast.timetable import Rules, before_looks, next_look, of_one_trial, rules_of
from trialconduct.plan.plan import Plan
from trialconduct.plan.schedule import look_places
from trialconduct.plan.to_its_end import BystanderPlan
from trialconduct.stats.kernels import compiled, kernel

_MOST_LOOKS = limits.LOOKS


def play_calendar(plan: Plan, paths: Paths) -> Played:
    """Hold each trial's looks, up to the one that is its planned end, and end it."""
    stops, final = no_stops(plan, paths.rows), FinalLook()
    for monitor in plan.monitors:
        assert isinstance(monitor, BystanderPlan)
        final = monitor.final_looks[1]
    compiled(_hold_looks)(paths.course, rules_of(plan, paths), final, stops)
    endings = end_trials(plan, paths, stops)
    nothing = np.full_like(stops.estimate, np.nan)
    counts = count_patients(paths, endings)
    return hand_over(plan, paths, stops, endings, counts, Verdicts(nothing, nothing))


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
