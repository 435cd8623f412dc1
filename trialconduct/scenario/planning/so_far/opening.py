"""Opening a scenario's log, and checking that the rest of the scenario can go on from it."""

import datetime
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from trialconduct.core.dates import EARLIEST_START
from trialconduct.core.errors import InputError, Problem
from trialconduct.core.units import NO_TIME
from trialconduct.patients.effects import EffectBySubgroup
from trialconduct.patients.survival import SurvivalOutcome
from trialconduct.scenario.planning.so_far.sites import UnderWay, place_sites
from trialconduct.scenario.reading.log import Log, read_log
from trialconduct.scenario.reading.log_sites import site_list_notes
from trialconduct.scenario.reading.site_list import read_openings
from trialconduct.scenario.reading.sources import Files
from trialconduct.scenario.reading.validation import Findings, validate_section
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.scenario.settings.so_far import OF_ANY_OUTCOME, OF_EVENTS, SoFarSettings
from trialconduct.tables.errors import FileError
from trialconduct.tables.frames import shown
from trialconduct.tables.text import fold

Openings = dict[str, datetime.date]


def open_log(settings: SoFarSettings, files: Files) -> tuple[Log, Openings]:
    """The log, and its sites' activation dates. Raises `InputError`, keyed within `so_far`."""
    key: tuple[str, ...] = ("file",)
    file = settings.file
    try:
        log = read_log(settings, files.read(file, settings))
        if problems := list(_idle_settings(log)):
            raise InputError(*problems)
        if not (source := settings.site_list):
            return log, log.idle_from
        key, file = ("site_list",), source.file
        listed = read_openings(files.read(file, source), source)
        log = replace(log, notes=(*log.notes, *site_list_notes(log, listed)))
    except FileError as error:
        raise InputError(Problem(key, error.in_file(file), error.mend)) from None
    dated = {name: date for name, date in listed.items() if date}
    names = set(map(fold, dated))
    return log, dated | {k: date for k, date in log.idle_from.items() if fold(k) not in names}


def _idle_settings(log: Log) -> Iterator[Problem]:
    """Only the file can tell, since an ADaM file has events without naming their columns."""
    if not log.follow_up:
        mend = "name `time` and `event`, or `event_date`; or remove it"
        for key in log.settings.changed(
            *OF_EVENTS, *(() if log.settings.outcome else OF_ANY_OUTCOME)
        ):
            yield Problem((key,), "it does nothing, since no events are read from the log", mend)


def first_date(log: Log, openings: Openings) -> datetime.date:
    """The day on which the trial began, as far as its files tell."""
    days = [*log.entry.tolist(), *log.first_screened.values(), log.as_of.toordinal()]
    return min(datetime.date.fromordinal(int(min(days))), *openings.values(), log.as_of)


def with_start(data: dict[str, Any], files: Files) -> dict[str, Any]:
    """A scenario's data. If it has a log and no `start`, it starts when the log does."""
    if isinstance(data.get("so_far"), dict) and data.get("start") is None:
        with suppress(InputError):  # it is reported once the whole scenario is checked
            opened = open_log(
                validate_section(SoFarSettings, data["so_far"], EARLIEST_START), files
            )
            return data | {"start": first_date(*opened).isoformat()}
        return data | {"start": EARLIEST_START.isoformat()}
    return data


def take_up(
    settings: ScenarioSettings, files: Files, findings: Findings
) -> tuple[ScenarioSettings, UnderWay | None]:
    """The settings with the log's sites in the plan, and the trial so far if there is one."""
    if settings.so_far is None or settings.start is None:
        return settings, None
    try:
        log, openings = open_log(settings.so_far, files)
    except InputError as error:
        findings.add(error.problems, "so_far")
        findings.distrust(("so_far",))
        return settings, None
    name = shown(settings.so_far.file)
    findings.notes += [f"{name} {note}." for note in log.table.notes]
    findings.notes += log.notes
    if log.as_of <= settings.start and (settings.accrual.rate or settings.accrual.sites):
        findings.notes.append("The cut is on day 0 or before, so the whole trial is simulated.")
        return settings.model_copy(update={"so_far": None}), None
    try:
        if problems := list(_problems(settings, log, openings)):
            raise InputError(*problems)
        accrual, under_way = place_sites(settings, log, openings, findings.notes)
    except InputError as error:
        findings.add(error.problems)
        findings.distrust(("so_far",), ("accrual", "sites"))  # they lack those of the log
        return settings, None
    update = {"accrual": accrual, "enrollment": _enrollment(settings, log, findings.notes)}
    return settings.model_copy(update=update | {"so_far": log.settings}), under_way


