"""Holding a list of activation dates against the log's sites."""

import datetime
import math
from collections.abc import Mapping

from trialconduct.scenario.reading.log import Log
from trialconduct.scenario.reading.log_rows import some_of
from trialconduct.tables.errors import FileError
from trialconduct.tables.text import fold


def site_list_notes(log: Log, listed: Mapping[str, datetime.date | None]) -> list[str]:
    """Where the two disagree. Raises `FileError` if they seem to name the sites differently."""
    if not log.settings.site:
        return []
    firsts = dict.fromkeys(log.idle_from, math.inf) | log.first_screened
    for site, day in zip(log.labels(log.settings.site), log.entries.latest.tolist(), strict=True):
        firsts[site] = min(day, firsts.get(site, day))
    first_of, names = {fold(site): day for site, day in firsts.items()}, set(map(fold, listed))
    dated = {name: date for name, date in listed.items() if date}
    unlisted = [site for site in firsts if fold(site) not in names]
    silent = [k for k, date in dated.items() if date <= log.as_of and fold(k) not in first_of]
    if silent and firsts and len(unlisted) == len(firsts):
        what = f"its open sites ({some_of(silent)}) are none of the log's ({some_of(unlisted)})"
        raise FileError(what, "name the sites alike in both files, and list those of the log too")
    late = [k for k, date in dated.items() if date.toordinal() > first_of.get(fold(k), math.inf)]
    undated = [name for name in listed if name not in dated]
    findings = {
        "The site list lacks these sites of the log": unlisted,
        "These listed sites are not in the log, and count as open with no patients": silent,
        "These sites have patients before their listed date, which is not used": late,
        "These listed sites have no date, and count only if they are in the log": undated,
    }
    return [f"{finding}: {some_of(sites)}." for finding, sites in findings.items() if sites]
