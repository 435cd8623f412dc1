"""The deadline and the budget of the enrollment exercise."""

import math
from itertools import product
from statistics import median_low
from typing import NamedTuple

import numpy as np

from trialconduct.core.dates import on_day
from trialconduct.core.units import DAYS_IN
from trialconduct.measures.milestones import is_in_time
from trialconduct.report.text import months
from trialconduct.scenario.planning.operations import last_tick_in_time
from trialconduct.teaching.operations import OperationsDeck, planned_day
from trialconduct.teaching.remedies import WAIT

_WINNABLE = 0.75


class Goals(NamedTuple):
    """The moment by which the last patient is to be in, and the most that the trial may cost."""

    deadline: float
    budget: float


def goals_for(deck: OperationsDeck, deadline: float | None, budget: float | None) -> Goals:
    """The goals that are given, and for the others those that make the choices matter most.

    The plan itself should meet them. Three trials in four should be winnable. Then as many as can
    be should be lost by some way of choosing, and won only by acting.
    """
    trials = deck.trials
    days = np.array([[each.full_day for each in trial.courses.values()] for trial in trials])
    costs = np.array([[each.cost for each in trial.courses.values()] for trial in trials])
    in_time = np.maximum(np.append(days[np.isfinite(days)], 0), planned_day(deck.hoped_for))
    in_budget = np.maximum(costs.ravel(), median_low(each.cost for each in deck.hoped_for))
    deadlines = sorted({math.ceil(months(day)) * DAYS_IN["month"] for day in in_time})
    deadlines = deadlines if deadline is None else [deadline]
    budgets = sorted(set(map(_rounded_up, in_budget))) if budget is None else [budget]
    if start := deck.plan.start:  # the page gives a date, so the whole of that date is in time
        deadlines = [on_day(start, math.floor(each)) for each in deadlines]
    waiting = list(trials[0].courses).index((WAIT,) * len(deck.reviews))

    def merit(goals: Goals) -> tuple[float, int]:
        wins = is_in_time(days, last_tick_in_time(goals.deadline)) & (costs <= goals.budget)
        winnable = wins.any(axis=1)
        losable, needs_remedy = winnable & ~wins.all(axis=1), winnable & ~wins[:, waiting]
        return min(winnable.mean(), _WINNABLE), losable.sum() + needs_remedy.sum()

    # Of equals, `max` takes the first, which is the tightest.
    return max((Goals(*pair) for pair in product(deadlines, budgets)), key=merit)


def _rounded_up(amount: float) -> float:
    """To three significant digits."""
    step = 10.0 ** (math.floor(math.log10(amount or 1)) - 2)
    return math.ceil(amount / step) * step
