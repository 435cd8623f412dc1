"""Forecasting from earlier cuts of a log, and holding each forecast against what then happened."""

import datetime
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trialconduct.core.errors import InputError
from trialconduct.stats.arrays import Floats
from trialconduct.study.forecast import (
    EVENT_TARGET,
    LAST_PATIENT,
    Question,
    blinded,
    make_forecast,
    read,
)
from trialconduct.study.workers import Workers
from trialconduct.tables.months import last_of_month

_SHARES = (0.25, 0.5, 0.75)
# A trial's very last events come by luck, and no trial plans for them.
_SHARE_OF_EVENTS = 0.9
_MOST_FUTURES = 2000


class Hindcast(NamedTuple):
    """One forecast from an earlier cut. Its times are days from the end of that day."""

    milestone: str
    target: int
    as_of: datetime.date
    so_far: int
    actual: float
    p05: float
    p50: float
    p95: float
    straight_line: float
    """If the count went on rising as it had on average."""

    @property
    def is_covered(self) -> bool:
        """Whether the 90% range held the real date."""
        return self.p05 <= self.actual <= self.p95

    def error_of(self, days: float) -> float:
        """How far a forecast was off, as a share of the time that was really left."""
        return abs(days - self.actual) / self.actual


def run_backtest(question: Question, workers: Workers, notes: list[str]) -> list[Hindcast]:
    """From a quarter, a half and three quarters of the patients so far, and likewise of the events.

    Why a cut gives no forecast is added to `notes`.
    """
    log, _ = read(question)
    so_far = blinded(question, log)
    if so_far.pop("more_sites", None):
        notes.append("The back-test leaves out `more_sites`, which the trial has not had.")
    if log.settings.site_list:
        notes.append(
            "Each cut of the back-test knows the site list's later dates, which a forecast at "
            "the time could only have planned. That flatters it."
        )
    question = question._replace(so_far=so_far, futures=min(question.futures, _MOST_FUTURES))
    targets = {
        LAST_PATIENT: (np.sort(log.entry), question._replace(patients=len(log.entry), events=None))
    }
    if log.follow_up:
        days = np.sort(np.floor(log.entry + log.follow_up.days)[log.follow_up.has_event])
        days = days[: int(_SHARE_OF_EVENTS * len(days))]
        targets[EVENT_TARGET] = days, question._replace(patients=len(log.entry), events=len(days))
    trials = []
    for milestone, (days, asked) in targets.items():
        for as_of in _cuts(days, log.is_monthly):
            try:
                trials.append(_from(as_of, milestone, days, log.entry.min(), asked, workers))
            except InputError as error:
                notes.append(f"There is no back-test from {as_of}: {error.problems[0].what}.")
    return trials


def _cuts(days: Floats, is_monthly: bool) -> Iterator[datetime.date]:
    places = (math.ceil(share * len(days)) - 1 for share in _SHARES if len(days))
    dates = (datetime.date.fromordinal(int(days[place])) for place in places)
    return iter(dict.fromkeys(map(last_of_month, dates) if is_monthly else dates))


def _from(
    as_of: datetime.date,
    milestone: str,
    days: Floats,
    began: float,
    asked: Question,
    workers: Workers,
) -> Hindcast:
    asked = asked._replace(so_far={**asked.so_far, "as_of": as_of.isoformat()})
    outlook, cut = make_forecast(asked, workers), as_of.toordinal() + 1
    found = outlook.milestones[milestone].percentiles
    # All that is known of the real moment is its date, so each is counted to the end of its day.
    p05, p50, p95 = (np.floor(found[p]) + outlook.start.toordinal() + 1 - cut for p in (5, 50, 95))
    so_far = int((days < cut).sum())
    line = (len(days) - so_far) * (cut - began) / so_far
    return Hindcast(milestone, len(days), as_of, so_far, days[-1] + 1 - cut, p05, p50, p95, line)
