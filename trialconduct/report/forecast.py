"""A forecast, in words and as JSON."""

import datetime
import math
import statistics
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from trialconduct.core.dates import date_of, in_words
from trialconduct.core.units import DAYS_IN
from trialconduct.patients.learned import LearnedSurvival
from trialconduct.plan.continued import ContinuedRecruitment, LearnedPace
from trialconduct.report.grid import Grid, grid_lines
from trialconduct.report.text import months, noted, paragraph, plural
from trialconduct.report.words import moment_name, percent
from trialconduct.stats.pace import drift_factor
from trialconduct.study.backtest import Hindcast
from trialconduct.study.forecast import EVENT_TARGET, LAST_PATIENT, Forecasted, Outlook, PowerSoFar
from trialconduct.study.layout import FORMAT


def target_name(milestone: str, target: int) -> str:
    """As in "patient 400" or "event 39"."""
    return f"{'patient' if milestone == LAST_PATIENT else 'event'} {target:,}"


def pace_of(outlook: Outlook) -> LearnedPace:
    """What was learned of enrollment, in patients screened a day."""
    recruitment = next(iter(outlook.milestones.values())).study.scenario.usual.plan.recruitment
    assert isinstance(recruitment, ContinuedRecruitment)
    return recruitment.learned


def hazard_of(outlook: Outlook) -> LearnedSurvival | None:
    """What was learned of events, if they were forecast."""
    events = outlook.milestones.get(EVENT_TARGET)
    model = events and events.study.scenario.usual.plan.outcome.model
    return model if isinstance(model, LearnedSurvival) else None


def still_to_come(outlook: Outlook) -> dict[str, Forecasted]:
    """The milestones, less a last patient who is in already."""
    return {
        name: each
        for name, each in outlook.milestones.items()
        if name != LAST_PATIENT or each.target > len(outlook.log.entry)
    }


def forecast_json(outlook: Outlook, hindcasts: Sequence[Hindcast] | None) -> dict[str, Any]:
    """What `forecast --json` prints. It holds nothing that depends on rows after the cut."""
    log, follow_up = outlook.log, outlook.log.follow_up
    found = {
        "format": FORMAT,
        "as_of": log.as_of.isoformat(),
        "randomized": len(log.entry),
        "events": int(follow_up.has_event.sum()) if follow_up else None,
        "milestones": {
            name: _dates(each, outlook.start) for name, each in outlook.milestones.items()
        },
        "fit": _fit(outlook) if outlook.milestones else {},
    }
    if power := outlook.power:
        found["power"] = power._asdict() | {
            "effect": None if math.isnan(power.effect) else power.effect
        }
    if hindcasts is not None:
        found["backtest"] = list(map(hindcast_record, hindcasts))
    return found


def _dates(forecasted: Forecasted, start: datetime.date) -> dict[str, Any]:
    dates = {
        f"p{share:02}": date_of(start, day).isoformat() if day < math.inf else None
        for share, day in forecasted.percentiles.items()
    }
    return dates | {"never": forecasted.never}


def hindcast_record(each: Hindcast) -> dict[str, Any]:
    """One forecast from an earlier cut, as plain data. A day that is never reached is None."""
    fields = {key: None if value == math.inf else value for key, value in each._asdict().items()}
    return fields | {"as_of": each.as_of.isoformat(), "covered": bool(each.is_covered)}


def _fit(outlook: Outlook) -> dict[str, Any]:
    fit: dict[str, Any] = {}
    if LAST_PATIENT in still_to_come(outlook):
        pace = pace_of(outlook)
        mean = pace.mean * (1 - outlook.log.screen_failure)
        fit["enrollment"] = {
            "learned_from": date_of(outlook.start, pace.learned_from).isoformat(),
            "patients": int(pace.counts.sum()),
            "rate_per_day": mean,
            "drift": pace.drift,
        }
        if pace.fit:
            sites = int((pace.exposures > 0).sum())
            fit["enrollment"] |= {
                "sites": sites,
                "alpha": pace.fit.shape,
                "beta": pace.fit.shape / mean,
            }
    if model := hazard_of(outlook):
        days, has_event, has_left = model.so_far
        fit["events"] = {
            "events": int(model.fit.events),
            "exposure_days": model.fit.exposure,
            "at_risk": int((~has_event & ~has_left & (days < model.longest)).sum()),
            "dropouts": int(has_left.sum()),
            "weibull_scale": model.fit.scale,
            "weibull_shape": model.fit.shape,
        }
    return fit


