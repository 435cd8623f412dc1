"""Putting a log's sites among the plan's, so that none is counted twice and none is lost."""

import datetime
import math
from collections.abc import Iterator, Mapping
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from trialconduct.core.dates import on_day
from trialconduct.core.distributions import latest_days, median_days
from trialconduct.core.errors import InputError, Problem, suggest
from trialconduct.core.units import Quantity
from trialconduct.plan.continued import UNKNOWN_SITE
from trialconduct.scenario.planning.network import countries_of, country_of, each_site
from trialconduct.scenario.planning.recruitment import earliest_opening, opening_day, written_rate
from trialconduct.scenario.reading.log import Log
from trialconduct.scenario.reading.log_rows import some_of
from trialconduct.scenario.settings.accrual import AccrualSettings
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.scenario.settings.sites import OpensIfBehind, SiteSettings
from trialconduct.tables.text import fold

ALL_SITES, _NEW_SITE = "all sites", "new site"


class Record(NamedTuple):
    """What one site has done so far. Days count from day 0."""

    name: str
    site: str
    """The plan's site that goes on from it. That is itself, unless sites are taken together."""
    opens: float
    entries: list[float]
    """Of its patients, less one whose coming is all that tells when it opened."""
    is_new: bool = False
    """Whether it is one of `more_sites`, whose opening counts from the cut."""


class UnderWay(NamedTuple):
    """A log, placed in the plan."""

    log: Log
    site_of: list[str]
    """Each patient's site in the plan."""
    records: list[Record]
    tells_sites_apart: bool
    is_planned: bool
    """Whether the plan has rates for the time so far, which are then a prior."""


def place_sites(
    settings: ScenarioSettings, log: Log, listed: Mapping[str, datetime.date], notes: list[str]
) -> tuple[AccrualSettings, UnderWay]:
    """Accrual with each site on its own, and those of the log open from when they were.

    Raises `InputError` if the log contradicts the plan's countries or closing dates.
    """
    placing = _Placing(settings, log, listed)
    under_way = placing.by_site(notes) if log.settings.site else placing.as_a_whole()
    update = {"rate": None, "sites": placing.sites, "countries": placing.countries()}
    return settings.accrual.model_copy(update=update), under_way


def _per_day(rate: float) -> Quantity:
    return Quantity.written(rate, f"{rate:.6g}/day")


