"""The `exercise` command as a Python function, and what it returns."""

import datetime
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from trialconduct.api.answers import Location
from trialconduct.api.arguments import check_whole
from trialconduct.api.loading import load
from trialconduct.api.page_file import PageFile
from trialconduct.core.dates import read_moment
from trialconduct.core.errors import InputError, Problem, suggest
from trialconduct.core.settings import SettingError
from trialconduct.report.html import framed
from trialconduct.scenario.load import Scenario, Source
from trialconduct.scenario.settings.catalog import Plugin
from trialconduct.teaching.committee import committee_deck
from trialconduct.teaching.committee_page import committee_html
from trialconduct.teaching.fit import ROLES, check_fit
from trialconduct.teaching.goals import goals_for
from trialconduct.teaching.operations import operations_deck
from trialconduct.teaching.operations_page import operations_html

_USUAL_TRIALS, _MOST_TRIALS = {"committee": 40, "operations": 12}, 200


@dataclass(frozen=True)
class Exercise:
    """What `exercise` returns. `html` is the whole page, and a notebook plays it."""

    html: str = field(repr=False)

    def _repr_html_(self) -> str:
        return framed(self.html, "Exercise")


def exercise(
    scenario: Source,
    *,
    role: str,
    out: Location | None = None,
    trials: int | None = None,
    deadline: datetime.date | str | None = None,
    budget: float | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    plugins: Iterable[Plugin] = (),
) -> Exercise:
    """A page on which students play the "committee" or run "operations", saved to `out` if given.

    For operations, `deadline` is the time or date by which the last patient is to be in, and
    `budget` the most that the trial may cost. Left out, they are set so that the choices matter.
    """
    _check_options(role, deadline, budget)
    check_whole("trials", trials, 1, _MOST_TRIALS)
    loaded = load(scenario, seed=seed, set=set, plugins=plugins)
    check_fit(role, loaded.usual)
    file = None if out is None else _page_file(Path(out), loaded)
    trials = trials or _USUAL_TRIALS[role]
    if role == "committee":
        page = committee_html(loaded.name, committee_deck(loaded, trials))
    else:
        by = _deadline(loaded, deadline)
        deck = operations_deck(loaded, trials)
        page = operations_html(loaded, deck, goals_for(deck, by, budget))
    if file:
        file.write(page)
    return Exercise(page)


def _check_options(role: str, deadline: object, budget: float | None) -> None:
    if role not in ROLES:
        raise InputError(Problem(("role",), f"'{role}' is no role", suggest(role, ROLES)))
    for name, value in (("deadline", deadline), ("budget", budget)):
        if value is not None and role != "operations":
            raise InputError(Problem((name,), "it is only for operations", "leave it out"))
    if budget is not None and not (isinstance(budget, int | float) and 0 < budget < math.inf):
        mend = "give a number above 0, such as 5000000"
        raise InputError(Problem(("budget",), f"{budget} is no amount to spend", mend))


def _page_file(out: Path, scenario: Scenario) -> PageFile:
    file = PageFile.at(out)
    if not file.is_named:
        mend = "give a name such as exercise.html"
        raise InputError(Problem(("out",), f"{out} is not an .html file", mend))
    file.check(scenario)
    return file


def _deadline(scenario: Scenario, given: datetime.date | str | None) -> float | None:
    """The deadline that is given, or else the scenario's own for its last patient."""
    settings = scenario.usual.settings
    if given is None:
        own = (each.by for each in settings.deadlines.values() if each.milestone == "last_patient")
        return min(own, default=None)
    try:
        return read_moment(given, settings.start)
    except SettingError as error:
        raise InputError(error.problem.under("deadline")) from None
