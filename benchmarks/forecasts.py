"""How forecasts fare, on real trials and on simulated ones.

    python -m benchmarks.forecasts real FOLDER [SETTING=VALUE...]
    python -m benchmarks.forecasts simulated [TRIALS]

FOLDER holds the public data that docs/forecasting.md lists. Its CSV files have the columns entry,
site, time (days) and event. Exits 1 if a target is missed.
"""

import datetime
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import trialconduct
from trialconduct.scenario.reading.overrides import read_assignments

EVENTS = {"time": "time", "event": "event", "unit": "days"}
BY_SITE = {"dates": "entry", "site": "site"}
TRIALS: dict[str, dict[str, Any]] = {
    "cgd.csv": BY_SITE | EVENTS,
    "rhdnase_events.csv": BY_SITE | EVENTS,
    "predrct.csv": {"dates": "entry"} | EVENTS,
    "adtte.xpt": {},
    "ist.csv": BY_SITE | EVENTS,
}
SIMULATED = {
    "start": "2026-03-02",
    "arms": {"control": {}, "treated": {}},
    "accrual": {
        "max_patients": 300,
        "sites": {"site": {"count": 20, "rate": {"type": "gamma", "mean": "1/month", "cv": 0.6}}},
    },
    "outcome": {
        "type": "survival",
        "median": "18 months",
        "dropout": {"share": 0.05, "by": "1 year"},
        "max_events": 150,
    },
}


def backtests(folder: Path, settings: dict[str, Any]) -> Iterator[pd.DataFrame]:
    options = {"backtest": True, "workers": 1, "futures": 2000} | settings
    for file, columns in TRIALS.items():
        found = trialconduct.forecast(folder / file, **columns, **options).backtest
        yield found.assign(trials="five whole trials", trial=file)
    stroke = pd.read_csv(folder / "ist.csv").merge(pd.read_csv(folder / "ist_sites.csv"))
    for country in stroke.country.value_counts().index[:18]:
        log = stroke[stroke.country == country]
        found = trialconduct.forecast(log, **BY_SITE, **options).backtest
        yield found.assign(trials="the stroke trial's countries", trial=country)


def scores(rows: pd.DataFrame) -> dict[str, float]:
    """The interval score (Gneiting and Raftery 2007) is of the log of the time left."""
    low, middle, high, real = (
        np.log(rows[name].astype(float).fillna(np.inf).clip(1, 1e5))
        for name in ("p05", "p50", "p95", "actual")
    )
    return {
        "cuts": len(rows),
        "held": rows.covered.sum(),
        "error": np.median(abs(np.exp(middle - real) - 1)),
        "width": np.median(np.exp(high - low)),
        "score": np.mean(high - low + 20 * ((low - real).clip(0) + (real - high).clip(0))),
        "straight line": np.median(abs(rows.straight_line / rows.actual - 1)),
    }


def real(folder: Path, settings: dict[str, Any]) -> bool:
    rows = pd.concat(backtests(folder, settings))
    print(rows.drop(columns="trials").round().to_string(index=False))
    table = {key: scores(each) for key, each in rows.groupby(["milestone", "trials"])}
    table["last_patient", "all"] = whole = scores(rows[rows.milestone == "last_patient"])
    print(pd.DataFrame(table).T.round(2).to_string())
    return whole["held"] >= 0.85 * whole["cuts"] and whole["error"] <= 0.3 and whole["width"] <= 5


def simulated_log(replicate: int, scenario: dict[str, Any] = SIMULATED) -> pd.DataFrame:
    patients = trialconduct.trace(scenario, replicate=replicate).patients
    # A log has whole days: those between two dates.
    ended = np.floor(patients.randomized_day + patients.followed_days + 1e-9)
    time = ended - np.floor(patients.randomized_day)
    columns = {"entry": patients.randomized_date, "site": patients.site, "arm": patients.arm}
    return pd.DataFrame(columns | {"time": time, "event": patients.event})


def covered(replicate: int, futures: int = 500) -> dict[str, bool]:
    """Whether the 90% ranges hold one simulated trial's dates, from half of its patients."""
    log = simulated_log(replicate)
    ends = pd.to_datetime(log.entry) + pd.to_timedelta(log.time, "D")
    truth = {
        "last_patient": log.entry.max(),
        "event_target": str(ends[log.event == 1].max().date()),
    }
    found = trialconduct.forecast(
        log,
        **BY_SITE,
        **EVENTS,
        as_of=datetime.date.fromisoformat(log.entry.iloc[149]),
        patients=len(log),
        events=int(log.event.sum()),
        drift=0,
        hazard="exponential",
        futures=futures,
        seed=replicate,
        workers=1,
    ).to_dict()["milestones"]
    return {
        name: each["p05"] <= truth[name] <= (each["p95"] or "9") for name, each in found.items()
    }


def simulated(trials: int) -> bool:
    shares = pd.DataFrame(map(covered, range(1, trials + 1))).mean()
    for name, share in shares.items():
        print(f"{name:14}{share:7.1%} ±{np.sqrt(share * (1 - share) / trials):.1%}")
    return bool(shares.between(0.87, 0.93).all())


def main(kind: str = "", *rest: str) -> int:
    if kind == "real" and rest:
        return not real(Path(rest[0]), read_assignments(list(rest[1:])))
    if kind == "simulated":
        return not simulated(int(rest[0]) if rest else 1000)
    sys.exit(__doc__)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
