"""A sentence for each event of a trial, as one of its outcomes sees it."""

import datetime
import math
from collections import Counter
from typing import Any

from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.monitors.group_sequential import HARM
from trialconduct.monitors.review import Review
from trialconduct.plan.meetings import is_a_cut
from trialconduct.plan.plan import Plan
from trialconduct.report.look_words import counted_in
from trialconduct.report.text import plural
from trialconduct.report.words import moment_name
from trialconduct.scenario.planning.so_far.sites import ALL_SITES
from trialconduct.study.trace import Record, Replay

_LOOKS_IN_FULL = 12
_SITES_IN_FULL = 6
_BOUNDS = ("lower_bound", "futility_bound", "upper_bound")


def teller_for(traced: Replay) -> "Teller":
    """The teller for this kind of trial. `traced` has one outcome's records."""
    plan = traced.variant.plan
    if plan.n_of_1:
        return _PeriodTeller(traced)
    if plan.design.outcome == "count":
        return _CountTeller(traced)
    return _EnrollmentTeller(traced) if plan.is_enrollment_alone else Teller(traced)


def on_the_day(day: float, start: datetime.date | None) -> str:
    """As in "on day 12.5", or with a `start` "on 3 Mar 2026"."""
    return f"on {moment_name(day, start)}" if start else f"on day {day:.1f}"


