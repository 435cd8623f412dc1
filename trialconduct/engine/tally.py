"""The tally: one comparison's count of outcomes, which looks and pauses wait on."""

import simpy

from trialconduct.core.ledger import Comparison
from trialconduct.core.units import NEVER
from trialconduct.engine.clock import Clock
from trialconduct.engine.follow_up import FollowUp


class Tally:
    """Counts the outcomes that are in, and those to come.

    One process waits on it at a time: a new wait takes the place of the last of its kind.
    """

    def __init__(self, clock: Clock, comparison: Comparison, follow_up: FollowUp) -> None:
        self._clock, self._comparison, self._follow_up = clock, comparison, follow_up
        self._wanted, self._enough = NEVER, clock.event()
        self._all_in: simpy.Event | None = None

    def expect(self, is_cured: bool = False) -> None:
        """One more outcome is awaited. Nobody in the trial can tell that a patient is cured."""
        self._comparison.pending += 1
        self._follow_up.cured += is_cured

    def settle(self, patient: int | None, is_cured: bool = False) -> None:
        """An awaited outcome is in: this patient's, or None for one that will never come."""
        self._comparison.pending -= 1
        self._follow_up.cured -= is_cured
        if patient is not None:
            self._comparison.observed.append(patient)
        self._wake()
        self._follow_up.count_outcome()

    def reaches(self, outcomes: int) -> simpy.Event:
        """The event that this many outcomes are in."""
        self._wanted, self._enough = outcomes, self._clock.event()
        self._wake()
        return self._enough

    def has_all(self) -> simpy.Event:
        """The event that no outcome is still to come."""
        self._all_in = all_in = self._clock.event()
        self._wake()
        return all_in

    def _wake(self) -> None:
        if self._comparison.counted >= self._wanted:
            self._wanted = NEVER
            self._enough.succeed()
        if self._all_in and not self._comparison.pending:
            self._all_in.succeed()
            self._all_in = None
