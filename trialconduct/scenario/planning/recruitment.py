"""From the `accrual` section to the times at which patients arrive."""

import datetime
from collections.abc import Callable, Iterator
from itertools import takewhile

from trialconduct.core.dates import MONTHS
from trialconduct.core.distributions import Time, is_dated
from trialconduct.core.errors import Problem
from trialconduct.core.units import Quantity
from trialconduct.plan.network import Network
from trialconduct.plan.rates import Ageing, Holds, Seasons, Steps, calendar_rate
from trialconduct.plan.recruitment import DatedRecruitment, RateRecruitment, Recruitment, SiteGroup
from trialconduct.scenario.planning.holds import plan_holds
from trialconduct.scenario.planning.network import countries_of, country_of, review_of
from trialconduct.scenario.reading.sources import Sources
from trialconduct.scenario.settings.accrual import AccrualSettings
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.scenario.settings.sites import GammaRate, OpensIfBehind, RateStep, SiteSettings

NO_SITES = "every `count` is 0, so nobody ever arrives"
SOURCE_KEYS = (
    *("accrual.rate", "accrual.sites", "accrual.site_list", "accrual.dates", "accrual.file"),
    *("n_of_1", "so_far"),
)


def groups_of(accrual: AccrualSettings) -> dict[str, SiteSettings]:
    """Accrual's groups that have sites: an unnamed one for a plain `rate`, none for real dates."""
    if accrual.rate is not None:
        return {"": SiteSettings.model_construct(rate=accrual.rate)}
    return {name: site for name, site in (accrual.sites or {}).items() if site.count}


def written_rate(site: SiteSettings) -> Quantity | list[RateStep]:
    """The site's rate or steps; for a gamma, those of its mean."""
    return site.rate.mean if isinstance(site.rate, GammaRate) else site.rate


def _steps(site: SiteSettings) -> Steps:
    if isinstance(rate := written_rate(site), list):
        return tuple((float(step.start), float(step.rate)) for step in rate)
    return ((0.0, float(rate)),)


def _dries_up(site: SiteSettings) -> float | None:
    """The day from which the site's steps are 0 for good, if there is one."""
    final_zeros = list(takewhile(lambda step: not step[1], reversed(_steps(site))))
    return final_zeros[-1][0] if final_zeros else None


def arrivals_end(accrual: AccrualSettings) -> bool:
    """Whether every site in the end closes, fills or falls to a rate of 0."""
    countries = countries_of(accrual)

    def ends(site: SiteSettings) -> bool:
        country = country_of(site, countries)
        is_capped = site.max_patients or (country and countries[country].max_patients)
        fades_out = site.fade and not site.fade.to
        return bool(is_capped or fades_out or site.closes or _dries_up(site) is not None)

    return all(map(ends, groups_of(accrual).values()))


def accrual_problems(settings: ScenarioSettings) -> Iterator[Problem]:
    """Why nobody could arrive, at a site or at all. The keys lie within `accrual`."""
    accrual, groups = settings.accrual, groups_of(settings.accrual)
    if accrual.sites and not groups:
        yield Problem(("sites",), NO_SITES, "give it a site")
    elif not groups and accrual.dates is None:
        mend = "add `accrual: {rate: 6/week, max_patients: 200}`, or its `sites` or `dates`"
        yield Problem(("rate",), "nothing says how patients arrive", mend, SOURCE_KEYS)
    elif groups and not any(rate for site in groups.values() for _, rate in _steps(site)):
        what = "it is always 0, so nobody ever arrives and the trial cannot end"
        yield Problem(("sites" if accrual.sites else "rate",), what, "give a rate such as 6/week")
    for name, site in groups.items():
        opens = earliest_opening(site, accrual)
        if 0 < (_dries_up(site) or 0) <= opens:
            what = "its rate has fallen to 0 by then, so nobody arrives there"
            yield Problem(("sites", name, "opens"), what, "count the rate's steps from day 0")
        if site.closes is not None and site.closes <= opens:
            what = f"it closes at {site.closes}, and has not opened by then"
            yield Problem(("sites", name, "closes"), what, "count it from day 0, or write a date")
    seasons: dict[tuple[str, ...], dict[str, float]] = {("seasons",): accrual.seasons}
    seasons |= {("countries", k, "seasons"): each.seasons for k, each in accrual.countries.items()}
    for key in (key for key, months in seasons.items() if months and not settings.start):
        yield needs_start(key, "the months of the year")
    for key, own in seasons.items():
        if not any((accrual.seasons | own).get(month, 1) for month in MONTHS):
            yield Problem(key, "every month is 0, so nobody ever arrives", "raise some of them")


