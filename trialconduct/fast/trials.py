"""One variant's trials on a block's paths: monitored, cut where they stop, and handed over."""

import math
from collections.abc import Iterable

import numpy as np

from trialconduct import limits
from trialconduct.core.errors import MethodError
from trialconduct.core.estimate import Estimate, FullEstimate
from trialconduct.core.events import Look
from trialconduct.core.rows import as_columns
from trialconduct.core.units import NEVER
from trialconduct.fast.alerts import Alerting, alerting, alerts_of, as_posteriors, watcher
from trialconduct.fast.analysis import BlockAnalysis, Moments
from trialconduct.fast.breakdown import break_down
from trialconduct.fast.calendar_only import play_calendar
from trialconduct.fast.consulting import as_looks, consult
from trialconduct.fast.endings import Counts, Endings, count_patients, end_trials
from trialconduct.fast.handover import Played, Verdicts, hand_over
from trialconduct.fast.own_analysis import block_analysis
from trialconduct.fast.paths import Paths
from trialconduct.fast.stops import Stops, no_stops
from trialconduct.fast.timetable import rules_of
from trialconduct.monitors.affirmation import AlertMonitor, conclusions
from trialconduct.monitors.group_sequential import GroupSequential
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Floats, Ints
from trialconduct.stats.kernels import compiled
from trialconduct.stats.quantiles import critical_value


class Trials:
    """Plays a plan, which has at most one monitor, on any block of paths."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        monitor = plan.monitors[0].new_monitor(plan.design, 1) if plan.monitors else None
        self._alerting = alerting(monitor) if isinstance(monitor, AlertMonitor) else None

    def play(self, paths: Paths) -> Played:
        """Play the trials and, if the plan asks for it, play them again with no early stop."""
        plan = self.plan
        played = play_calendar(plan, paths) if plan.is_enrollment_alone else self._analyze(paths)
        if not plan.to_its_end:
            return played
        unstopped = play_calendar(plan.to_its_end, paths)
        return Played(
            played.finished._replace(to_its_end=unstopped.finished),
            played.has_enough_patients & unstopped.has_enough_patients,
        )

    def _analyze(self, paths: Paths) -> Played:
        """Hold each trial's looks, end it, and hold its final analysis."""
        plan, rules, stops = self.plan, rules_of(self.plan, paths), no_stops(self.plan, paths.rows)
        analysis = block_analysis(plan, paths)
        if self._alerting:
            watch = watcher(analysis.estimator)
            watch(paths.course, rules, analysis.data, analysis.model, self._alerting, stops)
        else:
            monitors = self._sequential_monitors(paths.rows)
            stopping_looks = consult(paths.course, rules, analysis, monitors, stops)
        if stops.looks.max() > limits.LOOKS:
            raise MethodError("too many looks")
        endings = end_trials(plan, paths, stops)
        counts = count_patients(paths, endings)
        final = _final_analyses(analysis, stops, endings, counts)
        details = analysis.details(_at_the_end(np.arange(paths.rows), endings, counts))
        verdicts = Verdicts(np.where(stops.tick < NEVER, stops.estimate, final), final)
        if self._alerting:
            verdicts = self._with_alerts(verdicts, self._alerting, stops)
        elif monitors:
            finals = _final_looks(analysis.estimates(final, details), endings, counts)
            verdicts = _with_conclusions(verdicts, monitors, stopping_looks, finals, endings)
        verdicts = verdicts._replace(final_test=FullEstimate.of(Estimate(*final), **details))
        at_end = _at_the_end(np.arange(paths.rows), endings, counts)
        verdicts = verdicts._replace(breakdown=break_down(plan, paths, analysis, at_end))
        return hand_over(plan, paths, stops, endings, counts, verdicts)

    def _sequential_monitors(self, trials: int) -> list[GroupSequential]:
        design = self.plan.design
        return [
            GroupSequential(monitor.settings, design, monitor.expectations[1])
            for monitor in self.plan.monitors
            for _ in range(trials)
        ]

    def _with_alerts(self, verdicts: Verdicts, rule: Alerting, stops: Stops) -> Verdicts:
        at_stop, final = verdicts.at_stop, verdicts.final
        alerts_at_stop = compiled(alerts_of)(at_stop, rule) * (stops.tick < NEVER)
        stands = self.plan.monitors[0].settings.overrun == "ignore"
        judged = at_stop if stands else final
        concluded = conclusions(alerts_at_stop, compiled(alerts_of)(judged, rule))
        if rule.is_posterior:
            critical = critical_value(self.plan.design.level, math.inf)
            at_stop, final = (
                compiled(as_posteriors)(each, rule, critical) for each in (at_stop, final)
            )
        return Verdicts(at_stop, final, [concluded], regions=rule.regions)


def _at_the_end(rows: Ints, endings: Endings, counts: Counts) -> Moments:
    return rows, counts.uncut_outcomes[rows], counts.randomized[rows], endings.ended[rows]


def _final_looks(estimates: Iterable[Estimate], endings: Endings, counts: Counts) -> list[Look]:
    is_last, stage = np.ones_like(endings.timed_out), np.zeros_like(counts.outcomes)
    return as_looks(endings.ended, counts.outcomes, estimates, is_last, stage)


def _final_analyses(
    analysis: BlockAnalysis, stops: Stops, endings: Endings, counts: Counts
) -> Floats:
    """Where the stop and the end are one instant, the analysis is made already."""
    final = stops.estimate.copy()
    rows = np.flatnonzero((stops.tick != endings.ended) & endings.has_enough_patients)
    final[:, rows] = analysis.parts(_at_the_end(rows, endings, counts))
    return final


def _with_conclusions(
    verdicts: Verdicts,
    monitors: list[GroupSequential],
    stopping_looks: list[Look | None],
    finals: list[Look],
    endings: Endings,
) -> Verdicts:
    """Ask each trial's monitor to conclude, and for its estimates that allow for stopping."""
    concluded: list[dict[str, float]] = [{} for _ in monitors]
    others: dict[str, Floats] = {}
    for row in np.flatnonzero(endings.has_enough_patients).tolist():
        concluded[row] = monitors[row].conclude(stopping_looks[row], finals[row])
        for name, estimate in monitors[row].other_estimates().items():
            if name not in others:
                others[name] = np.full((2, len(monitors)), np.nan)
            others[name][:, row] = estimate
    other_estimates = {name: (values, errors) for name, (values, errors) in others.items()}
    return verdicts._replace(conclusions=[as_columns(concluded)], other_estimates=other_estimates)
