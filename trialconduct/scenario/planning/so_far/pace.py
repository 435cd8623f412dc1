"""Holding each site's record against what was expected of it, to learn the pace to come."""

import math
from dataclasses import replace
from functools import cache
from itertools import compress

import numpy as np

from trialconduct.core.errors import InputError, Problem
from trialconduct.core.units import tick_array, ticks
from trialconduct.plan.continued import UNKNOWN_SITE, ContinuedRecruitment, LearnedPace
from trialconduct.plan.plan import Plan
from trialconduct.plan.rates import SiteRate
from trialconduct.plan.recruitment import RateRecruitment, SiteGroup
from trialconduct.scenario.planning.so_far.sites import Record, UnderWay
from trialconduct.stats.arrays import Flags, Floats
from trialconduct.stats.intensity import SteppedIntensity
from trialconduct.stats.pace import PacePrior, fit_pace

# A plan that does not say how sure it is of its rates is taken to be this unsure: a cv.
_USUAL_UNCERTAINTY = 0.5
LEAST_PATIENTS = 5


def continue_recruitment(
    plan: Plan, under_way: UnderWay, day_0: int, notes: list[str]
) -> ContinuedRecruitment:
    """The plan's sites from the cut on. Raises `InputError` if the log is too short."""
    planned, log = plan.recruitment, under_way.log
    assert isinstance(planned, RateRecruitment)
    cut, records = float(log.cut - day_0), dict[str, list[int]]()
    for place, record in enumerate(under_way.records):
        if under_way.tells_sites_apart or not under_way.is_planned:
            records.setdefault(record.site, []).append(place)
    new = {record.site for record in under_way.records if record.is_new}
    from_the_cut = cache(lambda calendar: calendar.between(cut, math.inf))
    groups = tuple(
        replace(
            _as_learned(group) if group.name in records else group,
            calendar=from_the_cut(group.calendar),
            counts_from=cut if group.name in new else 0.0,
            unopened_on=cut if under_way.tells_sites_apart and group.name not in records else 0.0,
        )
        for group in planned.groups
    )
    entries, sites = log.entry - day_0, np.array(under_way.site_of)
    return ContinuedRecruitment(
        groups=groups,
        holds=planned.holds,
        even=planned.even,
        approvals=planned.approvals,
        rate_uncertainty=planned.rate_uncertainty,
        learned=_learn(plan, planned, _as_expected(planned, under_way, day_0, notes), cut),
        records=records,
        past={site: tick_array(np.sort(entries[sites == site])) for site in set(under_way.site_of)},
        cut=ticks(cut),
    )


def _as_learned(group: SiteGroup) -> SiteGroup:
    """A site's own record takes the place of its chance of never enrolling."""
    return replace(group, rate=group.rate * (1 - group.never_enroll), never_enroll=0.0)


def _as_expected(
    planned: RateRecruitment, under_way: UnderWay, day_0: int, notes: list[str]
) -> UnderWay:
    """Without the patients who came when the plan expected none, since no time counts for them."""
    groups, log = {group.name: group for group in planned.groups}, under_way.log
    others = [groups[each.site] for each in under_way.records if each.site != UNKNOWN_SITE]

    def is_expected(site: str, days: Floats) -> Flags:
        sources = others if site == UNKNOWN_SITE else [groups[site]]
        expected: Flags = np.any([_enrolls_on(group, days) for group in sources], axis=0)
        return expected

    sites, is_unexpected = np.array(under_way.site_of), np.zeros(len(log.entry), bool)
    for site in set(under_way.site_of):
        is_unexpected[sites == site] = ~is_expected(site, log.entry[sites == site] - day_0)
    if not is_unexpected.any():
        return under_way
    notes.append(
        f"{is_unexpected.sum():,} patients came when the plan expects none, as in a hold "
        f"({log.lines_of(is_unexpected)}). The pace is learned from the other days. If the plan "
        "was not kept, correct it, since it still holds from the cut on."
    )
    records = [
        each._replace(
            entries=[*compress(each.entries, is_expected(each.site, np.array(each.entries)))]
        )
        if each.entries
        else each
        for each in under_way.records
    ]
    return under_way._replace(records=records)