class _Placing:
    """Changes `sites` from the plan's into those of the trial as it stands."""

    def __init__(
        self, settings: ScenarioSettings, log: Log, listed: Mapping[str, datetime.date]
    ) -> None:
        assert settings.start is not None
        self._start, self._accrual, self._log = settings.start, settings.accrual, log
        self._has_arms_or_costs = not settings.is_enrollment_alone or settings.costs is not None
        day_0 = settings.start.toordinal()
        self._cut, self._entries = log.cut - day_0, (log.entry - day_0).tolist()
        self._screened = {site: day - day_0 for site, day in log.first_screened.items()}
        self._listed = {name: float((date - self._start).days) for name, date in listed.items()}
        self._groups = {name: site for name, _, site in each_site(self._accrual)}
        self.sites = {
            name: site.model_copy(update={"count": 1}) for name, site in self._groups.items()
        }
        self._first_in: dict[str, float] = {}
        self._country_of: dict[str, str] = {}

    def as_a_whole(self) -> UnderWay:
        """For a log with no sites, whose patients speak of the whole plan's pace."""
        records = [
            Record(name, name, opening_day(site, self._accrual, median_days), [])
            for name, site in self.sites.items()
            if self._may_be_open(site)
        ]
        # The one site that stands for all must not add a country to the plan's.
        country = next(iter(countries_of(self._accrual)), None)
        if is_planned := bool(records):
            own = Record(UNKNOWN_SITE, UNKNOWN_SITE, 0.0, self._entries)
            self.sites[own.site] = self._new_site(_per_day(0), 0, country)
        elif is_planned := self._accrual.rate is not None:
            own = Record(ALL_SITES, ALL_SITES, 0.0, self._entries)
            self.sites[own.site] = self._new_site(self._accrual.rate, 0, country)
        else:
            own = self._record(ALL_SITES, self._entries, self._screened.get(""))
            self.sites[own.site] = self._new_site(_per_day(1), own.opens, country)
        return UnderWay(
            self._log, [own.site] * len(self._entries), [*records, own], False, is_planned
        )

    def by_site(self, notes: list[str]) -> UnderWay:
        """Each site of the log is the plan's of that name, or takes a place in a group."""
        spelling = {fold(name): name for name in (*self._listed, *self.sites)}
        self._listed = {spelling[fold(name)]: day for name, day in self._listed.items()}
        self._screened = {spelling.get(fold(k), k): day for k, day in self._screened.items()}
        site_of = [spelling.get(fold(k), k) for k in self._log.labels(self._log.settings.site)]
        entries: dict[str, list[float]] = {name: [] for name in (*self._listed, *self._screened)}
        for day, name in sorted(zip(self._entries, site_of, strict=True)):
            entries.setdefault(name, []).append(day)
        self._find_countries(site_of, notes)
        self._take_places(entries, notes)
        self._refuse_patients_after_closing(site_of)
        planned = [
            name for name, site in self.sites.items() if name in entries or self._may_be_open(site)
        ]
        usual = self._usual_rate(planned, len(entries))
        records = [self._seen(name, days, usual) for name, days in entries.items()]
        records += self._silent([name for name in planned if name not in entries], notes)
        is_planned = bool(planned) or self._accrual.rate is not None
        if not (is_planned or self._has_arms_or_costs or self._country_of):
            records, site_of = self._taken_together(records, usual), [ALL_SITES] * len(site_of)
        return UnderWay(self._log, site_of, [*records, *self._more_sites(usual)], True, is_planned)

    def countries(self) -> dict[str, Any]:
        """A country that has a site open was approved by then, whatever the plan thought."""
        countries = countries_of(self._accrual)
        return countries | {
            name: countries[name].model_copy(
                update={
                    "approval": on_day(self._start, min(median_days(countries[name].approval), day))
                }
            )
            for name, day in self._first_in.items()
        }

    def _may_be_open(self, site: SiteSettings) -> bool:
        if isinstance(site.opens, OpensIfBehind):
            review = site.opens.if_behind
            if sum(day <= review.at for day in self._entries) >= review.randomized:
                return False
        return earliest_opening(site, self._accrual) < self._cut

    def _fixed_opening(self, site: SiteSettings) -> float | None:
        day = opening_day(
            site, self._accrual, lambda time: time if isinstance(time, float) else math.inf
        )
        return day if day < math.inf else None

    def _silent(self, names: list[str], notes: list[str]) -> list[Record]:
        """Of the plan's sites that may be open and are not in the log, those that are overdue."""
        accrual = self._accrual.model_copy(update={"countries": self.countries()})
        overdue = [k for k in names if opening_day(self.sites[k], accrual, latest_days) < self._cut]
        if overdue:
            notes.append(
                f"{len(overdue):,} of the plan's sites are due to be open and are not in the log, "
                f"so they count as open with no patients: {some_of(overdue)}. If they are yet to "
                "open, give them a later `opens`."
            )
        if waiting := len(names) - len(overdue):
            notes.append(
                f"{waiting:,} of the plan's sites might be open by now and are not in the log, so "
                "they are taken to open after the cut."
            )
        return [Record(k, k, opening_day(self.sites[k], accrual, median_days), []) for k in overdue]

    def _find_countries(self, site_of: list[str], notes: list[str]) -> None:
        """Each site's country in the log, as the plan spells it."""
        column, key = self._log.settings.country, ("so_far", "country")
        labels = self._log.labels(column)
        known = {fold(name): name for name in countries_of(self._accrual)}
        if column and not known:
            notes.append("The plan has no countries, so `so_far.country` changes nothing.")
            return
        for site, label in dict.fromkeys(zip(site_of, labels, strict=True)):
            if not label:
                continue
            planned = self.sites[site].country if site in self.sites else None
            other = self._country_of.get(site, planned)
            if fold(label) not in known:
                what = f"'{label}' is not among the plan's countries"
                mend = f"{suggest(label, known.values())} (or add it to `accrual.countries`)"
            elif other and fold(other) != fold(label):
                what, mend = f"site '{site}' is in both '{other}' and '{label}'", "correct one"
            else:
                self._country_of[site] = known[fold(label)]
                continue
            lines = self._log.lines_of((np.array(site_of) == site) & (np.array(labels) == label))
            raise InputError(Problem(key, f"{what} (the log's {lines})", mend))

    def _refuse_patients_after_closing(self, site_of: list[str]) -> None:
        closing = {name: site.closes for name, site in self.sites.items() if site.closes}
        days = self._log.entries.earliest - self._start.toordinal()
        is_late = days > np.array([closing.get(name, math.inf) for name in site_of])
        if is_late.any():
            name = site_of[is_late.argmax()]
            what = (
                f"site '{name}' closes at {closing[name]}, and the log has patients after their "
                f"site's closing ({self._log.lines_of(is_late)})"
            )
            raise InputError(
                Problem(("accrual", "sites"), what, "make `closes` later, or remove it")
            )

    def _take_places(self, entries: Mapping[str, list[float]], notes: list[str]) -> None:
        """The earliest of the log's other sites gets the earliest free place in its country."""
        unnamed = [name for name in entries if name not in self.sites]
        has_names = len(unnamed) < len(entries)
        free = [
            name
            for name, group in self._groups.items()
            if name not in entries
            and self._may_be_open(group)
            and (group.count > 1 or not has_names)
        ]
        free.sort(key=lambda name: opening_day(self.sites[name], self._accrual, median_days))
        placed = 0
        for name in unnamed:
            country = fold(self._country_of.get(name, ""))
            fitting = (
                each for each in free if country in ("", fold(self.sites[each].country or country))
            )
            if place := next(fitting, None):
                free.remove(place)
                self.sites[name] = self.sites.pop(place)
                placed += 1
        if placed:
            notes.append(
                f"{placed:,} of the log's sites are not named in the plan, and take the places "
                "of its earliest sites. `so_far.country` keeps each in its own country."
            )
        if (extra := len(unnamed) - placed) and any(map(self._may_be_open, self._groups.values())):
            notes.append(
                f"{extra:,} of the log's sites have no place in the plan, and are added to it."
            )

    def _usual_rate(self, planned: list[str], sites_in_log: int) -> Any:
        """What is expected of a site that the plan does not describe."""
        if isinstance(whole := self._accrual.rate, list):
            share = 1 / max(sites_in_log, 1)
            return [step.model_copy(update={"rate": _per_day(step.rate * share)}) for step in whole]
        if whole is not None:
            return _per_day(whole / max(sites_in_log, 1))
        rates = [written_rate(self.sites[name]) for name in planned]
        latest = [each[-1].rate if isinstance(each, list) else each for each in rates]
        return _per_day(fmean(latest) if any(latest) else 1)

    def _seen(self, name: str, entries: list[float], usual: Any) -> Record:
        """The record of a site in the log or its list. The plan opens it when it really did."""
        record = self._record(name, entries, self._known_opening(name, entries))
        site = self.sites.get(name) or self._new_site(
            usual, record.opens, self._country_of.get(name)
        )
        self.sites[name] = site.model_copy(update={"opens": on_day(self._start, record.opens)})
        if record.opens < self._cut and (country := country_of(site, countries_of(self._accrual))):
            self._first_in[country] = min(record.opens, self._first_in.get(country, math.inf))
        return record

    def _known_opening(self, name: str, entries: list[float]) -> float | None:
        """The stated day, unless patients came sooner; or else that of the first screening."""
        stated = self._stated_opening(name)
        first_sign = min([*entries[:1], self._screened.get(name, math.inf)])
        if stated is not None and stated <= first_sign:
            return stated
        return self._screened.get(name)

    def _stated_opening(self, name: str) -> float | None:
        if name in self._listed:
            return self._listed[name]
        if name in self.sites:
            return self._fixed_opening(self.sites[name])
        # A rate for the whole trial holds from day 0.
        return None if self._accrual.rate is None else 0.0

    def _record(self, name: str, entries: list[float], opens: float | None) -> Record:
        """With no date of opening, a site opens with its first patient, who is then not counted."""
        entries = sorted(entries)
        if opens is not None:
            return Record(name, name, opens, entries)
        return Record(name, name, entries[0] if entries else self._cut, entries[1:])

    def _new_site(self, rate: Any, opens: float, country: str | None = None) -> SiteSettings:
        return SiteSettings.model_construct(
            rate=rate, opens=on_day(self._start, opens), country=country
        )

    def _taken_together(self, records: list[Record], usual: Any) -> list[Record]:
        """Where nothing tells the open sites apart, one at their summed pace is far quicker."""
        are_open = [record for record in records if record.opens < self._cut]
        for record in are_open:
            del self.sites[record.name]
        first = min((record.opens for record in are_open), default=0.0)
        self.sites = {ALL_SITES: self._new_site(usual, first)} | self.sites
        return [
            each._replace(site=ALL_SITES) if each.opens < self._cut else each for each in records
        ]

    def _more_sites(self, usual: Any) -> Iterator[Record]:
        if more := self._log.settings.more_sites:
            for name in (f"{_NEW_SITE} {number}" for number in range(1, more.count + 1)):
                self.sites[name] = self._new_site(usual, 0).model_copy(update={"opens": more.opens})
                yield Record(name, name, self._cut, [], is_new=True)
