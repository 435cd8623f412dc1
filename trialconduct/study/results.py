"""A whole run, and what it gives."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from trialconduct.core import limits
from trialconduct.scenario.load import Scenario
from trialconduct.study.efficiency import add_effective_sizes
from trialconduct.study.frames import choice_columns
from trialconduct.study.store import Store
from trialconduct.study.summary import SummaryRow, summarize
from trialconduct.study.workers import Workers

# Is told the trials that are done, and the number that are wanted.
Progress = Callable[[int, int], None]


@dataclass(frozen=True, eq=False)
class Study:
    scenario: Scenario
    store: Store = field(repr=False)
    rows: list[SummaryRow] = field(repr=False)

    @cached_property
    def replicates(self) -> pd.DataFrame:
        count, names = self.scenario.replicates, self.store.names()
        frames = [self.store.read(each.number, count, names) for each in self.scenario.variants]
        return pd.concat(frames, ignore_index=True)

    @cached_property
    def summary(self) -> pd.DataFrame:
        frame = pd.DataFrame(self.rows)
        for key, labels in choice_columns(self.scenario.variants).items():
            frame[key] = [labels[row["variant"] - 1] for row in self.rows]
        measures = list(frame.columns[frame.columns.get_loc("replicates") :][1:])
        return frame.astype(dict.fromkeys(measures, "float64"))


def run_study(
    scenario: Scenario, store: Store, workers: Workers, precision: float | None, tell: Progress
) -> Study:
    """Run what the store lacks. With `precision`, the scenario's replicates are only the start."""
    while True:
        _fill(scenario, store, workers, tell)
        needed = _needed(scenario, store, precision) if precision else 0
        if needed <= scenario.replicates:
            break
        scenario = replace(scenario, replicates=needed)
    rows = summarize(scenario, store)
    add_effective_sizes(scenario, store, rows)
    return Study(scenario, store, rows)


def _fill(scenario: Scenario, store: Store, workers: Workers, tell: Progress) -> None:
    wanted = [
        (each.number, range(store.done[each.number] + 1, scenario.replicates + 1))
        for each in scenario.variants
    ]
    total = scenario.replicates * len(wanted)
    done = total - sum(len(span) for _, span in wanted)
    try:
        for (variant, span), columns in workers.run(wanted):
            store.add(variant, columns)
            tell(done := done + len(span), total)
    finally:
        store.flush()


def _needed(scenario: Scenario, store: Store, precision: float) -> int:
    """The replicates at which every rejection rate is this precise, going by those so far."""
    count, spread = scenario.replicates, 0.0
    for variant in scenario.variants:
        rows = store.read(variant.number, count, ["arm", "reject"])
        for rejections in rows.groupby("arm")["reject"].sum():
            # Two more of each, so that no rejection yet does not pass for no error.
            rate = (rejections + 2) / (count + 4)
            spread = max(spread, rate * (1 - rate))
    needed = spread / precision**2 + 1
    return count if needed <= count else min(math.ceil(1.02 * needed), limits.REPLICATES)
