"""Warnings about a plan's calendar: an end that may not be meant, and things that come too late."""

import math
from collections.abc import Iterator

from trialconduct.core.dates import Dated
from trialconduct.core.errors import dotted
from trialconduct.core.units import DAYS_IN, NEVER, TICKS_PER_DAY, rough_duration
from trialconduct.patients.drift import StepDrift
from trialconduct.plan.plan import Plan
from trialconduct.plan.schedule import Milestone
from trialconduct.scenario.planning.outlook import Outlook, outlook
from trialconduct.scenario.planning.recruitment import earliest_opening, groups_of, written_rate
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.scenario.settings.outcomes import TimeToEvent
from trialconduct.scenario.settings.sites import OpensIfBehind

_LONG_WAIT, _LONG_TRIAL = 5 * DAYS_IN["year"], 15 * DAYS_IN["year"]
# What comes this many times later than expected is out of reach of nearly every trial.
_OUT_OF_REACH = 1.5
_SET_AN_END = "set `outcome.max_events` or `outcome.follow_up`"


def calendar_notes(settings: ScenarioSettings, plan: Plan) -> Iterator[str]:
    """What the author should know about when the trial ends, and what it never gets to."""
    yield from _final_look_notes(settings, plan)
    yield from _early_hold_notes(settings)
    expected = outlook(plan)
    yield from _meeting_notes(settings, plan, expected)
    yield from _unreached_looks(settings, plan, expected)
    if expected:
        yield from _length_notes(settings, plan, expected)
        yield from _late_accrual_notes(settings, expected)
    elif _waits_for_every_event(plan) and plan.design.is_platform:
        yield f"Each arm is followed until its very last event. To end it sooner, {_SET_AN_END}."


def _final_look_notes(settings: ScenarioSettings, plan: Plan) -> Iterator[str]:
    for (key, written), monitor in zip(settings.monitors(), plan.monitors, strict=True):
        if not monitor.schedule.ends_trial:
            continue
        name, stated_role = dotted(key), getattr(written, "last_look", None)
        if len(monitor.schedule.listed) == 1 and plan.end.look.rule:
            if not stated_role:
                yield (
                    f"The only look of `{name}` is the final analysis. If that is meant, set "
                    f"`{name}.last_look: final` to silence this note; if not, list the final look."
                )
        elif len(monitor.schedule.listed) == 1:
            mend = "remove `last_look`" if plan.end.events < NEVER else "list the final look too"
            yield (
                f"The only look of `{name}` is the final analysis, so it holds no interim one and "
                f"cannot stop the trial early. To make it an interim, {mend}."
            )
        elif plan.end.follow_up < NEVER and not stated_role:
            yield (
                f"The last look of `{name}` is the final analysis, so the trial ends there even if "
                f"`outcome.follow_up` is not over. To make it an interim, set `{name}.last_look: "
                "interim`; to keep it and silence this note, `final`."
            )


def _meeting_notes(
    settings: ScenarioSettings, plan: Plan, expected: Outlook | None
) -> Iterator[str]:
    ends = expected.end_days * TICKS_PER_DAY if expected else math.inf
    for (key, written), monitor in zip(settings.monitors(), plan.monitors, strict=True):
        name, (cuts, every, _) = f"`{dotted(key)}.meetings`", monitor.schedule.meetings
        if not cuts:
            continue
        if cuts[0] > ends:
            yield f"{name} begins after the trial is expected to have ended, so no look is held."
        elif every == NEVER and cuts[-1] < ends / _OUT_OF_REACH:
            yield f"A look that falls due after the last data cut of {name} is never held."
        if getattr(written, "boundary", None):
            yield (
                "A look that waits for a data cut has more outcomes than planned, and a classical "
                "`boundary` does not allow for that. `spending` does, and keeps the type I error."
            )


def _waits_for_every_event(plan: Plan) -> bool:
    end = plan.end
    is_stated = min(end.events, end.follow_up) < NEVER or end.look != Milestone()
    is_stated |= bool(plan.ends_with) or not plan.is_hypothesis
    return plan.design.outcome == "survival" and not (is_stated or end.waits_for_limit)


def _length_notes(settings: ScenarioSettings, plan: Plan, expected: Outlook) -> Iterator[str]:
    end, length = plan.end, rough_duration(expected.end_days)
    has_long_wait = expected.end_days - expected.enrollment_days > _LONG_WAIT
    target = min(end.events, end.look.outcomes)
    has_date = end.follow_up < NEVER or end.look.tick < NEVER or settings.max_duration
    if isinstance(settings.outcome, TimeToEvent) and target <= expected.patients:
        spread = math.sqrt(max(expected.outcomes * (1 - expected.outcomes / expected.patients), 0))
        if target > expected.outcomes - spread:
            yield (
                f"The trial waits for {target:,} events, but its {expected.patients:,} patients "
                f"can be expected to have only about {expected.outcomes:,.0f}, however long they "
                "are followed. Trials that fall short are counted in `target_missed`. Enroll more "
                "patients, or lower the target."
            )
            return
    if _waits_for_every_event(plan) and has_long_wait:
        yield (
            "Nothing says when follow-up ends, so a trial that no monitor stops waits for its very "
            f"last event, about {length} from the start. To end it sooner, {_SET_AN_END}."
        )
    elif has_long_wait and not has_date and 0.9 * expected.outcomes < target < NEVER:
        yield (
            f"The trial needs nearly every event that can come, and so takes about {length}. "
            "Enroll more patients, or lower the target."
        )
    elif expected.end_days > _LONG_TRIAL and not settings.max_duration:
        yield (
            f"A trial that no monitor stops takes about {length}, with "
            f"{rough_duration(expected.enrollment_days)} of enrollment. Check the units of the "
            "rates and durations."
        )


