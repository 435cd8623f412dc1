"""How each hypothesis came by its verdict in one trial, for the story to tell."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from trialconduct.core.methods import Stop
from trialconduct.core.rows import Row
from trialconduct.engine.clock import Clock
from trialconduct.engine.family import Family
from trialconduct.engine.selection import has_closed_test_of_arms
from trialconduct.engine.trial import Trial
from trialconduct.plan.multiplicity import Hypothesis, Multiplicity
from trialconduct.stats.graphs import graph_of, without


class Standing(NamedTuple):
    """What became of one arm on one outcome, beyond what its row of measures says."""

    gave_arm_up: bool = False
    """Whether its own stop gave the arm up."""
    is_cut_short: bool = False
    """Whether the arm was given up before this had its verdict."""
    is_selected: bool = False
    """Whether it was judged by the closed test that follows a selection of arms."""
    share: float | None = None
    """The share of alpha that it has once the rejected others pass theirs on, if that is set."""
    needed_others: bool = False
    """Whether it is rejected, and would not be with the share that it started with."""


def standings(
    trial: Trial, rows: list[Row], stops: Mapping[Hypothesis, Stop]
) -> dict[Hypothesis, Standing]:
    """Of a trial that has been measured. `stops` are the monitors' last calls to stop."""
    found = {}
    for hypothesis, parts in trial.oversight.items():
        stop = stops.get(hypothesis) if parts.committee.stop else None
        is_against = bool(stop and stop.early and not stop.is_success)
        found[hypothesis] = Standing(
            is_against and parts.settlement.was_given_up, parts.comparison.is_cut_short
        )
    family = trial.plan.multiplicity
    if not family or family.goes_by_each_trial:
        return found
    if has_closed_test_of_arms(trial):
        return found | {k: found[k]._replace(is_selected=True) for k in family.hypotheses}
    row_of = dict(zip(trial.oversight, rows, strict=True))
    passing = frozenset(
        place
        for place, each in enumerate(family.hypotheses)
        if row_of[each]["reject"] and (family.passes_on_harm or not row_of[each].get("harm"))
    )
    at_first = _with_nothing_passed(trial, family)
    for place, each in enumerate(family.hypotheses):
        found[each] = found[each]._replace(
            share=without(family.graph, passing - {place}).shares[place],
            needed_others=bool(row_of[each]["reject"]) and each not in at_first,
        )
    return found


def _with_nothing_passed(trial: Trial, family: Multiplicity) -> set[Hypothesis]:
    """The hypotheses that the same analyses reject with their starting shares."""
    graph = graph_of(family.graph.shares, np.zeros_like(family.graph.passes))
    verdicts = Family(Clock(), family._replace(graph=graph), trial.oversight).verdicts()
    return {each for each, verdict in verdicts.items() if verdict.in_the_end}
