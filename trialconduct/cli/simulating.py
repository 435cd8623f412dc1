"""The commands that take a scenario."""

import gc
import json
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import trialconduct
from trialconduct.cli.failures import reporting
from trialconduct.cli.log import logger
from trialconduct.cli.options import (
    AsJson,
    Assignments,
    File,
    Out,
    Plugins,
    Replicates,
    Seed,
    Variant,
    WorkerCount,
)

if TYPE_CHECKING:
    from trialconduct.scenario.load import Scenario


def run(
    file: File,
    replicates: Replicates = None,
    seed: Seed = None,
    workers: WorkerCount = None,
    assignments: Assignments = None,
    plugins: Plugins = None,
    out: Out = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Discard what --out holds, and start afresh.")
    ] = False,
    precision: Annotated[
        float | None,
        typer.Option(metavar="E", help="Go on until the rejection rate's error is this small."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    engine: Annotated[
        str, typer.Option(metavar="NAME", help="auto, compiled, or events to force SimPy.")
    ] = "auto",
    as_json: AsJson = False,
    full: Annotated[bool, typer.Option("--full", help="Print every measure and table.")] = False,
    show: Annotated[
        str, typer.Option(metavar="MEASURES", help="Print only these, as in reject,overrun.")
    ] = "",
) -> None:
    """Simulate a scenario and print the findings."""
    from trialconduct.api.answers import measure_names
    from trialconduct.report.glance import check_measures

    if as_json + full + bool(show) > 1:
        raise typer.BadParameter("give only one of --json, --full and --show")
    command = "the same command without --overwrite" if overwrite else "the same command"
    resuming = f"With --out, {command} goes on from here."
    with reporting(_replay_arguments(file, seed, assignments, plugins), resuming):
        scenario = _load(file, assignments, plugins, replicates=replicates, seed=seed)
        check_measures(scenario, measure_names(show))
        log, start = logger(), time.perf_counter()
        results = trialconduct.run(
            scenario,
            workers=workers,
            out=out,
            overwrite=overwrite,
            precision=precision,
            scheduler=scheduler,
            engine=engine,
            progress=True,
        )
        if as_json:
            for note in results.notes:
                log.warning(note)
        trials = int(results.summary["replicates"].iloc[0]) * len(scenario.variants)
        log.info("simulated", trials=trials, seconds=round(time.perf_counter() - start, 1))
        if out:
            log.info("saved", folder=str(out))
        text = "" if as_json else results.text(full, show)
    if as_json:
        print(json.dumps(results.to_dict(), indent=2, allow_nan=False))
    else:
        print(text)


def trace(
    file: File,
    replicate: Annotated[
        int | None, typer.Option(metavar="K", help="Which one. Default: 1.")
    ] = None,
    find: Annotated[
        str | None,
        typer.Option(metavar="MEASURE", help="The first with this, such as reversal_lost."),
    ] = None,
    variant: Variant = None,
    seed: Seed = None,
    assignments: Assignments = None,
    plugins: Plugins = None,
    out: Out = None,
) -> None:
    """Tell one trial as a story. With --out, a page plays it too."""
    with reporting(_replay_arguments(file, seed, assignments, plugins)):
        scenario = _load(file, assignments, plugins, seed=seed)
        traced = trialconduct.trace(
            scenario, replicate=replicate, find=find, variant=variant, out=out
        )
        if out:
            logger().info("saved", folder=str(out), page=str(out / "replay.html"))
    print(traced)


def report(
    source: Annotated[
        Path, typer.Argument(metavar="SOURCE", help="A scenario, or a saved run.", readable=False)
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH", help="An .html file, or a folder. Default: named after SOURCE."
        ),
    ] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also save each chart in this folder.")
    ] = None,
    kind: Annotated[
        str | None, typer.Option("--format", metavar="KIND", help="Of those: svg, png or pdf.")
    ] = None,
    replicates: Replicates = None,
    seed: Seed = None,
    workers: WorkerCount = None,
    assignments: Assignments = None,
    plugins: Plugins = None,
    data: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A saved run's data file, if it has moved."),
    ] = None,
    charts: Annotated[
        list[str] | None,
        typer.Option(
            "--chart", metavar="CHART", help='Open with it, as in "bias against effect by delay".'
        ),
    ] = None,
) -> None:
    """Write the findings and charts as one HTML file."""
    from trialconduct.api.page_file import PageFile
    from trialconduct.report.charts.request import read_requests
    from trialconduct.report.page import check_figures
    from trialconduct.scenario.reading.overrides import read_assignments
    from trialconduct.study.layout import REPORT

    if kind not in (None, "svg", "png", "pdf") or (kind and not figures):
        raise typer.BadParameter(
            "give svg, png or pdf, along with --figures", param_hint="--format"
        )
    with reporting(_replay_arguments(source, seed, assignments, plugins)):
        usual = source / REPORT if source.is_dir() else Path(f"{source.stem}.html")
        page = PageFile.at(out) if out else PageFile(usual, is_named=False)
        if source.is_dir():
            made = trialconduct.report(
                source,
                replicates=replicates,
                seed=seed,
                workers=workers,
                set=read_assignments(assignments or []),
                plugins=plugins or (),
                data=data or (),
                charts=charts or (),
            )
        else:
            scenario = _load(source, assignments, plugins, replicates=replicates, seed=seed)
            page.check(scenario)
            if figures:
                check_figures(
                    scenario, figures, kind or "svg", read_requests(scenario, charts or ())
                )
            made = trialconduct.report(
                scenario, workers=workers, progress=True, data=data or (), charts=charts or ()
            )
        written = [made.save(out) if out else page.write(made.html)]
        written += made.save_figures(figures, kind or "svg") if figures else []
    print(*(f"Wrote {path}" for path in written), sep="\n")


