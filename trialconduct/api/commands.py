"""The Python function behind each command.

A `scenario` is a file's path, a dict in the same format, or what `load` returned. `set` changes
settings by dotted path, and `plugins` are classes or .py files, as on the command line.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from trialconduct import limits
from trialconduct.api.answers import Calibration, FollowUp, Location, Report, Results, Trace
from trialconduct.api.arguments import check_whole
from trialconduct.api.loading import load
from trialconduct.api.page_file import PageFile
from trialconduct.core.errors import InputError, Problem
from trialconduct.report.charts.request import read_requests
from trialconduct.report.description import describe
from trialconduct.report.progress import progress_bar
from trialconduct.report.replay import replay_html
from trialconduct.scenario.examples import copy_example, titles
from trialconduct.scenario.load import Scenario, Source
from trialconduct.scenario.schema import json_schema
from trialconduct.scenario.settings.catalog import Catalog, Plugin
from trialconduct.stats.small_jobs import small_job
from trialconduct.study import calibration
from trialconduct.study.boundaries import boundary_table
from trialconduct.study.engines import checked_engine
from trialconduct.study.follow_up import judge_file
from trialconduct.study.job_size import sized_for
from trialconduct.study.reopening import reopen
from trialconduct.study.replay_files import replay_folder, save_replay
from trialconduct.study.results import Study, run_study
from trialconduct.study.saved import saved_run
from trialconduct.study.search import find_replicate
from trialconduct.study.store import Store
from trialconduct.study.targets import read_target
from trialconduct.study.trace import numbered, replay
from trialconduct.study.workers import Workers
from trialconduct.tables.frames import as_file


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
    check_whole("workers", workers, 1, limits.WORKERS)
    if workers and scheduler:
        raise InputError(Problem(("workers",), "a cluster has its own workers", "leave it out"))
    if overwrite and out is None:
        raise InputError(Problem(("overwrite",), "there is no folder to overwrite", "add --out"))
    if precision is not None and not 5e-5 <= precision < 1:
        mend = "give an error from 0.00005 up, such as 0.001"
        raise InputError(Problem(("precision",), f"{precision} is out of range", mend))
    if precision is not None and loaded.usual.plan.is_enrollment_alone:
        what = "it is that of the rejection rate, and enrollment alone has none"
        raise InputError(Problem(("precision",), what, "give more replicates instead"))
    chosen = checked_engine(engine, loaded)
    with sized_for(loaded, chosen), Workers(workers, scheduler) as pool:

        def simulate(wanted: Scenario, store: Store) -> Study:
            with progress_bar(progress) as tell:
                return run_study(wanted, store, pool, precision, tell, chosen)

        if out is None:
            return Results(simulate(loaded, Store(loaded.variants)))
        with saved_run(Path(out), loaded, chosen, overwrite, pool) as saved:
            study = simulate(saved.scenario, saved.store)
            study = saved.save(study, [list(describe(each, chosen)) for each in loaded.variants])
            saved.add_report(Report(study).html)
    if (kept := saved.scenario.replicates) > loaded.replicates:
        note = f"All {kept:,} replicates that {out} held are kept; --overwrite starts afresh."
        study = replace(study, scenario=replace(study.scenario, notes=(*loaded.notes, note)))
    return Results(study)


def load_results(
    folder: Location, *, plugins: Iterable[Plugin] = (), data: Iterable[Location] = ()
) -> Results:
    """Open what `run` saved. Only its report needs the run's data files and plugins.

    `data` are the data files, if they are no longer where the run's scenario.yaml says.
    """
    files = [data] if isinstance(data, str | PathLike) else data
    return Results(reopen(Path(folder), plugins, [Path(each) for each in files]))


def report(
    source: Source | Results,
    *,
    out: Location | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    set: Mapping[str, Any] | None = None,
    plugins: Iterable[Plugin] = (),
    progress: bool = False,
    data: Iterable[Location] = (),
    charts: Sequence[str] = (),
) -> Report:
    """The report of a scenario, a saved run's folder or `Results`, saved to `out` if given.

    `data` are a saved run's data files, if they have moved. The report opens with any `charts`,
    each written as in "bias, coverage against effect by delay".
    """
    is_saved = isinstance(source, str | PathLike) and Path(source).is_dir()
    if data and not is_saved:
        mend = "leave it out; a scenario names its own files"
        raise InputError(Problem(("data",), "it is only for a saved run's folder", mend))
    if is_saved or isinstance(source, Results):
        given = {"replicates": replicates, "seed": seed, "workers": workers, "set": set or None}
        for name in (name for name, value in given.items() if value is not None):
            mend = "leave it out, or give the scenario's file"
            raise InputError(Problem((name,), "the run is finished, so it changes nothing", mend))
    if isinstance(source, Results):
        results = source
    elif isinstance(source, str | PathLike) and is_saved:
        results = load_results(source, plugins=plugins, data=data)
    else:
        loaded = load(source, replicates=replicates, seed=seed, set=set, plugins=plugins)
        read_requests(loaded, charts)  # a faulty one is refused before the wait
        if out is not None:
            PageFile.at(Path(out)).check(loaded)
        results = run(loaded, workers=workers, progress=progress)
    made = results.report(charts=charts)
    if out is not None:
        made.save(out)
    return made


def calibrate(
    scenario: Source,
    *,
    vary: str,
    between: tuple[float | str, float | str],
    target: str,
    step: float | None = None,
    arm: str | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    set: Mapping[str, Any] | None = None,
    plugins: Iterable[Plugin] = (),
) -> Calibration:
    """Find the value of the setting `vary` that just meets a `target`, such as "reject>=0.9".

    `replicates` is the most that one value gets.
    """
    loaded = load(scenario, replicates=replicates, seed=seed, set=set, plugins=plugins)
    aim = read_target(target, loaded.usual.plan)
    check_whole("workers", workers, 1, limits.WORKERS)
    if vary in (set or {}):
        raise InputError(Problem((vary,), "it is both set and varied", "keep one"))
    with Workers(workers, None) as pool:
        return Calibration(calibration.calibrate(loaded, vary, between, step, aim, arm, pool))


def trace(
    scenario: Source,
    *,
    replicate: int | None = None,
    find: str | None = None,
    variant: int | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    plugins: Iterable[Plugin] = (),
    out: Location | None = None,
) -> Trace:
    """Replay one replicate of `run`: the first, or the first with the yes/no measure `find`.

    Without `variant`, it is the one nearest to the scenario's own values.
    """
    loaded = load(scenario, seed=seed, set=set, plugins=plugins)
    check_whole("replicate", replicate, least=0)
    check_whole("variant", variant, least=1)
    chosen = None if variant is None else numbered(loaded, variant)
    if find is not None and replicate is not None:
        raise InputError(Problem(("find",), "`replicate` names one already", "keep one"))
    saving = nullcontext() if out is None else replay_folder(Path(out), loaded)
    with small_job(), saving as folder:
        if find is not None:
            chosen, replicate = find_replicate(loaded, find, chosen)
        traced = replay(loaded, chosen or loaded.usual, 1 if replicate is None else int(replicate))
        if folder is not None:
            save_replay(traced, replay_html(traced), folder)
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
    spending: str | Mapping[str, Any] | Sequence[float | str | None] | None = None,
    boundary: str | Mapping[str, Any] | Sequence[float | str | None] | None = None,
    alpha: float = 0.05,
    sides: int = 2,
    futility: float | Sequence[float | str | None] | Mapping[str, Any] | None = None,
    binding: bool = False,
    skip_looks: int | Sequence[int | str] | None = None,
) -> pd.DataFrame:
    """Group sequential critical values, a row for each information fraction or count in `at`.

    `spending`, `boundary`, `skip_looks` and `futility` are written as in a scenario, and `futility`
    may also be just its z values. `alpha` is the total over the sides.
    """
    efficacy = {"spending": spending, "boundary": boundary, "skip_looks": skip_looks}
    return boundary_table(list(at), alpha, sides, futility, binding, **efficacy)


def follow_up(
    data: Location | pd.DataFrame,
    *,
    time: str,
    event: str,
    event_value: str | int | None = None,
    by: str | None = None,
    model: str = "aic",
    families: str | Sequence[str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> FollowUp:
    """Judge whether a file's follow-up is long enough to trust a cure model.

    AIC chooses among `families`, which by default are all but "generalized_gamma".
    """
    value = None if event_value is None else str(event_value)
    reading = {"sheet": sheet, "encoding": encoding, "decimal": decimal}
    path = as_file(data) if isinstance(data, pd.DataFrame) else Path(data)
    return FollowUp(judge_file(path, (time, event, by), value, model, families, **reading))


def schema(*, plugins: Iterable[Plugin] = ()) -> dict[str, Any]:
    """The scenario format as JSON Schema."""
    return json_schema(Catalog(plugins))


def examples() -> pd.DataFrame:
    """The bundled scenarios' names and titles."""
    return pd.DataFrame(list(titles().items()), columns=["name", "title"])


def new(name: str, to: Location | None = None) -> Path:
    """Copy a bundled scenario to a new file, by default in the current folder."""
    return copy_example(name, None if to is None else Path(to))
