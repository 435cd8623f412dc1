"""A whole run, and what it gives."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from trialconduct.core import limits
from trialconduct.scenario.load import Scenario
from trialconduct.study.efficiency import add_effective_sizes
from trialconduct.study.engines import Engine, families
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
    engine: Engine = "auto"

    @cached_property
    def replicates(self) -> pd.DataFrame:
        return self.store.frame(self.scenario.replicates)

    @cached_property
    def summary(self) -> pd.DataFrame:
        frame = pd.DataFrame(self.rows)
        for key, labels in choice_columns(self.scenario.variants).items():
            frame[key] = [labels[row["variant"] - 1] for row in self.rows]
        measures = list(frame.columns[frame.columns.get_loc("replicates") :][1:])
        return frame.astype(dict.fromkeys(measures, "float64"))


def run_study(
    scenario: Scenario,
    store: Store,
    workers: Workers,
    precision: float | None,
    tell: Progress,
    engine: Engine,
) -> Study:
    """Run what the store lacks. With `precision`, the scenario's replicates are only the start."""
    while True:
        _fill(scenario, store, workers, tell, engine)
        needed = _needed(scenario, store, precision) if precision else 0
        if needed <= scenario.replicates:
            break
        scenario = replace(scenario, replicates=needed)
    rows = summarize(scenario, store)
    add_effective_sizes(scenario, store, rows)
    return Study(scenario, store, rows, engine)


def _fill(
    scenario: Scenario, store: Store, workers: Workers, tell: Progress, engine: Engine
) -> None:
    wanted = [
        (family, range(done + 1, scenario.replicates + 1))
        for family, done in families(scenario, store.done, engine)
    ]
    total = scenario.replicates * len(scenario.variants)
    done = total - sum(len(family.plans) * len(span) for family, span in wanted)
    try:
        for (family, span), found in workers.run(wanted):
            for variant, columns in zip(family.plans, found, strict=True):
                store.add(variant, columns)
            tell(done := done + len(span) * len(found), total)
    finally:
        store.flush()


def _needed(scenario: Scenario, store: Store, precision: float) -> int:
    """The replicates at which every rejection rate is this precise, going by those so far."""
    count, spread = scenario.replicates, 0.0
    for variant in scenario.variants:
        for rejections in store.columns(variant.number, count)("reject").sum(axis=0):
            # Two more of each, so that no rejection yet does not pass for no error.
            rate = (rejections + 2) / (count + 4)
            spread = max(spread, rate * (1 - rate))
    needed = spread / precision**2 + 1
    return count if needed <= count else min(math.ceil(1.02 * needed), limits.REPLICATES)
