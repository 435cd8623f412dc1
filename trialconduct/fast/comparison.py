"""One arm against its controls, in a block of trials: monitored, cut at its stop, and analyzed."""

import numpy as np

from trialconduct import limits
from trialconduct.core.errors import MethodError
from trialconduct.core.estimate import Estimate, FullEstimate
from trialconduct.core.events import Look
from trialconduct.core.methods import Monitor
from trialconduct.core.units import NEVER, Ticks
from trialconduct.fast.alert_watch import AlertWatch
from trialconduct.fast.analysis import BlockAnalysis, Moments
from trialconduct.fast.breakdown import break_down
from trialconduct.fast.calendar_only import hold_calendar
from trialconduct.fast.consulting import SequentialWatch, as_looks
from trialconduct.fast.endings import Counts, count_patients, end_trials
from trialconduct.fast.follow_up_watch import FollowUpWatch
from trialconduct.fast.handover import finished_arm
from trialconduct.fast.own_analysis import block_analysis
from trialconduct.fast.paths import ComparisonPaths
from trialconduct.fast.shared_alpha import SharedAlphaWatch
from trialconduct.fast.stops import no_stops
from trialconduct.fast.timetable import rules_of
from trialconduct.fast.watch import Ended, Verdicts, Watch
from trialconduct.monitors.follow_up import FollowUpMonitor
from trialconduct.monitors.group_sequential import GroupSequential
from trialconduct.monitors.posterior import Posterior
from trialconduct.monitors.sgpv import Sgpv
from trialconduct.monitors.shared_alpha import SharedAlpha
from trialconduct.plan.finished import FinishedArm
from trialconduct.plan.plan import Plan
from trialconduct.plan.verdicts import Analyzed
from trialconduct.stats.arrays import Floats, Ints

WATCHES: dict[type[Monitor], type[Watch]] = {
    Sgpv: AlertWatch,
    Posterior: AlertWatch,
    GroupSequential: SequentialWatch,
    SharedAlpha: SharedAlphaWatch,
    FollowUpMonitor: FollowUpWatch,
}


class Comparisons:
    """Holds the looks as it is made, and so has its `endings`. `finish` does the rest."""

    def __init__(self, plan: Plan, paths: ComparisonPaths) -> None:
        self._plan, self._paths, self._stops = plan, paths, no_stops(plan, paths.rows)
        self._hold_looks()
        if self._stops.looks.max() > limits.LOOKS:
            raise MethodError("too many looks")
        self.endings = end_trials(plan, paths, self._stops)

    def finish(self) -> tuple[FinishedArm, Counts]:
        """The facts of the arm, once its final analyses are held, and the counts behind them."""
        counts = count_patients(self._paths, self.endings)
        ended = self._stops, self.endings, counts
        return finished_arm(self._plan, self._paths, *ended, self._verdicts(counts)), counts

    def _hold_looks(self) -> None:
        hold_calendar(self._plan, self._paths, self._stops)

    def _verdicts(self, counts: Counts) -> Verdicts:
        nothing = np.full_like(self._stops.estimate, np.nan)
        return Verdicts(nothing, nothing)


class AnalyzedComparisons(Comparisons):
    """The usual comparison, whose data are analyzed, and put to a monitor if the plan has one."""

    def __init__(self, plan: Plan, paths: ComparisonPaths, analysis: BlockAnalysis) -> None:
        self._analysis = analysis
        super().__init__(plan, paths)

    def _hold_looks(self) -> None:
        plan, paths = self._plan, self._paths
        self._watches = [WATCHES[each.kind](plan, paths, self._analysis) for each in plan.monitors]
        if not self._watches:
            super()._hold_looks()
        for watch in self._watches:
            watch.hold_looks(rules_of(plan, paths), self._stops)

    def _verdicts(self, counts: Counts) -> Verdicts:
        stops, analysis = self._stops, self._analysis
        at_end = self._at_the_end(np.arange(self._paths.rows), counts)
        final, details = self._final_analyses(counts), analysis.details(at_end)
        self._final, self._counts = final, counts
        verdicts = Verdicts(np.where(stops.tick < NEVER, stops.estimate, final), final)
        for watch in self._watches:
            verdicts = watch.conclude(verdicts, Ended(stops, self.endings, counts, details))
        return verdicts._replace(
            final_test=FullEstimate.of(Estimate(*final), **details),
            breakdown=break_down(self._plan, self._paths, analysis, at_end),
        )

    def hypotheses(self) -> list[Analyzed]:
        """Each trial's, to be tested with a share of alpha. It must have been finished."""
        stops, rows = self._stops, self._paths.rows
        at_stop = self._looks(stops.tick, stops.outcomes, stops.estimate)
        finals = self._looks(self.endings.ended, self._counts.outcomes, self._final)
        testers = [each.testers for each in self._watches if isinstance(each, SharedAlphaWatch)]
        is_stopped, is_early = (stops.tick < NEVER).tolist(), stops.early.tolist()
        return [
            Analyzed(
                self._plan,
                testers[0][row] if testers else None,
                at_stop[row] if is_stopped[row] else None,
                int(is_stopped[row] and is_early[row]),
                finals[row],
            )
            for row in range(rows)
        ]

    def _looks(self, ticks: Ticks, outcomes: Ints, parts: Floats) -> list[Look]:
        estimates, is_last = self._analysis.estimates(parts, {}), ticks == self.endings.ended
        return as_looks(self._paths.arm, ticks, outcomes, estimates, is_last, 0 * outcomes)

    def _final_analyses(self, counts: Counts) -> Floats:
        """Where the stop and the end are one instant, the analysis is made already."""
        stops, endings = self._stops, self.endings
        final = stops.estimate.copy()
        rows = np.flatnonzero((stops.tick != endings.ended) & endings.has_enough_patients)
        final[:, rows] = self._analysis.parts(self._at_the_end(rows, counts))
        return final

    def _at_the_end(self, rows: Ints, counts: Counts) -> Moments:
        return rows, counts.uncut_outcomes[rows], counts.randomized[rows], self.endings.ended[rows]


def compare(plan: Plan, paths: ComparisonPaths) -> Comparisons:
    """The comparison on these paths, with its looks held. The plan has at most one monitor."""
    if not plan.is_analyzed:
        return Comparisons(plan, paths)
    return AnalyzedComparisons(plan, paths, block_analysis(plan, paths))
