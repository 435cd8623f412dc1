"""An event-driven trial against rpact 3.3.4, and a real one against R's survival package."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from lifelines.datasets import load_gbsg2

import trialconduct
from benchmarks.references.figure import Figure, exact, rows, simulated

REPLICATES = 40_000
RPACT = {
    "look_1_efficacy": ".2373",
    "look_2_efficacy": ".4204",
    "look_3_efficacy": ".2257",
    "reject": ".8834",
    "randomized_total": "493.3",
    "duration_months": "26.40",
}


def figures(replicates: int, workers: int | None = None) -> Iterator[Figure]:
    (row,) = rows("survival.yaml", replicates, workers)
    for measure, printed in RPACT.items():
        yield simulated("event-driven trial", row, measure, printed, 1e5)
    yield from breast_cancer()


def breast_cancer_replayed(**analysis: object) -> trialconduct.Trace:
    """The German Breast Cancer Study Group's data, replayed through the engine."""
    outcome = {"type": "survival", "column": "time", "event_column": "cens", "unit": "days"}
    with tempfile.TemporaryDirectory() as folder:
        load_gbsg2().to_csv(file := Path(folder) / "gbsg.csv", index=False)
        scenario = {
            "arms": {"no": {}, "yes": {}},
            "population": {"file": file},
            "accrual": {"rate": "1/day"},
            "outcome": outcome,
            "randomizer": {"type": "recorded", "column": "horTh"},
            "analysis": analysis,
        }
        return trialconduct.trace(scenario)


def breast_cancer() -> Iterator[Figure]:
    final = breast_cancer_replayed().events.iloc[-1]
    for measure, printed in {"estimate": "0.69488", "lower": "0.54384", "upper": "0.88787"}.items():
        yield exact("GBSG, hazard ratio", measure, final[measure], printed)
    yield exact("GBSG, hazard ratio", "log-rank chi-square", final.z**2, "8.5648")
