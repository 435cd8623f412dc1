"""Periods: the patient goes from one to the next, block by block, until a stop or the last."""

from trialconduct import limits
from trialconduct.core.design import CONTROL
from trialconduct.core.ledger import Ledger
from trialconduct.engine.allocation import Allocation
from trialconduct.engine.arms import Arms
from trialconduct.engine.clock import DECISIONS, Clock, Process
from trialconduct.engine.n_of_1.results import Results
from trialconduct.plan.cohort import Cohort
from trialconduct.plan.plan import NOf1Plan

_LAST_PERIOD = "the last period has begun"
# A period begins after its instant's decisions, so that a stop spares the patient it.
_BEGINNINGS = DECISIONS + limits.ARMS + 1


class Periods:
    """Begins each period on time, and has it randomized."""

    def __init__(
        self,
        clock: Clock,
        ledger: Ledger,
        plan: NOf1Plan,
        cohort: Cohort,
        allocation: Allocation,
        results: Results,
        arms: Arms,
    ) -> None:
        self._clock, self._ledger, self._plan, self._cohort = clock, ledger, plan, cohort
        self._allocation, self._results, self._arms = allocation, results, arms

    def start(self, tick: int, levels: list[float]) -> None:
        """Begin at this tick. `levels` are how good or bad each block is for the patient."""
        self._clock.start(self._go_through_blocks(tick, levels))

    def _go_through_blocks(self, tick: int, levels: list[float]) -> Process:
        plan = self._plan
        for block, level in enumerate(levels, 1):
            for place in range(plan.periods_per_block):
                yield self._clock.at(tick, _BEGINNINGS)
                if self._ledger.enrollment_closed:
                    return
                if place == 0:
                    self._results.open_block(block)
                self._begin_period(block, level)
                tick += plan.period_ticks + plan.washout_ticks
            self._results.close_block()
        self._arms.close_enrollment(_LAST_PERIOD)

    def _begin_period(self, block: int, level: float) -> None:
        ledger, cohort, now = self._ledger, self._cohort, self._clock.now
        period = len(ledger.arrived)
        ledger.arrived.append(now)
        ledger.baseline.append((*cohort.meet(period, 0, now), float(block)))
        carried = self._plan.carryover * cohort.effects[ledger.arm.get(period - 1, CONTROL)]
        cohort.predictor[period] += level + carried
        self._allocation.randomize(period)
