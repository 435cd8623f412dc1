"""The rule of response-adaptive allocation, as kernels that both engines call."""

import math
from typing import Any, NamedTuple

import numpy as np

from trialconduct.stats.arrays import Floats, Ints
from trialconduct.stats.kernels import inlined, kernel
from trialconduct.stats.linear import add_to_group
from trialconduct.stats.thompson import chances_of_being_highest, with_floor

_ROUNDING = 1e-9
# An arm's results begin with the running sums of `add_to_group`, whose group 0 it is.
_OUTCOMES, _MEAN, _SQUARES, _FOLLOWED, _SUM_OF_STARTS, _DAYS_AT_RISK, _COLUMNS = 0, 2, 4, 5, 6, 7, 8
_ALL_OUTCOMES, _UPDATES, _UPDATED_ON = range(3)


class Adapting(NamedTuple):
    """The settings, in types that compiled code can take. 0 stands for none."""

    weights: Floats
    burn_in: int
    tempering: float
    floor: float
    control_share: float
    sign: int
    """1 if higher is better, and -1 if lower is."""
    is_binary: bool
    is_survival: bool
    every_outcomes: int
    every_days: float


class Results(NamedTuple):
    """What has been seen, with a row for each arm."""

    so_far: Any
    """Its days at risk are of those who are no longer followed."""
    at_update: Floats
    """Its days at risk are everyone's."""
    progress: Floats
    """The outcomes over all arms, the number of updates, and the day of the last."""


@kernel
def no_results(rule: Adapting) -> Results:
    """The results before the first patient."""
    shape = len(rule.weights), _COLUMNS
    return Results(np.zeros(shape), np.zeros(shape), np.zeros(3))


@inlined
def take_patient(results: Results, arm: int, day: float) -> None:
    """Start the time at risk of a patient who is randomized on this day."""
    results.so_far[arm, _FOLLOWED] += 1
    results.so_far[arm, _SUM_OF_STARTS] += day


@inlined
def take_outcome(
    rule: Adapting, results: Results, arm: int, since: float, day: float, value: float
) -> None:
    """Add the outcome of a patient followed `since` then. For survival, it is the time at risk."""
    _update_by_calendar(rule, results, day)
    add_to_group(results.so_far[arm], 0, value)
    _end_follow_up(results, arm, since, value)
    results.progress[_ALL_OUTCOMES] += 1
    if rule.every_outcomes and not results.progress[_ALL_OUTCOMES] % rule.every_outcomes:
        _update(results, day)


@inlined
def take_dropout(rule: Adapting, results: Results, arm: int, since: float, day: float) -> None:
    """End a patient's time at risk on the day that their dropout is reported."""
    _update_by_calendar(rule, results, day)
    _end_follow_up(results, arm, since, day - since)


@inlined
def update_for_patient(rule: Adapting, results: Results, day: float) -> int:
    """Hold any update that is due before a patient gets an arm. Gives the updates so far."""
    if not (rule.every_outcomes or rule.every_days):
        _update(results, day)
    _update_by_calendar(rule, results, day)
    return int(results.progress[_UPDATES])


@inlined
def _end_follow_up(results: Results, arm: int, since: float, days: float) -> None:
    results.so_far[arm, _FOLLOWED] -= 1
    results.so_far[arm, _SUM_OF_STARTS] -= since
    results.so_far[arm, _DAYS_AT_RISK] += days


@inlined
def _update_by_calendar(rule: Adapting, results: Results, today: float) -> None:
    """Hold any update whose day has come. Nothing has been taken in since that day."""
    if rule.every_days:
        due = rule.every_days * math.floor(today / rule.every_days + _ROUNDING)
        if due > results.progress[_UPDATED_ON]:
            _update(results, due)


@inlined
def _update(results: Results, day: float) -> None:
    for arm in range(len(results.so_far)):
        now, seen = results.so_far[arm], results.at_update[arm]
        seen[_OUTCOMES], seen[_MEAN], seen[_SQUARES] = now[_OUTCOMES], now[_MEAN], now[_SQUARES]
        seen[_DAYS_AT_RISK] = now[_DAYS_AT_RISK] + now[_FOLLOWED] * day - now[_SUM_OF_STARTS]
    results.progress[_UPDATES] += 1
    results.progress[_UPDATED_ON] = day


@kernel
def chances_among(rule: Adapting, results: Results, arms: Ints) -> Floats:
    """Those past `burn_in` divide their joint share by how they looked at the last update.

    The others keep the share of their weight, and a protected control keeps `control_share`.
    """
    free, free_weight = range(int(rule.control_share > 0), len(arms)), 0.0
    for place in free:
        free_weight += rule.weights[arms[place]]
    shares, adapting = np.full(len(arms), rule.control_share), []
    for place in free:
        shares[place] = rule.weights[arms[place]] * ((1 - rule.control_share) / free_weight)
        if results.at_update[arms[place], _OUTCOMES] >= rule.burn_in:
            adapting.append(place)
    if len(adapting) < 2:
        return shares
    pulls = chances_of_being_highest(*_beliefs(rule, results, [arms[place] for place in adapting]))
    joint_share = joint_pull = 0.0
    for k, place in enumerate(adapting):
        pulls[k] = rule.weights[arms[place]] * pulls[k] ** rule.tempering
        joint_share, joint_pull = joint_share + shares[place], joint_pull + pulls[k]
    adapted = with_floor(pulls * (joint_share / joint_pull), rule.floor)
    for k, place in enumerate(adapting):
        shares[place] = adapted[k]
    return shares


@kernel
def _beliefs(rule: Adapting, results: Results, arms: list[Any]) -> tuple[Floats, Floats]:
    """Normal beliefs about the arms' means, log odds or log hazards, turned so higher is better."""
    seen, df, squares = results.at_update, 0.0, 0.0
    for arm in arms:
        df, squares = df + (seen[arm, _OUTCOMES] - 1), squares + seen[arm, _SQUARES]
    variance = squares / df if squares else 1e-100
    means, sds = np.empty(len(arms)), np.empty(len(arms))
    for k, arm in enumerate(arms):
        count, mean = seen[arm, _OUTCOMES], seen[arm, _MEAN]
        if rule.is_survival:
            mean, sd = math.log(count / max(seen[arm, _DAYS_AT_RISK], 1e-9)), 1 / math.sqrt(count)
        elif rule.is_binary:
            yes, no = count * mean + 0.5, count * (1 - mean) + 0.5
            mean, sd = math.log(yes / no), math.sqrt(1 / yes + 1 / no)
        else:
            sd = math.sqrt(variance / count)
        means[k], sds[k] = rule.sign * mean, sd
    return means, sds
