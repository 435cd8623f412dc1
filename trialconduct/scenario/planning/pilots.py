"""How many outcomes a plan expects by each look, found by running it with no monitor."""

from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from trialconduct.analyses.none import NoAnalysis
from trialconduct.core.change_rules import CHANGE_KEYS
from trialconduct.core.estimate import information_in
from trialconduct.core.events import Look
from trialconduct.core.ledger import Ledger
from trialconduct.core.methods import Monitor, RandomizerSettings, Stop
from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.core.view import View
from trialconduct.engine.replicate import play
from trialconduct.fast.arrays import own
from trialconduct.fast.paths import Paths
from trialconduct.fast.platform.scope import is_walked
from trialconduct.fast.scope import obstacle
from trialconduct.fast.unstopped import lay_out_unstopped
from trialconduct.patients.generated import GeneratedPopulation
from trialconduct.plan.plan import MonitorPlan, Plan
from trialconduct.plan.schedule import Milestone, Schedule
from trialconduct.randomizers.complete import Complete

PILOT_REPLICATES, _INFORMATION_REPLICATES = 100, 40
InformationCurve = tuple[tuple[float, float], ...]
# By arm and replicate, when each outcome came.
Reports = dict[int, list[list[int]]]
Learned = TypeVar("Learned")
_pilots: dict[object, Any] = {}


class _PlannedEnd(Monitor):
    """Ends a pilot trial at the look that is the planned end."""

    def decide(self, look: Look, view: View) -> Stop:
        """Stop, whatever the data."""
        return Stop("the planned end", early=False)


def pilot_replicates(plan: Plan) -> int:
    """How many pilot trials to run. Several outcomes each need their own, and so get fewer."""
    return 25 if plan.dependence and len(plan.dependence.names) > 1 else PILOT_REPLICATES


def _unmonitored(plan: Plan, end: Milestone | None, replicates: int) -> list[Ledger]:
    plan = unmonitored(plan, end)
    return [play(plan, replicate)[0].ledger for replicate in range(replicates)]


def with_those_counted(plan: Plan, plans: Mapping[str, Plan]) -> Plan:
    """For pilots: the plan, with those other outcomes that bring about its looks or its end."""
    looks = [look for monitor in plan.monitors for look in monitor.schedule.listed]
    rules = [*plan.ends_with, *(look.rule for look in looks if look.rule)]
    names = {landmark.outcome for rule in rules for landmark in rule.causes}
    others = [
        each for name, each in plans.items() if name in names - {"", plan.design.outcome_name}
    ]
    return replace(plan, others=tuple(others))


def unmonitored(plan: Plan, end: Milestone | None) -> Plan:
    """The plan of a pilot, which runs to this look or to its own end, with no analysis.

    The seed is fixed, since what is learned here belongs to the design and not to a run.
    """
    monitors: tuple[MonitorPlan, ...] = ()
    if end:
        schedule = Schedule((end,), is_in_order=False, ends_trial=True)
        no_rules = plan.monitors[0].settings.model_copy(update=dict.fromkeys(CHANGE_KEYS))
        monitors = (MonitorPlan(_PlannedEnd, no_rules, schedule, 0, True),)
    settings = RandomizerSettings(type=Complete.name)
    counted = (
        replace(
            each,
            monitors=(),
            analysis=NoAnalysis,
            is_hypothesis=False,
            ends_with=(),
            end=each.end._replace(look=Milestone()),
            others=(),
        )
        for each in plan.others
    )
    return replace(
        plan,
        others=tuple(counted),
        is_hypothesis=True,
        multiplicity=None,
        seed=0,
        randomization_test=None,
        monitors=monitors,
        analysis=NoAnalysis,
        delayed={},
        series=None,
        randomizer=Complete,
        randomizer_settings=settings,
    )


def longest_enrollment(plan: Plan) -> float:
    """In days. With no cap, a monitor decides that, and the first 5,000 arrivals stand in."""
    if plan.design.max_patients is None:
        plan = replace(plan, design=replace(plan.design, supply=plan.design.supply or 5000))
    ledgers = _unmonitored(plan, None, 10)
    return max(max(each.randomized.values(), default=0) for each in ledgers) / TICKS_PER_DAY


def pilot(plan: Plan, end: Milestone | None) -> Reports:
    """When each outcome came, in trials that run to this look or to their own end."""
    return remembered(plan, end, lambda: _pilot(plan, end))


