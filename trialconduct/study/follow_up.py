"""Judging the follow-up in a user's own survival data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trialconduct.core.errors import InputError, Problem, suggest
from trialconduct.core.settings import SettingError
from trialconduct.monitors.follow_up import families_to_compare, family_named
from trialconduct.patients.real import coded
from trialconduct.stats.arrays import Floats
from trialconduct.stats.cure import Assessment, assess
from trialconduct.stats.cure_search import FAMILIES
from trialconduct.tables.errors import FileError
from trialconduct.tables.events import read_survival
from trialconduct.tables.lookalikes import lookalike_notes
from trialconduct.tables.table import Table, read_table

FEW_EVENTS = 20
Assess = Callable[[Floats, NDArray[np.bool_]], Assessment]


@dataclass(frozen=True)
class Group:
    """Some patients' times, whether each ended in an event, and the verdict on their follow-up."""

    name: str | None
    """None for everyone."""
    time: Floats
    failed: NDArray[np.bool_]
    found: Assessment


@dataclass(frozen=True)
class Judged:
    """The verdicts on one file's follow-up, with notes on its data."""

    time_column: str
    groups: list[Group]
    """Everyone, and then each level of the `by` column."""
    notes: tuple[str, ...]


def judge_file(
    path: Path,
    columns: tuple[str, str, str | None],
    event: str | None,
    model: str,
    families: str | Sequence[str] | None = None,
    **reading: Any,
) -> Judged:
    """Fit cure models to a file's survival data, for everyone and for each group.

    `columns` name the time, the event and the groups, if any. `event` is the value that marks an
    event, and `model` a family, or "aic" to choose among `families`: a list, or text with commas.
    `reading` goes to `read_table`.
    """
    method = _method(model, families)
    if reading.get("decimal") not in (None, ".", ","):
        raise InputError(Problem(("decimal",), "it is not a decimal mark", 'give "." or ","'))
    try:
        table = read_table(path, **reading)
        times, events = read_survival(
            table, table.find(columns[0]), table.find(columns[1]), event, "--event-value"
        )
        time, failed = np.array(times), np.array(events) == 1
        groups = [
            _judge(name, time[rows], failed[rows], method)
            for name, rows in _groups(table, columns[2]).items()
        ]
    except FileError as error:
        raise InputError(
            Problem((), error.what, error.mend, file=str(path), line=error.line)
        ) from None
    notes = [f"{path.name} {note}." for note in table.notes]
    for column in filter(None, columns[1:]):
        notes += lookalike_notes(table, table.find(column), path.name)
    if at_once := int((failed & (time == 0)).sum()):
        notes.append(f"Events at time 0 ({at_once}) are fitted at half the shortest other time.")
    notes += [
        f"{group.name or 'The file'} has too few events ({count}) for any verdict to be firm."
        for group in groups
        if (count := int(group.failed.sum())) < FEW_EVENTS
    ]
    return Judged(table.find(columns[0]), groups, tuple(notes))


def _method(model: str, families: str | Sequence[str] | None) -> Assess:
    """`assess` with these models to choose from. Raises `InputError` if they cannot be used."""
    family = str(family_named(model))
    if family not in (*FAMILIES, "aic"):
        raise InputError(
            Problem(("model",), f"'{model}' is not one", suggest(model, ["aic", *FAMILIES]))
        )
    if isinstance(families, str):
        families = [each.strip() for each in families.split(",") if each.strip()]
    elif not isinstance(families, Sequence | None):
        mend = 'write one such as ["weibull", "generalized_gamma"]'
        raise InputError(Problem(("families",), "it is not a list", mend))
    try:
        among = families_to_compare(family, families)
    except SettingError as error:
        raise InputError(error.problem) from None
    return partial(assess, family=None if family == "aic" else family, among=among)


def _groups(table: Table, by: str | None) -> dict[str | None, NDArray[np.bool_]]:
    groups: dict[str | None, NDArray[np.bool_]] = {None: np.ones(len(table.lines), bool)}
    if by is not None:
        labels = table.labels(by)
        if "" in labels:
            raise FileError(f"'{by}' is missing", "fill it in", table.lines[labels.index("")])
        if len(levels := coded(labels)[0]) > 12:
            raise FileError(
                f"'{by}' has {len(levels)} values", "name a column of at most 12 groups"
            )
        groups |= {f"{table.find(by)} = {level}": np.array(labels) == level for level in levels}
    return groups


def _judge(name: str | None, time: Floats, failed: NDArray[np.bool_], method: Assess) -> Group:
    if not (failed & (time > 0)).any():
        where = f" where {name}" if name else ""
        raise FileError(
            f"there is no event after time 0{where}", "check the columns, or pool the groups"
        )
    return Group(name, time, failed, method(time, failed))
