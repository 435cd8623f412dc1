"""Scenarios and commands, against the same in the release."""

from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.speed.checkout import ours, release
from benchmarks.speed.likeness import check_same_trials
from benchmarks.speed.timers import large_trial_timer, trial_timer
from benchmarks.speed.workload import Group, Timers, Workload

# Paths are from the top of either version's folder.
_BUNDLED, _SCENARIOS = Path("scenarios"), Path("benchmarks/scenarios")
_DEMO = _BUNDLED / "diabetes_texts.yaml"

BUNDLED_TARGETS = {
    "enrollment_delays": 1 / 4,
    "cancer_events": 1 / 4,
    "leukemia_platform": 1 / 5,
    "nonconcurrent_controls": 1 / 5,
    "response_adaptive": 1 / 2,
    "weekly_batches": 1 / 2,
    "follow_up": 1 / 2,
}


def trials(file: Path, settings: dict[str, Any]) -> Timers:
    sides = ours(), release()
    check_same_trials(*sides, file, settings)
    return Timers(*(side.timer(trial_timer, file, settings) for side in sides))


def rematching(patients: int) -> Timers:
    sides, file, settings = (ours(), release()), _SCENARIOS / "matching_ten.yaml", {"design": "SRR"}
    check_same_trials(*sides, file, settings | {"accrual.max_patients": 200})
    return Timers(*(side.timer(large_trial_timer, file, settings, patients) for side in sides))


def command(name: str, is_first_run: bool) -> Timers:
    sides = ours(), release()
    check_same_trials(*sides, _DEMO, {})
    for side in sides:  # so that Python has its bytecode, as it has after an install
        side.time_command("check", _DEMO, is_first_run=False)
    return Timers(*(partial(side.time_command, name, _DEMO, is_first_run) for side in sides))


_workload = partial(Workload, yardstick="release", least_rounds=5)

GROUP = Group(
    "release",
    [
        _workload(
            "sgpv_lag",
            "the lagged SGPV workload",
            partial(trials, _SCENARIOS / "sgpv_lag.yaml", {"accrual.max_patients": 512}),
            target=1,
        ),
        *(
            _workload(name, "", partial(trials, _BUNDLED / f"{name}.yaml", {}), target=target)
            for name, target in BUNDLED_TARGETS.items()
        ),
        _workload(
            "rematching",
            "5,000 patients, ten covariates, batches of 6",
            partial(rematching, 5000),
            target=1 / 5,
            least_rounds=1,
            is_long=True,
        ),
        _workload(
            "first_run",
            "the whole demo, with nothing compiled yet",
            partial(command, "run", is_first_run=True),
            target=1 / 2,
            least_rounds=3,
        ),
        _workload(
            "check",
            "the whole command, on the demo",
            partial(command, "check", is_first_run=False),
            target=1 / 2,
        ),
    ],
)
