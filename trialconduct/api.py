"""The commands' Python twins.

A `scenario` is a file's path, a dict in the same format, or what `load` returned. `set` changes
settings by dotted path, and `plugins` are classes or .py files, as on the command line.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from trialconduct.core.errors import InputError, Problem
from trialconduct.report.description import describe
from trialconduct.report.follow_up import (
    follow_up_json,
    follow_up_text,
    model_record,
    plot_follow_up,
)
from trialconduct.report.progress import progress_bar
from trialconduct.report.story import story_text
from trialconduct.report.summary import summary_text
from trialconduct.scenario.catalog import Catalog, Plugin
from trialconduct.scenario.examples import copy_example, titles
from trialconduct.scenario.load import Scenario, Source, load_scenario
from trialconduct.scenario.schema import json_schema
from trialconduct.study.boundaries import boundary_table
from trialconduct.study.engines import checked_engine
from trialconduct.study.follow_up import Judged, judge_file
from trialconduct.study.results import Study, run_study
from trialconduct.study.saved import FORMAT, claim, save, writing_to
from trialconduct.study.store import Store
from trialconduct.study.trace import Replay, replay, save_replay
from trialconduct.study.workers import Workers

Location = str | PathLike[str]


class Results:
    """What `run` returns. Printing it gives the terminal summary."""

    def __init__(self, study: Study) -> None:
        self._study = study

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each what-if variant and experimental arm."""
        return self._study.summary

    @property
    def replicates(self) -> pd.DataFrame:
        """A row for each variant, replicate and experimental arm. It is read on first use."""
        return self._study.replicates

    def to_dict(self) -> dict[str, Any]:
        """The summary as `run --json` prints it."""
        return {"format": FORMAT, "rows": [dict(row) for row in self._study.rows]}

    def __repr__(self) -> str:
        return summary_text(self._study)


class Trace:
    """What `trace` returns. Printing it tells the trial's story."""

    def __init__(self, traced: Replay) -> None:
        self._traced = traced

    @property
    def patients(self) -> pd.DataFrame:
        """A row for each randomized patient."""
        return self._traced.patients

    @property
    def looks(self) -> pd.DataFrame:
        """A row for each interim look."""
        return self._traced.looks

    @property
    def events(self) -> pd.DataFrame:
        """A row for everything that happened, in order."""
        return pd.DataFrame(self._traced.records)

    @property
    def result(self) -> pd.DataFrame:
        """This replicate's rows of `Results.replicates`."""
        return self._traced.result

    def __repr__(self) -> str:
        return story_text(self._traced)


class FollowUp:
    """What `follow_up` returns. Printing it gives the verdict and the models."""

    def __init__(self, judged: Judged) -> None:
        self._judged = judged

    @property
    def models(self) -> pd.DataFrame:
        """A row for each group and model. The group of everyone is empty."""
        groups = self._judged.groups
        return pd.DataFrame(
            [{"group": g.name} | model_record(f) for g in groups for f in g.found.fits]
        )

    def to_dict(self) -> dict[str, Any]:
        """The verdict as `follow-up --json` prints it."""
        return follow_up_json(self._judged)

    def plot(self, to: Location) -> None:
        """Save the Kaplan-Meier curves with the fitted ones, as .png, .svg or .pdf."""
        plot_follow_up(self._judged, Path(to))

    def __repr__(self) -> str:
        return follow_up_text(self._judged)


def load(
    scenario: Source,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    plugins: Iterable[Plugin] = (),
) -> Scenario:
    """Read and check a scenario. Raises `InputError` with all of its problems."""
    overrides = dict(set or {})
    for key, value in (("replicates", replicates), ("seed", seed)):
        if value is not None and overrides.setdefault(key, value) != value:
            raise InputError(Problem((key,), "it is given twice, differently", "keep one"))
    return load_scenario(scenario, overrides, plugins)


