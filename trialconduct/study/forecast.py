"""A forecast from a log alone. It writes the scenarios that ask its questions, and runs those."""

import datetime
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from trialconduct.core.dates import EARLIEST_START
from trialconduct.core.errors import InputError, Problem, suggest
from trialconduct.core.estimate import Estimate
from trialconduct.scenario.load import Scenario, load_scenario
from trialconduct.scenario.planning.so_far.opening import first_date, open_log
from trialconduct.scenario.reading.log import Log
from trialconduct.scenario.reading.sources import Files
from trialconduct.scenario.reading.validation import validate_section
from trialconduct.scenario.settings.so_far import OF_ANY_OUTCOME, SoFarSettings
from trialconduct.stats.arrays import Floats
from trialconduct.stats.power_so_far import conditional_power, predictive_power
from trialconduct.stats.quantiles import critical_value
from trialconduct.study.milestones import Calendar
from trialconduct.study.results import Study, run_study
from trialconduct.study.store import Store
from trialconduct.study.summary import percentiles
from trialconduct.study.workers import Workers

_UNBLINDING = ("arm", "arm_labels", "outcome", "outcome_date")
PERCENTS = (5, 10, 50, 90, 95)
LAST_PATIENT, EVENT_TARGET = "last_patient", "event_target"


class Question(NamedTuple):
    """What is asked of a log. `so_far` is that section of a scenario."""

    so_far: Mapping[str, Any]
    patients: int | None
    events: int | None
    futures: int
    seed: int
    control: str | None = None
    better: str | None = None
    alpha: float = 0.025


class Forecasted(NamedTuple):
    """When one target is reached, in each future."""

    target: int
    study: Study
    days: Floats
    """From day 0; infinite if never."""

    @property
    def percentiles(self) -> dict[int, float]:
        """By percent. One that is never reached is infinite."""
        return dict(zip(PERCENTS, percentiles(self.days, PERCENTS), strict=True))

    @property
    def never(self) -> float:
        """The share of futures that do not get there."""
        return float(np.isinf(self.days).mean())


class PowerSoFar(NamedTuple):
    """Of a final one-sided test, with no interim looks. `z` is positive toward benefit."""

    arm: str
    control: str
    better: str
    effect: float
    z: float
    information: float
    conditional: float
    predictive: float


@dataclass(frozen=True, eq=False)
class Outlook:
    """A forecast. Its `milestones` are the last patient, the event target, or both."""

    question: Question
    log: Log
    start: datetime.date
    openings: Mapping[str, datetime.date]
    milestones: Mapping[str, Forecasted]
    power: PowerSoFar | None
    notes: tuple[str, ...]


def read(question: Question) -> tuple[Log, dict[str, datetime.date]]:
    """The question's log, and its sites' activation dates. Raises `InputError`."""
    try:
        settings = validate_section(SoFarSettings, dict(question.so_far), EARLIEST_START)
        return open_log(settings, Files(Path()))
    except InputError as error:
        raise InputError(*map(_as_an_option, error.problems)) from None


def history_alone(question: Question) -> Outlook:
    """The log, with nothing forecast, as for the back-test of a finished trial."""
    log, openings = read(question)
    return Outlook(question, log, first_date(log, openings), openings, {}, None, log.notes)


def make_forecast(question: Question, workers: Workers) -> Outlook:
    """Raises `InputError` if the log is faulty, too short, or past the targets already."""
    log, openings = read(question)
    notes = [*log.notes, *_check_targets(question, log)]
    milestones = {}
    for milestone, target in ((LAST_PATIENT, question.patients), (EVENT_TARGET, question.events)):
        if target:
            # A trial ends at its event target, so the last patient is forecast without that.
            asked = question if milestone == EVENT_TARGET else question._replace(events=None)
            scenario = _loaded(scenario_for(asked, log))
            study = run_study(scenario, Store(scenario.variants), workers)
            days = Calendar(study, scenario.usual, to_end=False).days(milestone)
            milestones[milestone] = Forecasted(target, study, days)
            notes += scenario.notes
    power = _power(question, log, notes) if log.settings.arm else None
    start = first_date(log, openings)
    return Outlook(question, log, start, openings, milestones, power, tuple(dict.fromkeys(notes)))


def blinded(question: Question, log: Log) -> dict[str, Any]:
    """The question's `so_far`, without the settings that serve only the power."""
    dropped = _UNBLINDING if log.follow_up else (*_UNBLINDING, *OF_ANY_OUTCOME)
    return {key: value for key, value in question.so_far.items() if key not in dropped}


def scenario_for(question: Question, log: Log) -> dict[str, Any]:
    """The blinded scenario that forecasts the event target, or with none the last patient."""
    scenario = {
        "format": 1,
        "name": f"Forecast as of {log.as_of}",
        "replicates": question.futures,
        "seed": question.seed,
        "so_far": blinded(question, log) | {"as_of": log.as_of.isoformat()},
        "accrual": {"max_patients": max(question.patients or 0, len(log.entry), 1)},
    }
    if question.events:
        scenario["outcome"] = {"type": "survival", "max_events": question.events}
    return scenario


