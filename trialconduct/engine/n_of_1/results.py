"""Results: each period's comes in, and a block counts as one outcome once it has them all."""

from collections import Counter

from trialconduct.core.events import ArmClosed, Bus
from trialconduct.core.ledger import Ledger
from trialconduct.core.view import View
from trialconduct.engine.clock import OUTCOMES, Clock, Process
from trialconduct.engine.outcomes import announce, enter
from trialconduct.engine.tally import Tally
from trialconduct.plan.cohort import Cohort, Fate
from trialconduct.plan.plan import NOf1Plan


class Results:
    """Collects the periods' results, and reports whole blocks to the tally."""

    def __init__(
        self, clock: Clock, ledger: Ledger, bus: Bus, plan: NOf1Plan, cohort: Cohort, tally: Tally
    ) -> None:
        self._clock, self._ledger, self._bus = clock, ledger, bus
        self._period_ticks, self._cohort, self._tally = plan.period_ticks, cohort, tally
        self._open_block: int | None = None
        """The block that may yet begin a period."""
        self._awaited: Counter[int] = Counter()
        self._latest: dict[int, int] = {}
        """By block, the period whose result came last. It stands for the block in the tally."""

    def open_block(self, block: int) -> None:
        """A block begins its first period."""
        self._open_block = block
        self._tally.expect()

    def close_block(self) -> None:
        """The open block, if there is one, begins no more periods."""
        block, self._open_block = self._open_block, None
        if block is not None:
            self._count_if_whole(block)

    def on_arm_closed(self, event: ArmClosed, view: View) -> None:
        """A block that a stop cuts short counts with the periods that it has."""
        self.close_block()

    def follow(self, period: int, arm: int, offered: tuple[int, ...]) -> None:
        """Await the result of a period that has just begun."""
        now, block = self._clock.now, int(self._ledger.baseline[period][0])
        fate = self._cohort.fate(period, arm, now)
        self._ledger.comparisons[1].patients.append(period)
        self._awaited[block] += 1
        self._clock.start(self._report(period, block, now + self._period_ticks + fate.wait, fate))

    def _report(self, period: int, block: int, due: int, fate: Fate) -> Process:
        yield self._clock.at(due, OUTCOMES)
        enter(self._ledger, period, fate)
        announce(self._ledger, self._bus, period)
        if not fate.is_lost:
            self._latest[block] = period
        self._awaited[block] -= 1
        self._count_if_whole(block)

    def _count_if_whole(self, block: int) -> None:
        if block != self._open_block and not self._awaited[block]:
            self._tally.settle(self._latest.get(block))
