"""The bundled scenarios that have no target, and a forecast."""

from functools import partial
from pathlib import Path

import trialconduct
from benchmarks import forecasts
from benchmarks.files import BUNDLED
from benchmarks.speed.against_release import BUNDLED_TARGETS
from benchmarks.speed.timers import seconds, trial_timer
from benchmarks.speed.workload import Group, Timers, Workload
from benchmarks.speed.yardstick import time_baseline
from trialconduct.study.engines import choose

_FUTURES = 10_000


def engines(scenario: trialconduct.Scenario) -> str:
    return " and ".join(sorted({choose(variant)[0] for variant in scenario.variants}))


def trials(file: Path) -> Timers:
    return Timers(trial_timer(file, {}), time_baseline, engines(trialconduct.load(file)))


def futures() -> Timers:
    """For both targets of a 500-patient trial, with the log read too."""
    design = forecasts.SIMULATED | {
        "accrual": forecasts.SIMULATED["accrual"] | {"max_patients": 500},
        "outcome": forecasts.SIMULATED["outcome"] | {"max_events": 300},
    }
    log = forecasts.simulated_log(1, design)
    asked = {"as_of": log.entry.iloc[249], "patients": 500, "events": 300, "futures": _FUTURES}
    job = partial(
        trialconduct.forecast, log, **forecasts.BY_SITE, **forecasts.EVENTS, **asked, workers=1
    )
    engine = engines(trialconduct.load(job().scenario))
    return Timers(lambda: 1000 * seconds(job) / _FUTURES, time_baseline, engine)


GROUP = Group(
    "bundled",
    [
        *(
            Workload(file.stem, "", partial(trials, file))
            for file in sorted(BUNDLED.glob("*.yaml"))
            if file.stem not in BUNDLED_TARGETS
        ),
        Workload("forecast", "one future of a running trial", futures),
    ],
)
