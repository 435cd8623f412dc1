"""Matched, sequentially matched and rematched randomization.

Greevy, Lu, Silber and Rosenbaum (2004); Kapelner and Krieger (2014); Chipman, Mayberry and Greevy
(2023).
"""

import math

import numpy as np

from trialconduct import limits
from trialconduct.core.columns import Columns
from trialconduct.core.errors import MethodError
from trialconduct.core.events import BaselineRevised, Batch
from trialconduct.core.methods import Randomizer
from trialconduct.core.view import View
from trialconduct.randomizers.imbalance import sign
from trialconduct.randomizers.matching_settings import MatchingSettings
from trialconduct.stats.arrays import Floats, Ints
from trialconduct.stats.distances import (
    empirical_threshold,
    f_threshold,
    random_pair_distances,
    whitened,
)
from trialconduct.stats.kernels import compiled, kernel
from trialconduct.stats.matching import best_of
from trialconduct.stats.near_pairs import near_across_arms
from trialconduct.stats.quantiles import pick

NOBODY = -1
TENTHS = range(10, 101, 10)
"""The percentages of enrollment at which the pairs and the reservoir are reported."""


class Matching(Randomizer):
    """Pairs patients by Mahalanobis distance at each batch, and gives mates opposite arms.

    Its arrays go by the order of randomization. A newcomer's arm is NOBODY until it is drawn, and
    so is the mate of a patient in the reservoir, which holds the unpaired.
    """

    name = "matching"
    settings: MatchingSettings

    def start(self) -> None:
        """Begin with no patients, and give each column its covariate's weight."""
        names, given = self.settings.covariates, self.settings.weights
        self._columns = Columns(self.design, names)
        widths = [max(len(self.design.covariate(name).levels) - 1, 1) for name in names]
        self._weights = np.repeat([given.get(name, 1.0) for name in names], widths)
        self._places: dict[int, int] = {}
        self._values = np.empty((0, self._columns.width))
        self._arms, self._mates = np.empty(0, np.int64), np.empty(0, np.int64)
        self._is_threshold_lifted = False
        self._rematches = self._unmatched = 0
        self._reservoir_sizes: list[int] = []

    def on_baseline_revised(self, event: BaselineRevised, view: View) -> None:
        """Use a patient's revised covariates from the next matching on."""
        if event.patient in self._places:
            row = self._columns.of(np.array([view.baseline(event.patient)]))
            self._values[self._places[event.patient]] = row[0]

    def on_batch(self, event: Batch, view: View) -> None:
        """Add the batch's patients and pair whom it can, before any of them is given an arm.

        Raises MethodError if the trial grows past the limit for matching.
        """
        earlier, newcomers = len(self._arms), np.array([NOBODY] * len(event.patients), np.int64)
        if earlier + len(newcomers) > limits.MATCHED_PATIENTS:
            raise MethodError(
                f"matching takes {limits.MATCHED_PATIENTS:,} patients; set `max_patients`"
            )
        self._places |= {patient: place for place, patient in enumerate(event.patients, earlier)}
        rows = self._columns.of(np.array([view.baseline(patient) for patient in event.patients]))
        self._values = np.concatenate([self._values, rows])
        self._arms = np.concatenate([self._arms, newcomers])
        self._mates = np.concatenate([self._mates, newcomers])
        self._unmatched += len(newcomers)
        self._match()
        self._reservoir_sizes += [self._unmatched] * len(newcomers)
        self._plan_unpaired(earlier)

    def _match(self) -> None:
        """Find the best pairs within the threshold: among the unpaired, or among all to rematch."""
        settings, enrolled, unmatched = self.settings, len(self._arms), self._unmatched
        quantile, must_pair = settings.threshold, False
        if quantile == "dynamic":
            to_come = (self.design.most_patients or 0) - enrolled
            self._is_threshold_lifted |= unmatched >= to_come
            # Otherwise a very small trial could not end 1:1.
            must_pair = unmatched > to_come
            if self._is_threshold_lifted:
                quantile = "none"
            else:
                quantile = (unmatched - 1) / (unmatched + to_come - 1)
        candidates = enrolled if settings.rematch else unmatched
        if candidates < 2 or (enrolled <= self._columns.width + 2 and not must_pair):
            return
        points = whitened(self._values, self._weights)
        reference = f_threshold if settings.reference == "f" else empirical_threshold
        threshold = math.inf if isinstance(quantile, str) else reference(points, quantile)
        self._unmatched, broken = compiled(_pair_up)(
            points, self._arms, self._mates, threshold, settings.rematch
        )
        self._rematches += broken

    def _plan_unpaired(self, earlier: int) -> None:
        """Under a cap, settle how many of the unpaired newcomers are to be treated."""
        if (cap := self.settings.max_imbalance) is None:
            return
        mates = self._mates[earlier:]
        self._unpaired_left = unpaired = int((mates == NOBODY).sum())
        if not unpaired:
            return
        # A newcomer who is paired with an earlier patient gets the other arm.
        earlier_mates = mates[(mates != NOBODY) & (mates < earlier)]
        batch_lead = -sum(map(sign, self._arms[earlier_mates]))
        trial_lead = 2 * int(self._arms[:earlier].sum()) - earlier + batch_lead
        leads = (trial_lead, batch_lead)
        excesses = [
            tuple(max(abs(lead + 2 * treated - unpaired) - cap, 0) for lead in leads)
            for treated in range(unpaired + 1)
        ]
        least = min(excesses)
        ways = [
            math.comb(unpaired, treated) if excess == least else 0
            for treated, excess in enumerate(excesses)
        ]
        most = max(ways)
        self._to_treat = pick([each / most for each in ways], self.random())

    def assign(self, patient: int, arms: tuple[int, ...], view: View) -> int | tuple[float, float]:
        """The opposite of the mate's arm, if the mate has one, and otherwise a fair coin.

        Under `max_imbalance`, the unpaired draw from the places that were planned for their batch.
        """
        mate = self._mates.item(self._places[patient])
        if mate != NOBODY and self._arms.item(mate) != NOBODY:
            return 0 if self._arms.item(mate) else 1
        if mate == NOBODY and self.settings.max_imbalance is not None:
            return self._unpaired_left - self._to_treat, self._to_treat
        return 0.5, 0.5

    def assigned(self, patient: int, arm: int) -> None:
        """Record the arm, and use up a planned place if the patient took one."""
        place = self._places[patient]
        self._arms[place] = arm
        if self.settings.max_imbalance is not None and self._mates[place] == NOBODY:
            self._unpaired_left -= 1
            self._to_treat -= arm

    def _final_pairs(self) -> tuple[Floats, np.ndarray, Floats, Floats]:
        """Everyone's point; and each pair's first member, distance and percentile."""
        points = whitened(self._values, self._weights)
        firsts = np.flatnonzero(self._mates > np.arange(len(points)))
        distances = np.linalg.norm(points[firsts] - points[self._mates[firsts]], axis=1)
        random = random_pair_distances(points)
        ranks = [np.searchsorted(random, distances + nudge) for nudge in (-1e-9, 1e-9)]
        return points, firsts, distances, 50 * (ranks[0] + ranks[1]) / len(random)

    def conclude(self) -> dict[str, float]:
        """Measures of the pairs' closeness and the reservoir's size; none with under two patients.

        In the total distance, those left unpaired count as if paired at random.
        """
        if len(self._arms) < 2:
            return {}
        points, firsts, distances, percentiles = self._final_pairs()
        left, sizes = points[self._mates == NOBODY], self._reservoir_sizes
        return {
            "pair_distance": distances.sum() + _paired_at_random(left),
            "pair_distance_random": _paired_at_random(points),
            "pair_percentile": percentiles.mean() if len(percentiles) else math.nan,
            "rematches": self._rematches if self.settings.rematch else math.nan,
            "reservoir_max": max(sizes),
            **{
                f"reservoir_{percent}": sizes[(len(sizes) - 1) * percent // 100]
                for percent in (25, 75, *TENTHS)
            },
            **self._percentiles_by_tenth(firsts, percentiles),
        }

    def _percentiles_by_tenth(self, firsts: np.ndarray, percentiles: Floats) -> dict[str, float]:
        """For each tenth of the patients in turn, the mean percentile of their final pairs."""
        members = np.concatenate([firsts, self._mates[firsts]])
        tenths, own = len(TENTHS) * members // len(self._arms), np.tile(percentiles, 2)
        sums, counts = (np.bincount(tenths, each, len(TENTHS)).tolist() for each in (own, None))
        return {
            f"pair_percentile_{percent}": total / count if count else math.nan
            for percent, total, count in zip(TENTHS, sums, counts, strict=True)
        }

    def describe(self) -> dict[str, dict[int, float]]:
        """Each paired patient's pair number, distance and percentile among random pairs.

        Every patient also gets the size of the reservoir after their batch.
        """
        patients = list(self._places)
        columns: dict[str, dict[int, float]] = {
            "pair": {},
            "pair_distance": {},
            "pair_percentile": {},
        }
        pairs = zip(*self._final_pairs()[1:], strict=True) if len(patients) > 1 else ()
        for number, (first, *quality) in enumerate(pairs, 1):
            for column, value in zip(columns.values(), (number, *quality), strict=True):
                column[patients[first]] = column[patients[self._mates[first]]] = value
        return columns | {"reservoir": dict(zip(patients, self._reservoir_sizes, strict=True))}


@kernel
def _pair_up(
    points: Floats, arms: Ints, mates: Ints, threshold: float, rematch: bool
) -> tuple[int, int]:
    """Enter the best pairs in `mates`. Gives the patients left unmatched, and the pairs broken."""
    candidates = [place for place in range(len(mates)) if rematch or mates[place] == NOBODY]
    theirs = np.empty((len(candidates), points.shape[1]))
    barred = np.empty(len(candidates), np.int64)
    for row, place in enumerate(candidates):
        # Rematching bars pairs on one arm; matching bars all pairs of earlier patients.
        barred[row] = arms[place] if rematch else min(arms[place], 0)
        for axis in range(points.shape[1]):
            theirs[row, axis] = points[place, axis]
    best = best_of(near_across_arms(theirs, barred, threshold), threshold)
    unmatched = parted = 0
    for row, place in enumerate(candidates):
        mate = NOBODY if best[row] < 0 else candidates[best[row]]
        unmatched += mate == NOBODY
        parted += mates[place] != NOBODY and mates[place] != mate
        mates[place] = mate
    return unmatched, parted // 2


def _paired_at_random(points: Floats) -> float:
    """The expected total distance of the pairs, if these points were paired at random."""
    if len(points) < 2:
        return 0.0
    return len(points) // 2 * float(random_pair_distances(points).mean())
