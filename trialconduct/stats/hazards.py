"""Comparing two arms' times to an event. Rows go by stratum, then from the longest time down."""

import math

import numpy as np

from trialconduct.stats.arrays import Floats
from trialconduct.stats.kernels import inlined, kernel
from trialconduct.stats.likelihood import Strata, ends_a_time, fit_arm, standardized
from trialconduct.stats.linear import Tested


@kernel
def two_arms(treated: Floats, y: Floats, time: Floats, strata: Strata, null: float) -> Tested:
    """The log hazard ratio from Cox regression on the arm alone, with the log-rank z of `null`.

    `treated` is 1 on the experimental arm, and `y` is 1 for an event.
    """
    table = risk_table(treated, y, time, strata)
    value, se = log_hazard_ratio(table)
    return value, se, math.inf, _log_rank(table, null)


@kernel
def adjusted_arms(
    terms: Floats, treated: Floats, y: Floats, time: Floats, strata: Strata, null: float
) -> Tested:
    """The log hazard ratio from Cox regression on the arm and `terms`, for a Wald test.

    With nothing that varies to adjust for, or no finite estimate, the test is the log-rank.
    """
    x = standardized(terms, treated, False)
    if x.shape[1] == 1:
        return two_arms(treated, y, time, strata, null)
    value, se, df = fit_arm(x, y, time, strata)
    if se < math.inf:
        return value, se, df, math.nan
    return value, se, df, _log_rank(risk_table(treated, y, time, strata), null)


@kernel
def risk_table(treated: Floats, y: Floats, time: Floats, strata: Strata) -> Floats:
    """A row for each event time, in the order of the patients' rows.

    It has all at risk, the treated at risk, all events, the treated's events, the time and the
    stratum.
    """
    table, times = np.empty((len(y) + 1, 6)), 0
    at_risk = treated_at_risk = events = treated_events = 0.0
    for row in range(len(y)):
        if row and strata[row] != strata[row - 1]:
            at_risk = treated_at_risk = 0.0
        at_risk += 1
        treated_at_risk += treated[row]
        events += y[row]
        treated_events += y[row] * treated[row]
        if ends_a_time(time, strata, row):
            table[times, 0], table[times, 1] = at_risk, treated_at_risk
            table[times, 2], table[times, 3] = events, treated_events
            table[times, 4], table[times, 5] = time[row], strata[row]
            times += events > 0
            events = treated_events = 0.0
    return table[:times]


@inlined
def log_rank_terms(table: Floats, k: int, ratio: float) -> tuple[float, float]:
    """At one event time: the treated's events beyond those that `ratio` expects, and a variance."""
    at_risk, treated, events = table[k, 0], table[k, 1], table[k, 2]
    share = ratio * treated / (at_risk - treated + ratio * treated)
    variance = events * share * (1 - share) * (at_risk - events) / max(at_risk - 1, 1)
    return table[k, 3] - events * share, variance


@kernel
def _log_rank(table: Floats, null: float) -> float:
    """The signed statistic, below 0 when the treated fail less than the `null` log ratio has it."""
    excess, variance, ratio = 0.0, 0.0, math.exp(null)
    for k in range(len(table)):
        more, spread = log_rank_terms(table, k, ratio)
        excess, variance = excess + more, variance + spread
    return excess / math.sqrt(variance) if variance > 0 else 0.0


@kernel
def log_hazard_ratio(table: Floats) -> tuple[float, float]:
    """The estimate and its standard error, with Efron's handling of ties.

    They are finite if each arm has an event while the other has someone at risk.
    """
    events = treated_events = 0
    treated_fail = controls_fail = False
    for k in range(len(table)):
        events, treated_events = events + int(table[k, 2]), treated_events + int(table[k, 3])
        treated_fail |= (table[k, 3] > 0) & (table[k, 0] > table[k, 1])
        controls_fail |= (table[k, 2] > table[k, 3]) & (table[k, 1] > 0)
    if not (treated_fail and controls_fail):
        return math.nan, math.inf
    treated, controls, event = np.empty(events), np.empty(events), 0
    for k in range(len(table)):
        for gone in range(int(table[k, 2])):  # a tie's events leave the risk set by equal parts
            treated[event] = table[k, 1] - gone * table[k, 3] / table[k, 2]
            controls[event] = table[k, 0] - gone - treated[event]
            event += 1
    # The score only falls, so each step narrows a bracket that Newton's next is kept inside.
    beta, low, high, information = 0.0, -40.0, 40.0, 0.0
    for _ in range(200):
        ratio, score, information = math.exp(beta), float(treated_events), 0.0
        for event in range(events):
            share = ratio * treated[event] / (controls[event] + ratio * treated[event])
            score -= share
            information += share * (1 - share)
        step = score / information if information > 0 else math.inf
        if abs(step) < 1e-9:
            return beta + step, 1 / math.sqrt(information)
        low, high = (beta, high) if score > 0 else (low, beta)
        beta = beta + step if low < beta + step < high else (low + high) / 2
    return beta, 1 / math.sqrt(information)
