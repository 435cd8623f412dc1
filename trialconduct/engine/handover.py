"""Handing a trial that has been played over to the measures, in the form that they take."""

import math
from collections.abc import Sequence

import numpy as np

from trialconduct.analyses.stages import InTwoStages
from trialconduct.core.design import CONTROL
from trialconduct.core.events import Look
from trialconduct.core.ledger import Comparison, Ledger
from trialconduct.core.methods import Monitor
from trialconduct.core.units import NEVER, ticks
from trialconduct.engine import reasons, selection
from trialconduct.engine.breakdown import break_down
from trialconduct.engine.endpoint import Endpoint
from trialconduct.engine.oversight import Oversight
from trialconduct.engine.trial import Trial
from trialconduct.plan.assessed import assessed_in
from trialconduct.plan.draws import draw_lock_wait
from trialconduct.plan.finished import (
    Assignments,
    Finding,
    Finished,
    FinishedArm,
    History,
    InPlatform,
    Monitoring,
    PatientFlow,
    SiteRecord,
    Verdict,
)
from trialconduct.plan.multiplicity import Hypothesis
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Floats


def hand_over(trial: Trial) -> Finished:
    """The facts of a trial that has run. Its randomizer and monitors are asked to conclude."""
    verdicts = _verdicts(trial)
    first, *others = (_of_outcome(trial, each, verdicts) for each in trial.endpoints.values())
    return first._replace(others=others)


def _verdicts(trial: Trial) -> dict[Hypothesis, Verdict]:
    """Those of the hypotheses that share alpha, or that were selected."""
    adaptation, multiplicity = trial.changes.record(), trial.plan.multiplicity
    tested = {k: each for k, each in trial.oversight.items() if each.endpoint.plan.is_hypothesis}
    staged = {k: each for k, each in tested.items() if selection.is_split_by_patient(each)}
    if adaptation.subgroup:
        is_restricted = trial.ledger.terms.admits is not None
        return {
            hypothesis: selection.of_populations(each, adaptation.subgroup, is_restricted)
            for hypothesis, each in staged.items()
        }
    if multiplicity and selection.has_closed_test_of_arms(trial):
        return selection.of_arms(multiplicity, staged)
    return trial.family.verdicts() if trial.family else {}


def _of_outcome(trial: Trial, endpoint: Endpoint, verdicts: dict[Hypothesis, Verdict]) -> Finished:
    plan, ledger = endpoint.plan, endpoint.ledger
    oversight = {arm: trial.oversight[Hypothesis(endpoint.name, arm)] for arm in plan.arms}
    finals = {arm: each.closeout.final for arm, each in oversight.items()}
    last_day = max(each.closeout.final.day for each in trial.oversight.values())
    return Finished(
        plan=plan,
        patients=_patient_flow(plan, trial.ledger)._replace(dropped_out=len(ledger.dropped_out)),
        sites=_site_record(plan, ledger),
        lock_wait=draw_lock_wait(plan, trial.streams).item(),
        conclusions=trial.randomizer.conclude(),
        arms=[
            _finished_arm(trial, each, verdicts.get(Hypothesis(endpoint.name, arm)))
            for arm, each in oversight.items()
        ],
        p_value=trial.test.p_value if trial.test else None,
        history=History(ledger, endpoint.cohort, finals),
        others_end=ticks(last_day) if trial.plan.others else 0,
        adaptation=trial.changes.record() if trial.plan.can_change else None,
        offered_weights=_offered_weights(plan, ledger) if plan.design.is_platform else None,
    )


def _offered_weights(plan: Plan, ledger: Ledger) -> Floats:
    weights, offers = plan.design.weights, ledger.choices.values()
    totals = {arms: sum(weights[arm] for arm in arms) for arms in set(offers)}
    return np.array([totals[arms] for arms in offers], float)


def _in_platform(ledger: Ledger, comparison: Comparison) -> InPlatform:
    patients = np.fromiter(ledger.arm, np.int64)
    return InPlatform(
        opened=comparison.opened_at,
        closed=comparison.closed_at,
        randomized_before=comparison.randomized_before,
        places=np.flatnonzero(np.isin(patients, comparison.patients)),
        borrowed_controls=sum(ledger.arm[each] == CONTROL for each in comparison.borrowed),
    )


