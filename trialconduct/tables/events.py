"""Columns that say whether, and when, an event happened."""

import math

from trialconduct.tables.errors import FileError
from trialconduct.tables.table import Table
from trialconduct.tables.text import fold

_CODES = [
    ("1", "0"),
    ("yes", "no"),
    ("y", "n"),
    ("true", "false"),
    ("t", "f"),
    ("event", "censored"),
]


def read_events(
    table: Table, column: str, event: str | None, setting: str, may_have_none: bool = False
) -> list[float]:
    """The column as 1 for an event, 0 for none and NaN where missing.

    `event` is the value that marks an event, or None for a usual coding such as yes/no. `setting`
    is how the user gives it, for messages. A column with no event raises FileError, unless it
    `may_have_none`.
    """
    labels = table.labels(column)
    if event is None and fold(column) == "cnsr":  # ADaM's: 0 is an event, and any other is censored
        event = "0"
    values = sorted(set(map(fold, labels)) - {""})
    found = ", ".join(values[:8]) or "nothing"
    if len(values) > 8:
        found += ", ..."
    if event is None:
        event = next((yes for yes, no in _CODES if set(values) <= {yes, no}), None)
        if event is None:
            what = f"column '{column}' holds {found}, and it is not clear which is the event"
            raise FileError(
                what, f"name the event's value with {setting}; all others count as none"
            )
    if fold(event) not in values and not may_have_none:
        what = f"column '{column}' has no events: it holds {found}, and never {event}"
        raise FileError(what, f"check the column, or name the event's value with {setting}")
    return [float(fold(label) == fold(event)) if label else math.nan for label in labels]


def read_survival(
    table: Table, time_column: str, event_column: str, event: str | None, setting: str
) -> tuple[list[float], list[float]]:
    """Each row's time, and 1 or 0 for its event. A gap or a negative time raises FileError."""
    times, events = table.numbers(time_column), read_events(table, event_column, event, setting)
    for what, mend, faults in (
        (f"'{time_column}' is missing", "fill it in", map(math.isnan, times)),
        (f"'{event_column}' is missing", "fill it in", map(math.isnan, events)),
        (f"'{time_column}' is negative", "correct it", (time < 0 for time in times)),
    ):
        if lines := [line for line, fault in zip(table.lines, faults, strict=True) if fault]:
            also = f" (also line {', '.join(map(str, lines[1:10]))})" if len(lines) > 1 else ""
            raise FileError(what + also, f"{mend}, or remove the row", lines[0])
    return times, events
