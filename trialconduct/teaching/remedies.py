"""What can be done about slow enrollment, and the scenario that results from doing it."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from trialconduct.plan.plan import Plan, Prices
from trialconduct.plan.to_its_end import without_early_stops
from trialconduct.scenario.load import Scenario, Variant, rewritten
from trialconduct.scenario.planning.network import countries_of, country_of
from trialconduct.scenario.settings.resolved import resolved
from trialconduct.scenario.settings.sites import OpensIfBehind, SiteSettings
from trialconduct.teaching.fit import misfit

WAIT, SITES, COUNTRY = "wait", "sites", "country"
# A month is cheap enough that a remedy which was not needed is money lost.
MADE_UP_PRICES = Prices(
    per_patient=6000, per_screen_failure=0, per_site=25_000, per_country=60_000, per_month=30_000
)
_START_UP = {SITES: "3 months", COUNTRY: "6 months"}
# As a share of the sites that the trial has. A country takes longer, and so brings more.
_SIZE = {SITES: 1 / 4, COUNTRY: 1 / 2}


class Remedy(NamedTuple):
    """A group of sites that a review can call on."""

    group: str
    like: str
    """The scenario's group whose settings it has. That is itself, if it is the scenario's own."""
    sites: int
    country: str | None
    """Where it is. None: wherever that group is."""
    delay: Any
    """From the review until each site opens, as a scenario writes it."""


def opens_anyway(site: SiteSettings) -> bool:
    """Whether the group has sites that wait for no review."""
    return bool(site.count) and not isinstance(site.opens, OpensIfBehind)


def regular_sites(variant: Variant) -> dict[str, SiteSettings]:
    """The groups that the trial has with no remedy."""
    groups = variant.settings.accrual.sites or {}
    return {name: site for name, site in groups.items() if opens_anyway(site)}


def remedies_of(scenario: Scenario) -> dict[str, Remedy]:
    """More sites, and a new country: the scenario's spare groups, or copies of its largest."""
    accrual, regular = scenario.usual.settings.accrual, regular_sites(scenario.usual)
    if not regular:
        raise misfit("operations", "all of its sites wait for a review")
    groups, countries = accrual.sites or {}, countries_of(accrual)
    in_use = {country_of(site, countries) for site in regular.values()}
    total = sum(site.count for site in regular.values())
    sizes = {kind: math.ceil(total * share) for kind, share in _SIZE.items()}
    largest = max(regular, key=lambda name: regular[name].count)
    places = {SITES: None, COUNTRY: _unused("A new country", countries)}
    remedies = {
        kind: Remedy(_unused(f"added {kind}", groups), largest, sizes[kind], places[kind], delay)
        for kind, delay in _START_UP.items()
    }
    for name in reversed([name for name in groups if name not in regular]):
        site = groups[name]
        kind = SITES if country_of(site, countries) in in_use else COUNTRY
        opens = site.opens
        delay = resolved(opens.delay) if isinstance(opens, OpensIfBehind) else _START_UP[kind]
        count = site.count or _most_in_what_ifs(scenario, name) or sizes[kind]
        remedies[kind] = Remedy(name, name, count, site.country, delay)
    return remedies


def _most_in_what_ifs(scenario: Scenario, group: str) -> int:
    each_sites = (variant.settings.accrual.sites or {} for variant in scenario.variants)
    return max(sites[group].count for sites in each_sites if group in sites)


def _unused(name: str, taken: Collection[str]) -> str:
    folded = {each.casefold() for each in taken}
    while name.casefold() in folded:
        name += "+"
    return name


def with_remedies(variant: Variant, taken: Mapping[int, Remedy]) -> dict[str, Any]:
    """The variant as a scenario's data, with each remedy called on at its month's review."""
    accrual = variant.settings.accrual
    groups = accrual.sites or {}
    sites = {
        name: resolved(site) | ({} if opens_anyway(site) else {"count": 0})
        for name, site in groups.items()
    }
    countries = resolved(accrual.countries)
    for month, remedy in taken.items():
        # Enrollment that is still going on is always short of its goal.
        review = {"at": f"{month} months", "randomized": accrual.max_patients}
        opens = {"if_behind": review, "delay": remedy.delay}
        sites[remedy.group] = resolved(groups[remedy.like]) | {
            "count": remedy.sites,
            "opens": opens,
        }
        if remedy.country and remedy.group != remedy.like:
            sites[remedy.group]["country"] = remedy.country
            if countries:
                countries[remedy.country] = {}
    kept = {key: value for key, value in variant.data["accrual"].items() if key != "site_list"}
    return variant.data | {"accrual": kept | {"sites": sites, "countries": countries}}


def plan_with(scenario: Scenario, variant: Variant, taken: Mapping[int, Remedy]) -> Plan:
    """The plan with these remedies. No monitor stops it early, so it needs all its patients."""
    plan = rewritten(scenario, with_remedies(variant, taken)).usual.plan
    return replace(without_early_stops(plan), to_its_end=None, prices=plan.prices or MADE_UP_PRICES)