def answers(outlook: Outlook) -> Iterator[str]:
    """Sentences: where the trial stands, when each target comes, and the power if unblinded."""
    log = outlook.log
    events = (
        f", with {plural(int(log.follow_up.has_event.sum()), 'event')}" if log.follow_up else ""
    )
    yield f"By {in_words(log.as_of)}, {len(log.entry):,} patients are randomized{events}."
    for name, forecasted in still_to_come(outlook).items():
        dates = {p: moment_name(day, outlook.start) for p, day in forecasted.percentiles.items()}
        subject = target_name(name, forecasted.target).capitalize()
        if dates[50] == "never":
            yield f"{subject} will more likely than not never come."
        else:
            yield (
                f"{subject} is expected around {dates[50]}. Nine futures in ten have it between "
                f"{dates[5]} and {dates[95]}."
            )
        if forecasted.never:
            yield f"The chance that {subject.lower()} never comes is {percent(forecasted.never)}."
    if power := outlook.power:
        yield from _power_in_words(power, outlook.question.alpha)


def _power_in_words(power: PowerSoFar, alpha: float) -> Iterator[str]:
    effect = "has no finite estimate" if math.isnan(power.effect) else f"is {power.effect:.3g}"
    yield f"Unblinded, the effect of arm {power.arm} against arm {power.control} {effect}."
    yield (
        f"With {power.better} taken as better, z is {power.z:.2f} toward benefit, at "
        f"{power.information:.0%} of the information."
    )
    yield (
        f"If that trend is the truth, the chance of success is {power.conditional:.1%} "
        f"(conditional power). Allowing for doubt about it, the chance is {power.predictive:.1%} "
        f"(predictive power). Both are for one final test at a one-sided {alpha:g}."
    )


def basis(outlook: Outlook) -> Iterator[str]:
    """Sentences on what the forecast rests on."""
    fit = _fit(outlook) if outlook.milestones else {}
    if pace := fit.get("enrollment"):
        monthly = pace["rate_per_day"] / months(1)
        who = f"each of {plural(pace['sites'], 'open site')}" if "sites" in pace else "the trial"
        since = in_words(datetime.date.fromisoformat(pace["learned_from"]))
        yield f"Since {since}, {who} has randomized {monthly:.3g} patients a month on average."
        if pace["drift"]:
            low, high = drift_factor(pace["drift"], np.array([0.05, 0.95]))
            yield (
                f"The pace to come may be from {low:.1f} to {high:.1f} times that in nine "
                "futures of ten, since real trials' paces drift so much."
            )
    if events := fit.get("events"):
        years = events["exposure_days"] / DAYS_IN["year"]
        there = "Before the lag, there were" if outlook.log.settings.lag else "There have been"
        yield (
            f"{there} {plural(events['events'], 'event')} in {years:,.1f} patient-years. "
            f"{events['at_risk']:,} are still followed, and {events['dropouts']:,} have left."
        )


def forecast_grids(outlook: Outlook, hindcasts: Sequence[Hindcast] | None) -> Iterator[Grid]:
    """The dates by their chances, and the back-test if there is one."""
    if coming := still_to_come(outlook):
        headings = [target_name(name, each.target).capitalize() for name, each in coming.items()]
        by_percent = [each.percentiles for each in coming.values()]
        lines = [
            (f"A {p}% chance by", [moment_name(each[p], outlook.start) for each in by_percent])
            for p in by_percent[0]
        ]
        yield Grid(f"From {plural(outlook.question.futures, 'future')}", headings, lines)
    if hindcasts:
        yield _backtest_grid(hindcasts)


def _backtest_grid(hindcasts: Sequence[Hindcast]) -> Grid:
    def days(value: float) -> str:
        return f"{value:,.0f}" if value < math.inf else "never"

    lines: list[tuple[str, list[str]]] = []
    for name in dict.fromkeys(target_name(each.milestone, each.target) for each in hindcasts):
        lines.append((f"Days left until {name}", []))
        for each in (h for h in hindcasts if target_name(h.milestone, h.target) == name):
            cells = [days(each.actual), days(each.p50), f"{days(each.p05)} to {days(each.p95)}"]
            cells += ["yes" if each.is_covered else "no", days(each.straight_line)]
            lines.append((f"  {in_words(each.as_of)}, at {each.so_far:,}", cells))
    ours = statistics.median(each.error_of(each.p50) for each in hindcasts)
    line = statistics.median(each.error_of(each.straight_line) for each in hindcasts)
    legend = (
        f"The 90% range held the real date {sum(each.is_covered for each in hindcasts)} times in "
        f"{len(hindcasts)}. The forecast was typically off by {ours:.0%} of the time left, and a "
        f"straight line through the count so far by {line:.0%}."
    )
    headings = ["Real", "Forecast", "90% range", "Held", "Straight line"]
    return Grid("Back-test, from", headings, lines, legend)


def forecast_text(outlook: Outlook, hindcasts: Sequence[Hindcast] | None) -> str:
    """What `forecast` prints."""
    lines = paragraph(" ".join(answers(outlook)))
    lines += [line for grid in forecast_grids(outlook, hindcasts) for line in grid_lines(grid)]
    if rests_on := " ".join(basis(outlook)):
        lines += ["", *paragraph(rests_on)]
    return "\n".join(lines + noted(outlook.notes))