def _enrolls_on(group: SiteGroup, days: Floats) -> Flags:
    """Whether its calendar and its closing let anyone come in the course of each day."""
    expected = group.calendar.expected_by(days + 1) - group.calendar.expected_by(days)
    enrolls: Flags = (expected > 1e-9) & (days < (group.closes or math.inf))
    return enrolls


def _learn(plan: Plan, planned: RateRecruitment, under_way: UnderWay, cut: float) -> LearnedPace:
    records, settings = under_way.records, under_way.log.settings
    days = sorted(day for record in records for day in record.entries)
    is_full = len(under_way.log.entry) == plan.design.max_patients
    if len(days) < LEAST_PATIENTS and not (under_way.is_planned or is_full):
        what = (
            f"only {len(under_way.log.entry):,} are randomized by {under_way.log.as_of}, which is "
            f"too few to learn a pace from. It takes {LEAST_PATIENTS}, beside each site's first"
        )
        mend = "give a later cut, or the planned rates in a scenario with `so_far`"
        raise InputError(Problem(("so_far", "file"), what, mend))
    began = min((record.opens for record in records), default=0.0)
    # Where enrollment has all but stalled, the window goes back far enough to hold a few.
    since = min([cut - settings.recent * (cut - began), *days[-LEAST_PATIENTS:][:1]])
    counts = np.array([sum(day >= since for day in record.entries) for record in records], float)
    exposures = np.array(_exposures(plan, planned, under_way, since, cut))
    prior = _prior(planned) if under_way.is_planned else PacePrior(float(not days))
    can_fit = under_way.tells_sites_apart and (prior.patients or counts[exposures > 0].any())
    return LearnedPace(
        names=[record.name for record in records],
        counts=counts,
        exposures=exposures,
        learned_from=since,
        prior=prior,
        fit=fit_pace(counts, exposures, prior) if can_fit else None,
        drift=settings.drift,
        is_known=settings.known_parameters,
    )


def _prior(planned: RateRecruitment) -> PacePrior:
    cvs = [group.rate_cv for group in planned.groups if group.rate_cv]
    patients = (planned.rate_uncertainty or _USUAL_UNCERTAINTY) ** -2
    return PacePrior(patients, float(np.mean(cvs)) ** -2 if cvs else None)


def _exposures(
    plan: Plan, planned: RateRecruitment, under_way: UnderWay, since: float, cut: float
) -> list[float]:
    """How many each site would have randomized between these days, at its rate in the plan."""
    numbers = {name: number for number, name in enumerate(plan.network.names)}
    full_on = _days_filled(plan, under_way)

    @cache
    def in_window(calendar: SteppedIntensity, until: float) -> SteppedIntensity:
        return calendar.between(since, until)

    def exposure(record: Record) -> float:
        number = numbers[record.site]
        group = _as_learned(planned.groups[number])
        until = min(cut, group.closes or cut, full_on.get(number, cut))
        rate = SiteRate(in_window(group.calendar, until), np.array([record.opens]), group.ageing)
        passing = 1 - plan.enrollment.screen_failure[number]
        return rate.expected_by(cut).item() * group.rate * passing

    return list(map(exposure, under_way.records))


def _days_filled(plan: Plan, under_way: UnderWay) -> dict[int, float]:
    """By site, the end of the day on which it reached its cap, or its country did.

    Raises `InputError` if the log has more patients than a cap allows.
    """
    network, filled = plan.network, dict[int, float]()
    assert plan.start is not None
    days, sites = under_way.log.entry - plan.start.toordinal(), np.array(under_way.site_of)
    for name, cap, members in network.caps():
        own = days[np.isin(sites, [network.names[site] for site in members])]
        if len(own) > cap:
            what = f"'{name}' has {len(own):,} patients already, and its cap is {cap:,}"
            raise InputError(Problem(("accrual", "sites"), what, "raise the cap"))
        for site in members if len(own) == cap else ():
            filled[site] = min(own.max() + 1, filled.get(site, math.inf))
    return filled
