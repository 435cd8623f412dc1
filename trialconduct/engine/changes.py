"""Changes: the committee takes its time over a change to the trial, which runs on meanwhile."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from trialconduct.core.changes import Change, Extend, Keep, Resize, Restrict, Reweight
from trialconduct.core.events import ChangeDecided, ChangeMade, Look
from trialconduct.core.ledger import Comparison, Stretch
from trialconduct.core.methods import Decision, Stop
from trialconduct.core.units import NEVER, TICKS_PER_DAY, ticks
from trialconduct.engine import reasons
from trialconduct.engine.arms import Arms
from trialconduct.engine.clock import CHANGES, Clock, Process
from trialconduct.engine.endpoint import Endpoint
from trialconduct.engine.settlement import Settlement
from trialconduct.engine.stages import Stages
from trialconduct.patients.eligibility import Rules
from trialconduct.plan.change_checks import check_change, departs_from, subgroup_of
from trialconduct.plan.change_rules import decide, planned_subgroup
from trialconduct.plan.finished import Adaptation, Amendment
from trialconduct.plan.plan import MonitorPlan
from trialconduct.plan.size import planned_outcomes, planned_patients


class _Sitting(NamedTuple):
    """What the committee decided at one look."""

    changes: Sequence[Change]
    decided_on: Endpoint
    to_split: Sequence[Endpoint]
    arm_sizes: Sequence[int]
    """At the look."""
    first_place: int
    """Among the trial's amendments."""


