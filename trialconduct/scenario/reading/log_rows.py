"""Which of a log's rows and columns count: the user's filter, and ADaM's standard names."""

import re
from collections.abc import Iterable, Sequence
from itertools import compress

from trialconduct.core.errors import suggest
from trialconduct.scenario.settings.so_far import SoFarSettings
from trialconduct.tables.errors import FileError
from trialconduct.tables.spelling import nearest
from trialconduct.tables.table import Table
from trialconduct.tables.text import fold

_MOST_LISTED = 10


def some_of(items: Sequence[object]) -> str:
    """The first few, as in "4, 9 and 12 more"."""
    more = f" and {len(items) - _MOST_LISTED:,} more" if len(items) > _MOST_LISTED else ""
    return ", ".join(map(str, items[:_MOST_LISTED])) + more


def lines_named(lines: Sequence[int]) -> str:
    """Some lines of a file, as in "lines 4, 9 and 12 more"."""
    return f"line{'s' * (len(lines) > 1)} {some_of(lines)}"


def rows_named(table: Table, marked: Iterable[bool]) -> str:
    """The lines of the marked rows."""
    return lines_named([*compress(table.lines, marked)])


def refuse_rows(table: Table, faulty: Iterable[bool], what: str, mend: str) -> None:
    """Raise `FileError`, naming the rows, if any is faulty."""
    if lines := [line for line, is_faulty in zip(table.lines, faulty, strict=True) if is_faulty]:
        raise FileError(
            what + (f" ({lines_named(lines)})" if len(lines) > 1 else ""), mend, lines[0]
        )


def with_adam_columns(settings: SoFarSettings, table: Table) -> SoFarSettings:
    """The settings, with the columns of an ADSL or ADTTE file where they name none. No arm is."""
    found: dict[str, str | None] = {}
    if table.has("USUBJID"):
        starts = (name for name in ("STARTDT", "RANDDT", "TRTSDT") if table.has(name))
        found = {"dates": next(starts, None), "site": "SITEID" if table.has("SITEID") else None}
    has_own_events = settings.event_date or (settings.time and fold(settings.time) != "aval")
    if all(map(table.has, ("STARTDT", "ADT", "CNSR"))) and not has_own_events:
        # AVAL counts the first day, so the dates are taken in its place.
        settings = settings.model_copy(update={"time": None, "unit": None})
        found |= {"event": "CNSR", "event_date": "ADT"}
    unnamed = {key: name for key, name in found.items() if getattr(settings, key) is None}
    return settings.model_copy(update=unnamed)


def wanted_rows(settings: SoFarSettings, table: Table, notes: list[str]) -> Table:
    """The rows of the endpoint that pass the filter. How many do not is added to `notes`."""
    table = _of_the_endpoint(settings.param, table)
    for condition in settings.where:
        if not (parts := re.fullmatch(r"\s*(.+?)\s*(!=|==?)\s*(.*)", condition)):
            mend = "write it like `status = randomized` or `status != screen failure`"
            raise FileError(f"'{condition}' is not a condition on its rows", mend)
        labels = table.labels(parts[1])
        values = [parts[3]] if fold(parts[3]) in map(fold, labels) else parts[3].split(",")
        held = sorted(set(labels) - {""})
        absent = [value.strip() for value in values if fold(value) not in map(fold, labels)]
        keeps_none = parts[2] != "!=" and len(absent) == len(values)
        for value in absent:
            # A status that nobody has yet is no fault, unless it looks like a slip.
            what = f"column '{table.find(parts[1])}' never holds '{value}'"
            if keeps_none or nearest(value, held):
                raise FileError(what, suggest(value, held))
            notes.append(f"The log's {what}. It holds {some_of(held) or 'nothing'}.")
        kept = [(fold(label) in map(fold, values)) != (parts[2] == "!=") for label in labels]
        notes.append(f"`{condition}` leaves out {kept.count(False):,} of {len(kept):,} rows.")
        table = table.only(kept)
    return table


def _of_the_endpoint(param: str | None, table: Table) -> Table:
    if param is None and not table.has("PARAMCD"):
        return table
    labels = table.labels("PARAMCD")
    endpoints = sorted(set(labels))
    if param is None and len(endpoints) > 1:
        mend = f"set `param` to one of: {', '.join(endpoints)}"
        raise FileError("it has several endpoints", mend)
    if param is not None and fold(param) not in map(fold, endpoints):
        raise FileError(f"no row has the PARAMCD '{param}'", suggest(param, endpoints))
    return table.only([param is None or fold(label) == fold(param) for label in labels])
