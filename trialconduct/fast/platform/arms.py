"""Opening and closing one trial's arms, by the rules of `engine/arms.py`.

A trial is a `TRIAL` record, and its arms are an array of `ARM` records, with the control's first.
"""

from typing import Any

import numpy as np

from trialconduct.core.design import CONTROL
from trialconduct.core.streams import BlockStreams
from trialconduct.core.units import NEVER
from trialconduct.plan.draws import draw_arm_times
from trialconduct.plan.plan import Plan
from trialconduct.stats.kernels import inlined, kernel

Record = Any
Records = Any

# A *moment* is a tick and, within it, one of these phases.
CLOSING, OPENING, RANDOMIZATION, DECISION, FINAL, TIME_LIMIT = range(6)
_PHASES = 6
_NO_MOMENT = NEVER * _PHASES
_UNPREPARED, _AWAITING_DATE, _AWAITING_PLACE, RUNNING, _CLOSED = range(5)

ARM = np.dtype(
    [
        ("weight", float),
        *((name, np.int64) for name in ("max_patients", "opening_wait", "after_closing")),
        *((name, np.int64) for name in ("after_patients", "after_experimental")),
        ("closing", np.int64),  # the moment of its closing date, or of a stop if that is sooner
        ("opening", np.int64),  # the moment that it awaits
        *((name, np.int64) for name in ("status", "place_in_queue", "patients", "opened")),
        ("closed", np.int64),  # the moment at which it did
        ("first", np.int64),  # how many the trial had randomized when it opened
        ("last", np.int64),  # and when it closed
        ("ran_out", bool),
    ],
    align=True,
)
TRIAL = np.dtype(
    [
        *((name, np.int64) for name in ("max_patients", "max_open", "time_limit", "nobody_more")),
        ("next_moment", np.int64),  # no arm opens or closes by the calendar before this
        *((name, np.int64) for name in ("randomized", "ineligible", "running", "queued")),
        *((name, np.int64) for name in ("openings", "period", "received")),
        ("candidate", np.int64),  # whose turn it is
        ("offers", np.int64),  # how many arms they may get
        ("closed", np.int64),  # the moment at which enrollment did
    ],
    align=True,
)


@inlined
def moment(tick: Any, phase: Any) -> Any:
    """One number that puts ticks, and the phases within each, in order. It takes arrays too."""
    return tick * _PHASES + phase


@inlined
def tick_of(when: Any) -> Any:
    """The tick of a moment."""
    return when // _PHASES


def before_day_0(plan: Plan, streams: BlockStreams, nobody_more: Any) -> tuple[Records, Records]:
    """Each replicate's trial and arms, with their terms and with nothing done yet."""
    rows = len(streams.replicates)
    trials = np.zeros(rows, TRIAL).view(np.recarray)
    trials.max_patients = plan.design.max_patients or NEVER
    trials.max_open, trials.time_limit = plan.max_open_arms, plan.end.time_limit
    trials.nobody_more, trials.candidate, trials.closed = nobody_more, -1, _NO_MOMENT
    arms = np.zeros((rows, len(plan.design.arms)), ARM).view(np.recarray)
    arms.weight = plan.design.weights
    arms.opened = arms.max_patients = NEVER
    arms.opening = arms.closing = _NO_MOMENT
    for arm, terms in plan.arms.items():
        own: Records = arms[:, arm]
        own.max_patients, own.after_closing = terms.max_patients or NEVER, terms.after_closing or 0
        own.after_patients = terms.after_patients or 0
        own.after_experimental = terms.after_experimental_patients or 0
        own.opening_wait = draw_arm_times(plan, streams, arm, "opening", terms.opens)
        if terms.closes is not None:
            own.closing = moment(
                draw_arm_times(plan, streams, arm, "closing", terms.closes), CLOSING
            )
    return trials, arms


@inlined
def is_enrolling(trial: Record) -> bool:
    """Whether enrollment has yet to close."""
    return bool(trial.closed == _NO_MOMENT)


@kernel
def start(trial: Record, arms: Records) -> None:
    """Open the arms that start on day 0, and set the others waiting."""
    for arm in arms[1:]:
        if not (arm.after_patients or arm.after_experimental or arm.after_closing):
            _prepare(trial, arm, 0)
    _fill_places(trial, arms, 0)


