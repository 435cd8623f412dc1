"""Simulated time, and the order of what happens within one instant.

A trial counts time in whole ticks, and each tick is cut into phases. SimPy's own time counts the
phases, so a Friday's arrivals always come before that Friday's batch, with no floating point.
"""

from collections.abc import Generator
from typing import Any

import simpy

from trialconduct import limits

Process = Generator[simpy.Event, Any, None]

_PHASES = 2**16
# The gaps leave room to add the number of a site, or of an arm.
ARMS, ARRIVALS, SCREENING, RANDOMIZATION, OUTCOMES, LOOKS, DECISIONS, FINAL = range(
    0, _PHASES, _PHASES // 8
)
OPENINGS = ARMS + limits.ARMS  # after the closings of the instant, whose places they may take
REVIEWS = RANDOMIZATION + 1
CHANGES = DECISIONS + limits.ARMS  # after the stops of the instant


class Clock:
    """A SimPy environment that speaks in ticks and phases."""

    def __init__(self) -> None:
        self._env = simpy.Environment()

    @property
    def now(self) -> int:
        """The current tick."""
        return int(self._env.now) // _PHASES

    def at(self, tick: int, phase: int) -> simpy.Event:
        """An event that happens in that phase of that tick, or at once if that has gone by."""
        delay = tick * _PHASES + phase - self._env.now
        return self._env.timeout(delay if delay > 0 else 0)

    def event(self) -> simpy.Event:
        """An event that happens when some part calls its `succeed`."""
        return self._env.event()

    def start(self, process: Generator[simpy.Event, Any, Any]) -> simpy.Process:
        """Set a process going. What is returned is the event of its end."""
        started = self._env.process(process)
        started.callbacks.append(_raise_its_error)
        return started

    def run(self, until: list[simpy.Process]) -> None:
        """Let time pass until all these processes have ended."""
        self._env.run(until=self._env.all_of(until))


def _raise_its_error(process: simpy.Event) -> None:
    # SimPy would raise a copy of the error, and some classes of error cannot be copied.
    if isinstance(process.value, BaseException):
        raise process.value