def _enrollment(settings: ScenarioSettings, log: Log, notes: list[str]) -> Any:
    """The log's pace is that of randomization, so screening neither thins nor delays it again."""
    enrollment = settings.enrollment
    if enrollment.screening_time:
        notes.append("The log's pace allows for `screening_time` already, so none is added.")
    share = enrollment.screen_failure
    if log.screen_failure:
        if share:
            notes.append("The share who fail screening is the log's, in place of the plan's.")
        share = log.screen_failure
    return enrollment.model_copy(update={"screening_time": NO_TIME, "screen_failure": share})


def _problems(settings: ScenarioSettings, log: Log, openings: Openings) -> Iterator[Problem]:
    assert settings.start is not None
    yield from _unsupported(settings, log)
    first, count, cap = first_date(log, openings), len(log.entry), settings.accrual.max_patients
    if first < settings.start:
        what = f"the log or its sites go back to {first}"
        yield Problem(("start",), what, "write that date or an earlier one, or leave it out")
    if cap and count > cap:
        what = f"{count:,} patients are randomized already, by {log.as_of}"
        yield Problem(("accrual", "max_patients"), what, "raise it, or give an earlier `as_of`")
    if settings.max_duration and settings.max_duration < log.cut - settings.start.toordinal():
        yield Problem(("max_duration",), f"it is over by the cut on {log.as_of}", "make it later")
    for key in ("site_list", "more_sites"):
        if getattr(log.settings, key) and not log.settings.site:
            mend = "name the log's column of sites, as in `site: site`"
            yield Problem(("so_far", key), "it needs to know the log's sites", mend)
    accrual = settings.accrual
    places = [*(accrual.sites or {}).values(), *accrual.countries.values()]
    if not log.settings.site and any(getattr(each, "max_patients", None) for each in places):
        what = "the caps on sites or countries need to know where the patients so far are"
        yield Problem(("so_far", "site"), what, "name the log's column of sites")


def _unsupported(settings: ScenarioSettings, log: Log) -> Iterator[Problem]:
    outcome, mend = settings.outcome, "remove one of the two"
    given: dict[tuple[str, ...], object] = {
        ("n_of_1",): settings.n_of_1,
        ("accrual", "dates"): settings.accrual.dates,
        ("population", "file"): settings.population.file,
    }
    for name, arm in settings.arms.items():
        given |= {("arms", name, key): True for key in arm.platform_keys()}
    given["enrollment", "max_open_arms"] = settings.enrollment.max_open_arms
    if log.follow_up or log.settings.outcome:
        learned = ("coefficients", "drift", "cure_fraction", "effect_starts")
        given |= {("outcome", key): getattr(outcome, key, None) for key in learned}
        for name, arm in settings.arms.items():
            given |= {("arms", name, key): True for key in arm.outcome_keys()}
            if isinstance(arm.effect, EffectBySubgroup | list):
                what = "the log's outcomes are fitted with one effect an arm, so it cannot vary"
                one = "give one number, or leave the outcomes out of `so_far`"
                yield Problem(("arms", name, "effect"), what, one)
        covariates = (settings.population.covariates or {}).items()
        given |= {
            ("population", "covariates", name, "drift"): each.drift for name, each in covariates
        }
    for key in (key for key, value in given.items() if value):
        yield Problem(key, "a trial that goes on from `so_far` cannot have it", mend)
    is_survival = isinstance(outcome, SurvivalOutcome)
    if log.settings.outcome and (is_survival or settings.is_enrollment_alone):
        mend = "name `time` and `event`" if is_survival else "add `arms` and `outcome`"
        yield Problem(("so_far", "outcome"), "it is for a continuous or binary outcome", mend)
    if settings.so_far and outcome.type not in ("continuous", "binary", "survival"):
        what = f"outcomes of type {outcome.type} cannot be read from a log"
        for name in settings.so_far.changed("outcome", "event", "event_date", *OF_EVENTS):
            yield Problem(("so_far", name), what, "remove it, and they are simulated")
    elif settings.so_far and not (is_survival or settings.is_enrollment_alone):
        for name in settings.so_far.changed("event", "event_date", *OF_EVENTS):
            mend = "remove it; `so_far.outcome` names the column of any other outcome"
            yield Problem(("so_far", name), "it is for a survival outcome", mend)
    if log.settings.arm and settings.is_enrollment_alone:
        yield Problem(("so_far", "arm"), "the scenario has no arms", "add `arms`, or remove this")
