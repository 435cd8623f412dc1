"""A pandas DataFrame, wherever a file is asked for."""

import hashlib
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

_FILE, _PREFIX = "DataFrame", "trialconduct-"
FRAME = "the DataFrame"


def is_frame(value: object) -> bool:
    """Whether this is a DataFrame. Asking does not import pandas."""
    return hasattr(value, "to_csv") and hasattr(value, "columns")


def as_file(frame: Any) -> Path:
    """The frame as a CSV file that lasts as long as this process. A named index is a column."""
    text = frame.to_csv(index=any(frame.index.names), lineterminator="\n").encode()
    folder = Path(_scratch().name, hashlib.sha256(text).hexdigest()[:16])
    folder.mkdir(exist_ok=True)
    (path := folder / _FILE).write_bytes(text)
    return path


def shown(file: str) -> str:
    """What a message calls a file: the user never saw the one that stands for a DataFrame."""
    return FRAME if Path(file).match(f"{_PREFIX}*/*/{_FILE}") else file


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix=_PREFIX)
