"""From the `accrual` section to the sites' names, countries, caps and covariates."""

import math
from collections.abc import Iterator

from trialconduct import limits
from trialconduct.core.design import COUNTRY, SITE, Covariate
from trialconduct.core.errors import Problem, suggest
from trialconduct.core.units import NEVER, ticks
from trialconduct.plan.network import Network, Review
from trialconduct.scenario.reading.sources import Sources
from trialconduct.scenario.settings.accrual import AccrualSettings
from trialconduct.scenario.settings.sites import CountrySettings, OpensIfBehind, SiteSettings
from trialconduct.tables.text import fold

_NO_COUNTRY = "elsewhere"
CAPS_TOO_LOW = "the caps on sites and countries allow only"


def each_site(accrual: AccrualSettings) -> Iterator[tuple[str, str, SiteSettings]]:
    """Every site's own name, with its group's name and settings."""
    for group, site in (accrual.sites or {}).items():
        for number in range(1, site.count + 1):
            yield group if site.count == 1 else f"{group} {number}", group, site


def countries_of(accrual: AccrualSettings) -> dict[str, CountrySettings]:
    """Those listed or, with no list, those that the sites name; and one for sites with none."""
    sites = (accrual.sites or {}).values()
    named = [site.country for site in sites if site.country]
    spellings = {fold(name): name for name in reversed(named)}
    countries = accrual.countries or {spellings[fold(name)]: CountrySettings() for name in named}
    if countries and len(named) < len(sites):
        return countries | {_NO_COUNTRY: CountrySettings()}
    return countries


def country_of(site: SiteSettings, countries: dict[str, CountrySettings]) -> str | None:
    """The site's country as the list spells it; None if that is not among these."""
    wanted = fold(site.country or _NO_COUNTRY)
    return next((name for name in countries if fold(name) == wanted), None)


def review_of(group: str, site: SiteSettings) -> Review | None:
    """The review that a group of rescue sites waits for."""
    if not isinstance(site.opens, OpensIfBehind):
        return None
    return Review(group, ticks(site.opens.if_behind.at), site.opens.if_behind.randomized)


def plan_network(accrual: AccrualSettings, sources: Sources) -> Network:
    """The sites that accrual tells apart. The settings must have no problems."""
    if not accrual.sites:
        return Network(next((site.levels for site in site_covariates(accrual, sources)), ()))
    countries, all_sites = countries_of(accrual), list(each_site(accrual))
    numbers = {fold(name): number for number, name in enumerate(countries)}
    return Network(
        names=tuple(name for name, _, _ in all_sites),
        countries=tuple(countries),
        country_of=tuple(
            numbers.get(fold(site.country or _NO_COUNTRY), 0) for _, _, site in all_sites
        ),
        site_caps=tuple(site.max_patients or NEVER for _, _, site in all_sites),
        country_caps=tuple(each.max_patients or NEVER for each in countries.values()) or (NEVER,),
        closing_days=tuple(site.closes or math.inf for _, _, site in all_sites),
        reviews=tuple(review_of(group, site) for _, group, site in all_sites),
    )


def site_covariates(accrual: AccrualSettings, sources: Sources) -> Iterator[Covariate]:
    """The site and the country, where it is accrual and not the population that gives them."""
    if accrual.sites:
        groups = {name: group for name, group, _ in each_site(accrual)}
        empty = tuple(group for group, site in accrual.sites.items() if not site.count)
        yield Covariate(
            SITE, tuple(groups), in_balance=False, groups=tuple(groups.values()), empty_groups=empty
        )
        if countries := countries_of(accrual):
            yield Covariate(COUNTRY, tuple(countries), in_balance=False)
    elif sources.entry_sites and not _population_has(SITE, sources):
        yield Covariate(SITE, sources.entry_sites[0].levels, in_balance=False)


def _population_has(name: str, sources: Sources) -> bool:
    return any(fold(covariate.name) == name for covariate in sources.population.covariates)


def network_problems(accrual: AccrualSettings, sources: Sources) -> Iterator[Problem]:
    """Why the sites and countries do not fit together. The keys lie within `accrual`."""
    if not accrual.sites:
        return
    if (total := sum(site.count for site in accrual.sites.values())) > limits.SITES:
        yield Problem(("sites",), f"there are {total:,}", f"keep to {limits.SITES:,}")
        return
    for covariate in site_covariates(accrual, sources):
        if _population_has(covariate.name, sources):
            what = f"the population has a `{covariate.name}` too"
            mend = "remove it there (for a file, list the others under `population.columns`)"
            yield Problem(("sites",), what, mend, ("population",))
    if len({name for name, _, _ in each_site(accrual)}) < total:
        yield Problem(("sites",), "a site has the name of one in a group", "rename it")
    if problems := list(_country_problems(accrual)):
        yield from problems
    elif 0 < (room := _capacity(accrual)) < (accrual.max_patients or 0):
        what = f"{CAPS_TOO_LOW} {room:,} patients, so {accrual.max_patients:,} is never reached"
        mend = f"raise a cap or add sites, or lower it to {room:,}"
        yield Problem(("max_patients",), what, mend, ("accrual.sites", "accrual.countries"))


def _country_problems(accrual: AccrualSettings) -> Iterator[Problem]:
    countries, given = countries_of(accrual), ("accrual.countries",)
    if len(set(map(fold, countries))) < len(countries):
        yield Problem(("countries",), "two names differ only in case or spaces", "keep one")
    for group, site in (accrual.sites or {}).items():
        key = ("sites", group, "country")
        if countries and country_of(site, countries) is None:
            mend = f"{suggest(site.country, countries)} (or add it to `accrual.countries`)"
            yield Problem(key, f"'{site.country}' is not among the countries", mend, given)


def _capacity(accrual: AccrualSettings) -> int:
    """The most patients that the caps allow, with every rescue site open."""
    countries = countries_of(accrual)
    at_sites = dict.fromkeys([None, *countries], 0)
    for site in (accrual.sites or {}).values():
        at_sites[country_of(site, countries)] += site.count * (site.max_patients or NEVER)
    caps = {name: each.max_patients or NEVER for name, each in countries.items()}
    return sum(min(room, caps[name]) if name else room for name, room in at_sites.items())


def network_notes(accrual: AccrualSettings) -> Iterator[str]:
    """Settings of sites and countries that can do nothing."""
    countries, sites, total = countries_of(accrual), accrual.sites or {}, accrual.max_patients
    used = {country_of(site, countries) for site in sites.values()}
    if countries and (stateless := [name for name, site in sites.items() if not site.country]):
        yield (
            f"Sites with no `country` ({', '.join(stateless[:5])}) count as one of their own, "
            f"'{_NO_COUNTRY}', which needs no approval."
        )
    if unused := [name for name in countries if name not in used]:
        yield f"No site is in {' or '.join(unused)}, so nobody enrolls there."
    caps = {name: each.max_patients for name, each in countries.items()}
    for name, cap in (caps | {name: each.max_patients for name, each in sites.items()}).items():
        if total and (cap or 0) >= total:
            yield f"The cap on '{name}' changes nothing: the trial has at most {total:,} patients."
    for group, site in sites.items():
        if total and (review := review_of(group, site)) and review.wanted > total:
            yield (
                f"The trial has at most {total:,} patients, fewer than the {review.wanted:,} that "
                f"'{group}' waits for, so those sites open whenever enrollment is still going on."
            )
