"""The course of one trial's enrollment, as those who run it would see it."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from trialconduct.core.events import Event, Look, ScreenFailure
from trialconduct.core.methods import Decision, Monitor
from trialconduct.core.units import DAYS_IN, TICKS_PER_DAY, ticks
from trialconduct.core.view import View
from trialconduct.measures.costs import cost
from trialconduct.plan.plan import Plan
from trialconduct.study.replicates import run_one


class Standing(NamedTuple):
    """Where enrollment stands at a review."""

    randomized: int
    sites: int
    spent: float


class Course(NamedTuple):
    """One playing of a trial."""

    randomized: list[int]
    """The tick at which each patient was."""
    full_day: float
    """The day of the last patient; infinite if the trial never got them all."""
    cost: float
    reviews: list[Standing]
    """Those that were held, because enrollment was still going on."""

    def randomized_by(self, month: float) -> int:
        """How many patients were in after so many months."""
        return bisect_right(self.randomized, _tick_of(month))


class _ScreeningLog:
    """Takes down when patients fail screening, which is paid for."""

    def __init__(self) -> None:
        self.failures: list[int] = []

    def record_event(self, event: Event, view: View) -> None:
        """Keep the tick of a failure."""
        if isinstance(event, ScreenFailure):
            self.failures.append(ticks(event.day))

    def record_decision(self, look: Look, monitor: Monitor, decision: Decision | None) -> None:
        """No look changes enrollment here."""


def _tick_of(month: float) -> int:
    return ticks(month * DAYS_IN["month"])


def play_course(plan: Plan, variant: int, replicate: int, reviews: Sequence[int]) -> Course:
    """Play the replicate on the event engine, with reviews after these months."""
    log = _ScreeningLog()
    (trial,), (row, *_) = run_one(plan, variant, replicate, log)
    ledger = trial.ledger
    randomized = list(ledger.randomized.values())

    def standing(tick: int) -> Standing:
        opened = [site for site, opening in ledger.opened_sites.items() if opening <= tick]
        patients = bisect_right(randomized, tick)
        so_far = {
            "randomized_total": patients,
            "screen_failed": bisect_right(log.failures, tick),
            "sites_opened": len(opened),
            "countries_opened": len({plan.network.country_of[site] for site in opened}),
        }
        return Standing(patients, len(opened), cost(plan, tick / TICKS_PER_DAY, so_far)["cost"])

    closed = ledger.comparisons[1].closed_at
    held = [standing(tick) for tick in map(_tick_of, reviews) if tick < closed]
    is_full = len(randomized) == plan.design.max_patients
    full_day = randomized[-1] / TICKS_PER_DAY if is_full else math.inf
    return Course(randomized, full_day, float(row["cost"]), held)
