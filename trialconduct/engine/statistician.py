"""The statistician: analyzes one comparison's data, and puts the result to a monitor."""

from typing import Protocol

from trialconduct import limits
from trialconduct.core.errors import MethodError
from trialconduct.core.estimate import FullEstimate
from trialconduct.core.events import Bus, Event, Look
from trialconduct.core.ledger import Comparison
from trialconduct.core.methods import Decision, Monitor, Stop
from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.core.view import View
from trialconduct.engine.clock import Clock
from trialconduct.engine.follow_up import FollowUp
from trialconduct.engine.look_rules import LookRules
from trialconduct.plan.schedule import is_reached


class Recorder(Protocol):
    """Keeps a trace."""

    def record_event(self, event: Event, view: View) -> None:
        """Take down anything that the bus announces."""

    def record_decision(self, look: Look, monitor: Monitor, decision: Decision | None) -> None:
        """Take down what a monitor made of a look."""


class Statistician:
    """Serves the looks, the committee and the closeout. `looks` counts the interim looks held."""

    def __init__(
        self,
        clock: Clock,
        bus: Bus,
        comparison: Comparison,
        follow_up: FollowUp,
        rules: LookRules,
        recorder: Recorder | None,
    ) -> None:
        self._clock, self._bus, self._comparison = clock, bus, comparison
        self._follow_up, self._rules, self._recorder = follow_up, rules, recorder
        self.looks = 0

    def analyze(self, scheduled: bool = False, stage: int = 0) -> Look:
        """A look at the outcomes that are in now."""
        comparison, now = self._comparison, self._clock.now
        outcomes, last = len(comparison.observed), self._follow_up.is_complete()
        is_final = is_reached(self._rules.end.look, comparison.counted, now)
        comparison.is_at_its_end = last or is_final or self._follow_up.is_over.triggered
        estimate = comparison.analysis.estimate(outcomes, now)
        if comparison.stretch:
            estimate = FullEstimate.of(estimate, counted=comparison.counted)
        return Look(now / TICKS_PER_DAY, comparison.arm, outcomes, estimate, scheduled, last, stage)

    def ask(self, monitor: Monitor, look: Look) -> Decision | None:
        """What the monitor decides at this look; None is to go on."""
        self._present(look, monitor)
        decision = monitor.decide(look, self._bus.view)
        if self._recorder:
            self._recorder.record_decision(look, monitor, decision)
        if decision is None or isinstance(decision, Decision):
            return decision
        raise MethodError(
            f"the monitor '{monitor.name}' returned {decision!r}; "
            "it must return Stop(reason), LookAgain(...), a change such as Resize(...), or None"
        )

    def ask_to_confirm(self, monitor: Monitor, stop: Stop, pause: Look, look: Look) -> bool:
        """Whether the stop that the monitor called for at `pause` still holds at `look`."""
        self._present(look, monitor)
        holds = monitor.confirms(pause, look, self._bus.view)
        if self._recorder:
            self._recorder.record_decision(look, monitor, stop if holds else None)
        return holds

    def _present(self, look: Look, monitor: Monitor) -> None:
        self.looks += 1
        if self.looks > limits.LOOKS:
            raise MethodError(f"'{monitor.name}' looked over {limits.LOOKS:,} times in one trial")
        self._bus.publish(look)
