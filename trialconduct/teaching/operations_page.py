"""The page of the enrollment exercise. Its figures are rounded here, and only shown there."""

import math
from statistics import median_low
from typing import Any

from trialconduct.core.units import DAYS_IN, TICKS_PER_DAY
from trialconduct.measures.milestones import is_in_time
from trialconduct.report.html import render
from trialconduct.report.text import months, plural
from trialconduct.report.words import currency_of, moment_name, single_choice
from trialconduct.scenario.load import Scenario
from trialconduct.scenario.planning.operations import last_tick_in_time
from trialconduct.teaching.courses import Course
from trialconduct.teaching.goals import Goals
from trialconduct.teaching.operations import OperationsDeck, OperationsTrial, planned_day
from trialconduct.teaching.remedies import COUNTRY, regular_sites


def operations_html(scenario: Scenario, deck: OperationsDeck, goals: Goals) -> str:
    """The whole page, which needs no network."""
    words, prices = _Words(scenario, deck, goals), deck.plan.prices
    assert prices is not None
    full_day = planned_day(deck.hoped_for)
    patients = deck.plan.design.max_patients
    planned = [
        [month, median_low(each.randomized_by(month) for each in deck.hoped_for)]
        for month in range(math.ceil(months(full_day)))
    ]
    data = {
        "patients": patients,
        "start": deck.plan.start and deck.plan.start.isoformat(),
        "deadline": months(goals.deadline),
        "deadlineText": words.when(goals.deadline),
        "budget": words.money(goals.budget, exactly=True),
        "plan": [*planned, [months(full_day), patients]],
        "reviews": [words.review(place) for place in range(len(deck.reviews))],
        "remedies": [words.remedy(kind) for kind in deck.remedies],
        "trials": list(map(words.trial, deck.trials)),
    }
    paid_for = ("patient", "patient who fails screening", "site", "country", "month of the trial")
    return render(
        "operations.html",
        name=scenario.name,
        data=data,
        sites=plural(sum(each.count for each in regular_sites(scenario.usual).values()), "site"),
        start=deck.plan.start and words.when(0),
        planned_end=words.when(full_day),
        prices=[
            f"{words.money(price, exactly=True)} for each {what}"
            for price, what in zip(prices, paid_for, strict=True)
            if price
        ],
        are_prices_made_up=scenario.usual.plan.prices is None,
        has_monitor=bool(deck.plan.all_monitors),
    )


class _Words:
    """Puts one deck's trials into the page's figures and sentences."""

    def __init__(self, scenario: Scenario, deck: OperationsDeck, goals: Goals) -> None:
        self._deck, self._goals, self._currency = deck, goals, currency_of(scenario.usual)
        self._hidden = [
            key
            for key in scenario.usual.choices
            if len({str(each.variant.choices[key]) for each in deck.trials}) > 1
        ]

    def when(self, day: float) -> str:
        """A moment as a date, or as a month."""
        return moment_name(day, self._deck.plan.start).removesuffix(".0")

    def money(self, amount: float, exactly: bool = False) -> str:
        """An amount with its currency, to four significant digits unless it is a price."""
        shown = amount if exactly else float(f"{amount:.4g}")
        figures = f"{shown:,.2f}".removesuffix(".00")
        return f"{figures} {self._currency}".strip()

    def review(self, place: int) -> dict[str, Any]:
        """When a review is held, and where the plan has the trial by then."""
        month, hoped_for = self._deck.reviews[place], self._deck.hoped_for
        standings = [each.reviews[place] for each in hoped_for if place < len(each.reviews)]
        return {
            "month": month,
            "when": self.when(month * DAYS_IN["month"]),
            "randomized": median_low(each.randomized_by(month) for each in hoped_for),
            "sites": median_low(each.sites for each in standings),
            "spent": self.money(median_low(each.spent for each in standings)),
        }

    def remedy(self, kind: str) -> dict[str, str]:
        """A remedy's name, and what it takes."""
        remedy, prices = self._deck.remedies[kind], self._deck.plan.prices
        assert prices is not None
        sites, is_own = plural(remedy.sites, "site"), remedy.group == remedy.like
        price = remedy.sites * prices.per_site + (kind == COUNTRY) * prices.per_country
        place = remedy.country if is_own and remedy.country else "a country"
        delay = remedy.delay if isinstance(remedy.delay, str) else "a varying time"
        may_wait = self._deck.plan.network.countries and (is_own or kind != COUNTRY)
        proviso = ", or when its country approves the trial, if that is later" if may_wait else ""
        return {
            "kind": kind,
            "name": f"Open {place} with {sites}" if kind == COUNTRY else f"Add {sites}",
            "terms": f"Each new site opens {delay} after you decide{proviso}. "
            f"This remedy costs {self.money(price, exactly=True)}.",
        }

    def trial(self, trial: OperationsTrial) -> dict[str, Any]:
        """All that the page knows of one trial. Choices at reviews that never came are dropped."""
        courses = {choices[: len(each.reviews)]: each for choices, each in trial.courses.items()}
        return {
            "replicate": trial.replicate,
            "hidden": [single_choice(key, trial.variant) for key in self._hidden],
            "courses": [{"choices": key} | self._course(each) for key, each in courses.items()],
        }

    def _course(self, course: Course) -> dict[str, Any]:
        goals, last_tick = self._goals, last_tick_in_time(self._goals.deadline)
        last_month = months(max(course.randomized, default=0) / TICKS_PER_DAY)
        is_full, is_affordable = course.full_day < math.inf, course.cost <= goals.budget
        is_timely = bool(is_in_time(course.full_day, last_tick))
        spare = self.money(float(f"{abs(goals.budget - course.cost):.3g}"))
        curve = [[month, course.randomized_by(month)] for month in range(int(last_month) + 1)]
        return {
            "curve": [*curve, [round(last_month, 3), len(course.randomized)]],
            "reviews": [
                each._asdict() | {"spent": self.money(each.spent)} for each in course.reviews
            ],
            "month": months(course.full_day) if is_full else None,
            "when": self.when(course.full_day),
            "isInTime": is_timely,
            "timing": _timing(course.full_day - last_tick / TICKS_PER_DAY, is_timely),
            "cost": course.cost,
            "costText": self.money(course.cost),
            "isInBudget": is_affordable,
            "spending": f"{spare} {'under' if is_affordable else 'over'}",
        }


def _timing(days_late: float, is_timely: bool) -> str:
    if days_late == math.inf:
        return "short of patients"
    days = int(-days_late) if is_timely else math.ceil(days_late)
    span = plural(days, "day") if days < 60 else f"{months(days):.1f} months"
    return f"{span} {'early' if is_timely else 'late'}" if days else "just in time"