@kernel
def keep_calendar(trial: Record, arms: Records, until: int) -> None:
    """Open and close the arms whose moments come before this one, and mind the time limit."""
    while is_enrolling(trial):
        soonest, due = moment(trial.time_limit, TIME_LIMIT), CONTROL
        for number in range(1, len(arms)):
            own = min(arms[number].opening, arms[number].closing)
            if own < soonest:
                soonest, due = own, number
        trial.next_moment = soonest
        if soonest >= until:
            return
        if due == CONTROL:
            close_enrollment(trial, arms, soonest, False)
        elif soonest == arms[due].closing:
            _close(trial, arms, due, soonest)
        else:
            _queue(trial, arms[due])
            _fill_places(trial, arms, tick_of(soonest))


@inlined
def count(trial: Record, arms: Records, arm: int) -> bool:
    """A patient has gone to this arm. Whether that fills it or the trial, or brings in another."""
    trial.randomized += 1
    arms[arm].patients += 1
    is_news = arms[arm].patients == arms[arm].max_patients or trial.randomized == trial.max_patients
    for number in range(1, len(arms)):
        if arms[number].status == _UNPREPARED:
            is_news |= _has_its_patients(trial, arms, number)
    return bool(is_news)


@inlined
def _has_its_patients(trial: Record, arms: Records, number: int) -> bool:
    experimental, arm = trial.randomized - arms[CONTROL].patients, arms[number]
    return bool(
        arm.after_patients == trial.randomized or 0 < arm.after_experimental == experimental
    )


@kernel
def act_on_count(trial: Record, arms: Records, arm: int, tick: int) -> None:
    """Bring in the arms that waited for the latest patient, and close what they have filled."""
    # Those that count all patients go before those that count the experimental arms'.
    for counts_all in (True, False):
        for number in range(1, len(arms)):
            is_its_turn = (arms[number].after_patients > 0) == counts_all
            if is_its_turn and _has_its_patients(trial, arms, number):
                _prepare(trial, arms[number], tick)
    if arms[arm].patients == arms[arm].max_patients:
        _close(trial, arms, arm, moment(tick, RANDOMIZATION))
    _fill_places(trial, arms, tick)
    if trial.randomized == trial.max_patients:
        close_enrollment(trial, arms, moment(tick, RANDOMIZATION), False)


@kernel
def close_enrollment(trial: Record, arms: Records, when: int, has_run_out: bool) -> None:
    """Close every arm that is not yet closed."""
    if is_enrolling(trial):
        trial.closed = when
        for arm in arms[1:]:
            if arm.status != _CLOSED:
                _shut(trial, arm, when)
                arm.ran_out = has_run_out


@kernel
def _close(trial: Record, arms: Records, number: int, when: int) -> None:
    """Another arm takes its place, or enrollment ends."""
    _shut(trial, arms[number], when)
    is_any_awaited = False
    for arm in arms[1:]:
        if arm.after_closing == number:
            _prepare(trial, arm, tick_of(when))
        is_any_awaited |= arm.status == _AWAITING_DATE
    _fill_places(trial, arms, tick_of(when))
    if not (trial.running or is_any_awaited):
        close_enrollment(trial, arms, when, False)


@kernel
def _prepare(trial: Record, arm: Record, now: int) -> None:
    """What the arm waited for has happened, and its own time to opening starts now."""
    if arm.status == _UNPREPARED and arm.opening_wait:
        arm.status, arm.opening = _AWAITING_DATE, moment(now + arm.opening_wait, OPENING)
        trial.next_moment = min(trial.next_moment, arm.opening)
    elif arm.status == _UNPREPARED:
        _queue(trial, arm)


@inlined
def _queue(trial: Record, arm: Record) -> None:
    arm.status, arm.opening, arm.place_in_queue = _AWAITING_PLACE, _NO_MOMENT, trial.queued
    trial.queued += 1


@kernel
def _fill_places(trial: Record, arms: Records, now: int) -> None:
    for place in range(trial.queued if trial.randomized < trial.max_patients else 0):
        for arm in arms[1:]:
            is_next = arm.status == _AWAITING_PLACE and arm.place_in_queue == place
            if is_next and trial.running < trial.max_open:
                arm.status, arm.opened, arm.first = RUNNING, now, trial.randomized
                trial.running += 1
                trial.openings += 1
                trial.period += 1


@inlined
def _shut(trial: Record, arm: Record, when: int) -> None:
    if arm.status == RUNNING:
        arm.last = trial.randomized
        trial.running -= 1
        trial.period += 1
    arm.status, arm.closed, arm.opening, arm.closing = _CLOSED, when, _NO_MOMENT, _NO_MOMENT
