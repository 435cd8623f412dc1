"""The `exercise` command."""

from pathlib import Path
from typing import Annotated

import typer

import trialconduct
from trialconduct.cli.failures import reporting
from trialconduct.cli.options import Assignments, File, Plugins, Seed


def exercise(
    file: File,
    role: Annotated[str, typer.Option("--role", metavar="ROLE", help="committee or operations.")],
    out: Annotated[Path, typer.Option(metavar="PAGE.html", help="Save the page as this file.")],
    trials: Annotated[
        int | None, typer.Option(metavar="N", help="Default: 40 for committee, 12 for operations.")
    ] = None,
    deadline: Annotated[
        str | None, typer.Option(metavar="WHEN", help="For the last patient: 18 months, or a date.")
    ] = None,
    budget: Annotated[
        float | None, typer.Option(metavar="AMOUNT", help="The most that the trial may cost.")
    ] = None,
    seed: Seed = None,
    assignments: Assignments = None,
    plugins: Plugins = None,
) -> None:
    """Make a page on which a class plays the committee, or runs enrollment."""
    from trialconduct.scenario.reading.overrides import read_assignments

    # The trials of an exercise are altered ones, which no `trace` of the file replays.
    with reporting():
        trialconduct.exercise(
            file,
            role=role,
            out=out,
            trials=trials,
            deadline=deadline,
            budget=budget,
            seed=seed,
            set=read_assignments(assignments or []),
            plugins=plugins or (),
        )
    print(f"The exercise is in {out}. Open it in a browser, or send the file to your class.")
