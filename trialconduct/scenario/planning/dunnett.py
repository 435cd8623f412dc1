"""Dunnett's shares for a monitored trial, which are fixed before it starts.

An arm that stops shares fewer controls than it would have, and that must not move the others' bars.
So the overlap is that of pilot trials in which none stops (Magirr, Jaki and Whitehead 2012).
"""

import numpy as np

from trialconduct.engine.replicate import play
from trialconduct.plan.multiplicity import Multiplicity, correlations, dunnett_for
from trialconduct.plan.plan import Plan
from trialconduct.plan.schedule import Milestone
from trialconduct.plan.size import sequential_plan_of
from trialconduct.scenario.planning.pilots import remembered, unmonitored, with_those_counted
from trialconduct.stats.arrays import Floats
from trialconduct.stats.dunnett import chance_of_any, share_for

_REPLICATES = 30
_MOST_STATISTICS = 60


def planned_shares(plan: Plan, family: Multiplicity) -> tuple[float, ...]:
    """Each hypothesis's share of alpha. The outcomes have equal parts of it."""
    plans = {each.design.outcome_name: each for each in plan.outcomes}
    names = list(family.places_by_outcome())
    shares = {
        name: _share(with_those_counted(plans[name], plans), 1 / len(names)) for name in names
    }
    return tuple(shares[each.outcome] for each in family.hypotheses)


def _share(plan: Plan, of_outcome: float) -> float:
    overlap = _planned_correlations(plan)
    sequential = [sequential_plan_of(plan, arm) for arm in plan.arms]
    plans = [each for each in sequential if each]
    if not plans:
        return dunnett_for(plan.design, overlap, of_outcome)
    looks = [each.planned_looks.fractions for each in plans]
    arms = np.repeat(np.arange(len(plans)), list(map(len, looks)))
    if len(arms) > _MOST_STATISTICS:
        return of_outcome / len(plans)
    fractions = np.concatenate(looks)
    over_time = np.sqrt(
        np.minimum.outer(fractions, fractions) / np.maximum.outer(fractions, fractions)
    )
    table = overlap[np.ix_(arms, arms)] * over_time

    def error(share: float) -> float:
        bounds = [b for each in plans for b in each.with_share(of_outcome * share).planned_bounds]
        upper, lower = np.array([each[:2] for each in bounds]).T
        return chance_of_any(upper, lower, table)

    alpha = of_outcome * sum(plans[0].alphas)
    return of_outcome * share_for(error, alpha, len(plans))


def _planned_correlations(plan: Plan) -> Floats:
    end = plan.end.look if plan.end.look != Milestone() else None

    def learn() -> Floats:
        found = []
        for replicate in range(_REPLICATES):
            (trial,) = play(unmonitored(plan, end), replicate)
            finals = [trial.oversight_of(arm).closeout.final for arm in plan.arms]
            found.append(correlations(trial.ledger, finals))
        mean: Floats = np.mean(found, axis=0)
        return mean

    return remembered(plan, ("overlap", plan.controls), learn)
