"""Writing files whole or not at all, with users' text kept as text."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from trialconduct.tables.numbers import read_number


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that takes the place of `path` once it is complete."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(text: str, path: Path) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a frame so that no spreadsheet takes a name for a formula."""
    safe = frame.copy()
    for name in safe.columns:
        if not pd.api.types.is_numeric_dtype(safe[name]):
            safe[name] = pd.Series([_as_text(v) for v in safe[name]], safe.index, dtype=object)
    text = safe.rename(columns=_as_text).to_csv(index=False, lineterminator="\n")
    # Excel reads accents as UTF-8 only behind a mark.
    write_text(text if text.isascii() else "\ufeff" + text, path)


def _as_text(value: object) -> object:
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return value if read_number(value) is not None else f"'{value}"
    return value
