"""What a workload is, and the rounds in which it meets its yardstick."""

import statistics
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

Timer = Callable[[], float]
"""Does the work once more, and gives the milliseconds that a unit of it took."""

_MOST_ROUNDS, _SECONDS = 11, 6


class NoYardstickError(Exception):
    """The yardstick is not on this machine."""


class UnlikeTrialsError(Exception):
    """The two sides do not simulate the same trials, so their times say nothing."""


class Timers(NamedTuple):
    ours: Timer
    yardstick: Timer
    engine: str = ""


class Workload(NamedTuple):
    name: str
    about: str
    prepare: Callable[[], Timers]
    """Loads both sides and warms them up."""
    yardstick: str = "baseline"
    target: float | None = None
    """The highest ratio that will do."""
    least_rounds: int = 3
    is_long: bool = False
    """It takes many minutes, and so runs only when it is asked for."""


class Group(NamedTuple):
    """The workloads of one table."""

    name: str
    workloads: Sequence[Workload]


class Result(NamedTuple):
    workload: Workload
    ours: Sequence[float]
    yardstick: Sequence[float]
    engine: str = ""

    @property
    def ratios(self) -> list[float]:
        return [ours / theirs for ours, theirs in zip(self.ours, self.yardstick, strict=True)]

    @property
    def ratio(self) -> float:
        return statistics.median(self.ratios)

    @property
    def is_missed(self) -> bool:
        return self.workload.target is not None and self.ratio > self.workload.target


def measure(workload: Workload) -> Result:
    """The two sides take turns, so that a machine whose speed drifts slows both alike."""
    timers, ours, theirs = workload.prepare(), [], []
    deadline = time.monotonic() + _SECONDS
    while len(ours) < workload.least_rounds or (
        len(ours) < _MOST_ROUNDS and time.monotonic() < deadline
    ):
        ours.append(timers.ours())
        theirs.append(timers.yardstick())
    return Result(workload, ours, theirs, timers.engine)
