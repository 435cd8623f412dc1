"""A variant's milestones, deadlines and countries, in sentences and tables."""

import math
import re
from collections.abc import Iterator

import numpy as np

from trialconduct.core.units import NEVER, TICKS_PER_DAY
from trialconduct.measures.milestones import deadline_column, measure_of
from trialconduct.report.grid import Grid
from trialconduct.report.so_far import standing
from trialconduct.report.text import fixed, plural
from trialconduct.report.words import (
    capital,
    currency_of,
    decapitalized,
    milestone_name,
    moment_name,
    percent,
    spaced,
    stated,
)
from trialconduct.study.hypotheses import is_of_the_trial, outcome_with
from trialconduct.study.milestones import Calendar, Timing
from trialconduct.study.sites import yields
from trialconduct.study.summary import mean_and_mcse, percentiles

TO_ITS_END, WITH_STOPS = "if it runs to its end", "with early stops"
_MOST_LOOKS, _MOST_PLACES = 4, 12
# Beside a milestone that nearly every trial reaches, its share would only distract.
_NEARLY_ALL = 0.995


def shown_timings(calendar: Calendar) -> list[Timing]:
    """All the milestones, but of many looks only the first few."""
    numbers = (re.search(r"(look|meeting)_(\d+)", each.milestone) for each in calendar.timings())
    pairs = zip(calendar.timings(), numbers, strict=True)
    return [each for each, number in pairs if not number or int(number[2]) <= _MOST_LOOKS]


def in_words(timing: Timing, calendar: Calendar) -> str:
    """A milestone's median with its range, as in "3 May 2027 (1 Mar 2027 to 9 Aug 2027)"."""
    median, spread = _cells(timing, calendar)
    return f"{median} ({spread})" if spread else median


def _cells(timing: Timing, calendar: Calendar) -> tuple[str, str]:
    early, median, late = (
        moment_name(days, calendar.variant.plan.start)
        for days in (timing.early, timing.median, timing.late)
    )
    return median, "" if early == late else f"{early} to {late}"


def milestone_findings(calendars: list[Calendar]) -> Iterator[str]:
    """The answer first: when the last patient is in, and then the chance of each deadline."""
    calendar, plan = calendars[0], calendars[0].variant.plan
    yield from standing(plan)
    for own in plan.outcomes:
        outcome = own.design.outcome_name
        if own.end.events < NEVER and (events := calendar.timing("event_target", outcome)):
            of = f" of {spaced(outcome)}" if plan.others else ""
            yield f"Event {own.end.events:,}{of} comes around {in_words(events, calendar)}."
    if timing := calendar.timing("last_patient"):
        opening = "If the trial runs to its end, the" if calendar.to_end else "The"
        early, median, late = (moment_name(days, plan.start) for days in timing[2:5])
        if timing.median == math.inf:
            yield "Most trials never get all their patients."
        elif early == late:
            yield f"{opening} last patient is in by {median}."
        else:
            cautious = f", and nine in ten by {late}" if timing.late < math.inf else ""
            yield f"{opening} last patient is in by {median} in half of trials{cautious}."
    if short := float(np.mean(calendar.measured("fell_short") == 1)):
        yield (
            f"Enrollment falls short in {percent(short)} of trials, as patients or time run out. "
            "Those count as never reaching the last patient, or any milestone after."
        )
    for name, milestone, tick in plan.deadlines:
        what = _name(milestone, calendar, outcome_with(plan, deadline_column(name)) or "")
        chances = [_chance(each, deadline_column(name)) for each in calendars]
        both_ways = f" {TO_ITS_END}, and in {chances[-1]} {WITH_STOPS}" if calendar.to_end else ""
        yield (
            f"The deadline '{name}' ({decapitalized(what)} by "
            f"{moment_name(tick / TICKS_PER_DAY - 1e-8, plan.start)}) is met in {chances[0]} of "
            f"trials{both_ways}."
        )
    if plan.network.rescue_sites:
        yield f"The rescue sites open in {_chance(calendar, 'rescued')} of trials."


def _name(milestone: str, calendar: Calendar, outcome: str) -> str:
    name = " of ".join(filter(None, [milestone_name(milestone), calendar.arm_of(milestone)]))
    return name + on_outcome(milestone, calendar, outcome)


