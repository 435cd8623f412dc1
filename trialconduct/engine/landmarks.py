"""Landmarks: when the counts that look rules go by were reached, as far as the ledger tells."""

from bisect import insort
from collections.abc import Callable, Iterable, Mapping
from itertools import islice

from trialconduct.core.ledger import Comparison, Ledger
from trialconduct.core.units import NEVER
from trialconduct.engine import reasons
from trialconduct.patients.eligibility import Rules
from trialconduct.plan.look_rules import Counted, Landmark


class _Count:
    """Counts those in a growing list of patients who are in the subgroup."""

    def __init__(
        self,
        ledger: Ledger,
        patients: list[int] | dict[int, int],
        entered: Mapping[int, int],
        subgroup: Rules | None,
        as_planned: Callable[[int], int] = int,
    ) -> None:
        self._ledger, self._patients, self._entered = ledger, patients, entered
        self._subgroup, self._as_planned = subgroup, as_planned
        self._seen = self._admitted = 0
        self.awaited: list[int] = []
        """The numbers that some landmark still waits for, in order."""
        self.ticks: dict[int, int] = {}
        """When each of the others was reached."""

    def catch_up(self) -> bool:
        """Count the newcomers, and say whether that reaches an awaited number."""
        if not self.awaited or len(self._patients) == self._seen:
            return False
        newcomers = list(islice(reversed(self._patients), len(self._patients) - self._seen))
        self._seen, is_news = len(self._patients), False
        for patient in reversed(newcomers):
            if not self._subgroup or self._subgroup.admit(self._ledger.baseline[patient]):
                self._admitted += 1
                while self.awaited and self.awaited[0] <= self._as_planned(self._admitted):
                    self.ticks[self.awaited.pop(0)], is_news = self._entered[patient], True
        return is_news


class Landmarks:
    """Keeps the counts for these landmarks of one comparison."""

    def __init__(self, ledger: Ledger, comparison: Comparison, wanted: Iterable[Landmark]) -> None:
        self._ledger, self._comparison = ledger, comparison
        self._counts: dict[Landmark, _Count] = {}
        self._closings: dict[bool, int] = {}
        """When enrollment closed, by whether that is in all arms."""
        for landmark in wanted:
            if landmark.counted is Counted.EVERYONE:
                self._closings[landmark.all_arms] = NEVER
            elif landmark.counted is not Counted.NOTHING:
                count = self._counts.setdefault(_kind_of(landmark), self._new_count(landmark))
                insort(count.awaited, landmark.number)

    def catch_up(self) -> bool:
        """Take in what is new in the ledger, and say whether a landmark has been reached."""
        is_news = False
        for count in self._counts.values():
            is_news |= count.catch_up()
        for all_arms, known in self._closings.items():
            if known == NEVER and (closed := self._closed_at(all_arms)) < NEVER:
                self._closings[all_arms], is_news = closed, True
        return is_news

    def reached(self, landmark: Landmark) -> tuple[int, int]:
        """When its count was reached, and when that was known, as of the last `catch_up`."""
        if landmark.counted is Counted.EVERYONE:
            patients = self._patients(landmark)
            last_in = self._ledger.randomized[next(reversed(patients))] if patients else 0
            return last_in, self._closings[landmark.all_arms]
        tick = self._counts[_kind_of(landmark)].ticks.get(landmark.number, NEVER)
        return tick, tick

    def _new_count(self, landmark: Landmark) -> _Count:
        ledger, arm = self._ledger, self._comparison.arm
        if landmark.counted is Counted.PATIENTS:
            return _Count(ledger, self._patients(landmark), ledger.randomized, landmark.subgroup)
        ledger = ledger.by_outcome[landmark.outcome] if landmark.outcome else ledger
        if landmark.all_arms or landmark.subgroup:
            patients = ledger.reported if landmark.all_arms else ledger.comparisons[arm].observed
            return _Count(ledger, patients, ledger.reported, landmark.subgroup)
        comparison = ledger.comparisons[arm]
        return _Count(ledger, comparison.observed, ledger.reported, None, comparison.as_planned)

    def _patients(self, landmark: Landmark) -> list[int] | dict[int, int]:
        return self._ledger.randomized if landmark.all_arms else self._comparison.patients

    def _closed_at(self, all_arms: bool) -> int:
        """The time limit cuts a trial off, and brings about no look."""
        arms = self._ledger.comparisons.values() if all_arms else [self._comparison]
        return max(
            NEVER if arm.closed_for == reasons.OUT_OF_TIME else arm.closed_at for arm in arms
        )


def _kind_of(landmark: Landmark) -> Landmark:
    return landmark._replace(number=0, delay=0)
