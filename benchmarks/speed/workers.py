"""A long run on two workers, against the same on one."""

import time
from functools import partial

import trialconduct
from benchmarks.files import SCENARIOS
from benchmarks.speed.timers import seconds
from benchmarks.speed.workload import Group, Timers, Workload


def two_against_one(engine: str, replicates: int) -> Timers:
    """By the clock on the wall, with the workers' start included."""
    loaded = trialconduct.load(SCENARIOS / "sgpv_lag.yaml", replicates=replicates)
    run = partial(trialconduct.run, loaded, engine=engine)
    run(replicates=2, workers=1)

    def time_on(workers: int) -> float:
        return 1000 * seconds(partial(run, workers=workers), time.perf_counter) / replicates

    return Timers(partial(time_on, 2), partial(time_on, 1))


_workload = partial(Workload, yardstick="one worker", target=1 / 1.7, is_long=True)

GROUP = Group(
    "workers",
    [
        _workload(
            "two_workers",
            "4,000,000 lagged SGPV trials",
            partial(two_against_one, "compiled", 4_000_000),
        ),
        _workload(
            "two_workers_events",
            "20,000 on the event engine",
            partial(two_against_one, "events", 20_000),
        ),
    ],
)
