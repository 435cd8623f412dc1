"""One replicate, with everything that happened in it."""

import datetime
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from trialconduct.core.changes import Change, Extend, Keep, Resize, Restrict, Reweight, is_blinded
from trialconduct.core.dates import date_of
from trialconduct.core.design import SITE, Design
from trialconduct.core.errors import InputError, Problem
from trialconduct.core.estimate import Estimate
from trialconduct.core.events import (
    EVENT_NAMES,
    OF_AN_OUTCOME,
    Event,
    FinalAnalysis,
    Look,
)
from trialconduct.core.ledger import exposure, follow_up
from trialconduct.core.methods import Decision, LookAgain, Monitor, Stop, change_rules
from trialconduct.core.rows import as_columns
from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.core.view import View
from trialconduct.engine.endpoint import Endpoint
from trialconduct.engine.trial import Trial
from trialconduct.plan.multiplicity import Hypothesis
from trialconduct.plan.plan import Plan
from trialconduct.scenario.load import Scenario, Variant
from trialconduct.scenario.settings.resolved import resolved
from trialconduct.study.frames import Rows, reported
from trialconduct.study.replicates import run_one
from trialconduct.study.standings import Standing, standings
from trialconduct.tables.text import fold

Record = dict[str, Any]
_ESTIMATE_COLUMNS = ["estimate", "se", "lower", "upper", "z"]
_DAYS = ("day", "arrived_day", "randomized_day")
_OF_A_COMPARISON = ("arm_closed", "final_analysis")


class _Recorder:
    """Writes events as users read them: arms by name, patients numbered from 1."""

    def __init__(self, plan: Plan) -> None:
        self._designs = {each.design.outcome_name: each.design for each in plan.outcomes}
        self._in_periods = plan.n_of_1 is not None
        self._member = 1
        self.events: list[Record] = []
        self.looks: list[Record] = []
        self.stops: dict[Hypothesis, Stop] = {}
        """Each comparison's latest call to stop."""
        self._with_rules: list[tuple[Record, str]] = []
        """The looks of monitors that have rules, each with the kind of change that one makes."""

    def record_event(self, event: Event, view: View) -> None:
        """Add a record of the event. A final analysis ends one patient's part of a series."""
        self.events.append(
            {"day": event.day, "event": EVENT_NAMES[type(event)]}
            | self._of(event, self._designs[view.outcome_name])
        )
        self._member += isinstance(event, FinalAnalysis)

    def record_decision(self, look: Look, monitor: Monitor, decision: Decision | None) -> None:
        """Add a record of the look, with the monitor's own columns and its decision."""
        self.looks.append(
            {"look": len(self.looks) + 1, "monitor": monitor.name}
            | self._of(look, monitor.design)
            | dict(monitor.describe(look))
            | {"decision": _in_words(decision, monitor.design)}
        )
        self._with_rules += [(self.looks[-1], kind) for kind in change_rules(monitor.settings)]
        if isinstance(decision, Stop):
            self.stops[Hypothesis(monitor.design.outcome_name, look.arm)] = decision

    def note_changes(self) -> None:
        """Once the trial is over, add to each look's decision the changes that its rules made."""
        decided = [each for each in self.events if each["event"] == "change_decided"]
        made = {(each["day"], each["change"]) for each in decided if each["alters"]}
        for look, kind in self._with_rules:
            if (look["day"], kind) in made and f"change: {kind}" not in look["decision"]:
                look["decision"] = f"{look['decision']}; change: {kind}".removeprefix("go on; ")

    def _of(self, event: Event, design: Design) -> Record:
        record = event._asdict()
        if design.outcome_name and isinstance(event, OF_AN_OUTCOME):
            record = {"outcome": design.outcome_name} | record
        if "change" in record:
            record |= _of_change(record["change"], design) | {"alters": bool(record["alters"])}
        if "patient" in record:
            record["patient"] += 1
        if self._in_periods:
            record |= {"period": record["patient"]} if "patient" in record else {}
            record["patient"] = self._member
        if "patients" in record:
            record["patients"] = [patient + 1 for patient in record["patients"]]
        if "arm" in record:
            record["arm"] = design.arms[record["arm"]]
        if "estimate" in record:
            record |= self._of_estimate(record.pop("estimate"), design)
        return record

    def _of_estimate(self, estimate: Estimate, design: Design) -> Record:
        if not estimate.informative:
            return dict.fromkeys(_ESTIMATE_COLUMNS) | {"z": estimate.score or None}
        value, lower, upper = map(design.reported, (estimate.value, *estimate[2:4]))
        values = (value, estimate.se, lower, upper, estimate.z)
        return dict(zip(_ESTIMATE_COLUMNS, values, strict=True))


