"""After a selection of arms or of a subgroup: the closed test, once the trial is over.

Each set of hypotheses is tested in each stage, and the stages are combined (Bauer and Kieser 1999).
Only benefit is tested.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache

import numpy as np

from trialconduct.analyses.stages import SplitByPatient
from trialconduct.core.changes import Keep
from trialconduct.core.units import ticks
from trialconduct.engine.oversight import Oversight
from trialconduct.engine.trial import Trial
from trialconduct.patients.eligibility import Rules
from trialconduct.plan.finished import Verdict
from trialconduct.plan.multiplicity import Hypothesis, Multiplicity, correlations_among
from trialconduct.stats.arrays import Floats
from trialconduct.stats.combination import closed_test, inverse_normal, p_of, simes, z_of
from trialconduct.stats.dunnett import p_of_largest
from trialconduct.stats.graphs import without

# Gives the p-value, in the first stage (0) or the second (1), of some hypotheses all being true.
_JointP = Callable[[frozenset[int], int], float]
_ALL_COMERS, _SUBGROUP = 0, 1


class _Staged:
    """One comparison's final analysis, stage by stage."""

    def __init__(self, oversight: Oversight) -> None:
        analysis = oversight.comparison.analysis
        assert isinstance(analysis, SplitByPatient)
        self._analysis, self._final = analysis, oversight.closeout.final
        self.ledger, design = oversight.endpoint.ledger, oversight.endpoint.plan.design
        self._side, self.alpha = design.benefit_side, design.alpha_a_side
        self.first_share = analysis.first_share(self._final.outcomes)

    def z(self, among: Callable[[int], bool] | None = None) -> list[float]:
        """Toward benefit, in each stage."""
        final = self._final
        stages = self._analysis.z_by_stage(final.outcomes, ticks(final.day), among)
        return [self._side * each for each in stages]

    def observed(self, stage: int) -> list[int]:
        """Those of the stage who have an outcome in the analysis."""
        part = self._analysis.stage(stage, self._final.outcomes)
        return self.ledger.analyzed(part, len(part.observed), ticks(self._final.day))

    def rejects(self, first_p: float, second_p: float) -> bool:
        """Whether the stages' p-values reject together."""
        return p_of(inverse_normal(z_of(first_p), z_of(second_p), self.first_share)) < self.alpha


def is_split_by_patient(oversight: Oversight) -> bool:
    """Whether its final analysis was one in two stages of patients."""
    return isinstance(oversight.comparison.analysis, SplitByPatient)


def has_closed_test_of_arms(trial: Trial) -> bool:
    """Whether arms were selected, and every hypothesis of the family has its two stages."""
    family, amendments = trial.plan.multiplicity, trial.changes.record().amendments
    if not (family and any(isinstance(each.change, Keep) for each in amendments)):
        return False
    return all(is_split_by_patient(trial.oversight[each]) for each in family.hypotheses)


def of_arms(
    plan: Multiplicity, oversight: Mapping[Hypothesis, Oversight]
) -> dict[Hypothesis, Verdict]:
    """The verdicts where arms were dropped. Those arms count in the first stage alone."""
    parts = [oversight[each] for each in plan.hypotheses]
    staged = [_Staged(each) for each in parts]
    z = np.array([each.z() for each in staged])
    going_on = frozenset(k for k, each in enumerate(parts) if not each.settlement.was_given_up)
    joint_p = _by_dunnett(plan, staged, z) if plan.method == "dunnett" else _by_graph(plan, z)
    rejected = _closed(staged[0], joint_p, going_on, len(parts))
    return {
        hypothesis: _verdict(k in rejected, k in going_on and staged[k].rejects(*map(p_of, z[k])))
        for k, hypothesis in enumerate(plan.hypotheses)
    }


def of_populations(oversight: Oversight, subgroup: Rules, is_restricted: bool) -> Verdict:
    """The verdict for all comers or the subgroup. Once restricted, only the subgroup is tested."""
    staged = _Staged(oversight)
    z = staged.z(), staged.z(lambda patient: subgroup.admit(staged.ledger.baseline[patient]))
    going_on = frozenset([_SUBGROUP] if is_restricted else [_ALL_COMERS, _SUBGROUP])
    if oversight.settlement.was_given_up:
        going_on = frozenset()

    def joint_p(hypotheses: frozenset[int], stage: int) -> float:
        return simes([p_of(z[each][stage]) for each in hypotheses])

    rejected = _closed(staged, joint_p, going_on, 2)
    alone = any(staged.rejects(*map(p_of, z[each])) for each in going_on)
    by_population = _ALL_COMERS in rejected, _SUBGROUP in rejected
    return _verdict(bool(rejected), alone)._replace(by_population=by_population)


def _verdict(is_rejected: bool, alone: bool) -> Verdict:
    return Verdict(is_rejected, is_rejected, alone, is_one_sided=True)


def _closed(
    staged: _Staged, joint_p: _JointP, going_on: frozenset[int], size: int
) -> frozenset[int]:
    def rejects_all(hypotheses: frozenset[int]) -> bool:
        return staged.rejects(joint_p(hypotheses, 0), joint_p(hypotheses & going_on, 1))

    return closed_test(going_on, size, rejects_all)


def _by_graph(plan: Multiplicity, z: Floats) -> _JointP:
    """The weighted Bonferroni test, with the shares that the graph gives the set."""
    everyone = frozenset(range(len(z)))

    def joint_p(hypotheses: frozenset[int], stage: int) -> float:
        shares = without(plan.graph, everyone - hypotheses).shares
        adjusted = [p_of(z[each, stage]) / shares[each] for each in hypotheses if shares[each]]
        return min([1.0, *adjusted])

    return joint_p


def _by_dunnett(plan: Multiplicity, staged: Sequence[_Staged], z: Floats) -> _JointP:
    """Dunnett's test on each outcome, and Bonferroni's over the outcomes."""
    by_outcome = list(plan.places_by_outcome().values())

    @cache
    def correlations(outcome: int, stage: int) -> Floats:
        places = by_outcome[outcome]
        observed = {plan.hypotheses[each].arm: staged[each].observed(stage) for each in places}
        return correlations_among(staged[places[0]].ledger, observed)

    def joint_p(hypotheses: frozenset[int], stage: int) -> float:
        found = []
        for outcome, places in enumerate(by_outcome):
            if arms := [k for k, place in enumerate(places) if place in hypotheses]:
                largest = max(z[places[k], stage] for k in arms)
                found.append(
                    p_of_largest(largest, correlations(outcome, stage)[np.ix_(arms, arms)])
                )
        return min(len(found) * min(found), 1.0)

    return joint_p
