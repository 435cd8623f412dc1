"""One variant's trials on a block's paths: monitored, cut and measured."""

import math
from functools import partial

import numpy as np

from trialconduct import limits
from trialconduct.core.errors import MethodError
from trialconduct.core.events import Look
from trialconduct.core.measures import Columns, as_columns
from trialconduct.core.methods import Monitor
from trialconduct.core.units import NEVER, TICKS_PER_DAY
from trialconduct.engine.measures import of_other_estimates, reversals, with_direction
from trialconduct.fast import measures
from trialconduct.fast.alerts import alerting, alerts_of, as_posteriors, watcher
from trialconduct.fast.consulting import as_estimates, consult
from trialconduct.fast.endings import count_patients, end_trials
from trialconduct.fast.estimators import analyzer, prepare
from trialconduct.fast.paths import Paths
from trialconduct.fast.stops import Stops, no_stops
from trialconduct.fast.timetable import rules_of
from trialconduct.monitors.affirmation import AlertMonitor, conclusions
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Flags, Floats
from trialconduct.stats.kernels import compiled
from trialconduct.stats.quantiles import critical_value


class Trials:
    def __init__(self, plan: Plan) -> None:
        self.plan, self._rules = plan, rules_of(plan)
        self._new_monitor, self._rule = None, None
        for each in plan.monitors:
            self._new_monitor = partial(
                each.kind, each.settings, plan.design, each.expectations.get(1)
            )
            if isinstance(monitor := self._new_monitor(), AlertMonitor):
                self._new_monitor, self._rule = None, alerting(monitor)

    def run(self, paths: Paths) -> tuple[Flags, Columns]:
        """Which replicates had enough patients laid out, and the measures of all."""
        plan, rules, rule, stops = self.plan, self._rules, self._rule, no_stops(paths.rows)
        estimator, data, model = prepare(plan, paths)
        analyze = partial(analyzer(estimator), data, model)
        monitors = [self._new_monitor() for _ in range(paths.rows)] if self._new_monitor else []
        if rule:
            watcher(estimator)(paths.course, rules, data, model, rule, stops)
        else:
            looks = consult(paths.course, rules, analyze, monitors, stops)
        if stops.looks.max() > limits.LOOKS:
            raise MethodError("too many looks")
        endings = end_trials(plan, paths, rules, stops)
        counts = count_patients(paths, endings)
        # Where the stop and the end are one instant, the analysis is already made.
        final = stops.estimate.copy()
        rows = np.flatnonzero((stops.tick != endings.ended) & endings.has_enough_patients)
        cuts = counts.uncut_outcomes, counts.randomized, endings.ended
        final[:, rows] = analyze(rows, *(each[rows] for each in cuts))
        columns = measures.patient_flow(plan, paths, endings, counts)
        columns |= measures.balance(plan, paths, counts)
        columns |= measures.stopping(plan, stops, endings, counts)
        columns |= self._findings(stops, final, paths.effect)
        if monitors:
            days, outcomes = (endings.ended / TICKS_PER_DAY).tolist(), counts.outcomes.tolist()
            finals = zip(days, outcomes, as_estimates(final), strict=True)
            ends = [
                Look(day, 1, count, estimate, False, True, 0) for day, count, estimate in finals
            ]
            columns |= self._conclusions(
                monitors, looks, ends, endings.has_enough_patients, columns
            )
        columns = with_direction(columns, columns.pop("z"), plan.benefit_side)
        return endings.has_enough_patients, columns | reversals(
            columns
        ) if plan.monitors else columns

    def _findings(self, stops: Stops, final: Floats, effect: Floats) -> Columns:
        plan, rule, is_stopped = self.plan, self._rule, stops.tick < NEVER
        both = [np.where(is_stopped, stops.estimate, final), final]
        columns: Columns = {}
        if rule:
            at_stop, in_the_end = (compiled(alerts_of)(each, rule) for each in both)
            columns = conclusions(at_stop * is_stopped, in_the_end)
            if rule.is_posterior:
                critical = critical_value(plan.design.level, math.inf)
                both = [compiled(as_posteriors)(each, rule, critical) for each in both]
        for name, parts in zip(("reject_at_stop", "reject"), both, strict=True):
            columns[name] = measures.rejects(plan, parts, has_regions=rule is not None)
        columns |= measures.accuracy(plan, both[1], effect)
        value, se, *_, score = both[1]
        columns["z"] = np.where(np.isnan(score), value / se, score)
        if rule and not isinstance(plan.effects[1], float):
            columns |= measures.false_conclusions(rule.regions, columns)
        return columns

    def _conclusions(
        self,
        monitors: list[Monitor],
        stops: list[Look | None],
        finals: list[Look],
        has_enough_patients: Flags,
        columns: Columns,
    ) -> Columns:
        truths = columns["true_effect"].tolist() if self.plan.estimands[1] else [None] * len(stops)
        return as_columns(
            [
                {**monitor.conclude(stop, final), **of_other_estimates(monitor, truth)}
                if ok
                else {}
                for monitor, stop, final, truth, ok in zip(
                    monitors, stops, finals, truths, has_enough_patients.tolist(), strict=True
                )
            ]
        )
