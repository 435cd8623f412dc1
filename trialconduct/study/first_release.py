"""Knowing the files of trialconduct 0.1.0, which kept no list of what it wrote.

They are known by their form and their neighbours. When in doubt, a file is the user's.
"""

import csv
import json
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from trialconduct.measures.accuracy import EFFECTS
from trialconduct.study import layout
from trialconduct.study.record import FIRST_RELEASE, read_json, text_checksum, version_of
from trialconduct.tables.writing import read_written_csv

# A file that is this much newer than the one written after it has been edited.
_SAME_SAVE_SECONDS = 60
_UNREADABLE = (OSError, ValueError, KeyError, csv.Error, pa.ArrowException)


def is_from_first_release(path: Path) -> bool:
    """Whether this is a file that 0.1.0 wrote, with no sign of editing."""
    is_known = _BY_NAME.get(path.name) or _BY_SUFFIX.get(path.suffix)
    try:
        return is_known is not None and is_known(path)
    except _UNREADABLE:
        return False


def tables_agree(folder: Path) -> bool:
    """Whether a run's summary has the means of its replicates, which stands in for checksums."""
    try:
        summary = read_written_csv(folder / layout.SUMMARY)
        with pq.ParquetFile(folder / layout.REPLICATES) as file:
            names = file.schema_arrow.names
            keys = file.read(["variant", "arm"]).to_pandas()
            places = keys.groupby(["variant", "arm"], sort=False).ngroup().to_numpy()
            for name in names[names.index("replicate") + 1 :]:
                if name in summary and name not in EFFECTS:  # a ratio's mean is geometric
                    values = file.read([name])[name].cast(pa.float64()).to_pandas()
                    means = values.where(np.isfinite(values)).groupby(places).mean()
                    saved = summary[name].replace("", "nan").astype(float)
                    if len(saved) != len(means) or not np.allclose(saved, means, equal_nan=True):
                        return False
    except _UNREADABLE:
        return False
    return True


def _is_record(path: Path) -> bool:
    record = read_json(path)
    return "fingerprint" in record and version_of(record) == FIRST_RELEASE


def _is_of_a_run(path: Path) -> bool:
    folders = (path.parent, path.parent / layout.UNFINISHED)
    return any(_is_record(folder / layout.RECORD) for folder in folders)


def _is_scenario(path: Path) -> bool:
    record = read_json(path.with_name(layout.RECORD))
    return _is_of_a_run(path) and text_checksum(path.read_text("utf-8")) == record["scenario"]


def _is_rows(path: Path) -> bool:
    names = pq.read_schema(path).names
    return _is_of_a_run(path) and names[0] == "variant" and {"replicate", "reject"} <= {*names}


def _is_replicates(path: Path) -> bool:
    return _is_rows(path) and not _is_newer(path, layout.RECORD)


def _is_summary(path: Path) -> bool:
    return _is_measures(path, "replicates") and tables_agree(path.parent)


def _is_measures(path: Path, last_key: str) -> bool:
    """Each measure has its error beside it, and each number is as Python writes it."""
    header, *rows = _rows(path)
    first = header.index(last_key) + 1
    return (
        _is_of_a_run(path)
        and not _is_newer(path, layout.RECORD)
        and all(
            f"{name}_mcse" in header or re.search(r"_(mcse|p\d\d)$", name)
            for name in header[first:]
        )
        and all(cell == repr(float(cell)) for row in rows for cell in row[first:] if cell)
    )


def _is_trace_table(path: Path, beginning: str) -> bool:
    return _is_of_a_trace(path) and ",".join(_rows(path)[0]).startswith(beginning)


def _is_events(path: Path) -> bool:
    events = map(json.loads, path.read_text("utf-8").split("\n")[:-1])
    return _is_of_a_trace(path) and all(
        isinstance(each, dict) and list(each)[:2] == ["day", "event"] for each in events
    )


def _is_of_a_trace(path: Path) -> bool:
    return _is_page(path.with_name(layout.REPLAY)) and not _is_newer(path, layout.REPLAY)


def _is_page(path: Path) -> bool:
    """Later pages name their version in this tag."""
    text = path.read_text("utf-8")
    return '<meta name="generator" content="trialconduct">' in text and text.endswith("</html>")


# The charts were 5.2 inches wide, and unlike matplotlib's usual ones had no date.
def _is_svg(path: Path) -> bool:
    text = path.read_text("utf-8")
    beginning = r'<svg xmlns:xlink="\S+" width="374\.4pt" [^>]*>\n <defs>'
    return re.search(beginning, text) is not None and text.endswith("</defs>\n</svg>\n")


def _is_png(path: Path) -> bool:
    content = path.read_bytes()
    return content[12:20] == b"IHDR" + (1040).to_bytes(4) and b"Software\0Matplotlib" in content


def _is_pdf(path: Path) -> bool:
    content = path.read_bytes()
    marks = (b"/MediaBox [ 0 0 374.4 ", b"/Producer (Matplotlib")
    return all(mark in content for mark in marks) and not re.search(rb"/\w+Date", content)


def _rows(path: Path) -> list[list[str]]:
    """Raises `ValueError` unless it is a table with rows of one length."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    if len({len(row) for row in rows}) != 1:
        raise ValueError("not a table")
    return rows


def _is_newer(path: Path, written_after: str) -> bool:
    other = path.with_name(written_after)
    return other.exists() and path.stat().st_mtime > other.stat().st_mtime + _SAME_SAVE_SECONDS


_BY_NAME: dict[str, Callable[[Path], bool]] = {
    layout.RECORD: _is_record,
    layout.SCENARIO: _is_scenario,
    layout.REPLICATES: _is_replicates,
    layout.SUMMARY: _is_summary,
    layout.COMPARISONS: lambda path: _is_measures(path, "against"),
    layout.PATIENTS: lambda path: _is_trace_table(path, "patient,site,arrived_day,randomized_day,"),
    layout.LOOKS: lambda path: _is_trace_table(path, "look,monitor,day,arm,"),
    layout.EVENTS: _is_events,
}
_BY_SUFFIX: dict[str, Callable[[Path], bool]] = {
    ".parquet": _is_rows,
    ".html": _is_page,
    ".svg": _is_svg,
    ".png": _is_png,
    ".pdf": _is_pdf,
}
