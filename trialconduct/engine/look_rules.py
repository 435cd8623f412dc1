"""Look rules: a look that waits for landmarks gets its date as those are reached."""

from collections.abc import Sequence

import simpy

from trialconduct.core.ledger import Comparison, Ledger
from trialconduct.core.units import NEVER
from trialconduct.engine.clock import LOOKS, Clock, Process
from trialconduct.engine.landmarks import Landmarks
from trialconduct.engine.timetable import Timetable
from trialconduct.plan.ending import PlannedEnd
from trialconduct.plan.look_rules import LookRule, comes_at, falls_due
from trialconduct.plan.schedule import Milestone


class LookRules:
    """Dates one comparison's ruled looks, in its monitors' timetables and in its planned end.

    It listens on the bus. `redated` is the event that a date may have moved.
    """

    def __init__(
        self,
        clock: Clock,
        ledger: Ledger,
        comparison: Comparison,
        timetables: Sequence[Timetable],
        end: PlannedEnd,
    ) -> None:
        self._clock, self._arm, self._timetables = clock, comparison.arm, timetables
        self._terms, self._postponed = ledger.terms, 0
        looks = [end.look, *(look for each in timetables for look in each.listed)]
        rules = [look.rule for look in looks if look.rule]
        self.has_rules = bool(rules)
        wanted = [landmark for rule in rules for landmark in rule.landmarks]
        self.outcomes_counted = dict.fromkeys(each.outcome for each in wanted)
        """Their names; an empty one stands for the comparison's own."""
        self._landmarks = Landmarks(ledger, comparison, wanted)
        self.end = end
        """The planned end, with the date of its look as far as that is known."""
        self.redated = clock.event()
        if rules:
            self._redate()

    def review(self, *_: object) -> None:
        """Move the dates, if a landmark has been reached since the last review."""
        if self.has_rules and self._landmarks.catch_up():
            self._redate()
            self._tell()

    on_randomization = on_outcome = on_arm_closed = review

    def postpone(self, *_: object) -> None:
        """Move the final look, if the committee has just put off the planned end."""
        if later := self._terms.postponed - self._postponed:
            self._postponed += later
            self.end = self.end.postponed(later)
            for timetable in self._timetables:
                timetable.postpone_final(later)
            self._redate()
            self._tell()

    def _tell(self) -> None:
        happened, self.redated = self.redated, self._clock.event()
        happened.succeed()

    @property
    def target_reached(self) -> int:
        """When the count that a ruled final look waits for was reached; NEVER if it was not."""
        target = self.end.look.rule and self.end.look.rule.target
        return int(comes_at(target, self._landmarks.reached)) if target else NEVER

    def final_look_comes(self) -> simpy.Event:
        """The event that a ruled final look falls due. It never happens if there is none."""
        if not self.end.look.rule:
            return self._clock.event()
        return self._clock.start(self._wait_for_final_look())

    def _wait_for_final_look(self) -> Process:
        while self._clock.now < self.end.look.tick:
            yield self.redated | self._clock.at(self.end.look.tick, LOOKS + self._arm)

    def _redate(self) -> None:
        for timetable in self._timetables:
            timetable.redate(tuple(map(self._dated, timetable.listed)))
        self.end = self.end._replace(look=self._dated(self.end.look))

    def _dated(self, look: Milestone) -> Milestone:
        return look._replace(tick=self._due(look.rule)) if look.rule else look

    def _due(self, rule: LookRule) -> int:
        return int(falls_due(rule, self._landmarks.reached))
