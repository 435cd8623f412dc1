"""Settlement: an arm goes on until its last hypothesis is settled, unless it is given up."""

from collections.abc import Iterable

import simpy

from trialconduct.core.ledger import Comparison
from trialconduct.engine import reasons
from trialconduct.engine.arms import Arms
from trialconduct.engine.clock import Clock, Process
from trialconduct.engine.follow_up import FollowUp


class Settlement:
    """Stands between one arm and its comparisons, of which it has one for each outcome."""

    def __init__(self, clock: Clock, arms: Arms, arm: int) -> None:
        self._clock, self._arms, self._arm = clock, arms, arm
        self._follow_ups: dict[Comparison, FollowUp] = {}
        self._hypotheses: list[Comparison] = []
        self._has_verdict: set[Comparison] = set()
        self._settled: set[Comparison] = set()
        self.was_given_up = False

    def add(self, comparison: Comparison, follow_up: FollowUp, is_hypothesis: bool) -> None:
        """Take on the arm's comparison on one more outcome."""
        self._follow_ups[comparison] = follow_up
        follow_up.is_held_open = not is_hypothesis
        if is_hypothesis:
            self._hypotheses.append(comparison)

    def start(self) -> None:
        """An outcome that is only watched ends with the hypotheses, and keeps no trial going."""
        if len(self._hypotheses) < len(self._follow_ups):
            self._clock.start(self._end_after(self.endings()))

    def endings(self) -> list[simpy.Event]:
        """The events that follow-up is over, for each of its hypotheses."""
        return [self._follow_ups[each].is_over for each in self._hypotheses]

    def note_verdict(self, comparison: Comparison) -> None:
        """This comparison has its verdict, which stands whatever becomes of the arm."""
        self._has_verdict.add(comparison)
        self._follow_ups[comparison].is_held_open = False

    def settle(self, comparison: Comparison, reason: str) -> None:
        """This comparison needs no more patients. The arm closes if no other does."""
        self.note_verdict(comparison)
        self._settled.add(comparison)
        if self._settled.issuperset(self._hypotheses):
            self._arms.close(self._arm, reason)

    def give_up(self, comparison: Comparison) -> None:
        """Close the arm on this comparison's account. The others end when its follow-up does."""
        self._give_up(reasons.STOPPED, [self._follow_ups[comparison].is_over])

    def drop(self, trial_ends: Iterable[simpy.Event]) -> None:
        """Close the arm in favour of others. Its patients are followed until the trial ends."""
        self._give_up(reasons.DROPPED, trial_ends)

    def pause(self, reason: str) -> None:
        """Have the arm take no patients for now."""
        self._arms.pause(self._arm, reason)

    def resume(self) -> None:
        """Have it take patients again."""
        self._arms.resume(self._arm)

    def _give_up(self, reason: str, last_events: Iterable[simpy.Event]) -> None:
        self.was_given_up = True
        self._arms.close(self._arm, reason)
        for each in self._follow_ups.keys() - self._has_verdict:
            each.is_cut_short = True
        self._clock.start(self._end_after(last_events))

    def _end_after(self, events: Iterable[simpy.Event]) -> Process:
        yield from events
        for follow_up in self._follow_ups.values():
            follow_up.finish()
