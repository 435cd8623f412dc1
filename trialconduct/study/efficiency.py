"""How many patients a design is worth, beside the scenario's reference design."""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from trialconduct.plan.plan import Plan
from trialconduct.scenario.load import Scenario, Variant
from trialconduct.stats.arrays import Floats
from trialconduct.stats.quantiles import critical_value
from trialconduct.study.hypotheses import RowName
from trialconduct.study.store import Store
from trialconduct.study.success import success_at
from trialconduct.study.summary import SummaryRow, mean_and_mcse

_NORMAL = NormalDist()
# So many patients, and their Monte Carlo error.
Gain = tuple[float, float | None]


class _Comparison(NamedTuple):
    """One experimental arm on one outcome of one variant, over the run's replicates."""

    plan: Plan
    place: int
    column: Callable[[str], Floats]

    def values(self, measure: str) -> Floats:
        """By replicate. It is empty if the measure never applies."""
        return self.column(measure)[:, self.place]

    def patients(self) -> float | None:
        """The trial's mean size. A series of N-of-1 trials has none."""
        return mean_and_mcse(self.values("randomized_total"))[0]

    def successes(self) -> Floats:
        """By replicate, whether it succeeded. It is empty unless the chance of that is a power."""
        success = success_at(self.plan, self.place)
        return self.values(success.measure) if success.error_rate == "power" else np.empty(0)


def add_effective_sizes(scenario: Scenario, store: Store, rows: list[SummaryRow]) -> None:
    """Add the gains in effective size, and their errors, to each row whose arm has a reference.

    Replicates share patients, so the errors are paired.
    """

    def comparison(variant: Variant, which: RowName) -> _Comparison:
        column = store.columns(variant.number, scenario.replicates)
        return _Comparison(variant.plan, variant.plan.rows.index(which), column)

    named = (which for variant in scenario.variants for which in variant.plan.rows)
    for which, row in zip(named, rows, strict=True):
        variant = scenario.variants[row["variant"] - 1]
        reference = scenario.variants[variant.reference - 1] if variant.reference else None
        if reference is None or which not in reference.plan.rows:
            continue
        both = comparison(variant, which), comparison(reference, which)
        for name, gain_of in _GAINS.items():
            # A what-if key or a plugin's measure of this name keeps its column.
            if name not in variant.choices and row[name] is None and (gain := gain_of(*both)):
                row[name], row[f"{name}_mcse"] = gain


def _by_width(own: _Comparison, reference: _Comparison) -> Gain | None:
    """The gain is n x ((reference's interval width / width)^2 - 1) patients."""
    widths = [each.values("interval_width") for each in (reference, own)]
    if not all(map(len, widths)) or (size := own.patients()) is None:
        return None
    theirs, ours = np.array(widths)[:, np.isfinite(widths).all(axis=0)]
    if not len(ours):
        return None
    return _gain(size, theirs.mean() / ours.mean(), theirs / theirs.mean() - ours / ours.mean())


def _by_power(own: _Comparison, reference: _Comparison) -> Gain | None:
    """The patients that the reference must add to its own, to have this design's power.

    Its power is taken to be Phi(drift - critical value), with a drift that grows as the root of
    its size. That does not hold if a monitor can stop it, or if it shares its alpha.
    """
    plan = reference.plan
    is_fixed = not (plan.multiplicity or plan.all_monitors)
    if not is_fixed or (size := reference.patients()) is None:
        return None
    critical = critical_value(plan.of_row(reference.place).design.level, math.inf)
    ours, theirs = (_drift(each.successes(), critical) for each in (own, reference))
    if ours is None or theirs is None:
        return None
    return _gain(size, ours[0] / theirs[0], ours[1] - theirs[1])


def _drift(successes: Floats, critical: float) -> tuple[float, Floats] | None:
    """The mean z statistic that gives this power, and each replicate's influence on its logarithm.

    No size gives a power of 1, or one that is no more than the test's level.
    """
    power = mean_and_mcse(successes)[0]
    if power is None or not _NORMAL.cdf(-critical) < power < 1:
        return None
    z = _NORMAL.inv_cdf(power)
    return critical + z, successes / (_NORMAL.pdf(z) * (critical + z))


def _gain(size: float, ratio: float, influences: Floats) -> Gain:
    """From a ratio of precisions, with the delta method on each replicate's part in its log."""
    _, error = mean_and_mcse(influences)
    squared = math.pow(ratio, 2)
    return size * (squared - 1), error and 2 * size * squared * error


_GAINS = {"effective_size_gain": _by_width, "effective_size_gain_by_power": _by_power}
