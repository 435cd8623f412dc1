"""Writing files whole or not at all, with users' text kept as text."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd

from trialconduct.tables.numbers import read_number


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that takes the place of `path` once it is complete and on the disk."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        with suppress(OSError):  # failing to tidy must not hide why the writing failed
            scratch.unlink()


def meant_for(scratch: str) -> str | None:
    """The name that a scratch file was to take, or None if this is no scratch file's name."""
    match = re.fullmatch(r"\.(.+)\.\d+\.part", scratch)
    return match[1] if match else None


def flush_names(folder: Path) -> None:
    """Put the renamings in a folder on the disk, where the system has a way to."""
    with suppress(OSError):  # Windows and some network drives have none
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def file_checksum(path: Path) -> str | None:
    """The SHA-256 of a file, or None if there is no readable file."""
    if path.is_file():
        with suppress(OSError), path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a frame so that no spreadsheet takes a name for a formula."""
    safe = frame.copy()
    for name in safe.columns:
        if not pd.api.types.is_numeric_dtype(safe[name]):
            cells = [_escaped(cell) for cell in safe[name]]
            safe[name] = pd.Series(cells, safe.index, dtype=object)
    text = safe.rename(columns=_escaped).to_csv(index=False, lineterminator="\n")
    # Excel reads accents as UTF-8 only behind a mark.
    path.write_text(text if text.isascii() else "\ufeff" + text, encoding="utf-8")


def read_written_csv(path: Path) -> pd.DataFrame:
    """Read back what `write_csv` wrote, with every cell as text and its apostrophes taken off."""
    cells = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")
    return cells.map(_unescaped).rename(columns=_unescaped)


def _escaped(value: object) -> object:
    """The value, behind an apostrophe if a spreadsheet would take it for a formula."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return value if read_number(value) is not None else f"'{value}"
    return value


def _unescaped(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _escaped(cell[1:]) == cell else cell