def remembered(plan: Plan, question: object, learn: Callable[[], Learned]) -> Learned:
    """What a pilot finds. Variants that differ only in their analysis or monitors share one."""
    key = plan.fingerprint.path, question, plan.end, plan.ends_with
    if plan.design.supply or plan.past or not isinstance(plan.population, GeneratedPopulation):
        return learn()  # a file may have changed
    if plan.own_methods:
        return learn()  # so may a plugin's code
    if key not in _pilots:
        if len(_pilots) > 8:
            _pilots.clear()
        _pilots[key] = learn()
    learned: Learned = _pilots[key]
    return learned


def can_be_laid_out(plan: Plan) -> bool:
    """Whether an unmonitored plan's pilots can be arrays, which are many times quicker."""
    return not (is_walked(plan) or obstacle(replace(plan, monitors=())))


def reports_in(paths: Paths, row: int, ended: int) -> list[int] | None:
    """When each outcome came in one laid-out pilot; None if it randomized nobody."""
    if not (own(paths.course.randomized, row) <= ended).any():
        return None
    reported = own(paths.course.reported, row)
    ticks: list[int] = reported[reported <= ended].tolist()
    return ticks


def _pilot(plan: Plan, end: Milestone | None) -> Reports:
    if can_be_laid_out(plain := unmonitored(plan, end)):
        blocks = lay_out_unstopped(plain, end or Milestone(), PILOT_REPLICATES)
        found = (reports_in(paths, *each) for paths, ends in blocks for each in ends.items())
        return {1: [ticks for ticks in found if ticks is not None]}
    ledgers = _unmonitored(plan, end, pilot_replicates(plan))
    return {
        arm: [
            [ledger.reported[patient] for patient in comparison.observed]
            for ledger in ledgers
            if (comparison := ledger.comparisons[arm]).patients
        ]
        for arm in plan.arms
    }


def information_curves(plan: Plan, end: Milestone | None) -> dict[int, InformationCurve]:
    """By arm, the analysis's mean information at each tenth of the outcomes, up to the end."""
    ledgers = _unmonitored(plan, end, _INFORMATION_REPLICATES)
    curves = {}
    for arm in plan.arms:
        outcomes = np.mean([len(each.comparisons[arm].observed) for each in ledgers])
        counts = sorted({round(tenth * outcomes / 10) for tenth in range(1, 10)} - {0})
        counts = [count for count in counts if count < outcomes]
        if plan.design.outcome == "count":  # much is known by the time that one patient finishes
            counts = sorted({1, *counts}) if outcomes > 1 else []
            outcomes = np.maximum(outcomes, 1)
        means = np.mean([_information(plan, each, arm, counts) for each in ledgers], axis=0)
        rising = np.maximum.accumulate(means).tolist()
        curves[arm] = ((0.0, 0.0), *zip([*counts, float(outcomes)], rising, strict=True))
    return curves


def information_by(plan: Plan, end: Milestone | None, arm: int, ticks: list[int]) -> list[float]:
    """The analysis's mean information at each of these ticks, or at the end if that is sooner."""
    if not ticks:
        return []
    found = []
    for ledger in _unmonitored(plan, end, _INFORMATION_REPLICATES):
        comparison = ledger.comparisons[arm]
        analysis, reports = plan.analysis(ledger, comparison), ledger.reported.__getitem__
        moments = [min(tick, ledger.now) for tick in ticks]
        estimates = (
            analysis.estimate(bisect_right(comparison.observed, tick, key=reports), tick)
            for tick in moments
        )
        found.append([information_in(each) or 0.0 for each in estimates])
    means: list[float] = np.mean(found, axis=0).tolist()
    return means


def _information(plan: Plan, ledger: Ledger, arm: int, counts: list[int]) -> list[float]:
    """In one finished pilot, as each of these counts was reached, and then at the end."""
    comparison = ledger.comparisons[arm]
    analysis, observed = plan.analysis(ledger, comparison), comparison.observed
    at_end = len(observed), ledger.now
    moments = [
        (count, ledger.reported[observed[count - 1]]) if count <= len(observed) else at_end
        for count in counts
    ]
    return [information_in(analysis.estimate(*moment)) or 0.0 for moment in (*moments, at_end)]


def expected_at(milestone: Milestone, reports: Sequence[Sequence[int]]) -> float:
    """The mean number of outcomes at this look, given the ticks of each pilot's outcomes."""
    by_date = [bisect_right(ticks, milestone.tick) for ticks in reports] or [0]
    choose = np.maximum if milestone.both else np.minimum
    return float(choose(by_date, milestone.outcomes).mean())
