"""Reading a spreadsheet of sites into the settings that the scenario could have had itself."""

import datetime
import math
import re
from collections.abc import Iterator
from typing import Any

from trialconduct.core.errors import InputError, Problem, dotted, suggest
from trialconduct.core.settings import as_choice
from trialconduct.scenario.reading.sources import Files
from trialconduct.scenario.reading.validation import Findings, validate_section
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.scenario.settings.sites import SiteList, SiteSettings
from trialconduct.tables.dates import looks_like_date, read_dates
from trialconduct.tables.errors import FileError
from trialconduct.tables.lookalikes import lookalike_notes
from trialconduct.tables.spelling import nearest
from trialconduct.tables.table import Table
from trialconduct.tables.text import fold

_KEY = ("accrual", "site_list")
_NUMBERS = ("count", "rate_cv", "never_enroll", "screen_failure", "max_patients")
_MOMENTS = ("opens", "closes")
_COLUMNS = ("site", "country", "rate", "ramp_up", *_MOMENTS, *_NUMBERS)
_OTHER_HEADERS = {
    "site": ("name", "site_name", "site_id", "centre", "center"),
    "opens": ("opening", "opening_date", "open_date", "activation", "activation_date"),
    "closes": ("closing", "closing_date", "close_date"),
    "max_patients": ("cap",),
}
_SERIAL_ZERO = datetime.date(1899, 12, 30)
_RATE_WITH_UNIT = re.compile(r"(?:rate|patients|arrivals)\W*(?:per |/ ?)(day|week|month|year)\W*")


def with_site_list(
    settings: ScenarioSettings, files: Files, findings: Findings
) -> ScenarioSettings:
    """The settings, with the sites of `accrual.site_list` put before those of `accrual.sites`."""
    accrual = settings.accrual
    if (source := accrual.site_list) is None:
        return settings
    try:
        table = files.read(source.file, source)
        findings.notes += [f"{source.file} {note}." for note in table.notes]
        sheet = _Sheet(table, source)
        findings.notes += sheet.notes()
        sites = dict(_sites(sheet, settings))
    except FileError as error:
        findings.add([Problem((*_KEY, "file"), error.in_file(source.file), error.mend)])
    except InputError as error:
        findings.add(error.problems, *_KEY)
    else:
        accrual = accrual.model_copy(update={"sites": sites | (accrual.sites or {})})
        return settings.model_copy(update={"accrual": accrual})
    findings.distrust(("accrual", "sites"), ("accrual", "countries"))
    return settings


def read_openings(table: Table, source: SiteList) -> dict[str, datetime.date | None]:
    """Each listed site's activation date, or None if it has none."""
    openings: dict[str, datetime.date | None] = {}
    taken = set()
    for line, cells in _Sheet(table, source).rows():
        name, opens = cells.get("site"), cells.get("opens")
        if opens is not None and not (name and isinstance(opens, datetime.date)):
            raise FileError("it needs a site's name and a date", "write it like 2026-03-28", line)
        if name and fold(name) in taken:
            raise FileError(f"there is another site '{name}'", "keep one row for each", line)
        if name:
            taken.add(fold(name))
            openings[name] = opens
    if not any(openings.values()):
        mend = "head their column `opens`, or name it, as in `columns: {opens: Initiated}`"
        raise FileError("it has no activation dates", mend)
    return openings


def _sites(sheet: "_Sheet", settings: ScenarioSettings) -> Iterator[tuple[str, SiteSettings]]:
    taken = set(map(fold, settings.accrual.sites or {}))
    countries = settings.accrual.countries
    for line, cells in sheet.rows():
        if not (name := cells.pop("site", "")):
            raise FileError("a site has no name", "fill it in, or remove the row", line)
        if fold(name) in taken:
            raise FileError(f"there is another site '{name}'", "give each its own name", line)
        taken.add(fold(name))
        site = _site(cells, sheet.source.defaults, line, settings.start)
        if countries and site.country and fold(site.country) not in map(fold, countries):
            what = f"'{site.country}' is not among `accrual.countries`"
            raise FileError(what, suggest(site.country, countries), line)
        yield name, site


