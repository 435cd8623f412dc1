"""Monitors with few looks. The trials go from look to look together, and each asks its own."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from trialconduct import limits
from trialconduct.core.estimate import Estimate
from trialconduct.core.events import Look
from trialconduct.core.methods import Stop
from trialconduct.core.rows import as_columns
from trialconduct.core.units import NEVER, TICKS_PER_DAY, Ticks
from trialconduct.fast.stops import Stops
from trialconduct.fast.timetable import MOMENT_FIELDS, Rules, next_looks
from trialconduct.fast.watch import Ended, Verdicts, Watch
from trialconduct.monitors.precedents import trial_monitors
from trialconduct.monitors.sequential_settings import GroupSequentialSettings
from trialconduct.stats.arrays import Flags, Floats, Ints
from trialconduct.stats.kernels import compiled


class SequentialWatch(Watch):
    """Gives each trial a monitor of its own. A subclass may make and ask another kind."""

    def new_monitors(self) -> Sequence[Any]:
        """One for each trial."""
        (monitor,), rows = self.plan.monitors, self.paths.rows
        assert isinstance(monitor.settings, GroupSequentialSettings)
        expected = monitor.expectations[self.paths.arm]
        return trial_monitors(monitor.settings, self.plan.design, expected, rows)

    def hold_looks(self, rules: Rules, stops: Stops) -> None:
        """Put each look to the monitors of the trials that are still going."""
        course, analysis, rows = self.paths.course, self.analysis, np.arange(self.paths.rows)
        self._monitors = self.new_monitors()
        self._stopping: list[Look | None] = [None] * len(rows)
        moments = np.zeros((len(rows), MOMENT_FIELDS), np.int64)
        for held in range(limits.LOOKS + 1):
            compiled(next_looks)(course, rules, rows, moments, held, stops.look_ticks)
            rows = rows[moments[rows, 0] < NEVER]
            if not len(rows):
                break
            tick, outcomes, stage, *_, complete, _ = np.ascontiguousarray(moments[rows].T)
            now = rows, outcomes, np.full(len(rows), NEVER), tick
            parts = analysis.parts(now)
            estimates = analysis.estimates(parts, analysis.details(now))
            looks = as_looks(self.paths.arm, tick, outcomes, estimates, tick >= complete, stage)
            stopped = np.zeros(len(rows), bool)
            for place, (row, look) in enumerate(zip(rows.tolist(), looks, strict=True)):
                if stop := self._judge(row, look):
                    stopped[place], self._stopping[row], stops.early[row] = True, look, stop.early
            stops.looks[rows] += 1
            done = rows[stopped]
            stops.tick[done], stops.outcomes[done] = tick[stopped], outcomes[stopped]
            stops.estimate[:, done] = parts[:, stopped]
            rows = rows[~stopped]
        *_, stops.ends[:], stops.complete[:], _ = moments.T

    def _judge(self, row: int, look: Look) -> Stop | None:
        stop: Stop | None = self._monitors[row].judge(look)
        return stop

    def conclude(self, verdicts: Verdicts, ended: Ended) -> Verdicts:
        """Ask each trial's monitor to conclude, and for its estimates that allow for stopping."""
        monitors, finals = self._monitors, self._final_looks(verdicts.final, ended)
        concluded: list[dict[str, float]] = [{} for _ in monitors]
        others: dict[str, Floats] = {}
        for row in np.flatnonzero(ended.endings.has_enough_patients).tolist():
            concluded[row] = monitors[row].conclude(self._stopping[row], finals[row])
            for name, estimate in monitors[row].other_estimates().items():
                if name not in others:
                    others[name] = np.full((2, len(monitors)), np.nan)
                others[name][:, row] = estimate
        estimates = {name: (values, errors) for name, (values, errors) in others.items()}
        return verdicts._replace(conclusions=[as_columns(concluded)], other_estimates=estimates)

    def _final_looks(self, final: Floats, ended: Ended) -> list[Look]:
        ticks, outcomes = ended.endings.ended, ended.counts.outcomes
        estimates = self.analysis.estimates(final, ended.details)
        is_last, stage = np.ones(len(ticks), bool), np.zeros_like(outcomes)
        return as_looks(self.paths.arm, ticks, outcomes, estimates, is_last, stage)


def as_looks(
    arm: int,
    tick: Ticks,
    outcomes: Ints,
    estimates: Iterable[Estimate],
    is_last: Flags,
    stage: Ints,
) -> list[Look]:
    """A look for each entry of these columns. One of stage 0 is not a scheduled one."""
    columns = (each.tolist() for each in (tick / TICKS_PER_DAY, outcomes, is_last, stage))
    return [
        Look(day, arm, count, estimate, passed > 0, last, passed)
        for estimate, day, count, last, passed in zip(estimates, *columns, strict=True)
    ]