def _loaded(scenario: dict[str, Any]) -> Scenario:
    try:
        return load_scenario(scenario, {})
    except InputError as error:
        raise InputError(*map(_as_an_option, error.problems)) from None


def _as_an_option(problem: Problem) -> Problem:
    """A problem of the scenario, as one of the option that made its setting."""
    names = {"max_patients": "patients", "max_events": "events", "replicates": "futures"}
    key = next(
        (str(part) for part in problem.key if part not in ("so_far", "accrual", "outcome")), "file"
    )
    option = None if key == "file" else "--" + names.get(key, key).replace("_", "-")
    return replace(problem, key=(), file=option)


def _refusal(option: str, what: str, mend: str) -> InputError:
    return InputError(Problem((), what, mend, file=f"--{option}"))


def _check_targets(question: Question, log: Log) -> Iterator[str]:
    """Raises `InputError` unless there is something left to forecast, and yields notes."""
    patients, events, entries = question.patients, question.events, np.sort(log.entry)
    if not (patients or events):
        raise _refusal(
            "patients", "there is nothing to forecast", "give --patients, --events or both"
        )
    if events and not log.follow_up:
        mend = "add --time, --event and --unit, or --event-date"
        raise _refusal("events", "nothing says which columns have the events", mend)
    if patients and patients <= len(entries):
        reached = datetime.date.fromordinal(int(entries[patients - 1]))
        what = f"the target is reached already: patient {patients:,} came on {reached}"
        if not events or patients < len(entries):
            mend = f"give more than the {len(entries):,} so far, or an earlier --as-of"
            raise _refusal("patients", what, mend)
        yield f"Enrollment is complete: patient {patients:,} came on {reached}."
    if events and log.follow_up:
        days = np.sort((log.entry + log.follow_up.days)[log.follow_up.has_event])
        if events <= len(days):
            reached = datetime.date.fromordinal(int(days[events - 1]))
            what = f"the target is reached already: event {events:,} came on {reached}"
            raise _refusal(
                "events", what, f"give more than the {len(days):,} so far, or an earlier --as-of"
            )
        if not patients:
            yield "With no --patients, it is taken that nobody else will be randomized."


def _power(question: Question, log: Log, notes: list[str]) -> PowerSoFar | None:
    arms, outcome = _two_arms(question, log), _outcome_of(question, log)
    is_survival = outcome["type"] == "survival"
    total, better = (question.events if is_survival else question.patients), question.better
    if not total:
        raise _refusal("arm", "power needs the trial's planned size", "add --events, or --patients")
    if better is None and not is_survival:
        raise _refusal("better", "power needs to know which way is better", "give higher or lower")
    scenario = scenario_for(question, log) | {"arms": dict.fromkeys(arms), "outcome": outcome}
    scenario["so_far"] = dict(question.so_far) | {"as_of": log.as_of.isoformat()}
    plan = _loaded(scenario).usual.plan
    assert plan.past is not None
    if not is_survival and log.settings.as_of and not log.settings.outcome_date:
        notes.append("With no --outcome-date, every outcome in the log counts as in by the cut.")
    estimate: Estimate | None = plan.past.estimate
    information = (plan.past.outcomes or 0) / total
    if not (estimate and estimate.can_test and information < 1):
        notes.append(
            "The outcomes so far give no test of the effect, or all are in, so no power is given."
        )
        return None
    z = estimate.z * (1 if better == "higher" else -1)
    terms = z, information, critical_value(1 - 2 * question.alpha, math.inf)
    effect = plan.design.reported(estimate.value) if estimate.informative else math.nan
    return PowerSoFar(
        arms[1],
        arms[0],
        better or "lower",
        effect,
        *terms[:2],
        conditional_power(*terms),
        predictive_power(*terms),
    )


def _two_arms(question: Question, log: Log) -> tuple[str, str]:
    """The control's label, and the other arm's."""
    labels = sorted(set(log.labels(log.settings.arm)) - {""})
    if len(labels) != 2:
        what = f"power is for two arms, and the log has {len(labels)}: {', '.join(labels[:8])}"
        raise _refusal("arm", what, f"keep two, as in --where '{log.settings.arm} = A, B'")
    usual = (each for each in labels if each.casefold() in ("0", "control", "placebo"))
    control = question.control or next(usual, None)
    if control not in labels:
        raise _refusal(
            "control", "it must say which arm is the control", suggest(control or "", labels)
        )
    return control, labels[1 - labels.index(control)]


def _outcome_of(question: Question, log: Log) -> dict[str, Any]:
    if column := log.settings.outcome:
        is_binary = log.settings.event_value or len(set(log.labels(column)) - {""}) <= 2
        return {"type": "binary", "risk": 0.5} if is_binary else {"type": "continuous"}
    if not log.follow_up:
        raise _refusal(
            "arm", "there is no outcome to compare the arms on", "add --outcome, or --event"
        )
    return {"type": "survival", "max_events": question.events}