def _site_record(plan: Plan, ledger: Ledger) -> SiteRecord:
    sites = len(plan.network.names)
    homes = [ledger.site[patient] for patient in ledger.arm] if sites else []
    opened = np.array([site in ledger.opened_sites for site in range(sites)], bool)
    return SiteRecord(opened, np.bincount(np.array(homes, int), minlength=sites))


def _patient_flow(plan: Plan, ledger: Ledger) -> PatientFlow:
    randomized, in_order = ledger.randomized, list(ledger.randomized.values())
    return PatientFlow(
        arrived=len(ledger.arrived),
        screen_failed=len(ledger.screen_failed),
        turned_away=len(ledger.turned_away),
        randomized=len(randomized),
        controls=ledger.arm_sizes[CONTROL],
        dropped_out=len(ledger.dropped_out),
        forced=ledger.forced,
        waited=float(sum(tick - ledger.arrived[patient] for patient, tick in randomized.items())),
        last_randomized=next(reversed(randomized.values()), 0),
        milestones=[
            in_order[nth - 1] if nth <= len(in_order) else NEVER for nth in plan.milestone_patients
        ],
        ineligible=list(ledger.turned_away.values()).count(reasons.INELIGIBLE),
    )


def _finished_arm(trial: Trial, oversight: Oversight, verdict: Verdict | None) -> FinishedArm:
    comparison, endpoint = oversight.comparison, oversight.endpoint
    arm, final, stop = comparison.arm, oversight.closeout.final, oversight.stop
    analysis = comparison.analysis
    at_stop = finding = _finding(final, oversight.monitors)
    # Under a randomization test, only the final analysis speaks for a look at the very end.
    if stop and not (stop.last and trial.test):
        at_stop = _finding(stop, oversight.monitors)
    return FinishedArm(
        arm=arm,
        effect=endpoint.cohort.effects[arm],
        randomized=trial.ledger.arm_sizes[arm],
        assignments=_assignments(trial, comparison),
        at_stop=at_stop,
        final=finding,
        monitoring=_monitoring(oversight),
        timed_out=oversight in trial.timed_out,
        ran_out=comparison.closed_for == reasons.RAN_OUT,
        was_enrolling_at_limit=comparison.closed_for == reasons.OUT_OF_TIME,
        final_test=final.estimate,
        target_reached=oversight.rules.target_reached,
        breakdown=break_down(endpoint, comparison, final),
        assessed=assessed_in(endpoint.ledger, endpoint.cohort, arm, oversight.monitors),
        verdict=verdict,
        counted=final.counted,
        is_cut_short=comparison.is_cut_short,
        was_given_up=oversight.settlement.was_given_up,
        first_stage=analysis.first_share(final.outcomes)
        if isinstance(analysis, InTwoStages)
        else None,
        in_platform=_in_platform(trial.ledger, comparison)
        if trial.plan.design.is_platform
        else None,
    )


def _finding(look: Look, monitors: Sequence[Monitor]) -> Finding:
    estimate = monitors[0].interpret(look.estimate) if monitors else look.estimate
    if estimate.score is None:
        estimate = estimate._replace(score=math.nan)
    return Finding(ticks(look.day), look.outcomes, estimate)


def _assignments(trial: Trial, comparison: Comparison) -> Assignments:
    patients, arms = comparison.patients, trial.ledger.arm
    treated = np.array([arms[patient] == comparison.arm for patient in patients], bool)
    measured = patients if trial.plan.balance.width else []
    baselines = np.array([trial.cohort.baselines[patient] for patient in measured])
    return Assignments(len(patients), treated, baselines)


def _monitoring(oversight: Oversight) -> Monitoring:
    monitors, committee, comparison = oversight.monitors, oversight.committee, oversight.comparison
    conclusions = [each.conclude(oversight.stop, oversight.closeout.final) for each in monitors]
    return Monitoring(
        looks=oversight.statistician.looks,
        look_ticks=[np.array(each.look_ticks) for each in oversight.timetables],
        stopped_by=oversight.stopped_by,
        stopped_early=committee.stopped_early,
        enrollment_cut=comparison.closed_for == reasons.STOPPED,
        regions=next((each.regions for each in monitors if each.regions), None),
        conclusions=conclusions,
        other_estimates={k: v for each in monitors for k, v in each.other_estimates().items()},
        paused=committee.has_paused,
        resumed=committee.has_resumed,
    )
