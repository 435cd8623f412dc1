"""The `forecast` command as a Python function, and what it returns."""

import datetime
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from trialconduct import limits
from trialconduct.api.answers import Location
from trialconduct.api.arguments import check_whole
from trialconduct.core.errors import InputError, Problem
from trialconduct.report.forecast import forecast_json, forecast_text, hindcast_record
from trialconduct.report.html import framed
from trialconduct.scenario.reading.overrides import plain
from trialconduct.study.backtest import Hindcast, run_backtest
from trialconduct.study.forecast import (
    Outlook,
    Question,
    history_alone,
    make_forecast,
    scenario_for,
)
from trialconduct.study.forecast_files import forecast_folder, save_forecast
from trialconduct.study.workers import Workers

# A very large trial gets fewer futures, so that its forecast still takes seconds.
_FUTURES, _PATIENTS_IN_ALL = 10_000, 40_000_000


class Forecast:
    """What `forecast` returns. Printing it gives the answer, and a notebook shows the page."""

    def __init__(self, outlook: Outlook, hindcasts: Sequence[Hindcast] | None) -> None:
        self._outlook, self._hindcasts = outlook, hindcasts

    @property
    def milestones(self) -> pd.DataFrame:
        """A row for each target, with its dates and the chance that it never comes."""
        return pd.DataFrame.from_dict(self.to_dict()["milestones"], orient="index")

    @property
    def backtest(self) -> pd.DataFrame:
        """If one was asked for, a row for each earlier cut, in days from that cut."""
        return pd.DataFrame(list(map(hindcast_record, self._hindcasts or ())))

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed about the log, and which of its rows were left out."""
        return self._outlook.notes

    @property
    def scenario(self) -> dict[str, Any]:
        """A blinded scenario that repeats the forecast, for `run` and its what-ifs."""
        return scenario_for(self._outlook.question, self._outlook.log)

    @cached_property
    def html(self) -> str:
        """The whole page as one HTML text, which needs no network."""
        from trialconduct.report.forecast_page import forecast_html  # only now is matplotlib needed

        return forecast_html(self._outlook, self._hindcasts)

    def to_dict(self) -> dict[str, Any]:
        """The forecast as `forecast --json` prints it."""
        return forecast_json(self._outlook, self._hindcasts)

    def __repr__(self) -> str:
        return forecast_text(self._outlook, self._hindcasts)

    def _repr_html_(self) -> str:
        return framed(self.html, "Forecast")


def forecast(
    log: Location | pd.DataFrame,
    *,
    patients: int | None = None,
    events: int | None = None,
    as_of: datetime.date | str | None = None,
    backtest: bool = False,
    control: str | int | None = None,
    better: str | None = None,
    alpha: float = 0.025,
    futures: int | None = None,
    seed: int = 1,
    workers: int | None = None,
    out: Location | None = None,
    **so_far: Any,
) -> Forecast:
    """Forecast when a running trial has so many `patients`, or so many `events`.

    The other keywords are those of a scenario's `so_far`, such as `dates="entry", site="site"`.
    Naming an `arm` column unblinds it, and adds the power so far of a one-sided test at `alpha`.
    """
    for name, value in (("patients", patients), ("events", events), ("futures", futures)):
        check_whole(name, value, 1, limits.PATIENTS)
    check_whole("workers", workers, 1, limits.WORKERS)
    if so_far.get("site_list") is not None and not isinstance(so_far["site_list"], dict):
        so_far["site_list"] = {"file": so_far["site_list"]}
    given = {"file": log, "as_of": as_of, **so_far}
    settings = plain({key: value for key, value in given.items() if value is not None})
    _check_power_options(settings, control, better, alpha)
    label = None if control is None else str(control)
    futures = futures or min(_FUTURES, max(_PATIENTS_IN_ALL // (patients or 1), _FUTURES // 10))
    question = Question(settings, patients, events, futures, seed, label, better, alpha)
    with (
        Workers(workers, None) as pool,
        nullcontext() if out is None else forecast_folder(Path(out), question) as folder,
    ):
        is_backtest_alone = backtest and not (patients or events)
        outlook = history_alone(question) if is_backtest_alone else make_forecast(question, pool)
        notes = list(outlook.notes)
        hindcasts = run_backtest(question, pool, notes) if backtest else None
        made = Forecast(outlook := replace(outlook, notes=tuple(notes)), hindcasts)
        if folder is not None:
            save_forecast(outlook, made.html, made.to_dict(), folder)
    return made


def _check_power_options(
    so_far: dict[str, Any], control: object, better: str | None, alpha: float
) -> None:
    given = {"control": control, "better": better, "outcome": so_far.get("outcome")}
    for name, value in (given | {"alpha": None if alpha == 0.025 else alpha}).items():
        if value is not None and "arm" not in so_far:
            raise InputError(
                Problem((name,), "it is only for power, which needs the arms", "add --arm")
            )
    if better not in (None, "higher", "lower"):
        raise InputError(
            Problem(("better",), f"'{better}' is no direction", "give higher or lower")
        )
    if not 0 < alpha < 0.5:
        raise InputError(Problem(("alpha",), f"{alpha} is out of range", "give one such as 0.025"))
