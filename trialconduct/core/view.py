"""The read-only window on a trial that randomizers and monitors get."""

import math
from bisect import bisect_right
from collections.abc import Collection, Mapping

from trialconduct.core.design import Design
from trialconduct.core.errors import NotKnownError, suggest
from trialconduct.core.estimate import Estimate
from trialconduct.core.ledger import Ledger, exposure, follow_up, looked_up
from trialconduct.core.units import TICKS_PER_DAY, ticks
from trialconduct.stats.arrays import Floats


class View:
    """What is known now. Every answer is a copy, and nothing in it leads to the future."""

    __slots__ = ("_design", "_ledger", "_views")

    def __init__(
        self, ledger: Ledger, design: Design, views: Mapping[str, "View"] | None = None
    ) -> None:
        self._ledger, self._design, self._views = ledger, design, {} if views is None else views

    @property
    def outcome_name(self) -> str:
        """Which of the scenario's `outcomes` this view shows. It is empty for a lone `outcome`."""
        return self._design.outcome_name

    def of(self, outcome: str) -> "View":
        """The view of another of the scenario's `outcomes`."""
        if outcome not in self._views:
            mend = suggest(outcome, filter(None, self._views))
            raise NotKnownError(f"'{outcome}' is not among the `outcomes`; {mend}")
        return self._views[outcome]

    @property
    def day(self) -> float:
        """The days since the trial's day 0."""
        return self._ledger.now / TICKS_PER_DAY

    def randomized(self, arm: int | None = None) -> int:
        """How many have been randomized to this arm, or to any."""
        return len(self._ledger.arm) if arm is None else self._ledger.arm_sizes[arm]

    def patients(self, arm: int | None = None) -> list[int]:
        """Who has been randomized to this arm, or to any, in order."""
        return [patient for patient, on in self._ledger.arm.items() if arm in (on, None)]

    def arm(self, patient: int) -> int | None:
        """The patient's arm, once randomized."""
        return self._ledger.arm.get(patient)

    def baseline(self, patient: int) -> tuple[float, ...]:
        """The patient's covariates in the design's order, categories by their number.

        From the patient's batch on, a value that is not known is imputed.
        """
        if not 0 <= patient < len(self._ledger.baseline):
            raise NotKnownError(f"patient {patient} has not arrived")
        return self._ledger.baseline[patient]

    def covariate(self, patient: int, name: str) -> float | str:
        """One covariate: a number, or a category's name. A value that is not known is NaN."""
        design = self._design
        if not design.has(name):
            mend = suggest(name, [covariate.name for covariate in design.covariates])
            raise NotKnownError(f"'{name}' is not a covariate; {mend}")
        value, levels = self.baseline(patient)[design.position(name)], design.covariate(name).levels
        if (patient, design.position(name)) in self._ledger.unknown:
            return math.nan
        return levels[int(value)] if levels and value >= 0 else value

    def randomized_on(self, patient: int) -> float | None:
        """The day on which the patient was randomized, once they are."""
        tick = self._ledger.randomized.get(patient)
        return None if tick is None else tick / TICKS_PER_DAY

    def outcome(self, patient: int) -> float | None:
        """The patient's outcome, once it has arrived."""
        return self._ledger.outcome.get(patient)

    def outcomes(self, arm: int) -> list[float]:
        """The outcomes that have arrived on this arm, in order."""
        arms = self._ledger.arm
        return [value for patient, value in self._ledger.outcome.items() if arms[patient] == arm]

    def pending(self, arm: int) -> int:
        """How many of the arm's patients and their controls have an outcome still to come."""
        return self._ledger.comparisons[arm].pending

    def follow_up(self, arm: int) -> tuple[Floats, Floats, Floats]:
        """For survival or a count: the compared patients' arms, days followed, and events."""
        ledger, comparison = self._ledger, self._ledger.comparisons[arm]
        arms = looked_up(ledger.arm, comparison.patients, float)
        if self._design.outcome == "count":
            return arms, *exposure(ledger, comparison.patients, ledger.now)
        return arms, *follow_up(ledger, comparison.patients, comparison.observed, ledger.now)

    def estimate(
        self, arm: int, *, outcomes: int | None = None, day: float | None = None
    ) -> Estimate:
        """The arm's effect now, or as it stood on its first `outcomes` or on an earlier `day`."""
        ledger = self._ledger
        comparison = ledger.comparisons[arm]
        observed = comparison.observed
        tick = ledger.now if day is None else ticks(day)
        count = bisect_right(observed, tick, key=ledger.reported.__getitem__)
        if tick > ledger.now or (outcomes or 0) > count:
            raise NotKnownError(f"that analysis is still to come on day {self.day:g}")
        if outcomes is not None:
            count = max(outcomes, 0)
            tick = ledger.reported[observed[count - 1]] if count else 0
        is_now = outcomes is None and day is None
        return (comparison.analysis if is_now else comparison.hindsight).estimate(count, tick)

    def estimate_among(self, arm: int, patients: Collection[int]) -> Estimate:
        """The arm's effect now, by the trial's analysis of these patients alone."""
        whole = self._ledger.comparisons[arm]
        part = whole.part(set(patients).__contains__, len(whole.observed))
        return whole.new_analysis(self._ledger, part).estimate(len(part.observed), self._ledger.now)
