"""Breaking a comparison's final analysis down, by arm and by subgroup, once the trial is over."""

import math
from collections.abc import Iterator

import numpy as np

from trialconduct.core.design import CONTROL
from trialconduct.core.events import Look
from trialconduct.core.ledger import Comparison, Ledger
from trialconduct.core.units import ticks
from trialconduct.engine.endpoint import Endpoint
from trialconduct.plan.finished import Breakdown, InSubgroup, OnArm


def break_down(endpoint: Endpoint, comparison: Comparison, final: Look) -> Breakdown | None:
    """Of the data as they stood at the final analysis. An N-of-1 trial has no breakdown."""
    if endpoint.plan.n_of_1:
        return None
    ledger, tick = endpoint.ledger, ticks(final.day)
    analyzed = ledger.analyzed(comparison, final.outcomes, tick)
    return Breakdown(
        on_arm=_on_arm(ledger, analyzed, comparison.arm),
        on_control=_on_arm(ledger, analyzed, CONTROL),
        subgroups=list(_subgroups(endpoint, comparison, final.outcomes, tick)),
    )


def _on_arm(ledger: Ledger, observed: list[int], arm: int) -> OnArm:
    outcomes = [ledger.outcome[patient] for patient in observed if ledger.arm[patient] == arm]
    return OnArm(len(outcomes), sum(outcomes))


def _subgroups(
    endpoint: Endpoint, whole: Comparison, outcomes: int, tick: int
) -> Iterator[InSubgroup]:
    """The trial's own analysis, of each subgroup as if it were a trial by itself."""
    patients = whole.patients + whole.borrowed
    for grouping in endpoint.plan.groupings:
        baselines = np.array([endpoint.cohort.baselines[patient] for patient in patients])
        places = grouping.places(baselines).tolist() if patients else []
        for place in range(len(grouping.subgroups)):
            members = {each for each, own in zip(patients, places, strict=True) if own == place}
            part = whole.part(members.__contains__, outcomes)
            analysis = endpoint.plan.new_analysis(endpoint.ledger, part)
            estimate = analysis.estimate(len(part.observed), tick)
            score = math.nan if estimate.score is None else estimate.score
            yield InSubgroup(len(part.patients), len(part.observed), estimate._replace(score=score))
