"""From the `accrual` section to the engine's sites."""

from collections.abc import Iterator

from trialconduct.core.design import SITE, Covariate
from trialconduct.core.errors import Problem
from trialconduct.plan.recruitment import (
    DatedRecruitment,
    RateRecruitment,
    Recruitment,
    SiteGroup,
    Steps,
)
from trialconduct.scenario.reading.sources import Sources
from trialconduct.scenario.settings.accrual import AccrualSettings, GammaRate, RateStep
from trialconduct.tables.text import fold

SOURCE_KEYS = ("accrual.rate", "accrual.sites", "accrual.dates", "accrual.file", "n_of_1")


def _steps(rate: float | list[RateStep] | GammaRate) -> Steps:
    if isinstance(rate, list):
        return tuple((float(step.start), float(step.rate)) for step in rate)
    return ((0.0, float(rate.mean if isinstance(rate, GammaRate) else rate)),)


def site_groups(accrual: AccrualSettings) -> tuple[SiteGroup, ...]:
    """Accrual's groups of sites: one unnamed site for a plain `rate`, and none for real dates."""
    if accrual.sites is None:
        return () if accrual.rate is None else (SiteGroup("", 1, _steps(accrual.rate)),)
    return tuple(
        SiteGroup(
            name,
            site.count,
            _steps(site.rate),
            site.rate.cv if isinstance(site.rate, GammaRate) else 0.0,
            site.opens,
            float(site.ramp_up),
        )
        for name, site in accrual.sites.items()
    )


def _has_site(sources: Sources) -> bool:
    return any(fold(covariate.name) == SITE for covariate in sources.population.covariates)


def site_covariate(accrual: AccrualSettings, sources: Sources) -> Covariate | None:
    """The site, when it is accrual and not the population that gives it."""
    if accrual.sites:
        sites = {
            name if site.count == 1 else f"{name} {number}": name
            for name, site in accrual.sites.items()
            for number in range(1, site.count + 1)
        }
        return Covariate(SITE, tuple(sites), in_balance=False, groups=tuple(sites.values()))
    if sources.entry_sites and not _has_site(sources):
        return Covariate(SITE, sources.entry_sites[0].levels, in_balance=False)
    return None


def accrual_problems(accrual: AccrualSettings, sources: Sources) -> Iterator[Problem]:
    """Why nobody could arrive, or why sites' names clash. The keys lie within `accrual`."""
    groups = site_groups(accrual)
    if not groups and accrual.dates is None:
        mend = "add `accrual: {rate: 6/week, max_patients: 200}`, or its `sites` or `dates`"
        yield Problem(("rate",), "nothing says how patients arrive", mend, SOURCE_KEYS)
    elif groups and not any(rate for group in groups for _, rate in group.steps):
        what = "it is always 0, so nobody ever arrives and the trial cannot end"
        yield Problem(("sites" if accrual.sites else "rate",), what, "give a rate such as 6/week")
    for group in groups:
        if isinstance(group.opens, float) and 0 < group.closes <= group.opens:
            what = "its rate has fallen to 0 by then, so nobody arrives there"
            yield Problem(("sites", group.name, "opens"), what, "count the rate's steps from day 0")
    if accrual.sites and _has_site(sources):
        mend = "remove it there (for a file, list the others under `population.columns`)"
        yield Problem(("sites",), "the population has a `site` too", mend, ("population",))
    site = site_covariate(accrual, sources)
    if accrual.sites and site and len(site.levels) < sum(group.size for group in groups):
        yield Problem(("sites",), "a site has the name of one in a group", "rename it")


def plan_recruitment(accrual: AccrualSettings, sources: Sources) -> Recruitment:
    """How patients arrive: on the file's entry days if there are any, or else at sites' rates."""
    holds = tuple(
        (float(hold.start), float(hold.to)) for hold in accrual.holds if hold.to > hold.start
    )
    site = site_covariate(accrual, sources)
    names = site.levels if site else ()
    if sources.entry_days is None:
        return RateRecruitment(site_groups(accrual), names, holds, accrual.process == "even")
    if not (names and sources.entry_sites):
        return DatedRecruitment([sources.entry_days], names, holds)
    by_site: list[list[float]] = [[] for _ in names]
    for day, number in zip(sources.entry_days, sources.entry_sites[1], strict=True):
        by_site[int(number)].append(day)
    return DatedRecruitment(by_site, names, holds)
