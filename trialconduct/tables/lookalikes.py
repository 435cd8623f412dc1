"""Levels that are probably one level, written in two ways."""

import re
import unicodedata
from collections import Counter

from trialconduct.tables.frames import shown
from trialconduct.tables.table import Table
from trialconduct.tables.text import fold

_MOST_NOTES = 5


def lookalike_notes(table: Table, column: str, file: str) -> list[str]:
    """A note for each level that differs from a common one only by punctuation or spaces."""
    labels = table.labels(column)
    counts = Counter(filter(None, labels))
    usual: dict[str, str] = {}
    pairs = [
        (label, usual.setdefault(_without_punctuation(label), label))
        for label, _ in counts.most_common()
    ]
    pairs = [(label, common) for label, common in pairs if label != common and counts[common] > 1]
    return [
        f"{shown(file)}, line {table.lines[labels.index(label)]}: '{label}' in column '{column}'"
        f" differs from '{common}' ({counts[common]} rows) only by punctuation or spacing, and"
        " counts as another level. If they are the same, write them alike."
        for label, common in pairs[:_MOST_NOTES]
    ]


def _without_punctuation(label: str) -> str:
    """The folded label without the spaces and punctuation that carry no meaning.

    Signs (HER2-, -1, <65) and the marks inside numbers (1.1, 1-2) tell levels apart, and are kept.
    """
    text = re.sub("[\u2010-\u2015\u2212]", "-", fold(unicodedata.normalize("NFKC", label)))
    kept = {mark.start() for mark in re.finditer(r"^[-.](?=\d)|-\W*$|(?<=\d)\W(?=\d)", text)}
    return "".join(char for at, char in enumerate(text) if at in kept or not _is_punctuation(char))


def _is_punctuation(char: str) -> bool:
    """Whether it is punctuation, a space, or an accent key as often typed for an apostrophe."""
    return char in " `\u0301" or unicodedata.category(char).startswith("P")
