"""A whole run, and what it gives."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from trialconduct.scenario.load import Scenario
from trialconduct.study.efficiency import add_effective_sizes
from trialconduct.study.frames import choice_columns, replicate_frame
from trialconduct.study.replicates import run_replicates
from trialconduct.study.summary import SummaryRow, summarize


@dataclass(frozen=True, eq=False)
class Study:
    scenario: Scenario
    replicates: pd.DataFrame = field(repr=False)
    rows: list[SummaryRow] = field(repr=False)

    @cached_property
    def summary(self) -> pd.DataFrame:
        frame = pd.DataFrame(self.rows)
        for key, labels in choice_columns(self.scenario.variants).items():
            frame[key] = [labels[row["variant"] - 1] for row in self.rows]
        measures = list(frame.columns[frame.columns.get_loc("replicates") :][1:])
        return frame.astype(dict.fromkeys(measures, "float64"))


def run_study(scenario: Scenario, workers: int | None, advance: Callable[[int], None]) -> Study:
    plans = [variant.plan for variant in scenario.variants]
    chunks = run_replicates(plans, scenario.replicates, workers, advance)
    replicates = replicate_frame(scenario.variants, chunks)
    rows = summarize(scenario.variants, replicates)
    add_effective_sizes(scenario, replicates, rows)
    return Study(scenario, replicates, rows)
