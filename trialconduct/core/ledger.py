"""The trial's records. A fact is entered when it becomes known, so they hold no future."""

import copy
import math
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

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


class Stretch(NamedTuple):
    """After a resize: `outcomes` count as `counted`, and each `factor` more as one more."""

    outcomes: int
    counted: int
    factor: float


@dataclass
class Terms:
    """The terms of the protocol that a committee can change, as they now stand."""

    max_patients: int = NEVER
    postponed: int = 0
    """The ticks by which the dates of the planned end have been put off."""
    admits: Callable[[Sequence[float]], bool] | None = None
    """Whether a patient with this baseline is still eligible; None while all are."""


class Comparison:
    """One experimental arm and its concurrent, eligible controls, on one outcome."""

    new_analysis: "Callable[[Ledger, Comparison], Analysis]"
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
        self.is_at_its_end = False
        """Whether the latest analysis, or the one under way, is that of the planned end."""
        self.is_analyzed = False
        """Whether the final analysis has been held."""
        self.is_cut_short = False
        """Whether the arm was dropped, or stopped on another outcome, before its verdict."""
        self.stretch: Stretch | None = None

    @property
    def counted(self) -> int:
        """The outcomes that are in, as the planned looks count them. A resize moves those looks."""
        return self.as_planned(len(self.observed)) if self.stretch else len(self.observed)

    def as_planned(self, outcomes: int) -> int:
        """The outcomes of the first plan that this many stand for."""
        if not self.stretch:
            return outcomes
        since, counted, factor = self.stretch
        return counted + math.floor((outcomes - since) / factor + 1e-9)

    def part(self, has: Callable[[int], bool], outcomes: int) -> "Comparison":
        """The same comparison among some of its patients, on its first `outcomes` outcomes."""
        part = Comparison(self.arm)
        part.patients, part.observed, part.borrowed = (
            list(filter(has, each))
            for each in (self.patients, self.observed[:outcomes], self.borrowed)
        )
        return part


class Ledger:
    """Columns by patient number. Times are in ticks.

    It holds the results of one outcome. Each further outcome has a ledger `beside` it.
    """

    def __init__(self, arms: int, read_clock: Callable[[], int] = lambda: 0) -> None:
        self._read_clock = read_clock
        self.by_outcome: dict[str, Ledger] = {"": self}
        """Every outcome's ledger, by its name."""
        self.terms = Terms()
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
        self.in_screening: set[int] = set()
        self.waiting: list[int] = []
        """Those who have passed screening, and wait for their batch."""
        self.arm: dict[int, int] = {}
        self.randomized: dict[int, int] = {}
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
        self.begin_results()

    def begin_results(self) -> None:
        """Start the columns that belong to one outcome."""
        self.outcome: dict[int, float] = {}
        self.reported: dict[int, int] = {}
        self.dropped_out: dict[int, int] = {}
        self.censored_at: dict[int, float] = {}
        """For survival: the days that each dropout was followed."""
        self.exposed_from: dict[int, int] = {}
        """For a count: when each patient's record opened, which is randomization plus entry lag."""
        self.recurrences: list[tuple[int, int]] = []
        """For a count: the tick and the patient of each event, in the order they were entered."""
        self.revisions = 0
        """How often a baseline has changed after its patient's outcome was in."""
        self.comparisons = {arm: Comparison(arm) for arm in range(1, len(self.arm_sizes))}

    def beside(self) -> "Ledger":
        """A ledger for another outcome, with the same columns of patients and its own of results.

        Only the first ledger knows whether enrollment and the arms are open.
        """
        other = copy.copy(self)
        other.begin_results()
        for arm, comparison in other.comparisons.items():
            comparison.borrowed = self.comparisons[arm].borrowed
        return other

    def analyzed(self, comparison: Comparison, outcomes: int, tick: int) -> list[int]:
        """Whose outcomes an analysis of the first `outcomes` has at `tick`, borrowed ones too."""
        borrowed = [each for each in comparison.borrowed if self.reported.get(each, NEVER) <= tick]
        return comparison.observed[:outcomes] + borrowed

    def comparisons_of(self, arm: int) -> list[Comparison]:
        """The arm's comparison on each outcome."""
        return [ledger.comparisons[arm] for ledger in self.by_outcome.values()]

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
