"""How patients arrive and are enrolled, in the words that `check` shows."""

from collections.abc import Iterator, Mapping

from trialconduct.core.distributions import is_dated
from trialconduct.core.streams import Streams
from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.report.settings_words import in_full
from trialconduct.report.so_far import learned, standing
from trialconduct.report.text import plural
from trialconduct.scenario.load import Variant
from trialconduct.scenario.planning.network import country_of
from trialconduct.scenario.settings.accrual import AccrualSettings
from trialconduct.scenario.settings.model import EnrollmentSettings
from trialconduct.scenario.settings.sites import CountrySettings, OpensIfBehind, SiteSettings

_MOST_GROUPS = 40


def accrual_topics(variant: Variant) -> Iterator[tuple[str, str]]:
    """Pairs of a topic and its words, for accrual, each country and group, and enrollment."""
    accrual = variant.settings.accrual
    yield "Accrual", "; ".join(_accrual(variant))
    if variant.plan.past:
        yield (
            "So far",
            " ".join(standing(variant.plan)) + f" From then on, {'; '.join(learned(variant.plan))}",
        )
        yield "Enrollment", "; ".join(_enrollment(variant.settings.enrollment))
        return
    for name, country in accrual.countries.items():
        yield "Country", f"{name}: {'; '.join(_country(country))}"
    groups = list((accrual.sites or {}).items())
    for name, site in groups[:_MOST_GROUPS]:
        yield "Sites", f"{name}: {', '.join(_group(site, accrual))}"
    if len(groups) > _MOST_GROUPS:
        yield "Sites", f"and {len(groups) - _MOST_GROUPS:,} more"
    yield "Enrollment", "; ".join(_enrollment(variant.settings.enrollment))


def _percent(share: float) -> str:
    return f"{100 * share:g}%"


def _accrual(variant: Variant) -> Iterator[str]:
    accrual = variant.settings.accrual
    if accrual.dates:
        sites = variant.plan.recruitment.sites(Streams(0, 0))
        last = max(max(site.ticks()) for site in sites) / TICKS_PER_DAY
        yield f"on the real dates in column {accrual.dates}, from day 0 to day {last:,.0f}"
    elif variant.plan.past:
        yield "as in the log, and then at the pace that is learned from it"
    elif accrual.sites:
        yield f"{accrual.process}, at {plural(len(variant.plan.network.names), 'site')}"
    elif isinstance(accrual.rate, list):
        steps = ", ".join(f"{step.rate} from {step.start}" for step in accrual.rate)
        yield f"{accrual.process}, {steps}"
    else:
        yield f"{accrual.process}, {accrual.rate}"
    if accrual.rate_uncertainty and not variant.plan.past:
        yield f"all rates are off together, by {_percent(accrual.rate_uncertainty)} (one sd)"
    yield from _seasons(accrual.seasons)
    for hold in accrual.holds:
        yield f"on hold from {hold.start} until {hold.to}" + (
            " and every year" if hold.every else ""
        )
    cap = accrual.max_patients
    yield f"at most {cap:,} randomized" if cap else "no cap on the total"


def _seasons(seasons: Mapping[str, float]) -> Iterator[str]:
    for month, factor in seasons.items():
        yield f"{_percent(factor)} of the usual rate in {month.capitalize()}"


def _country(country: CountrySettings) -> Iterator[str]:
    yield f"approval at {in_full(country.approval)}" if country.approval else "approved from day 0"
    yield from _seasons(country.seasons)
    if country.max_patients:
        yield f"at most {country.max_patients:,} randomized"


def _group(site: SiteSettings, accrual: AccrualSettings) -> Iterator[str]:
    where = f" in {site.country}" if site.country else ""
    yield f"{plural(site.count, 'site')}{where} at {in_full(site.rate)}"
    yield from _opening(site, accrual)
    if site.ramp_up:
        yield f"ramping up over {site.ramp_up}"
    if site.fade:
        yield f"then fading to {_percent(site.fade.to)} over {site.fade.over}"
    if site.closes:
        yield f"closing at {site.closes}"
    if site.never_enroll:
        yield f"{_percent(site.never_enroll)} of them never enrolling"
    if site.screen_failure is not None:
        yield f"{_percent(site.screen_failure)} of arrivals failing screening"
    if site.max_patients:
        yield f"at most {site.max_patients:,} randomized at each"


def _opening(site: SiteSettings, accrual: AccrualSettings) -> Iterator[str]:
    country = country_of(site, accrual.countries)
    awaits_approval = bool(country and accrual.countries[country].approval)
    or_later = " or on approval, if that is later" if awaits_approval else ""
    if isinstance(site.opens, OpensIfBehind):
        review, delay = site.opens.if_behind, site.opens.delay
        when = f"{in_full(delay)} later" if delay else "then"
        behind = f"fewer than {review.randomized:,} are randomized by {review.at}"
        yield f"only if {behind}, opening {when}{or_later}"
    elif awaits_approval and not is_dated(site.opens):
        yield (
            f"opening {in_full(site.opens)} after approval" if site.opens else "opening on approval"
        )
    elif site.opens:
        yield f"opening at {in_full(site.opens)}{or_later}"


def _enrollment(enrollment: EnrollmentSettings) -> Iterator[str]:
    if enrollment.screening_time:
        yield f"screening takes {in_full(enrollment.screening_time)}"
    if enrollment.screen_failure:
        yield f"{_percent(enrollment.screen_failure)} fail screening"
    if enrollment.batch_every or enrollment.batch_on:
        weekday = f", on {enrollment.batch_on.capitalize()}" if enrollment.batch_on else ""
        yield f"randomized in a batch every {enrollment.batch_every or 'week'}{weekday}"
    elif enrollment.batch_size:
        yield f"randomized in batches of {enrollment.batch_size}"
    else:
        yield "randomized at once"
