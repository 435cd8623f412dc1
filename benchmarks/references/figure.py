"""One of our figures beside its reference, and the rule by which they agree."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import trialconduct

SCENARIOS = Path(__file__).parents[1] / "scenarios"
BUNDLED = Path(__file__).parents[2] / "scenarios"


class Figure(NamedTuple):
    case: str
    measure: str
    ours: float
    reference: float
    band: float
    """The largest difference that still counts as agreement."""
    in_order: bool = True
    """For a figure of which only an ordering is required: whether that holds."""

    @property
    def agrees(self) -> bool:
        return self.in_order and (
            self.band == math.inf or abs(self.ours - self.reference) <= self.band
        )


def rounding(printed: str) -> float:
    """Half a unit of the last printed digit. A bare 0 stands in a table of four decimals."""
    return 0.5 * 10.0 ** -(4 if printed == "0" else len(printed.partition(".")[2]))


def simulated(
    case: str, row: dict[str, Any], measure: str, printed: str, their_replicates: float
) -> Figure:
    """Agrees within four combined Monte Carlo errors, plus the source's rounding."""
    error = row[f"{measure}_mcse"] * math.sqrt(1 + row["replicates"] / their_replicates)
    return Figure(case, measure, row[measure], float(printed), 4 * error + rounding(printed))


def exact(case: str, measure: str, ours: float, printed: str) -> Figure:
    """Agrees to one unit of the last printed digit."""
    return Figure(case, measure, ours, float(printed), 2 * rounding(printed))


def is_below(first: dict[str, Any], second: dict[str, Any], measure: str) -> bool:
    """By more than two Monte Carlo errors of the difference."""
    error = math.hypot(first[f"{measure}_mcse"], second[f"{measure}_mcse"])
    return first[measure] + 2 * error < second[measure]


def rows(
    file: str | Path, replicates: int, workers: int | None, **settings: Any
) -> list[dict[str, Any]]:
    results = trialconduct.run(
        SCENARIOS / file, replicates=replicates, workers=workers, set=settings, progress=True
    )
    return [_with_months(row) for row in results.to_dict()["rows"]]


def _with_months(row: dict[str, Any]) -> dict[str, Any]:
    days = {part: row[f"duration_days{part}"] for part in ("", "_mcse")}
    return row | {f"duration_months{part}": each and each / 30.4375 for part, each in days.items()}
