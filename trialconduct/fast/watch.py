"""What the monitoring of one comparison must do, in a block of trials."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from trialconduct.core.estimate import Estimate
from trialconduct.core.rows import Columns
from trialconduct.fast.analysis import BlockAnalysis
from trialconduct.fast.endings import Counts, Endings
from trialconduct.fast.paths import ComparisonPaths
from trialconduct.fast.stops import Stops
from trialconduct.fast.timetable import Rules
from trialconduct.plan.assessed import Assessed
from trialconduct.plan.finished import Breakdown
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Floats
from trialconduct.stats.sgpv import Regions


class Verdicts(NamedTuple):
    """What the analyses and the monitor say of a block. An estimate has a row for each part."""

    at_stop: Floats
    final: Floats
    conclusions: Sequence[Columns] = ()
    other_estimates: Mapping[str, tuple[Floats, Floats]] = {}
    regions: Regions | None = None
    final_test: Estimate | None = None
    breakdown: Breakdown | None = None
    assessed: Sequence[Assessed] = ()


class Ended(NamedTuple):
    """How a block's comparisons ended, and what their final analysis adds to its estimates."""

    stops: Stops
    endings: Endings
    counts: Counts
    details: dict[str, Floats]


class Watch:
    """One kind of monitor, at work on one block. The plan has that monitor and no other."""

    def __init__(self, plan: Plan, paths: ComparisonPaths, analysis: BlockAnalysis) -> None:
        self.plan, self.paths, self.analysis = plan, paths, analysis

    def hold_looks(self, rules: Rules, stops: Stops) -> None:
        """Hold each trial's looks until one stops it, and fill in the `Stops`."""
        raise NotImplementedError

    def conclude(self, verdicts: Verdicts, ended: Ended) -> Verdicts:
        """The analyses' verdicts, with what the monitor makes of them."""
        raise NotImplementedError
