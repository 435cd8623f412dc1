"""Plain text for an 80-column terminal. It holds no markup, so names stay as written."""

import math
import os
import re
import shlex
import subprocess
import textwrap

from trialconduct.core.units import DAYS_IN

WIDTH = 80


def printable(text: object) -> str:
    """The text with `?` for each control character that a terminal would obey, but newlines."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", str(text))


def paragraph(text: str, first: str = "", indent: int | None = None) -> list[str]:
    """Wrapped lines, the first led by `first` and the rest indented to match."""
    rest = " " * (len(first) if indent is None else indent)
    lines = textwrap.wrap(
        printable(text), WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )
    return lines or [first.rstrip()]


def noted(notes: tuple[str, ...]) -> list[str]:
    """The lines that show these notes, each led by a blank line and "Note: "."""
    return [line for note in notes for line in ["", *paragraph(note, "Note: ")]]


def months(days: float) -> float:
    """A number of days in months of average length."""
    return days / DAYS_IN["month"]


def plural(count: int, noun: str) -> str:
    """A count with its noun, which gains an s unless the count is 1: "1,200 patients"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def decimals_for(error: float | None, usual: int) -> int:
    """Enough decimals to show an error's first digit, up to 8; `usual` if there is no error."""
    return min(max(-math.floor(math.log10(error)), 0), 8) if error else usual


def fixed(value: float, decimals: int) -> str:
    """A number with thousands marks and no minus on zero. From 10^9 up it has an exponent."""
    return f"{value:z,.{decimals}f}" if abs(value) < 1e9 else f"{value:.3g}"


def command_line(words: list[str]) -> str:
    """The words as one command, quoted for this system's shell."""
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
