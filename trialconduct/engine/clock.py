"""Simulated time, and the order of events within one instant.

SimPy's time is a tick with a phase in its low bits, so the order needs no floating point.
"""

from collections.abc import Generator
from heapq import heappop, heappush
from typing import Any

import simpy
from simpy.events import NORMAL

from trialconduct.core.units import NEVER

Process = Generator[simpy.Event, Any, None]

_PHASES = 2**16
# The gaps leave room for a place per site, or per arm.
ARMS, ARRIVALS, SCREENING, RANDOMIZATION, OUTCOMES, LOOKS, DECISIONS, FINAL = range(
    0, _PHASES, _PHASES // 8
)


class Clock(simpy.Environment):
    """A process may skip the wait for a moment that `is_next`: SimPy would hand it straight back.

    SimPy's `now` then lags, which is harmless, since every wait is for an absolute time. The time
    of the trial is the ledger's `now`.
    """

    def __init__(self) -> None:
        super().__init__()
        self._processes: list[simpy.Process] = []

    def start(self, process: Process) -> simpy.Process:
        self._processes.append(started := simpy.Process(self, process))
        return started

    def dismiss(self) -> None:
        """Drop the processes that still wait, each of which its event keeps alive in turn."""
        for process in self._processes:
            vars(process).clear()
        self._processes.clear()
        self._queue.clear()

    def at(self, tick: int, phase: int) -> simpy.Event:
        """An event at that phase of that tick; at once if the phase has just gone by."""
        # What `simpy.Timeout` does, at a third of the cost.
        event = simpy.Event.__new__(simpy.Event)
        event.env, event.callbacks, event._value, event._ok = self, [], None, True
        time, now = tick * _PHASES + phase, self._now
        heappush(self._queue, (time if time > now else now, NORMAL, next(self._eid), event))
        return event

    def is_next(self, tick: int, phase: int) -> bool:
        """Whether no other process has anything to do until after this moment."""
        queue = self._queue
        return not queue or tick * _PHASES + phase < queue[0][0]


class Agenda:
    """What one process has to do, as a heap of tuples that start with their tick.

    The process yields `first_due()`, and is woken sooner if something earlier is added meanwhile.
    """

    __slots__ = ("_alarm", "_alarm_tick", "_clock", "_phase", "entries")

    def __init__(self, clock: Clock, phase: int) -> None:
        self._clock, self._phase = clock, phase
        self._alarm_tick = -1  # no alarm is needed while the process is awake
        self.entries: list[Any] = []

    def add(self, entry: tuple[Any, ...]) -> None:
        heappush(self.entries, entry)
        if entry[0] < self._alarm_tick:
            late = self._alarm
            early = self.first_due()
            early.callbacks, late.callbacks = late.callbacks, []

    def first_due(self) -> simpy.Event:
        if self.entries:
            self._alarm_tick = self.entries[0][0]
            self._alarm: simpy.Event = self._clock.at(self._alarm_tick, self._phase)
        else:
            self._alarm_tick, self._alarm = NEVER, simpy.Event(self._clock)
        return self._alarm

    def take(self) -> Any:
        self._alarm_tick = -1
        return heappop(self.entries)
