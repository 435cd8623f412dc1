"""Single methods, outside any trial."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import pdist, squareform

from benchmarks.speed.timers import paced, seconds
from benchmarks.speed.workload import Group, Timer, Timers, Workload
from benchmarks.speed.yardstick import time_baseline
from trialconduct.stats.cure import USUAL_FAMILIES, assess
from trialconduct.stats.matching import best_pairs


def cure_fits_timer(families: Sequence[str]) -> Timer:
    generator = np.random.default_rng(1)
    events = np.where(generator.random((50, 250)) < 0.3, np.inf, generator.weibull(2, (50, 250)))
    ends = generator.uniform(1.625, 2.25, (50, 250))
    data = list(zip(np.minimum(events, ends), events < ends, strict=True))

    def fit_all() -> None:
        for each in data:
            assess(*each, among=families)

    fit_all()
    return lambda: 1000 * seconds(fit_all) / len(data)


def dense_matching_timer() -> Timer:
    distances = squareform(pdist(np.random.default_rng(1).normal(size=(512, 10))))
    return paced(lambda count: [best_pairs(distances) for _ in range(count)])


GROUP = Group(
    "methods",
    [
        Workload(
            "eight_cure_fits",
            "on 250 patients",
            lambda: Timers(cure_fits_timer(USUAL_FAMILIES), time_baseline),
            target=50,
        ),
        # With the Weibull and gamma fits that they start from, though the eight would supply those.
        Workload(
            "generalized_gamma_fits",
            "with and without cure",
            lambda: Timers(cure_fits_timer(["generalized_gamma"]), cure_fits_timer(USUAL_FAMILIES)),
            "those eight",
            target=5,
        ),
        Workload(
            "dense_matching", "512 patients", lambda: Timers(dense_matching_timer(), time_baseline)
        ),
    ],
)
