"""The wiring of an N-of-1 trial."""

from trialconduct.core.streams import Streams
from trialconduct.engine.allocation import Allocation
from trialconduct.engine.n_of_1.periods import Periods
from trialconduct.engine.n_of_1.results import Results
from trialconduct.engine.statistician import Recorder
from trialconduct.engine.trial import Trial
from trialconduct.plan.draws import draw_block_levels
from trialconduct.plan.plan import Plan


class NOf1Trial(Trial):
    """A trial whose patient begins at the tick `start`, and has periods in place of sites."""

    def __init__(
        self, plan: Plan, streams: Streams, recorder: Recorder | None = None, start: int = 0
    ) -> None:
        super().__init__(plan, streams, recorder)
        self._start = start

    def _bring_patients(self) -> None:
        """Wire periods -> allocation -> results."""
        clock, ledger, bus, cohort = self._clock, self.ledger, self.bus, self.cohort
        plan = self.plan.n_of_1
        assert plan is not None
        results = Results(clock, ledger, bus, plan, cohort, self.oversight_of(1).tally)
        bus.subscribe(results)
        allocation = Allocation(ledger, bus, cohort, self.randomizer, results.follow)
        periods = Periods(clock, ledger, plan, cohort, allocation, results, self._arms)
        periods.start(self._start, draw_block_levels(plan, self.streams))
