"""The trial's records. A fact is entered when it becomes known, so they hold no future."""

from bisect import bisect_right
from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from trialconduct.core.estimate import Estimate
from trialconduct.core.units import NEVER, TICKS_PER_DAY
from trialconduct.stats.arrays import Floats


def looked_up(column: Mapping[int, float], patients: list[int], kind: type) -> NDArray[Any]:
    """These patients' entries, as an array."""
    return np.fromiter(map(column.__getitem__, patients), kind, len(patients))


class Analysis(Protocol):
    """Estimates one comparison's effect from the ledger."""

    def estimate(self, outcomes: int, tick: int) -> Estimate:
        """As it stood at `tick`, on the comparison's first `outcomes` outcomes."""


class Comparison:
    """One experimental arm and its concurrent, eligible controls."""

    analysis: Analysis
    hindsight: Analysis
    """A second analysis, for questions about the past, so that the first never has to rewind."""

    def __init__(self, arm: int) -> None:
        self.arm = arm
        self.patients: list[int] = []
        """Everyone compared, in the order they were randomized."""
        self.observed: list[int] = []
        """Those with an outcome, in the order the outcomes came."""
        self.pending = 0
        """How many outcomes are still to come."""
        self.borrowed: list[int] = []
        """Others whom the analysis takes in: earlier controls, and other arms' patients."""
        self.opened_at = self.closed_at = NEVER
        self.closed_for: str | None = None
        self.randomized_before = 0
        """How many the whole trial had randomized when the arm opened."""
        self.is_analyzed = False
        """Whether the final analysis has been held."""


class Ledger:
    """Columns by patient number. Times are in ticks."""

    def __init__(self, arms: int, read_clock: Callable[[], int] = lambda: 0) -> None:
        self._read_clock = read_clock
        self.open_arms: tuple[int, ...] = ()
        """The control, then the experimental arms that take patients. Empty if none does."""
        self.enrollment_closed = False
        self.opened_sites: dict[int, int] = {}
        self.full_sites: set[int] = set()
        """Those that have no place left, under their own cap or their country's."""
        self.arrived: list[int] = []
        self.site: list[int] = []
        self.baseline: list[tuple[float, ...]] = []
        self.unknown: set[tuple[int, int]] = set()
        """(patient, position) of baseline values that are NaN or imputed."""
        self.revisions = 0
        """How often a baseline has changed after its patient's outcome was in."""
        self.in_screening: set[int] = set()
        self.waiting: list[int] = []
        """Those who have passed screening, and wait for their batch."""
        self.arm: dict[int, int] = {}
        self.randomized: dict[int, int] = {}
        self.outcome: dict[int, float] = {}
        self.reported: dict[int, int] = {}
        self.dropped_out: dict[int, int] = {}
        self.censored_at: dict[int, float] = {}
        """For survival: the days that each dropout was followed."""
        self.exposed_from: dict[int, int] = {}
        """For a count: when each patient's record opened, which is randomization plus entry lag."""
        self.recurrences: list[tuple[int, int]] = []
        """For a count: the tick and the patient of each event, in the order they were entered."""
        self.screen_failed: list[int] = []
        self.turned_away: dict[int, str] = {}
        self.forced = 0
        """How many assignments were not left to chance."""
        self.choices: dict[int, tuple[int, ...]] = {}
        """In a platform: the arms that each patient could have got."""
        self.current_period = -1
        """A period begins whenever an arm opens or closes. The first is 0."""
        self.period: dict[int, int] = {}
        """In a platform: the period in which each patient was randomized."""
        self.arm_sizes = [0] * arms
        self.comparisons = {arm: Comparison(arm) for arm in range(1, arms)}

    @property
    def now(self) -> int:
        """The current tick."""
        return self._read_clock()


def follow_up(
    ledger: Ledger, patients: list[int], events: list[int], tick: int
) -> tuple[Floats, Floats]:
    """Each patient's days of follow-up at `tick`, and 1 if it ended in one of `events`.

    A patient of whom nothing has been reported counts as free of the event until then.
    """
    size = len(ledger.arrived)
    days, failed = np.zeros(size), np.zeros(size)
    rows, ended = np.array(patients, np.intp), np.array(events, np.intp)
    days[rows] = (tick - looked_up(ledger.randomized, patients, np.int64)) / TICKS_PER_DAY
    lost = [patient for patient, reported in ledger.dropped_out.items() if reported <= tick]
    days[lost] = looked_up(ledger.censored_at, lost, np.float64)
    days[ended], failed[ended] = looked_up(ledger.outcome, events, np.float64), 1
    return days[rows], failed[rows]


def exposure(ledger: Ledger, patients: list[int], tick: int) -> tuple[Floats, Floats]:
    """For a count: each patient's days of exposure and number of events, as entered by `tick`."""
    size = len(ledger.arrived)
    opened, closed = np.full(size, tick), np.full(size, tick)
    opened[list(ledger.exposed_from)] = list(ledger.exposed_from.values())
    for ended in (ledger.reported, ledger.dropped_out):
        closed[list(ended)] = list(ended.values())
    days = np.maximum(np.minimum(closed, tick) - opened, 0) / TICKS_PER_DAY
    entered = ledger.recurrences[: bisect_right(ledger.recurrences, (tick, size))]
    events = np.bincount(np.array([patient for _, patient in entered], np.intp), minlength=size)
    return days[patients], events[patients].astype(float)