def _unreached_looks(
    settings: ScenarioSettings, plan: Plan, expected: Outlook | None
) -> Iterator[str]:
    most, end = plan.design.most_patients or NEVER, plan.end
    if most < end.events < NEVER:
        yield f"`max_events` is never reached: the trial has at most {most:,} patients."
    elif _count_of(end.look) < end.events < NEVER:
        yield (
            f"`max_events` is never reached: the look at {end.look.outcomes:,} events is the "
            "final analysis."
        )
    for (key, _), monitor in zip(settings.monitors(), plan.monitors, strict=True):
        name, listed = f"`{dotted(key)}.looks`", monitor.schedule.listed
        listed = tuple(each for each in listed if not each.rule)  # a pilot judges the others
        counts = [each.outcomes for each in listed if each.both or each.tick == NEVER]
        dates = [each.tick for each in listed if each.both or each.outcomes == NEVER]
        if beyond := [each.outcomes for each in listed if most < each.outcomes < NEVER]:
            yield (
                f"{name} has a look at {beyond[0]:,} outcomes, which never comes: "
                f"the trial has at most {most:,} patients."
            )
        elif beyond := [count for count in counts if count > min(end.events, _count_of(end.look))]:
            yield f"{name} has a look at {beyond[0]:,} outcomes, which is after the trial's end."
        elif expected and (beyond := _seldom_reached(counts, plan, expected)):
            yield (
                f"{name} has a look at {beyond[0]:,} outcomes, which will seldom come: the trial "
                f"is expected to end with about {expected.outcomes_at_end:,.0f}."
            )
        if any(tick > end.time_limit for tick in dates):
            yield f"{name} has a look after `max_duration`, which never comes."
        elif expected and dates and max(dates) / TICKS_PER_DAY > _OUT_OF_REACH * expected.end_days:
            yield (
                f"{name} has a look after {rough_duration(max(dates) / TICKS_PER_DAY)}, but the "
                f"trial is expected to have ended after about {rough_duration(expected.end_days)}."
            )


def _seldom_reached(counts: list[int], plan: Plan, expected: Outlook) -> list[int]:
    """The interim counts that are over three standard deviations beyond the outcomes expected."""
    reach = 1.1 * expected.outcomes_at_end + 3 * math.sqrt(expected.outcomes_at_end)
    return [count for count in counts if reach < count != plan.end.look.outcomes]


def _count_of(look: Milestone) -> int:
    """The most outcomes that there can be when this look falls due."""
    return NEVER if look.both else look.outcomes


def _early_hold_notes(settings: ScenarioSettings) -> Iterator[str]:
    accrual = settings.accrual
    first = min(
        (earliest_opening(site, accrual) for site in groups_of(accrual).values()), default=0
    )
    for number, hold in enumerate(settings.accrual.holds):
        if isinstance(hold.to, Dated) and hold.to == hold.start:
            yield f"`accrual.holds.{number}` has no length: `to` is the day that arrivals resume."
        elif hold.to <= first and not hold.every:
            yield f"`accrual.holds.{number}` is over before any site opens, so it changes nothing."


def _late_accrual_notes(settings: ScenarioSettings, expected: Outlook) -> Iterator[str]:
    for key, day in _moments_of_accrual(settings):
        if day > _OUT_OF_REACH * expected.enrollment_days:
            yield (
                f"`{key}` comes at {day}, but enrollment is expected to be over after about "
                f"{rough_duration(expected.enrollment_days)}, so it will hardly ever matter."
            )


def _moments_of_accrual(settings: ScenarioSettings) -> Iterator[tuple[str, float]]:
    """The fixed times at which something changes for patients who have yet to enroll."""
    accrual = settings.accrual
    for number, hold in enumerate(accrual.holds):
        yield f"accrual.holds.{number}", hold.start
    for name, site in groups_of(accrual).items():
        key = f"accrual.sites.{name}" if name else "accrual"
        if isinstance(site.opens, float):
            yield f"{key}.opens", site.opens
        elif isinstance(site.opens, OpensIfBehind):
            yield f"{key}.opens.if_behind.at", site.opens.if_behind.at
        if site.closes:
            yield f"{key}.closes", site.closes
        rate = written_rate(site)
        for number, step in enumerate(rate if isinstance(rate, list) else []):
            yield f"{key}.rate.{number}", step.start
    for name, country in accrual.countries.items():
        if isinstance(country.approval, float):
            yield f"accrual.countries.{name}.approval", country.approval
    for drift in settings.outcome.drift:
        if isinstance(drift, StepDrift):
            yield "outcome.drift", drift.at
