"""Trials that other tools simulate too."""

import shutil
import subprocess
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.files import SCENARIOS
from benchmarks.speed.timers import trial_timer
from benchmarks.speed.workload import Group, NoYardstickError, Timers, Workload
from benchmarks.speed.yardstick import time_baseline

# It takes a file that defines `simulate`, and prints processor milliseconds a replicate.
_TIMING = """
given <- commandArgs(trailingOnly = TRUE); source(given[1]); n <- as.integer(given[2])
invisible(simulate(20))
cat(sum(system.time(simulate(n))[c("user.self", "sys.self")]) / n * 1000)
"""


def time_rpact(name: str, replicates: int) -> float:
    """By R's own clock, once it has started and warmed up."""
    line = ["Rscript", "-e", _TIMING, Path(__file__).with_name(f"{name}.R"), str(replicates)]
    return float(subprocess.check_output(line))


def against_rpact(name: str, settings: dict[str, Any], rpact_replicates: int) -> Timers:
    line = ["Rscript", "-e", "library(rpact)"]
    if not shutil.which("Rscript") or subprocess.run(line, capture_output=True).returncode:
        raise NoYardstickError("it needs R with rpact; Debian's package is r-cran-rpact")
    ours = trial_timer(SCENARIOS / f"{name}.yaml", settings)
    return Timers(ours, partial(time_rpact, name, rpact_replicates))


_workload = partial(Workload, yardstick="rpact", target=1 / 2)

GROUP = Group(
    "peers",
    [
        _workload(
            "survival", "500 patients, three looks", partial(against_rpact, "survival", {}, 5000)
        ),
        _workload(
            "multi_arm",
            "control and three arms of 150, three looks, futility",
            partial(against_rpact, "multi_arm", {}, 1000),
        ),
        _workload(
            "multi_arm_dunnett",
            "the same, with alpha shared by Dunnett's method",
            partial(against_rpact, "multi_arm", {"analysis.multiplicity": "dunnett"}, 1000),
        ),
        _workload(
            "multi_arm_holm",
            "the same with Holm's, which needs the event engine",
            partial(against_rpact, "multi_arm", {"analysis.multiplicity": "holm"}, 1000),
        ),
        Workload(
            "adaptive",
            "four arms, 2,000 patients, chances updated nine times",
            lambda: Timers(trial_timer(SCENARIOS / "adaptive.yaml", {}), time_baseline),
            target=20,
        ),
    ],
)