def _of_change(change: Change, design: Design) -> Record:
    """Its kind as a scenario spells it, and what it asks for, with arms by name.

    A plugin may give numpy's numbers, which JSON does not take.
    """
    terms: Record
    match change:
        case Resize(patients, events):
            terms = {
                "total_patients": patients and int(patients),
                "total_events": events and int(events),
            }
        case Extend(days):
            terms = {"days": float(days)}
        case Keep(arms):
            terms = {"arms": [design.arms[arm] for arm in arms]}
        case Restrict(to):
            terms = {"to": resolved(dict(to))}
        case Reweight(weights):
            terms = {"weights": dict(zip(design.arms, map(float, weights), strict=True))}
    return {"change": type(change).__name__.lower(), "blinded": bool(is_blinded(change))} | terms


def _in_words(decision: Decision | None, design: Design) -> str:
    if isinstance(decision, Change):
        return f"change: {_of_change(decision, design)['change']}"
    if isinstance(decision, Stop):
        return f"stop: {decision.reason}"
    if isinstance(decision, LookAgain):
        wait = f"{decision.outcomes} outcomes" if decision.outcomes else f"{decision.days:g} days"
        return f"look again after {wait}"
    return "go on"


@dataclass(frozen=True, eq=False)
class Replay:
    """One replicate's tables, and the records of its events in the order of their days."""

    scenario: Scenario
    variant: Variant
    replicate: int
    patients: pd.DataFrame = field(repr=False)
    looks: pd.DataFrame = field(repr=False)
    result: pd.DataFrame = field(repr=False)
    records: list[Record] = field(repr=False)
    standings: dict[Hypothesis, Standing] = field(repr=False, default_factory=dict)
    """Empty unless the trial has several outcomes, shares alpha or can be changed."""

    @cached_property
    def by_outcome(self) -> "dict[str, Replay]":
        """By name, the trial with that outcome's records, looks and rows alone."""
        if not self.variant.settings.outcomes:
            return {"": self}
        arms = len(self.variant.plan.arms)
        return {
            name: replace(
                self,
                variant=variant,
                looks=self.looks[self.looks["outcome"] == name],
                result=self.result.iloc[place * arms : (place + 1) * arms],
                records=[each for each in self.records if each.get("outcome", name) == name],
            )
            for place, (name, variant) in enumerate(self.variant.by_outcome.items())
        }


def replay(scenario: Scenario, chosen: Variant, replicate: int) -> Replay:
    """Play this replicate on the event engine, taking down all that happens."""
    recorder = _Recorder(chosen.plan)
    trials, rows = run_one(chosen.plan, chosen.number, replicate, recorder)
    recorder.note_changes()
    named = ["outcome"] if chosen.settings.outcomes else []
    no_looks = ["look", "monitor", *named, *Look._fields[:3], *Look._fields[4:], *_ESTIMATE_COLUMNS]
    looks = pd.DataFrame(
        recorder.looks, columns=None if recorder.looks else [*no_looks, "decision"]
    )
    looks = looks[[*looks.columns.drop("decision"), "decision"]]
    result = Rows(scenario.variants).frame(
        chosen.number, replicate, reported(chosen, as_columns(rows))
    )
    patients = pd.concat(
        [_patients(trial, n) for n, trial in enumerate(trials, 1)], ignore_index=True
    )
    events = _changes_after_looks(sorted(recorder.events, key=lambda record: record["day"]))
    if chosen.plan.is_enrollment_alone:
        unused = [] if chosen.plan.design.outcome == "survival" else ["outcome", "outcome_day"]
        patients = patients.drop(columns=["arm", *unused])
        events = [_armless(e) for e in events if e["event"] not in (*_OF_A_COMPARISON, *unused)]
    if start := chosen.plan.start:
        days = [*_DAYS, *(_column(name, "outcome_day") for name in chosen.by_outcome)]
        patients, looks = _with_dates(patients, days, start), _with_dates(looks, days, start)
        events = [each | {"date": date_of(start, each["day"]).isoformat()} for each in events]
    plan = chosen.plan
    is_plain = not (plan.others or plan.multiplicity or plan.can_change) or plan.n_of_1
    found = {} if is_plain else standings(trials[0], rows, recorder.stops)
    return Replay(scenario, chosen, replicate, patients, looks, result, events, found)


