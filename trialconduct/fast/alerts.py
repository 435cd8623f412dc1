"""The SGPV and posterior monitors, whose looks are too many to leave to Python."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from trialconduct import limits
from trialconduct.core.units import NEVER, TICKS_PER_DAY, ticks
from trialconduct.fast.arrays import count_by, own
from trialconduct.fast.estimators import (
    Data,
    Estimator,
    Model,
    Parts,
    clear,
    new_work,
    of_trial,
    with_interval,
    write_parts,
)
from trialconduct.fast.paths import Course
from trialconduct.fast.stops import Stops, date_look
from trialconduct.fast.timetable import Rules, before_looks, next_look, of_one_trial
from trialconduct.monitors.affirmation import AlertMonitor
from trialconduct.monitors.posterior import Posterior
from trialconduct.plan.schedule import look_places
from trialconduct.stats.arrays import Floats, Ints
from trialconduct.stats.empty_cell import stand_in
from trialconduct.stats.kernels import compiled, inlined, kernel
from trialconduct.stats.linear import interval_ends
from trialconduct.stats.posterior import credible, posterior_alerts, update
from trialconduct.stats.sgpv import Regions, affirm_forward, alerts

_MOST_LOOKS = limits.LOOKS
_AT_ONCE, _FORWARD, _BACKWARD = range(3)


class Alerting(NamedTuple):
    """A monitor's settings, in types that compiled code can take."""

    regions: Regions
    is_posterior: bool
    prior: Any
    """None for an SGPV monitor, so that numba leaves the posterior out."""
    alphas: tuple[float, float]
    room: Any
    """An array to work the posterior out in."""
    stopping: int
    """The alerts that may stop the trial, as bits."""
    affirmation: int
    by_count: bool
    wait: int
    wait_days: float
    critical: float
    exact_critical: float
    null: float


def alerting(monitor: AlertMonitor, arm: int) -> Alerting:
    """The rule that this monitor follows for this arm."""
    settings, is_posterior = monitor.settings, isinstance(monitor, Posterior)
    prior, alphas = (
        (monitor.prior, monitor.alphas) if isinstance(monitor, Posterior) else ([], (0, 0))
    )
    direction = _FORWARD if settings.affirmation == "forward" else _BACKWARD
    return Alerting(
        Regions(*map(float, monitor.regions)),
        is_posterior,
        np.array(prior, float) if is_posterior else None,
        (float(alphas[0]), float(alphas[1])),
        np.empty(len(prior) or 3),
        monitor.stopping,
        direction if settings.affirm else _AT_ONCE,
        isinstance(settings.affirm, int),
        min(monitor.wait, NEVER),
        float(settings.affirm),
        *monitor.critical_values(arm),
        monitor.design.null,
    )


@inlined
def _raised(rule: Alerting, prior: Any, parts: Parts) -> int:
    value, se, lower, upper, _, score = parts
    if se == math.inf and abs(score) > 0:
        value, se = stand_in(score, rule.critical, rule.exact_critical, rule.null)
        lower, upper = interval_ends(value, se, rule.critical)
    if prior is not None:  # numba settles this beforehand only of an argument
        return posterior_alerts(prior, value, se, rule.regions, rule.alphas, rule.room)
    return alerts(lower, upper, rule.regions)


@cache
def watcher(estimator: Estimator) -> Callable[[Course, Rules, Data, Model, Alerting, Stops], None]:
    """A function that holds each trial's looks until one stops it, and fills in the `Stops`."""

    def watch(
        course: Course,
        calendar: Rules,
        block: Data,
        model: Model,
        rule: Alerting,
        stops: Stops,
        room: tuple[Any, Any, Floats],
        hindsight: Floats | None,
    ) -> None:
        dues, raised, work = room
        look_ticks, dated = stops.look_ticks, stops.look_ticks.shape[1]
        for row in range(len(stops.tick)):
            data, rules = of_trial(block, row), of_one_trial(calendar, row)
            reported, horizon = own(course.reported, row), own(course.horizon, row)
            look, everyone = before_looks(course, row, rules), len(reported)
            queue, held, scheduled = (0, 0), 0, 0
            clear(work)
            if hindsight is not None:
                clear(hindsight)
            while held <= _MOST_LOOKS:
                stage = look.progress.stage
                due = dues[queue[0]] if queue[0] < queue[1] else NEVER
                extra_count, extra_date = (due, NEVER) if rule.by_count else (NEVER, due)
                look = next_look(reported, rules, look, extra_count, extra_date, horizon)
                if look.tick == NEVER:
                    break
                held += 1
                if look.progress.stage > stage and scheduled < dated:
                    scheduled += 1
                    places = look_places(rules.schedule, scheduled, stage, look.progress.stage)
                    date_look(look_ticks, row, places, look.tick)
                tested = estimator(data, model, work, look.outcomes, everyone, look.tick)
                parts = with_interval(tested, model.critical)
                found = _raised(rule, rule.prior, parts) & rule.stopping
                if rule.affirmation == _FORWARD:
                    now = look.outcomes if rule.by_count else look.tick
                    wait = rule.wait * (look.progress.stage > stage)
                    found, queue = affirm_forward(dues, raised, queue, now, found, wait)
                elif hindsight is not None and found:
                    outcomes, tick = _earlier(reported, rule, look.outcomes, look.tick)
                    tested = estimator(data, model, hindsight, outcomes, everyone, tick)
                    found &= _raised(rule, rule.prior, with_interval(tested, model.critical))
                if found:
                    stops.tick[row], stops.outcomes[row] = look.tick, look.outcomes
                    write_parts(stops.estimate, row, parts)
                    break
            stops.looks[row], stops.ends[row], stops.complete[row] = held, look.ends, look.complete

    def watched(
        course: Course, calendar: Rules, block: Data, model: Model, rule: Alerting, stops: Stops
    ) -> None:
        queued = _MOST_LOOKS + 1 if rule.affirmation == _FORWARD else 0
        room = np.empty(queued, np.int64), np.empty(queued, np.int64), new_work(block)
        # With None, numba leaves the backward affirmation out.
        hindsight = new_work(block) if rule.affirmation == _BACKWARD else None
        compiled(watch)(course, calendar, block, model, rule, stops, room, hindsight)

    return watched


@inlined
def _earlier(reported: Ints, rule: Alerting, outcomes: int, tick: int) -> tuple[int, int]:
    """The outcomes and the tick of the analysis that a backward affirmation goes back to."""
    if rule.by_count:
        return (
            (outcomes - rule.wait, reported[outcomes - rule.wait - 1])
            if outcomes > rule.wait
            else (0, 0)
        )
    then = ticks(tick / TICKS_PER_DAY - rule.wait_days)
    return count_by(reported, then), then


@kernel
def alerts_of(estimates: Floats, rule: Alerting) -> Ints:
    """The alerts that each column of estimates' parts raises, as bits."""
    found = np.zeros(estimates.shape[1], np.int64)
    for row in range(len(found)):
        each = estimates[:, row]
        found[row] = _raised(
            rule, rule.prior, (each[0], each[1], each[2], each[3], each[4], each[5])
        )
    return found


@kernel
def as_posteriors(estimates: Floats, rule: Alerting, critical: float) -> Floats:
    """Each informative estimate as its posterior mean and credible interval."""
    found = estimates.copy()
    for row in range(found.shape[1]):
        if found[1, row] < math.inf:
            update(rule.prior, found[0, row], found[1, row], rule.room)
            found[0, row], found[1, row], found[2, row], found[3, row] = credible(
                rule.room, critical
            )
            found[5, row] = math.nan  # the credible interval decides, and no score test
    return found
