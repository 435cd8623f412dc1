"""What a command says of its own progress, on standard error: sentences, or lines of JSON."""

import sys
from collections.abc import Mapping
from contextvars import ContextVar
from enum import StrEnum
from typing import Any


class LogStyle(StrEnum):
    """Who reads the log: a person, or a program."""

    TEXT = "text"
    JSON = "json"


style: ContextVar[LogStyle] = ContextVar("style", default=LogStyle.TEXT)

_SENTENCES = {
    "compiling": "Compiling what this design needs. This is done once, and kept for later runs.",
    "compiling_without_cache": "Compiling what this design needs. To have this done only once, "
    "set NUMBA_CACHE_DIR to a folder that you can write to.",
    "compiling_part": "  Compiling {part}...",
    "simulated": "Simulated {trials:,} trials in {seconds} seconds.",
    "saved": "Saved in {folder}.",
}


def logger() -> Any:
    """A structlog logger that writes in the style that `--log` asks for."""
    import structlog

    is_json = style.get() == LogStyle.JSON
    processors: list[Any] = (
        [structlog.processors.add_log_level, structlog.processors.JSONRenderer()]
        if is_json
        else [_as_sentence]
    )
    return structlog.wrap_logger(structlog.PrintLogger(sys.stderr), processors=processors)


def _as_sentence(_: object, level: str, entry: Mapping[str, Any]) -> str:
    from trialconduct.report.text import printable

    if level == "warning":
        return printable(f"Note: {entry['event']}")
    page = f" Open {entry['page']} in a browser." if "page" in entry else ""
    return printable(_SENTENCES[entry["event"]].format_map(entry) + page)