def needs_start(key: tuple[str, ...], subject: str) -> Problem:
    """The problem of a setting that goes by dates, in a scenario that has none."""
    mend = "add the date of day 0, as in `start: 2026-03-02`"
    return Problem(key, f"without `start`, {subject} are not known", mend, ("start",))


def earliest_opening(site: SiteSettings, accrual: AccrualSettings) -> float:
    """A day before which the site cannot open, going by the times that are not drawn."""
    return opening_day(site, accrual, lambda time: time if isinstance(time, float) else 0.0)


def opening_day(
    site: SiteSettings, accrual: AccrualSettings, days: Callable[[Time], float]
) -> float:
    """The day on which the site opens, if each time that it waits for takes so many `days`."""
    country = country_of(site, accrual.countries)
    approved = days(accrual.countries[country].approval) if country else 0.0
    if isinstance(site.opens, OpensIfBehind):
        return max(site.opens.if_behind.at + days(site.opens.delay), approved)
    return max(days(site.opens), approved) if is_dated(site.opens) else approved + days(site.opens)


def plan_recruitment(settings: ScenarioSettings, sources: Sources, network: Network) -> Recruitment:
    """How patients arrive: on the file's entry days if there are any, or else at sites' rates."""
    accrual = settings.accrual
    holds = plan_holds(accrual.holds, settings.start)
    if sources.entry_days is None:
        return RateRecruitment(
            groups=tuple(
                _group(k, site, settings, holds) for k, site in groups_of(accrual).items()
            ),
            holds=holds,
            even=accrual.process == "even",
            approvals={name: each.approval for name, each in accrual.countries.items()},
            rate_uncertainty=accrual.rate_uncertainty or 0.0,
        )
    if not (network.names and sources.entry_sites):
        return DatedRecruitment([sources.entry_days], holds)
    by_site: list[list[float]] = [[] for _ in network.names]
    for day, number in zip(sources.entry_days, sources.entry_sites[1], strict=True):
        by_site[int(number)].append(day)
    return DatedRecruitment(by_site, holds)


def _group(name: str, site: SiteSettings, settings: ScenarioSettings, holds: Holds) -> SiteGroup:
    accrual, steps = settings.accrual, _steps(site)
    country = country_of(site, accrual.countries)
    seasons = accrual.seasons | (accrual.countries[country].seasons if country else {})
    # As shares of the highest, the steps are alike for most sites, which then share one calendar.
    highest = max(rate for _, rate in steps) or 1.0
    shares = tuple((day, rate / highest) for day, rate in steps)
    fade = (float(site.fade.over), site.fade.to) if site.fade else ()
    return SiteGroup(
        name=name,
        size=site.count,
        rate=highest,
        calendar=calendar_rate(shares, _seasons(seasons, settings.start), holds),
        dries_up=_dries_up(site),
        closes=site.closes,
        rate_cv=site.rate.cv if isinstance(site.rate, GammaRate) else 0.0,
        never_enroll=site.never_enroll or 0.0,
        ageing=Ageing(float(site.ramp_up), *fade),
        country=country,
        opens=site.opens.delay if isinstance(site.opens, OpensIfBehind) else site.opens,
        review=review_of(name, site),
    )


def _seasons(by_month: dict[str, float], start: datetime.date | None) -> Seasons | None:
    if not (by_month and start):
        return None
    return Seasons(start, tuple(by_month.get(month, 1.0) for month in MONTHS))