def run(
    scenario: Source,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    set: Mapping[str, Any] | None = None,
    plugins: Iterable[Plugin] = (),
    out: Location | None = None,
    overwrite: bool = False,
    precision: float | None = None,
    scheduler: str | None = None,
    engine: str = "auto",
    progress: bool = False,
) -> Results:
    """Simulate every what-if variant, on all cores unless `workers` or `scheduler` says otherwise.

    What `out` holds of the same run is not run again. With `precision`, it goes on past
    `replicates` until every rejection rate's Monte Carlo error is that small.
    `engine="events"` runs SimPy even where the compiled path could; the results are the same.
    """
    loaded = load(scenario, replicates=replicates, seed=seed, set=set, plugins=plugins)
    _check_whole("workers", workers, least=1)
    if workers and scheduler:
        raise InputError(Problem(("workers",), "a cluster has its own workers", "leave it out"))
    if precision is not None and not 5e-5 <= precision < 1:
        mend = "give an error from 0.00005 up, such as 0.001"
        raise InputError(Problem(("precision",), f"{precision} is out of range", mend))
    chosen = checked_engine(engine, loaded)
    with Workers(workers, scheduler) as pool:
        store, saved = (
            (Store(loaded.variants), 0)
            if out is None
            else claim(Path(out), loaded, overwrite, chosen)
        )
        if saved > loaded.replicates:
            note = f"All {saved:,} replicates that {out} held are kept; --overwrite starts afresh."
            loaded = replace(loaded, replicates=saved, notes=(*loaded.notes, note))
        with (
            progress_bar(progress) as tell,
            nullcontext() if out is None else writing_to(Path(out)),
        ):
            study = run_study(loaded, store, pool, precision, tell, chosen)
    if out is not None:
        save(study, Path(out))
    return Results(study)


def trace(
    scenario: Source,
    *,
    replicate: int = 1,
    variant: int | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    plugins: Iterable[Plugin] = (),
    out: Location | None = None,
) -> Trace:
    """Replay one replicate of `run`.

    Without `variant`, it is the one with the scenario's own values, or else the first.
    """
    loaded = load(scenario, seed=seed, set=set, plugins=plugins)
    _check_whole("replicate", replicate, least=0)
    _check_whole("variant", variant, least=1)
    traced = replay(loaded, int(replicate), variant)
    if out is not None:
        save_replay(traced, Path(out))
    return Trace(traced)


def check(
    scenario: Source, *, set: Mapping[str, Any] | None = None, plugins: Iterable[Plugin] = ()
) -> pd.DataFrame:
    """Check a scenario, and describe each variant's design in words, a row per topic."""
    rows = [
        (variant.number, topic, text)
        for variant in load(scenario, set=set, plugins=plugins).variants
        for topic, text in describe(variant)
    ]
    return pd.DataFrame(rows, columns=["variant", "topic", "description"])


def boundaries(
    at: Sequence[float | str],
    *,
    spending: str | Mapping[str, Any] | None = None,
    boundary: str | Mapping[str, Any] | None = None,
    alpha: float = 0.05,
    sides: int = 2,
) -> pd.DataFrame:
    """Group sequential critical values, a row for each information fraction or count in `at`.

    `spending` and `boundary` are written as in a scenario. `alpha` is the total over the sides.
    """
    return boundary_table(list(at), alpha, sides, spending=spending, boundary=boundary)


def follow_up(
    data: Location,
    *,
    time: str,
    event: str,
    event_value: str | int | None = None,
    by: str | None = None,
    model: str = "aic",
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> FollowUp:
    """Judge whether a file's follow-up is long enough to trust a cure model."""
    value = None if event_value is None else str(event_value)
    reading = {"sheet": sheet, "encoding": encoding, "decimal": decimal}
    return FollowUp(judge_file(Path(data), (time, event, by), value, model, **reading))


def schema(*, plugins: Iterable[Plugin] = ()) -> dict[str, Any]:
    """The scenario format as JSON Schema."""
    return json_schema(Catalog(plugins))


def examples() -> pd.DataFrame:
    """The bundled scenarios' names and titles."""
    return pd.DataFrame(list(titles().items()), columns=["name", "title"])


def new(name: str, to: Location | None = None) -> Path:
    """Copy a bundled scenario to a new file, by default in the current folder."""
    return copy_example(name, None if to is None else Path(to))


def _check_whole(name: str, value: object, least: int) -> None:
    if value is not None and not (isinstance(value, Integral) and least <= int(value) < 2**53):
        mend = "give a whole number, 1 or more"
        raise InputError(Problem((name,), f"{value} is out of range", mend))
