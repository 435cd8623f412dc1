"""The enrollment exercise: trials played once for each way of choosing at their reviews."""

import math
from itertools import product
from statistics import median_low
from typing import Any, NamedTuple

from trialconduct.plan.plan import Plan
from trialconduct.report.text import months
from trialconduct.scenario.load import Scenario, Variant
from trialconduct.teaching.courses import Course, play_course
from trialconduct.teaching.fit import misfit
from trialconduct.teaching.remedies import (
    WAIT,
    Remedy,
    plan_with,
    regular_sites,
    remedies_of,
    with_remedies,
)

Choices = tuple[str, ...]
_QUARTER, _MOST_REVIEWS, _MOST_WORLDS, _PLANNING_TRIALS = 3, 4, 8, 41


class OperationsTrial(NamedTuple):
    """One replicate of one variant, with the course of every sequence of choices."""

    variant: Variant
    replicate: int
    courses: dict[Choices, Course]


class OperationsDeck(NamedTuple):
    """The trials of an exercise, and what all of them share."""

    plan: Plan
    remedies: dict[str, Remedy]
    reviews: list[int]
    """Their months."""
    hoped_for: list[Course]
    """Trials of the quickest variant with no remedy. Their median is "the plan"."""
    trials: list[OperationsTrial]


def operations_deck(scenario: Scenario, trials: int) -> OperationsDeck:
    """So many trials, which take the scenario's what-ifs about enrollment in turn."""
    remedies, worlds = remedies_of(scenario), _worlds(scenario)
    untouched = {each.number: plan_with(scenario, each, {}) for each in worlds}
    # These follow the deck's replicates, so that the plan knows nothing of the trials to be played.
    others = range(trials + 1, trials + 1 + _PLANNING_TRIALS)
    quickest = min(
        untouched,
        key=lambda n: planned_day([play_course(untouched[n], n, k, ()) for k in others[:5]]),
    )
    plan = untouched[quickest]
    reviews = _reviews(planned_day([play_course(plan, quickest, k, ()) for k in others]))
    hoped_for = [play_course(plan, quickest, k, reviews) for k in others]

    deck = [OperationsTrial(worlds[k % len(worlds)], k + 1, {}) for k in range(trials)]
    for world, choices in product(worlds[:trials], _sequences(remedies, len(reviews))):
        taken = {
            m: remedies[kind] for m, kind in zip(reviews, choices, strict=True) if kind != WAIT
        }
        chosen = plan_with(scenario, world, taken)
        for trial in (each for each in deck if each.variant is world):
            trial.courses[choices] = play_course(chosen, world.number, trial.replicate, reviews)
    return OperationsDeck(plan, remedies, reviews, hoped_for, deck)


def planned_day(courses: list[Course]) -> float:
    """The median day of the last patient."""
    return median_low(each.full_day for each in courses)


def _worlds(scenario: Scenario) -> list[Variant]:
    """The usual variant, and those that have its protocol and sites but enroll differently."""
    usual, worlds, seen = scenario.usual, [], []
    for variant in (usual, *scenario.variants):
        if _protocol(variant) == _protocol(usual):
            accrual = with_remedies(variant, {})["accrual"]
            if accrual not in seen:
                seen.append(accrual)
                worlds.append(variant)
    return worlds[:_MOST_WORLDS]


def _protocol(variant: Variant) -> tuple[Any, ...]:
    """What the students are told, and so must be the same in every trial."""
    accrual = variant.settings.accrual
    return (
        {key: value for key, value in variant.data.items() if key != "accrual"},
        accrual.max_patients,
        list(accrual.sites or ()),
        {name: (site.count, site.country) for name, site in regular_sites(variant).items()},
    )


def _reviews(full_day: float) -> list[int]:
    """The months of a few quarters in a row, early enough for a remedy to help."""
    if full_day == math.inf:
        raise misfit("operations", "it does not usually reach `accrual.max_patients` by itself")
    quarters = math.ceil(months(full_day) / _QUARTER) - 1
    if quarters < 2:
        raise misfit(
            "operations", "its enrollment is over within six months, before a remedy helps"
        )
    first = max(quarters // 2 - 2, 1)
    return [_QUARTER * each for each in range(first, quarters + 1)][:_MOST_REVIEWS]


def _sequences(remedies: dict[str, Remedy], reviews: int) -> list[Choices]:
    """Every way to make one choice at each review that uses no remedy twice."""
    return [
        choices
        for choices in product((WAIT, *remedies), repeat=reviews)
        if all(choices.count(kind) <= 1 for kind in remedies)
    ]
