"""The committee's exercise: trials played once for each meeting at which they could be stopped."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from trialconduct.core.events import Dropout, Event, Look, Outcome, Randomization, StopDecided
from trialconduct.core.methods import Decision, Monitor, Stop
from trialconduct.core.view import View
from trialconduct.plan.plan import Plan
from trialconduct.scenario.load import Scenario
from trialconduct.study.replicates import run_one
from trialconduct.teaching.fit import misfit
from trialconduct.teaching.overruling import overruled
from trialconduct.teaching.truths import ARM, truths

_MOST_MEETINGS = 5


class ArmSoFar(NamedTuple):
    """One arm's patients at a look."""

    randomized: int
    outcomes: int
    dropped_out: int
    total: float
    """The sum of the outcomes."""

    @property
    def pending(self) -> int:
        """Those who are still being followed."""
        return self.randomized - self.outcomes - self.dropped_out


class Meeting(NamedTuple):
    """What the committee is shown at a look, and what the monitor makes of it."""

    look: Look
    arms: tuple[ArmSoFar, ...]
    bounds: Mapping[str, float | bool | str]
    """The monitor's own columns, as in a trace."""


class Ending(NamedTuple):
    """How one playing of a trial ended."""

    stop: Look | None
    """The look that stopped it early, if one did."""
    reason: str
    final: Look
    patients: int
    finds_benefit: bool
    """By the scenario's test: at the stop or, with none, at the end."""


class CommitteeTrial(NamedTuple):
    """One replicate, with the ending of every choice."""

    replicate: int
    effect: float
    """The true one, on the scale of the analysis."""
    meetings: list[Meeting]
    if_stopped: list[Ending]
    """By meeting."""
    if_never_stopped: Ending
    by_monitor: Ending


class CommitteeDeck(NamedTuple):
    """The trials of an exercise. `plan` is that of those in which the treatment works."""

    plan: Plan
    trials: list[CommitteeTrial]


class _Minutes:
    """Takes down each interim look that could be put to a committee, and why the trial stopped."""

    def __init__(self) -> None:
        self._counts: Counter[tuple[type, int]] = Counter()
        self._totals = [0.0, 0.0]
        self.meetings: list[tuple[Monitor, Meeting]] = []
        self.reason = ""

    def record_event(self, event: Event, view: View) -> None:
        """Count the patients by arm."""
        if isinstance(event, Randomization | Outcome | Dropout):
            self._counts[type(event), event.arm] += 1
        if isinstance(event, Outcome):
            self._totals[event.arm] += event.value
        if isinstance(event, StopDecided):
            self.reason = event.reason

    def record_decision(self, look: Look, monitor: Monitor, decision: Decision | None) -> None:
        """Keep the look, unless it has no estimate or is the planned end."""
        if look.estimate.informative and not (look.last or isinstance(decision, Stop)):
            arms = tuple(map(self._so_far, (0, ARM)))
            self.meetings.append((monitor, Meeting(look, arms, monitor.describe(look))))

    def _so_far(self, arm: int) -> ArmSoFar:
        randomized, outcomes, lost = (
            self._counts[k, arm] for k in (Randomization, Outcome, Dropout)
        )
        return ArmSoFar(randomized, outcomes, lost, self._totals[arm])


def committee_deck(scenario: Scenario, trials: int) -> CommitteeDeck:
    """So many trials. The treatment does nothing in the odd replicates, and works in the even."""
    idle, working = truths(scenario)
    deck = [
        _trial(idle if replicate % 2 else working, scenario.usual.number, replicate)
        for replicate in range(1, trials + 1)
    ]
    if not any(each.meetings for each in deck):
        raise misfit("committee", "its monitor has no look before the final analysis")
    return CommitteeDeck(working, deck)


def _trial(plan: Plan, variant: int, replicate: int) -> CommitteeTrial:
    effect, looks, never_stopped = _play(overruled(plan), variant, replicate)
    count = min(len(looks), _MOST_MEETINGS)
    meetings = [looks[place * len(looks) // count] for place in range(count)]
    stopped = [_play(overruled(plan, each.look.day), variant, replicate)[-1] for each in meetings]
    by_monitor = _play(plan, variant, replicate)[-1]
    return CommitteeTrial(replicate, effect, meetings, stopped, never_stopped, by_monitor)


def _play(plan: Plan, variant: int, replicate: int) -> tuple[float, list[Meeting], Ending]:
    """The true effect, the first monitor's interim looks, and the ending."""
    minutes = _Minutes()
    (trial,), (row,) = run_one(plan, variant, replicate, minutes)
    oversight = trial.oversight_of(ARM)
    stop = oversight.committee.stop if oversight.committee.stopped_by else None
    if stop and not stop.last:
        finds_benefit = row["reject_at_stop"] and stop.estimate.z * plan.benefit_side > 0
    else:
        stop, finds_benefit = None, row["benefit"]
    final, patients = oversight.closeout.final, int(row["randomized_total"])
    meetings = [each for monitor, each in minutes.meetings if monitor is oversight.monitors[0]]
    ending = Ending(stop, minutes.reason, final, patients, bool(finds_benefit))
    return trial.cohort.effects[ARM], meetings, ending