def on_outcome(milestone: str, calendar: Calendar, outcome: str) -> str:
    """The words that end a milestone's name if it belongs to one of several outcomes."""
    is_own = calendar.variant.plan.others and not is_of_the_trial(measure_of(milestone))
    return f" on {spaced(outcome)}" if is_own else ""


def _chance(calendar: Calendar, measure: str) -> str:
    share, error = mean_and_mcse(calendar.measured(measure))
    return stated({"rescued": share, "rescued_mcse": error}, "rescued")


def milestone_grid(calendars: list[Calendar]) -> Grid:
    """The milestones with no early stop, and then those that early stops change."""
    first, last = calendars[0], calendars[-1]
    timings = shown_timings(first)
    lines = [*(_line(each, first) for each in timings), *_totals(first)]
    if first.to_end:
        usual = [_line(each, first) for each in timings]
        moved = [_line(each, last) for each in shown_timings(last)]
        moved = [line for line in moved if line not in usual] + _totals(last)
        stops = percent(float(np.mean(last.stopped_early())))
        heading = (
            f"{capital(WITH_STOPS)}: all trials, of which {stops} stop {last.arm or ''}".rstrip()
            + " early"
        )
        if moved != _totals(first):
            lines += [(heading, []), *((f"  {label}", cells) for label, cells in moved)]
    errors = [each.median_mcse for each in timings if math.isfinite(each.median_mcse)]
    legend = (
        "A range is how much real trials would differ, and more replicates do not narrow it. The "
        f"medians' Monte Carlo error is at most {plural(math.ceil(max(errors, default=0)), 'day')}."
    )
    title = f"Milestones {TO_ITS_END}" if first.to_end else "Milestones"
    return Grid(title, ["Median", "4 trials in 5"], lines, legend)


def _line(timing: Timing, calendar: Calendar) -> tuple[str, list[str]]:
    label = _name(timing.milestone, calendar, timing.outcome)
    if timing.reached < _NEARLY_ALL:
        label += f" (in {percent(timing.reached)} of trials)"
    return label, list(_cells(timing, calendar))


def _totals(calendar: Calendar) -> list[tuple[str, list[str]]]:
    """The patients, unless they are as planned, and the cost."""
    patients = percentiles(calendar.measured("randomized_total"))
    costs = [float(f"{each:.4g}") for each in percentiles(calendar.measured("cost"))]
    totals = {
        "Patients randomized": patients
        if patients[0] != calendar.variant.plan.design.most_patients
        else [],
        " in ".join(filter(None, ["Cost", currency_of(calendar.variant)])): costs,
    }
    lines = []
    for label, figures in totals.items():
        if figures:
            low, median, high = (fixed(each, 0) for each in figures)
            lines.append((label, [median, "" if low == high else f"{low} to {high}"]))
    return lines


def country_findings(calendar: Calendar) -> Iterator[str]:
    """A sentence on the patients of each country, if there are a few."""
    countries = [each for each in yields(calendar) if each.level == "country"]
    if 1 < len(countries) <= _MOST_PLACES:
        shares = ", ".join(f"{each.name} {each.patients_p50:,.0f}" for each in countries)
        when = f" {TO_ITS_END}" if calendar.to_end else ""
        yield f"Median patients by country{when}: {shares}."


def place_grids(calendar: Calendar) -> Iterator[Grid]:
    """The patients of each country or, with no countries, of each of a few sites."""
    found = list(yields(calendar))
    level = "country" if calendar.variant.plan.network.countries else "site"
    places = [each for each in found if each.level == level]
    if len(places) < 2 or (level == "site" and len(places) > _MOST_PLACES):
        return
    lines = [
        (
            each.name,
            [
                f"{each.sites_opened:.1f} of {each.sites}".replace(".0 ", " "),
                f"{each.patients_p50:,.0f}",
                f"{each.patients_p10:,.0f} to {each.patients_p90:,.0f}",
            ],
        )
        for each in places
    ]
    title = f"Patients by {level}" + (f" {TO_ITS_END}" if calendar.to_end else "")
    yield Grid(title, ["Sites opened", "Median", "4 trials in 5"], lines)