def _site(
    cells: dict[str, Any], defaults: dict[str, Any], line: int, start: datetime.date | None
) -> SiteSettings:
    """One row's settings. A fault is laid at the row's door, unless it is in the defaults."""
    given = defaults | cells
    if (cv := given.pop("rate_cv", 0)) and "rate" in given:
        given["rate"] = {"type": "gamma", "mean": given["rate"], "cv": cv}
    try:
        return validate_section(SiteSettings, given, start)
    except InputError as error:
        problem = error.problems[0]
    key = ("rate_cv",) if problem.key == ("rate", "cv") else problem.key
    if key and key[0] in defaults.keys() - cells.keys():
        raise InputError(Problem(("defaults", *key), problem.what, problem.mend))
    raise FileError(f"{dotted(key[:1])}: {problem.what}", problem.mend, line)


class _Sheet:
    """A site list's columns, each found by its header and read as its setting needs."""

    def __init__(self, table: Table, source: SiteList) -> None:
        self._table, self.source = table, source
        self._rate_per = source.rate_per and str(source.rate_per)
        self._headers: dict[str, str] = {}
        for setting, header in source.columns.items():
            if setting not in _COLUMNS:
                what = "a site list has no such column"
                raise InputError(Problem(("columns", setting), what, suggest(setting, _COLUMNS)))
            self._headers[setting] = table.find(header)
        for header in table.columns:
            self._recognize(header)
        if "site" not in self._headers:
            mend = "head it `site`, or name it, as in `columns: {site: Hospital}`"
            raise FileError("it has no column of the sites' names", mend)

    def _recognize(self, header: str) -> None:
        with_unit = _RATE_WITH_UNIT.fullmatch(fold(header).replace("_", " "))
        word = "rate" if with_unit else as_choice(header)
        setting = next((key for key, others in _OTHER_HEADERS.items() if word in others), word)
        if setting in _COLUMNS and header not in self._headers.values():
            self._headers.setdefault(setting, header)
        if with_unit and self._headers.get("rate") == header:
            if self._rate_per and with_unit[1] not in self._rate_per:
                raise FileError(f"column '{header}' is not per {self._rate_per}", "drop `rate_per`")
            self._rate_per = with_unit[1]

    def notes(self) -> Iterator[str]:
        """Which columns are not read, and which countries look like one spelled two ways."""
        unused = [each for each in self._table.columns if each not in self._headers.values()]
        if unused:
            hints = {header: nearest(header, _COLUMNS) for header in unused}
            named = (f"'{h}'" + (f" (is it `{m}`?)" if m else "") for h, m in hints.items())
            yield (
                f"{self.source.file} has columns that are not used: {', '.join(named)}. "
                "`accrual.site_list.columns` can say which setting one holds."
            )
        if "country" in self._headers:
            yield from lookalike_notes(self._table, self._headers["country"], self.source.file)

    def rows(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each row's line, and the cells that it has filled in, by setting."""
        columns = {setting: self._column(setting) for setting in self._headers}
        for place, line in enumerate(self._table.lines):
            yield line, {key: cells[place] for key, cells in columns.items() if cells[place] != ""}

    def _column(self, setting: str) -> list[Any]:
        table, header = self._table, self._headers[setting]
        if setting in _MOMENTS:
            return self._moments(table.labels(header))
        if setting not in (*_NUMBERS, "rate") or not table.is_numeric(header):
            return table.labels(header)
        numbers = ["" if math.isnan(each) else each for each in table.numbers(header)]
        if setting != "rate":
            return numbers
        if not self._rate_per and any(numbers):
            mend = "say per what, as in `rate_per: month`, or head it `rate per month`"
            raise FileError(f"the rates in column '{header}' have no unit", mend)
        return [each and f"{each}/{self._rate_per}" for each in numbers]

    def _moments(self, texts: list[str]) -> list[Any]:
        """The dates of a column are read together, since one can show the order of the others."""
        lines, texts = self._table.lines, [_unless_serial(text) for text in texts]
        places = [place for place, text in enumerate(texts) if looks_like_date(text)]
        dates = read_dates(
            [texts[k] for k in places], [lines[k] for k in places], self.source.date_order
        )
        read = dict(zip(places, dates, strict=True))
        return [read.get(place, text) for place, text in enumerate(texts)]


def _unless_serial(text: str) -> str:
    """A spreadsheet may save a date as its number, which lies between 30,000 and 80,000."""
    is_serial = re.fullmatch(r"[3-7]\d{4}", text)
    return (_SERIAL_ZERO + datetime.timedelta(int(text))).isoformat() if is_serial else text