class Teller:
    """Turns a trial's events into sentences.

    An event is told by the method of its name, such as `_look`. One with no method, or whose method
    gives None, is passed over.
    """

    def __init__(self, traced: Replay) -> None:
        self._totals = Counter(record["event"] for record in traced.records)
        self._opening_days = [r["day"] for r in traced.records if r["event"] == "site_opened"]
        self._seen: Counter[str] = Counter()
        self._plan, self._design = traced.variant.plan, traced.variant.plan.design
        self._unopened = set(traced.result.arm[~traced.result.opened.fillna(True)])
        self._looks: list[Any] = traced.looks.to_dict("records")
        self._noun = counted_in(self._plan) if self._design.outcome_name else "outcome"

    def hear(self, record: Record) -> str | None:
        """The sentence for this record, if any. It counts events, so give it each one in order."""
        kind = record["event"]
        self._seen[kind] += 1
        return getattr(self, f"_{kind}")(record) if hasattr(self, f"_{kind}") else None

    def _site_opened(self, record: Record) -> str | None:
        if record["site"] == ALL_SITES:
            return None
        number, total = self._seen["site_opened"], self._totals["site_opened"]
        if total <= _SITES_IN_FULL:
            return f"Site {record['site']} opens."
        days = self._opening_days
        # Of the sites that open on one day, the last speaks for all.
        if number < total and days[number] == record["day"]:
            return None
        is_news = record["day"] in (days[total // 2 - 1], days[-1])
        return f"{number} of {total} sites are open." if is_news else None

    def _site_filled(self, record: Record) -> str | None:
        if record["what"] == "site" and self._totals["site_filled"] > _SITES_IN_FULL:
            return None
        return f"{record['what'].capitalize()} {record['name']} reaches its cap, and closes."

    def _rescue_reviewed(self, record: Record) -> str:
        verdict = "behind, so" if record["is_behind"] else "not behind, so none of"
        return (
            f"With {record['randomized']:,} randomized of the {record['wanted']:,} wanted by now, "
            f"enrollment is {verdict} the '{record['group']}' sites are called on."
        )

    def _hold_started(self, record: Record) -> str:
        return "Accrual is put on hold."

    def _hold_ended(self, record: Record) -> str:
        return "The hold is lifted."

    def _arrival(self, record: Record) -> str | None:
        return "The first patient arrives." if self._seen["arrival"] == 1 else None

    def _randomization(self, record: Record) -> str | None:
        count = self._seen["randomization"]
        if count == 1:
            return f"The first patient is randomized{self._to_arm(record)}."
        if count in self._plan.milestone_patients and self._plan.is_about_operations:
            return f"{count:,} of the {self._design.most_patients:,} patients are in."
        return None

    def _to_arm(self, record: Record) -> str:
        return f", to {record['arm']}"

    def _outcome(self, record: Record) -> str | None:
        if self._seen["outcome"] > 1:
            return None
        return f"The first {self._noun} is in, with {self._seen['randomization']:,} randomized."

    def _look(self, record: Record) -> str | None:
        number, total = self._seen["look"], len(self._looks)
        look = self._looks[number - 1]
        is_quiet = look["decision"] == "go on" and look["scheduled"]
        if total > _LOOKS_IN_FULL and 3 < number < total - 2:
            if number == 4:
                return f"{plural(total - 6, 'more look')} follow."
            if is_quiet or not look["decision"].startswith("stop"):
                return None
        alert = look.get("alert")
        details = f" Alert: {alert}." if isinstance(alert, str) and alert else ""
        bounds = [
            f"{look[name]:z.2f}{' for futility' * (name == 'futility_bound')}"
            for name in _BOUNDS
            if math.isfinite(look.get(name, math.nan))
        ]
        if bounds and record["z"] is not None:
            details += f" z is {record['z']:.2f}, against {' and '.join(bounds)}."
        elif look["monitor"] == Review.name and record["z"] is not None:
            details += f" z is {record['z']:.2f}."
        again = f" It will {look['decision']}." if look["decision"].startswith("look") else ""
        if isinstance(look.get("model"), str):
            details += " Model {model}: {cure_fraction:.0%} cured,".format_map(look)
            details += f" ratio {look['ratio']:.3f}."
        if math.isfinite(look.get("chance_trivial", math.nan)):
            chances = " Chances: {chance_trivial:.3f} trivial, {chance_meaningful:.3f} meaningful."
            details = chances.format_map(look) + details
        number_on_arm = sum(each["arm"] == look["arm"] for each in self._looks[:number])
        heading = f"Look {number_on_arm}{self._of_arm(record)}, on {self._on_what(record)}"
        return f"{heading}: {estimate_in_words(record)}.{details}{again}{self._meeting_on(record)}"

    def _meeting_on(self, record: Record) -> str:
        tick = round(record["day"] * TICKS_PER_DAY)
        for meetings in (each.schedule.meetings for each in self._plan.monitors):
            if meetings.after_cut and is_a_cut(meetings, tick):
                day = (tick + meetings.after_cut) / TICKS_PER_DAY
                return f" That is the data cut for the committee's meeting {self._on(day)}."
        return ""

    def _on(self, day: float) -> str:
        return on_the_day(day, self._plan.start)

    def _on_what(self, record: Record) -> str:
        outcomes = plural(record["outcomes"], self._noun)
        return f"{outcomes}, with {self._seen['randomization']:,} randomized"

    def _stop_decided(self, record: Record) -> str:
        later = record["effective_day"] > record["day"]
        when = f" It takes effect {self._on(record['effective_day'])}." if later else ""
        whom = self._of_arm(record).removeprefix(" of")
        reason = harm_in_words(self._plan) if record["reason"] == HARM else record["reason"]
        return f"The decision is to stop{whom}: {reason}.{when}"

    def _arm_opened(self, record: Record) -> str:
        return f"Arm {record['arm']} opens."

    def _arm_closed(self, record: Record) -> str | None:
        if record["arm"] in self._unopened:
            return f"Arm {record['arm']} will never open: {record['reason']}."
        if self._design.is_platform:
            return f"Arm {record['arm']} closes: {record['reason']}."
        return None

    def _of_arm(self, record: Record) -> str:
        return f" of {record['arm']}" if len(self._design.arms) > 2 else ""

    def _arm_paused(self, record: Record) -> str:
        return (
            f"Enrollment to {record['arm']} pauses ({record['reason']}), to wait for the overrun."
        )

    def _arm_resumed(self, record: Record) -> str:
        return f"The stop is not confirmed, and enrollment to {record['arm']} resumes."

    def _enrollment_closed(self, record: Record) -> str:
        randomized, away = self._seen["randomization"], self._totals["turned_away"]
        text = (
            f"Enrollment closes: {record['reason']}. Of {self._seen['arrival']:,} who arrived, "
            f"{randomized:,} were randomized"
        )
        if failed := self._seen["screen_failure"]:
            text += f", {failed:,} failed screening"
        if away:
            text += f", {away:,} turned away"
        if waiting := self._in_follow_up():
            name = self._design.outcome_name
            text += f"; {waiting:,} still in follow-up{f' for {name}' if name else ''}"
        return f"{text}."

    def _in_follow_up(self) -> int:
        return self._seen["randomization"] - self._seen["outcome"] - self._seen["dropout"]

    def _final_analysis(self, record: Record) -> str | None:
        if record["arm"] in self._unopened:
            return None
        dropouts = self._seen["dropout"]
        lost = f" ({dropouts:,} dropped out)" if dropouts and len(self._design.arms) == 2 else ""
        outcomes = plural(record["outcomes"], self._noun)
        return (
            f"Final analysis of {record['arm']}, on {outcomes}{lost}: {estimate_in_words(record)}."
        )


class _EnrollmentTeller(Teller):
    """Tells of enrollment alone, where patients have no arm and no outcome."""

    def _to_arm(self, record: Record) -> str:
        return ""

    def _in_follow_up(self) -> int:
        return 0


class _CountTeller(Teller):
    """Tells a trial of counts, whose analyses rest on events and not on finished patients."""

    def _recurrence(self, record: Record) -> str | None:
        return "The first event is in." if self._seen["recurrence"] == 1 else None

    def _outcome(self, record: Record) -> str | None:
        if self._seen["outcome"] > 1:
            return None
        randomized = self._seen["randomization"]
        return f"The first patient finishes their exposure, with {randomized:,} randomized."

    def _on_what(self, record: Record) -> str:
        finished = f"{plural(record['outcomes'], 'patient')} finished"
        if self._design.is_platform:  # the totals are not this comparison's
            return f"the events so far, with {finished}"
        events = plural(self._seen["recurrence"], "event")
        return f"{events}, with {self._seen['randomization']:,} randomized and {finished}"

    def _final_analysis(self, record: Record) -> str | None:
        if record["arm"] in self._unopened:
            return None
        found = estimate_in_words(record)
        return f"Final analysis of {record['arm']}, on {self._on_what(record)}: {found}."


class _PeriodTeller(Teller):
    """Tells an N-of-1 trial; of a series, only each patient's start and end."""

    def __init__(self, traced: Replay) -> None:
        super().__init__(traced)
        self._is_series = traced.variant.plan.series is not None

    def hear(self, record: Record) -> str | None:
        """The sentence for this record, if any."""
        if self._is_series and record["event"] not in ("randomization", "final_analysis"):
            return None
        return super().hear(record)

    def _randomization(self, record: Record) -> str | None:
        is_first = record["period"] == 1
        return f"Patient {record['patient']} starts, on {record['arm']}." if is_first else None

    def _outcome(self, record: Record) -> str | None:
        return "The first period's result is in." if self._seen["outcome"] == 1 else None

    def _on_what(self, record: Record) -> str:
        return plural(record["outcomes"], "block")

    def _enrollment_closed(self, record: Record) -> str:
        return f"No period follows the first {self._seen['randomization']}: {record['reason']}."

    def _final_analysis(self, record: Record) -> str:
        found = estimate_in_words(record)
        return f"Patient {record['patient']} ends, after {self._on_what(record)}: {found}."


def estimate_in_words(record: Record) -> str:
    """An analysis's estimate and its interval, or why it has none."""
    if record["estimate"] is None:
        if record.get("z"):
            return "the effect has no finite estimate, but it can be tested"
        return "too little to estimate the effect"
    return "{estimate:.3g} ({lower:.3g} to {upper:.3g})".format_map(record)


def harm_in_words(plan: Plan) -> str:
    """What a finding of harm is, which under a margin is less than it sounds."""
    return "an effect worse than the margin" if plan.design.null else HARM