class Changes:
    """Applies the monitors' rules, and makes the changes that they or a plugin call for.

    A change belongs to the whole trial, so the first arm to have a look speaks for that look.
    """

    def __init__(
        self,
        clock: Clock,
        endpoints: Sequence[Endpoint],
        arms: Arms,
        settlements: Mapping[int, Settlement],
        reweight: Callable[[tuple[float, ...]], None],
    ) -> None:
        self._clock, self._endpoints, self._arms = clock, endpoints, arms
        self._settlements, self._reweight = settlements, reweight
        self._ledger, self._bus = endpoints[0].ledger, endpoints[0].bus
        self._stages = Stages(endpoints)
        self._last_stage: dict[int, int] = {}
        """By the identity of a monitor's plan, the latest look that its rules were applied at."""
        self._spoken_for: dict[tuple[int, int], int] = {}
        """By that identity and a look, the arm whose monitor first called for a change there."""
        self._amendments: list[Amendment] = []
        self._subgroup: Rules | None = planned_subgroup(endpoints[0].plan)
        self._sittings: list[_Sitting] = []
        """Those whose changes have yet to take effect."""

    def record(self) -> Adaptation:
        """What has been decided, and what came of it."""
        return Adaptation(self._amendments, self._subgroup, self._stages.is_unprotected)

    def consider(
        self, endpoint: Endpoint, monitor: MonitorPlan, look: Look, decision: Decision | None
    ) -> None:
        """Take up any change that the monitor has decided on at this look, and its rules' too."""
        if look.last or (isinstance(decision, Stop) and self._is_last_word(endpoint, decision)):
            return
        changes = self._by_rules(endpoint, monitor, look)
        if isinstance(decision, Change):
            check_change(
                decision,
                endpoint.plan,
                self._endpoints[0].plan,
                len(self._ledger.arm),
                monitor.kind,
            )
            speaker = self._spoken_for.setdefault((id(monitor), look.stage), look.arm)
            changes += [decision] if speaker == look.arm else []
        if changes:
            to_split, sizes = self._stages.split_at_look(changes, endpoint), self._ledger.arm_sizes
            sitting = _Sitting(changes, endpoint, to_split, list(sizes), len(self._amendments))
            self._sittings.append(sitting)
            self._amendments += [
                Amendment(each, departs_from(endpoint.plan, each), False, [0] * len(sizes))
                for each in changes
            ]
            self._clock.start(self._sit(sitting, self._clock.now + monitor.decision_ticks))

    def close(self) -> None:
        """The trial is over. A selection that was still on its way decides what is tested."""
        for sitting in list(self._sittings):
            if any(isinstance(each, Keep | Restrict) for each in sitting.changes):
                self._carry_out(sitting)

    def _is_last_word(self, endpoint: Endpoint, stop: Stop) -> bool:
        """Whether the stop leaves nothing to change: no other arm, and no other hypothesis."""
        is_alone = not any(
            each.plan.is_hypothesis for each in self._endpoints if each is not endpoint
        )
        return len(self._settlements) == 1 and (is_alone or (stop.early and not stop.is_success))

    def _by_rules(self, endpoint: Endpoint, monitor: MonitorPlan, look: Look) -> list[Change]:
        earlier = self._last_stage.get(id(monitor), 0)
        self._last_stage[id(monitor)] = max(earlier, look.stage)
        due = [rule for rule in monitor.change_rules if earlier < rule.at_look <= look.stage]
        running = [arm for arm, each in self._settlements.items() if not each.was_given_up]
        return [decide(rule, endpoint.plan, look, endpoint.bus.view, running) for rule in due]

    def _sit(self, sitting: _Sitting, effective: int) -> Process:
        """Announce the changes, wait for them to take effect, and make them."""
        for each in self._amendments_of(sitting):
            self._bus.announce(ChangeDecided, each.change, each.alters, effective / TICKS_PER_DAY)
        yield self._clock.at(effective, CHANGES)
        self._carry_out(sitting)
        for each in self._amendments_of(sitting):
            self._bus.announce(ChangeMade, each.change, each.alters, each.in_time)

    def _amendments_of(self, sitting: _Sitting) -> list[Amendment]:
        return self._amendments[sitting.first_place :][: len(sitting.changes)]

    def _carry_out(self, sitting: _Sitting) -> None:
        self._sittings.remove(sitting)
        self._stages.split_by_patient(sitting.changes, sitting.to_split)
        sizes = zip(self._ledger.arm_sizes, sitting.arm_sizes, strict=True)
        meanwhile = [now - then for now, then in sizes]
        for place, each in enumerate(self._amendments_of(sitting), sitting.first_place):
            in_time = self._make(each.change, sitting.decided_on)
            self._amendments[place] = each._replace(in_time=in_time, meanwhile=meanwhile)

    def _make(self, change: Change, endpoint: Endpoint) -> bool:
        """Make the change, and say whether it came in time."""
        terms, is_enrolling = self._ledger.terms, not self._ledger.enrollment_closed
        match change:
            case Resize(patients, events):
                if events:
                    self._set_events(events, endpoint)
                if patients and is_enrolling:
                    self._set_patients(patients, endpoint)
                return is_enrolling or not patients
            case Extend(days):
                terms.postponed += ticks(days)
                return True
            case Keep(arms):
                self._keep(arms)
            case Restrict():
                self._subgroup = subgroup_of(change, endpoint.plan.design)
                terms.admits = self._subgroup.admit if change.applies else None
            case Reweight(weights) if is_enrolling:
                self._reweight(tuple(weights))
        return is_enrolling

    def _set_events(self, events: int, endpoint: Endpoint) -> None:
        for arm, comparison in endpoint.ledger.comparisons.items():
            _stretch(comparison, planned_outcomes(endpoint.plan, arm), events)

    def _set_patients(self, patients: int, decided_on: Endpoint) -> None:
        """Move the cap, and with it the looks that count measurements."""
        planned, terms = planned_patients(decided_on.plan), self._ledger.terms
        cap = decided_on.plan.design.max_patients or NEVER
        terms.max_patients = patients if math.ceil(planned) >= cap else max(cap, patients)
        for endpoint in self._endpoints:
            if endpoint.plan.design.outcome != "survival":
                for arm, comparison in endpoint.ledger.comparisons.items():
                    outcomes = planned_outcomes(endpoint.plan, arm)
                    _stretch(comparison, outcomes, outcomes * patients / planned)
        if len(self._ledger.arm) >= terms.max_patients:
            self._arms.close_enrollment(reasons.FULL)

    def _keep(self, kept: Collection[int]) -> None:
        endings = [ending for arm in kept for ending in self._settlements[arm].endings()]
        for arm, settlement in self._settlements.items():
            if arm not in kept and not settlement.was_given_up:
                settlement.drop(endings)


def _stretch(comparison: Comparison, planned: float, wanted: float) -> None:
    """Spread the looks that are still to come, so that `wanted` outcomes count as `planned`."""
    outcomes, counted = len(comparison.observed), comparison.counted
    if counted < planned < math.inf:
        factor = max(wanted - outcomes, 1) / (planned - counted)
        comparison.stretch = Stretch(outcomes, counted, factor)
