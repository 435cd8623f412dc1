"""The `trialconduct` command. Each command imports what it needs, so that `--help` is quick."""

import io
import json
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import trialconduct
from trialconduct.cli.failures import reporting
from trialconduct.cli.options import AsJson, Assignments, File, Out, Plugins, Seed
from trialconduct.stats.kernels import on_compiling

if TYPE_CHECKING:
    from trialconduct.scenario.load import Scenario

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"trialconduct {trialconduct.__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Simulate how a clinical trial is really run. Start with `trialconduct examples`."""


@app.command()
def run(
    file: File,
    replicates: Annotated[int | None, typer.Option(metavar="N", help="Trials a variant.")] = None,
    seed: Seed = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes to use. Default: all cores.")
    ] = None,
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
) -> None:
    """Simulate a scenario and print its operating characteristics."""
    with reporting(_replay_arguments(file, seed, assignments, plugins)):
        scenario = _load(file, assignments, plugins, replicates=replicates, seed=seed)
        log, start = _logger(), time.perf_counter()
        on_compiling[:] = [lambda: log.info("compiling, which is done only once")]
        for note in scenario.notes * as_json:
            log.warning(note)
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
        trials = int(results.summary["replicates"].iloc[0]) * len(scenario.variants)
        log.info("simulated", trials=trials, seconds=round(time.perf_counter() - start, 1))
        if out:
            log.info("saved", folder=str(out))
    print(json.dumps(results.to_dict(), indent=2, allow_nan=False) if as_json else results)


@app.command()
def trace(
    file: File,
    replicate: Annotated[int, typer.Option(metavar="K", help="Which replicate, from 1.")] = 1,
    variant: Annotated[
        int | None,
        typer.Option(metavar="V", help="Which what-if variant, as `check` numbers them."),
    ] = None,
    seed: Seed = None,
    assignments: Assignments = None,
    plugins: Plugins = None,
    out: Out = None,
) -> None:
    """Tell one trial as a story."""
    with reporting(_replay_arguments(file, seed, assignments, plugins)):
        scenario = _load(file, assignments, plugins, seed=seed)
        traced = trialconduct.trace(scenario, replicate=replicate, variant=variant, out=out)
        if out:
            _logger().info("saved", folder=str(out))
    print(traced)


@app.command()
def check(file: File, assignments: Assignments = None, plugins: Plugins = None) -> None:
    """Check a scenario, and describe it in words."""
    from trialconduct.report.description import description_text

    with reporting():
        scenario = _load(file, assignments, plugins)
    print(description_text(scenario))


@app.command()
def boundaries(
    at: Annotated[str, typer.Option(metavar="LIST", help="Fractions or counts, as in 0.2,0.5,1.")],
    spending: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="obrien_fleming (the default), pocock, linear, power or hwang_shih_decani.",
        ),
    ] = None,
    boundary: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Classical: obrien_fleming, pocock, wang_tsiatis, haybittle_peto."
        ),
    ] = None,
    rho: Annotated[float | None, typer.Option(help="For power.")] = None,
    gamma: Annotated[float | None, typer.Option(help="For hwang_shih_decani.")] = None,
    delta: Annotated[float | None, typer.Option(help="For wang_tsiatis.")] = None,
    z: Annotated[float | None, typer.Option(help="For haybittle_peto. Default: 3.")] = None,
    alpha: Annotated[float, typer.Option(help="The total over the sides.")] = 0.05,
    sides: Annotated[int, typer.Option(help="1 or 2.")] = 2,
    as_json: AsJson = False,
) -> None:
    """Print group sequential critical values."""
    from trialconduct.report.boundaries import boundaries_json, boundaries_text

    given = {"rho": rho, "gamma": gamma, "delta": delta, "z": z}
    parameters = {name: value for name, value in given.items() if value is not None}
    spending = spending or (None if boundary else "obrien_fleming")
    with reporting():
        table = trialconduct.boundaries(
            at.split(","),
            spending=spending and {"type": spending, **parameters},
            boundary=boundary and {"type": boundary, **parameters},
            alpha=alpha,
            sides=sides,
        )
    print(json.dumps(boundaries_json(table), indent=2) if as_json else boundaries_text(table))


@app.command()
def follow_up(
    data: Annotated[
        Path, typer.Argument(metavar="DATA", help="A CSV or Excel file.", readable=False)
    ],
    time: Annotated[str, typer.Option(metavar="COL", help="The column of times, in any unit.")],
    event: Annotated[str, typer.Option(metavar="COL", help="The column that marks the events.")],
    event_value: Annotated[
        str | None,
        typer.Option(metavar="V", help="Which value is an event, if not 1, yes or TRUE."),
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="COL", help="Judge each of its groups too.")
    ] = None,
    model: Annotated[
        str, typer.Option(metavar="NAME", help="aic, exponential, weibull, gamma or log_logistic.")
    ] = "aic",
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the curves as .png, .svg or .pdf.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(help="The workbook's sheet.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The text encoding.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark.")] = None,
    as_json: AsJson = False,
) -> None:
    """Judge whether follow-up is long enough to trust a cure model."""
    reading = {"sheet": sheet, "encoding": encoding, "decimal": decimal}
    with reporting():
        judged = trialconduct.follow_up(
            data, time=time, event=event, event_value=event_value, by=by, model=model, **reading
        )
        if plot:
            judged.plot(plot)
    print(json.dumps(judged.to_dict(), indent=2, allow_nan=False) if as_json else judged)


@app.command()
def schema(plugins: Plugins = None) -> None:
    """Print the scenario format as JSON Schema."""
    with reporting():
        described = trialconduct.schema(plugins=plugins or ())
    print(json.dumps(described, indent=2))


@app.command()
def examples() -> None:
    """List the bundled scenarios."""
    from trialconduct.report.text import paragraph
    from trialconduct.scenario.examples import titles

    listed = titles()
    for name, title in listed.items():
        print(*paragraph(title, name.ljust(max(map(len, listed)) + 2)), sep="\n")


@app.command()
def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="One that `examples` lists.")],
    to: Annotated[
        Path | None, typer.Argument(metavar="[PATH]", help="Default: NAME.yaml, here.")
    ] = None,
) -> None:
    """Copy a bundled scenario, to make it your own."""
    from trialconduct.scenario.examples import copy_example

    with reporting():
        path = copy_example(name, to)
    print(f"Wrote {path}. Next: trialconduct run {path}")


def _load(
    file: Path, assignments: list[str] | None, plugins: list[Path] | None, **whole_run: int | None
) -> "Scenario":
    from trialconduct.scenario.overrides import read_assignments

    overrides = read_assignments(assignments or [])
    return trialconduct.load(file, set=overrides, plugins=plugins or (), **whole_run)


def _replay_arguments(
    file: Path, seed: int | None, assignments: list[str] | None, plugins: list[Path] | None
) -> list[str]:
    arguments = [str(file), *([] if seed is None else ["--seed", str(seed)])]
    for flag, values in (("--set", assignments), ("--plugin", plugins)):
        arguments += [word for value in values or [] for word in (flag, str(value))]
    return arguments


def _logger() -> Any:
    import structlog

    processors = [structlog.processors.LogfmtRenderer(key_order=["event"])]
    return structlog.wrap_logger(structlog.PrintLogger(sys.stderr), processors=processors)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a narrow code page must not lose a whole run
    app(prog_name="trialconduct")
