"""The functions behind the commands that apply a method to the results of a user's own trial."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from trialconduct.analyses.settings import AnalysisSettings
from trialconduct.api.answers import Location
from trialconduct.core.errors import InputError, Problem
from trialconduct.report.after_stop import after_stop_json, after_stop_text
from trialconduct.report.pooling import pool_json, pool_text
from trialconduct.report.sgpv import sgpv_json, sgpv_text
from trialconduct.scenario.reading.validation import validate_section
from trialconduct.study.after_stop import EndedTrial, estimate_after_stop
from trialconduct.study.planned_design import futility_section
from trialconduct.study.pooling import SeriesFile, pool_file
from trialconduct.study.sgpv import IntervalQuestion, judge_interval
from trialconduct.tables.frames import as_file

Figure = float | str
"""A number, or its text as a scenario may write it, such as "5%"."""


class Answer:
    """What `sgpv`, `after_stop` and `pool` return. Printing it gives what the command prints."""

    def __init__(self, text: str, record: dict[str, Any]) -> None:
        self._text, self._record = text, record

    def to_dict(self) -> dict[str, Any]:
        """The answer as the command prints it with `--json`."""
        return deepcopy(self._record)

    def __repr__(self) -> str:
        return self._text


def sgpv(
    interval: Sequence[Figure],
    *,
    trivial: Figure | Sequence[Figure],
    meaningful: Figure | Sequence[Figure] | None = None,
    alternative: str = "two_sided",
    ratio: bool = False,
) -> Answer:
    """The second-generation p-values of a (lower, upper) interval, and what they rule out.

    The regions are written as in a scenario: [low, high], or one limit with an `alternative` of
    greater or less. With `ratio`, every number is a ratio, and is compared on the log scale.
    """
    regions = {"trivial": trivial, "meaningful": meaningful, "alternative": alternative}
    asked = validate_section(IntervalQuestion, {"interval": interval, "ratio": ratio, **regions})
    judged = judge_interval(asked)
    return Answer(sgpv_text(judged), sgpv_json(judged))


def after_stop(
    at: Sequence[Figure],
    *,
    look: int,
    estimate: Figure,
    se: Figure,
    spending: str | Mapping[str, Any] | Sequence[Figure | None] | None = None,
    boundary: str | Mapping[str, Any] | Sequence[Figure | None] | None = None,
    alpha: float | None = None,
    sides: int = 2,
    better: str | None = None,
    futility: Figure | Sequence[Figure | None] | Mapping[str, Any] | None = None,
    binding: bool = False,
    ratio: bool = False,
    skip_looks: int | Sequence[int | str] | None = None,
) -> Answer:
    """Estimates that allow for the stopping rule of a trial that ended at `look`, counted from 1.

    The design is written as for `boundaries`, and `boundary` may always list z values. With
    `ratio`, `se` is that of the ratio's logarithm.
    """
    giving_up = futility_section(futility, binding)
    result = {"look": look, "estimate": estimate, "se": se, "ratio": ratio}
    trial = validate_section(EndedTrial, {"at": at, "sides": sides, "better": better, **result})
    rule = {"spending": spending, "boundary": boundary, "alpha": alpha, "futility": giving_up}
    found = estimate_after_stop(trial, rule | {"skip_looks": skip_looks})
    return Answer(after_stop_text(found), after_stop_json(found))


def pool(
    data: Location | pd.DataFrame,
    *,
    estimate: str = "estimate",
    se: str = "se",
    level: float = 0.95,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Answer:
    """Pool a series of N-of-1 results, a row for each patient, by REML random effects.

    `estimate` and `se` name the columns. If the patients' trials could stop early, they should hold
    the adjusted values that `after_stop` gives.
    """
    reading = {"sheet": sheet, "encoding": encoding, "decimal": decimal}
    file = validate_section(SeriesFile, {"estimate": estimate, "se": se, **reading})
    analysis = validate_section(AnalysisSettings, {"level": level})
    series = pool_file(_path_of(data), file, analysis.level)
    return Answer(pool_text(series), pool_json(series))


def _path_of(data: object) -> Path:
    if isinstance(data, pd.DataFrame):
        # Left empty, a row with no value at all would be read as a blank line, and passed over.
        return as_file(data.astype(object).where(data.notna(), "NA"))
    if not isinstance(data, str | PathLike):
        what = f"a {type(data).__name__} is not a table"
        raise InputError(Problem(("data",), what, "give a file's path, or a DataFrame"))
    return Path(data)