def _changes_after_looks(events: list[Record]) -> list[Record]:
    """A change is decided at the first arm's look, but on the data of all that day's looks."""
    last_look = {each["day"]: k for k, each in enumerate(events) if each["event"] == "look"}

    def order(place: int) -> float:
        if events[place]["event"] != "change_decided":
            return place
        return max(place, last_look[events[place]["day"]] + 0.5)

    return [events[place] for place in sorted(range(len(events)), key=order)]


def _column(outcome: str, what: str) -> str:
    return f"{outcome}_{what}" if outcome else what


def _armless(record: Record) -> Record:
    return {name: value for name, value in record.items() if name != "arm"}


def _with_dates(table: pd.DataFrame, days: Iterable[str], start: datetime.date) -> pd.DataFrame:
    """The table, with a column of dates after each of its own columns of days."""
    table = table.copy()
    for name in table.columns.intersection(list(days)):
        dates = [
            None if math.isnan(day) else date_of(start, day).isoformat() for day in table[name]
        ]
        if (dated := f"{name.removesuffix('day')}date") not in table:  # a covariate keeps its own
            table.insert(list(table).index(name) + 1, dated, pd.Series(dates, table.index))
    return table


def numbered(scenario: Scenario, variant: int) -> Variant:
    """The variant with this number, from 1; else `InputError`."""
    variants = scenario.variants
    if not 1 <= variant <= len(variants):
        mend = f"give a number from 1 to {len(variants)}; `check` lists them"
        raise InputError(Problem((), f"there is no variant {variant}", mend, file="--variant"))
    return variants[variant - 1]


def _patients(trial: Trial, member: int) -> pd.DataFrame:
    ledger, design, view = trial.ledger, trial.plan.design, trial.bus.view
    patients = list(ledger.arm)
    columns: Record = {
        "patient": [patient + 1 for patient in patients],
        SITE: [view.covariate(each, SITE) if design.has(SITE) else "1" for each in patients],
        "arrived_day": _days(ledger.arrived[each] for each in patients),
        "randomized_day": _days(ledger.randomized.values()),
        "arm": [design.arms[arm] for arm in ledger.arm.values()],
    }
    for endpoint in trial.endpoints.values():
        columns |= _reported(endpoint, patients)
        columns |= _followed(endpoint, patients) if endpoint.name else {}
    if trial.plan.n_of_1:
        blocks = [int(ledger.baseline[period][0]) for period in patients]
        columns |= {"patient": member, "block": blocks, "period": columns["patient"]}
    if len(design.arms) > 2:
        choices = ledger.choices.values()
        columns["could_get"] = ["; ".join(design.arms[arm] for arm in arms) for arms in choices]
    if lone := trial.endpoints.get(""):
        columns |= _followed(lone, patients)
    for name, by_patient in trial.randomizer.describe().items():
        columns[name] = pd.array([by_patient.get(patient) for patient in patients])
    for covariate in design.covariates:
        if fold(name := covariate.name) != SITE:
            while fold(name) in map(fold, columns):
                name = f"population_{name}"
            values = [view.covariate(each, covariate.name) for each in patients]
            are_whole = all(isinstance(v, float) and v.is_integer() for v in values)
            columns[name] = [int(value) for value in values] if are_whole else values
    return pd.DataFrame(columns)


def _days(ticks: Iterable[float]) -> list[float]:
    return [tick / TICKS_PER_DAY for tick in ticks]


def _reported(endpoint: Endpoint, patients: list[int]) -> Record:
    """Each patient's outcome and its day, if it was in when the trial ended."""
    ledger, name = endpoint.ledger, endpoint.name
    return {
        _column(name, "outcome"): [ledger.outcome.get(each, math.nan) for each in patients],
        _column(name, "outcome_day"): _days(ledger.reported.get(k, math.nan) for k in patients),
    }


def _followed(endpoint: Endpoint, patients: list[int]) -> Record:
    """For an outcome that takes time: how long each patient was followed, and their events."""
    ledger, kind = endpoint.ledger, endpoint.plan.design.outcome
    if kind == "survival":
        followed, events = follow_up(ledger, patients, list(ledger.outcome), ledger.now)
    elif kind == "count":
        followed, events = exposure(ledger, patients, ledger.now)
    else:
        return {}
    counted = _column(endpoint.name, "event" if kind == "survival" else "events")
    return {_column(endpoint.name, "followed_days"): followed, counted: events.astype(int)}
