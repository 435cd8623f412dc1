"""A whole run, and what it gives."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from operator import itemgetter

import pandas as pd

from trialconduct import limits
from trialconduct.measures.ending import of_whole_trials
from trialconduct.scenario.load import Scenario, Variant
from trialconduct.stats.arrays import Floats
from trialconduct.study.comparisons import compare
from trialconduct.study.efficiency import add_effective_sizes
from trialconduct.study.engines import Engine, families
from trialconduct.study.frames import choice_columns
from trialconduct.study.store import Store
from trialconduct.study.summary import SummaryRow, is_a_date, row_name, summarize
from trialconduct.study.workers import Workers

# Is told the trials that are done, and the number that are wanted.
Progress = Callable[[int, int], None]


@dataclass(frozen=True, eq=False)
class Study:
    """A finished run: its scenario, its replicates in a store, and its summary's rows."""

    scenario: Scenario
    store: Store = field(repr=False)
    rows: list[SummaryRow] = field(repr=False)
    engine: Engine = "auto"
    versions: dict[str, str] | None = None
    """Of the packages that ran it, if that was not just now."""
    designs: dict[int, list[tuple[str, str]]] | None = None
    """By variant, each topic of the design as it was recorded, if it was not run just now."""
    is_repeatable: bool = True
    """Whether simulating the scenario now follows the rules that gave these results."""
    fingerprint: str | None = None
    """That of its record, if it was not run just now."""

    def rows_of(self, variant: Variant) -> list[SummaryRow]:
        """The variant's summary, with a row for each experimental arm."""
        return self._rows_by_variant[variant.number]

    def row(self, variant: Variant, arm: str | None) -> SummaryRow | None:
        """With no arm, the first."""
        return next((row for row in self.rows_of(variant) if arm in (row["arm"], None)), None)

    def of_trials(self, variant: Variant, measure: str) -> Floats:
        """By replicate, for the trial as a whole. Enrollment that is cut off ends at infinity."""
        column = self.store.columns(variant.number, self.scenario.replicates)
        return of_whole_trials(variant.plan, column, measure)

    def main_arm(self, variant: Variant) -> int:
        """Of those that open, the first with the largest effect."""
        rows, design = self.rows_of(variant), variant.plan.design

        def standing(arm: int) -> tuple[bool, float]:
            effect = rows[arm - 1]["true_effect"]
            return rows[arm - 1]["opened"] != 0, 0 if effect is None else abs(
                design.analyzed(effect)
            )

        return max(variant.plan.arms, key=standing)

    @cached_property
    def _rows_by_variant(self) -> dict[int, list[SummaryRow]]:
        return {k: list(rows) for k, rows in groupby(self.rows, itemgetter("variant"))}

    @cached_property
    def replicates(self) -> pd.DataFrame:
        """A row for each variant, replicate and experimental arm."""
        return self.store.frame(self.scenario.replicates)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each variant and experimental arm."""
        return self._frame(self.rows, "replicates")

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """Each variant's paired differences from its baseline."""
        return self._frame(compare(self.scenario, self.store), "against")

    def _frame(self, rows: list[SummaryRow], last_key: str) -> pd.DataFrame:
        names = row_name(self.scenario, "", "")
        keys = ["variant", *self.scenario.usual.choices, *names, last_key]
        frame = pd.DataFrame(rows, columns=None if rows else keys)
        for key, labels in choice_columns(self.scenario.variants).items():
            frame[key] = [labels[row["variant"] - 1] for row in rows]
        numbers = [name for name in frame.columns[len(keys) :] if not is_a_date(name)]
        return frame.astype(dict.fromkeys(numbers, "float64"))


def run_study(
    scenario: Scenario,
    store: Store,
    workers: Workers,
    precision: float | None = None,
    tell: Progress = lambda done, total: None,
    engine: Engine = "auto",
) -> Study:
    """Run what the store lacks. With `precision`, the scenario's replicates are only the start."""
    while True:
        _fill(scenario, store, workers, tell, engine)
        needed = _needed(scenario, store, precision) if precision else 0
        if needed <= scenario.replicates:
            break
        scenario = replace(scenario, replicates=needed)
    return summarized(scenario, store, engine)


def summarized(scenario: Scenario, store: Store, engine: Engine = "auto") -> Study:
    """The study of the replicates that this store has."""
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
