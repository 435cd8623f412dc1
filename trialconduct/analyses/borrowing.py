"""An analysis that adds patients from outside the concurrent comparison."""

from bisect import bisect_right
from collections.abc import Callable
from itertools import islice

from trialconduct.core.estimate import UNINFORMATIVE, Estimate
from trialconduct.core.ledger import Analysis, Comparison, Ledger


class Borrowing:
    """Runs another analysis on the comparison's own patients and its `borrowed` ones.

    Where that gives neither an estimate nor a test, the `concurrent` analysis of its own does.
    """

    def __init__(
        self,
        analysis: Callable[[Ledger, Comparison], Analysis],
        concurrent: Callable[[Ledger, Comparison], Analysis],
        ledger: Ledger,
        own: Comparison,
    ) -> None:
        self._concurrent = concurrent(ledger, own)
        self._ledger, self._own, self._pool = ledger, own, Comparison(own.arm)
        self._analysis = analysis(ledger, self._pool)
        self._reports_read = 0

    def estimate(self, outcomes: int, tick: int) -> Estimate:
        """The effect on the arm's first `outcomes`, and the borrowed ones reported by then.

        It is uninformative while the comparison has no outcome of its own, unless exposure counts.
        """
        if not (outcomes or self._ledger.exposed_from):
            return UNINFORMATIVE
        ledger, pool = self._ledger, self._pool
        pool.patients[:] = self._own.borrowed + self._own.patients
        members = set(pool.patients)
        new = islice(ledger.reported, self._reports_read, None)
        pool.observed += [patient for patient in new if patient in members]
        self._reports_read = len(ledger.reported)
        count = bisect_right(pool.observed, tick, key=ledger.reported.__getitem__)
        # An earlier count may split the outcomes of one instant, so stop at its last.
        if outcomes < len(self._own.observed):
            count = min(count, pool.observed.index(self._own.observed[outcomes]))
        pooled = self._analysis.estimate(count, tick)
        return pooled if pooled.can_test else self._concurrent.estimate(outcomes, tick)
