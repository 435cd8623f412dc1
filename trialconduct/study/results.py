"""A whole run, and what it gives."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from operator import itemgetter

import numpy as np
import pandas as pd

from trialconduct import limits
from trialconduct.measures.ending import of_whole_trials
from trialconduct.scenario.load import Scenario, Variant
from trialconduct.stats.arrays import Floats
from trialconduct.study.comparisons import compare
from trialconduct.study.efficiency import add_effective_sizes
from trialconduct.study.engines import Engine, families
from trialconduct.study.frames import choice_columns
from trialconduct.study.hypotheses import are_plain, tested_outcomes
from trialconduct.study.store import Store
from trialconduct.study.summary import SummaryRow, is_a_date, mean_and_mcse, row_name, summarize
from trialconduct.study.workers import Workers

# Is told the trials that are done, and the number that are wanted.
Progress = Callable[[int, int], None]
_REJECTION_RATES = (
    *("reject", "reject_any", "reject_all", "familywise_error"),
    *("reject_all_comers", "reject_subgroup"),
)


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
        """The variant's summary, with a row for each outcome and experimental arm."""
        return self._rows_by_variant[variant.number]

    def rows_on(self, variant: Variant, outcome: str) -> list[SummaryRow]:
        """Those of one outcome: a row for each experimental arm, or none if it lacks that one."""
        rows = zip(variant.plan.rows, self.rows_of(variant), strict=True)
        return [row for (_, own), row in rows if own == outcome]

    def row(
        self, variant: Variant, arm: str | None, outcome: str | None = None
    ) -> SummaryRow | None:
        """With no arm or no outcome, the first."""
        rows = self.rows_of(variant) if outcome is None else self.rows_on(variant, outcome)
        return next((row for row in rows if arm in (row["arm"], None)), None)

    def trial_row(self, variant: Variant) -> SummaryRow:
        """A row to read the whole trial's measures from. It has `trial_days`, in any design."""
        days, error = mean_and_mcse(self.of_trials(variant, "duration_days"))
        return self.rows_of(variant)[0] | {"trial_days": days, "trial_days_mcse": error}

    def of_trials(self, variant: Variant, measure: str) -> Floats:
        """By replicate, for the trial as a whole. Enrollment that is cut off ends at infinity."""
        column = self.store.columns(variant.number, self.scenario.replicates)
        return of_whole_trials(variant.plan, column, measure)

    def main_arm(self, variant: Variant) -> int:
        """Of those that open, the first with the largest effect on the first outcome tested."""
        outcome = tested_outcomes(variant.plan)[0]
        rows, design = self.rows_on(variant, outcome), variant.by_outcome[outcome].plan.design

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
        """A row for each variant, replicate, outcome and experimental arm."""
        return self.store.frame(self.scenario.replicates)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each variant, outcome and experimental arm."""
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
        column = store.columns(variant.number, count)
        rates = ["reject"] if are_plain([variant.plan]) else _REJECTION_RATES
        known = [values for values in map(column, rates) if len(values)]
        for rejections in np.nansum(np.hstack(known), axis=0):
            # Two more of each, so that no rejection yet does not pass for no error.
            rate = (rejections + 2) / (count + 4)
            spread = max(spread, rate * (1 - rate))
    needed = spread / precision**2 + 1
    return count if needed <= count else min(math.ceil(1.02 * needed), limits.REPLICATES)
