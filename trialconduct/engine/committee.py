"""The committee: it takes its time over a monitor's call to stop, and may pause before it stops."""

from collections.abc import Generator, Sequence
from typing import Any, NamedTuple

import simpy

from trialconduct.core.events import Bus, Look, StopDecided
from trialconduct.core.ledger import Comparison
from trialconduct.core.methods import Monitor, Stop
from trialconduct.core.units import NEVER, TICKS_PER_DAY
from trialconduct.engine import reasons
from trialconduct.engine.clock import DECISIONS, LOOKS, Clock, Process
from trialconduct.engine.follow_up import FollowUp
from trialconduct.engine.look_rules import LookRules
from trialconduct.engine.settlement import Settlement
from trialconduct.engine.statistician import Statistician
from trialconduct.engine.tally import Tally
from trialconduct.plan.ending import PlannedEnd, stop_takes_effect
from trialconduct.plan.meetings import next_cut
from trialconduct.plan.plan import MonitorPlan
from trialconduct.plan.schedule import is_reached


class Recommendation(NamedTuple):
    """A monitor's call to stop, made at `look`."""

    monitor: Monitor
    plan: MonitorPlan
    look: Look
    stop: Stop

    @property
    def pauses_first(self) -> bool:
        """Whether the monitor's terms are to pause, and stop only if the overrun agrees."""
        return self.plan.pause_ticks is not None and self.stop.early


class Committee:
    """Decides about one arm on one outcome, and keeps the record of what it decided."""

    def __init__(
        self,
        clock: Clock,
        bus: Bus,
        comparison: Comparison,
        rules: LookRules,
        tally: Tally,
        statistician: Statistician,
        follow_up: FollowUp,
        settlement: Settlement,
    ) -> None:
        self._clock, self._bus, self._rules = clock, bus, rules
        self._comparison, self._arm = comparison, comparison.arm
        self._tally, self._statistician = tally, statistician
        self._follow_up, self._settlement = follow_up, settlement
        self.stop: Look | None = None
        """The look that stopped the arm."""
        self.stopped_by: Monitor | None = None
        """The monitor whose call for an early stop it accepted."""
        self.stopped_early = False
        """Whether the stop took effect while outcomes were still to come."""
        self.has_paused = self.has_resumed = False

    @property
    def _end(self) -> PlannedEnd:
        return self._rules.end

    def consider(self, recommendations: Sequence[Recommendation]) -> Process:
        """Act on the first outright stop, or else on the first pause. It ends with the sitting."""
        outright = [each for each in recommendations if not each.pauses_first]
        chosen = (outright or recommendations)[0]
        self._follow_up.keep_open_until(
            NEVER
        )  # an idle trial does not end while its committee sits
        look: Look | None = chosen.look
        if chosen.pauses_first and not chosen.look.last:
            look = yield from self._pause(chosen)
        if look:
            yield from self._stop(chosen, look)

    def _stop(self, recommendation: Recommendation, look: Look) -> Process:
        """Announce the stop, wait for it to take effect, and need no more patients."""
        monitor, plan, _, stop = recommendation
        self.stop, self.stopped_by = look, monitor if stop.early else None
        is_early, effective = stop_takes_effect(
            self._end, plan.decision_ticks, bool(stop.early), look.counted, self._clock.now
        )
        self._settlement.note_verdict(self._comparison)
        self._bus.announce(StopDecided, self._arm, stop.reason, effective / TICKS_PER_DAY)
        yield self._clock.at(effective, DECISIONS + self._arm)
        self.stopped_early = is_early and not self._follow_up.is_complete()
        if is_early and not stop.is_success:
            self._settlement.give_up(self._comparison)
        else:
            reason = reasons.STOPPED if is_early else reasons.PLANNED_END
            self._settlement.settle(self._comparison, reason)
        self._follow_up.keep_open_until(0)
        if plan.ends_follow_up or (is_early and stop.is_success and plan.success_ends_follow_up):
            self._follow_up.finish()

    def _pause(self, recommendation: Recommendation) -> Generator[simpy.Event, Any, Look | None]:
        """Pause for the overrun, and look again. Gives that look if it confirms the stop."""
        clock, arm = self._clock, self._arm
        monitor, plan, paused_at, stop = recommendation
        self.has_paused = True
        yield clock.at(clock.now + plan.decision_ticks, DECISIONS + arm)
        self._settlement.pause(stop.reason)
        yield self._end_of_pause(plan.pause_ticks or 0)
        yield self._next_cut(plan)
        if self._comparison.is_analyzed:
            return None
        look = self._statistician.analyze(stage=paused_at.stage)
        if self._statistician.ask_to_confirm(monitor, stop, paused_at, look):
            return look
        self.has_resumed = True
        if not (look.last or is_reached(self._end.look, look.counted, clock.now)):
            yield clock.at(clock.now + plan.decision_ticks, DECISIONS + arm)
        self._settlement.resume()
        return None

    def _next_cut(self, plan: MonitorPlan) -> simpy.Event:
        """The event of the look after a pause. Only the planned end waits for no data cut."""
        now, outcomes = self._clock.now, self._comparison.counted
        cut = next_cut(plan.schedule.meetings, now)
        is_at_end = self._follow_up.is_complete() or is_reached(self._end.look, outcomes, now)
        return self._clock.at(now if is_at_end or cut == NEVER else cut, LOOKS + self._arm)

    def _end_of_pause(self, longest: int) -> simpy.Event:
        """The event that the overrun is in, the time is up, or the planned end has come."""
        final_look = self._end.look
        date = min(self._clock.now + longest, final_look.tick)
        time_is_up = self._clock.at(date, LOOKS + self._arm) | self._rules.final_look_comes()
        return self._tally.has_all() | self._tally.reaches(final_look.outcomes) | time_is_up
