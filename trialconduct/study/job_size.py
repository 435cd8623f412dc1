"""Which runs may do without the compiler."""

from contextlib import AbstractContextManager

from trialconduct.scenario.load import Scenario
from trialconduct.stats.small_jobs import small_job
from trialconduct.study.engines import Engine

_MOST_TRIALS = 500


def sized_for(scenario: Scenario, engine: Engine = "auto") -> AbstractContextManager[None]:
    """Around work on a scenario: a small job if its trials are few, unless it is to be compiled."""
    trials = scenario.replicates * len(scenario.variants)
    return small_job(trials <= _MOST_TRIALS and engine != "compiled")