def explore(
    file: File,
    port: Annotated[int | None, typer.Option(metavar="P", help="Default: any free one.")] = None,
    browser: Annotated[bool, typer.Option(help="Open the page.")] = True,
    assignments: Assignments = None,
    plugins: Plugins = None,
) -> None:
    """Try what-ifs on a live page, served to this machine alone."""
    with reporting(_replay_arguments(file, None, assignments, plugins)):
        trialconduct.explore(_load(file, assignments, plugins), port=port, browser=browser)


def calibrate(
    file: File,
    vary: Annotated[str, typer.Option(metavar="KEY", help="The setting, by its dotted path.")],
    between: Annotated[tuple[str, str], typer.Option(metavar="LOW HIGH", help="Its range.")],
    target: Annotated[
        str,
        typer.Option(
            metavar="AIM",
            help='As in "reject>=0.9", or "enrollment_date_p80<=2027-09-30". Among several '
            'outcomes, name one: "os.reject>=0.8".',
        ),
    ],
    step: Annotated[
        float | None, typer.Option(help="Between the values that may be tried.")
    ] = None,
    arm: Annotated[str | None, typer.Option(help="Default: the setting's, or the first.")] = None,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", help="The most a value gets.")
    ] = None,
    seed: Seed = None,
    workers: WorkerCount = None,
    assignments: Assignments = None,
    plugins: Plugins = None,
    as_json: AsJson = False,
) -> None:
    """Find the value of one setting that just meets a target."""
    from trialconduct.scenario.reading.overrides import read_assignments

    with reporting(_replay_arguments(file, seed, assignments, plugins)):
        found = trialconduct.calibrate(
            file,
            vary=vary,
            between=between,
            target=target,
            step=step,
            arm=arm,
            replicates=replicates,
            seed=seed,
            workers=workers,
            set=read_assignments(assignments or []),
            plugins=plugins or (),
        )
    print(json.dumps(found.to_dict(), indent=2, allow_nan=False) if as_json else found)


def check(file: File, assignments: Assignments = None, plugins: Plugins = None) -> None:
    """Check a scenario, and describe it in words."""
    from trialconduct.report.description import description_text

    with reporting():
        scenario = _load(file, assignments, plugins)
    print(description_text(scenario))


def _load(
    file: Path, assignments: list[str] | None, plugins: list[Path] | None, **whole_run: int | None
) -> "Scenario":
    from trialconduct.api.loading import load
    from trialconduct.scenario.reading.overrides import read_assignments

    overrides = read_assignments(assignments or [])
    gc.freeze()  # what is imported stays to the end, so no sweep need look at it
    return load(file, set=overrides, plugins=plugins or (), **whole_run)


def _replay_arguments(
    file: Path, seed: int | None, assignments: list[str] | None, plugins: list[Path] | None
) -> list[str]:
    arguments = [str(file), *([] if seed is None else ["--seed", str(seed)])]
    for flag, values in (("--set", assignments), ("--plugin", plugins)):
        arguments += [word for value in values or [] for word in (flag, str(value))]
    return arguments
