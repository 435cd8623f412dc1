"""The `trialconduct` command. Each command imports what it needs, so that `--help` is quick."""

import gc
import io
import sys
from typing import Annotated

import typer

import trialconduct
from trialconduct.cli import forecasting, log, own_results, simulating, teaching, tools

_OBJECTS_BETWEEN_SWEEPS = 50_000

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
    log_style: Annotated[
        log.LogStyle, typer.Option("--log", help="Tell progress in sentences, or as JSON lines.")
    ] = log.LogStyle.TEXT,
) -> None:
    """Simulate how a clinical trial is really run. Start with `trialconduct examples`."""
    log.style.set(log_style)


for command in (
    simulating.run,
    simulating.trace,
    simulating.report,
    simulating.explore,
    simulating.calibrate,
    simulating.check,
    forecasting.forecast,
    teaching.exercise,
    tools.boundaries,
    tools.follow_up,
    own_results.sgpv,
    own_results.after_stop,
    own_results.pool,
    tools.schema,
    tools.examples,
    tools.new,
):
    app.command()(command)


def main() -> None:
    """Run the command that the process's arguments name, and exit with its status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a narrow code page must not lose a whole run
    # Importing makes objects that stay, and Python would sweep them again and again.
    gc.set_threshold(_OBJECTS_BETWEEN_SWEEPS)
    app(prog_name="trialconduct")
