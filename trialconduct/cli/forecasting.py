"""The `forecast` command."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import trialconduct
from trialconduct.cli.failures import reporting
from trialconduct.cli.log import logger
from trialconduct.cli.options import AsJson, Decimal, Encoding, Out, Sheet, WorkerCount


def _option(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning, show_default=False)


def _column(meaning: str) -> Any:
    return _option("COL", meaning)


def forecast(
    log: Annotated[
        Path, typer.Argument(metavar="LOG", help="A CSV, Excel or SAS file.", readable=False)
    ],
    dates: Annotated[
        str | None, _column("Randomization dates, or months. ADaM needs none.")
    ] = None,
    site: Annotated[str | None, _column("Sites.")] = None,
    patients: Annotated[int | None, _option("N", "The planned number of patients.")] = None,
    events: Annotated[int | None, _option("N", "The planned number of events.")] = None,
    time: Annotated[str | None, _column("Times to the event or the last contact.")] = None,
    event: Annotated[str | None, _column("Whether there was an event.")] = None,
    unit: Annotated[str | None, _option("UNIT", "Of the times, such as days.")] = None,
    as_of: Annotated[str | None, _option("DATE", "The cut. Default: the log's last date.")] = None,
    backtest: Annotated[
        bool, typer.Option("--backtest", help="Also forecast from earlier cuts.")
    ] = False,
    out: Out = None,
    as_json: AsJson = False,
    event_value: Annotated[str | None, _option("V", "An event, if not 1, yes or TRUE.")] = None,
    event_date: Annotated[str | None, _column("Events' dates, in place of --time.")] = None,
    last_contact: Annotated[str | None, _column("When those with no event were last seen.")] = None,
    dropout: Annotated[str | None, _column("Who has left the trial.")] = None,
    dropout_value: Annotated[str | None, _option("V", "Has left, if not 1, yes or TRUE.")] = None,
    followed_for: Annotated[str | None, _option("TIME", "The most that one is followed.")] = None,
    lag: Annotated[str | None, _option("TIME", "Until an event is in the log.")] = None,
    count: Annotated[str | None, _column("Patients, with a row for each month and site.")] = None,
    screened: Annotated[str | None, _column("Screening dates.")] = None,
    patient: Annotated[str | None, _column("Patients' numbers, to find duplicates.")] = None,
    where: Annotated[list[str] | None, _option("COL=V", "Keep these rows; or COL!=V.")] = None,
    param: Annotated[str | None, _option("PARAMCD", "The endpoint, in an ADaM file.")] = None,
    site_list: Annotated[Path | None, _option("FILE", "Columns site and opens.")] = None,
    arm: Annotated[str | None, _column("Arms. This unblinds, and gives the power so far.")] = None,
    control: Annotated[str | None, _option("V", "The control arm, if not 0 or placebo.")] = None,
    outcome: Annotated[str | None, _column("A continuous or binary outcome, for power.")] = None,
    outcome_date: Annotated[str | None, _column("When each outcome came in.")] = None,
    better: Annotated[str | None, _option("SIDE", "higher, or lower as for events.")] = None,
    alpha: Annotated[float, typer.Option(help="One-sided, of the final test.")] = 0.025,
    recent: Annotated[float | None, _option("SHARE", "Of the time, to learn from: 0.25.")] = None,
    drift: Annotated[float | None, _option("SD", "Of the log of the pace to come: 0.44.")] = None,
    hazard: Annotated[str | None, _option("NAME", "mixture, exponential or weibull.")] = None,
    future_dropout: Annotated[bool | None, typer.Option(help="Patients go on leaving.")] = None,
    known_parameters: Annotated[
        bool | None, typer.Option("--known-parameters", help="Take the fit as the truth.")
    ] = None,
    futures: Annotated[int | None, _option("N", "How many to simulate: 10,000.")] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="The same gives the same.")] = 1,
    workers: WorkerCount = None,
    date_order: Annotated[str | None, _option("ORDER", "day_first or month_first.")] = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
) -> None:
    """Forecast a running trial's last patient and events from its log."""
    # Every option but --json is a keyword of the Python function, of the same name.
    options = {name: value for name, value in locals().items() if name != "as_json"}
    with reporting():
        made = trialconduct.forecast(**options)
        if as_json:
            for note in made.notes:
                logger().warning(note)
        if out:
            logger().info("saved", folder=str(out), page=str(out / "forecast.html"))
    print(json.dumps(made.to_dict(), indent=2, allow_nan=False) if as_json else made)
