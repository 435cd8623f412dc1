"""Replicates' rows, kept in pieces so that memory stays flat and a broken run can go on.

A piece is a stretch of one variant's replicates. It is a file of its own until the run is saved,
and part of a row group of the saved file afterwards.
"""

import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from trialconduct.core.errors import InputError, Problem
from trialconduct.core.rows import Columns, joined, length
from trialconduct.scenario.load import Variant
from trialconduct.stats.arrays import Floats
from trialconduct.study.disk import saving
from trialconduct.study.folder import Folder
from trialconduct.study.frames import OWN_COLUMNS, Rows, as_frame, extras_among, reported
from trialconduct.study.layout import piece_name

_WAITING_BYTES, _KEPT_BYTES, _READ_BYTES = 6 * 2**20, 30 * 2**20, 32 * 2**20
# A file's index grows with its row groups, and is held in memory.
_LEAST_GROUP_ROWS, _MOST_GROUPS = 16_000, 300
# The most work that a kill can lose, beside the tasks under way.
_SAVE_EVERY_SECONDS = 3.0
# A large run is read long after its file was checked whole, so each page has a checksum too.
_CHECKED = {"write_page_checksum": True}


class Piece(NamedTuple):
    """One variant's replicates from `first` to `last`, in memory or in a file's row group."""

    first: int
    last: int
    names: list[str]
    """The measures that it has values of."""
    columns: Columns | None = None
    file: Path | None = None
    row_group: int = 0
    stamp: tuple[int, int] | None = None
    """A saved file's, since a later run may take its place."""

    def read(self, names: Sequence[str], rows: int) -> Columns:
        """The first `rows` rows of those of these measures that it has.

        Raises `InputError` if its file is damaged, or has changed since it was stamped.
        """
        held = [name for name in names if name in self.names]
        if self.columns is not None:
            return {name: self.columns[name][:rows] for name in held}
        if self.file and self.stamp and self.stamp != _stamp(self.file):
            what = "it has changed since these results were made"
            mend = "open it with `load_results`"
            raise InputError(Problem((), what, mend, file=str(self.file)))
        try:
            with pq.ParquetFile(self.file, page_checksum_verification=True) as file:
                table = file.read_row_group(self.row_group, held, use_threads=False)
        except (OSError, pa.ArrowException) as error:
            what = f"it is damaged or cannot be read ({str(error).strip()})"
            mend = "put back a copy, or delete it and run the scenario again"
            raise InputError(Problem((), what, mend, file=str(self.file))) from None
        return {name: table[name].cast(pa.float64()).to_numpy()[:rows] for name in held}


def _in_run_order(found: tuple[int, Piece]) -> tuple[int, int]:
    variant, piece = found
    return variant, piece.first


def _stamp(file: Path) -> tuple[int, int]:
    return (file.stat().st_mtime_ns, file.stat().st_size) if file.exists() else (0, 0)


class Store:
    """The rows of a run's replicates, by variant, written to `folder` as they come.

    Without a folder, it keeps a small run in memory and a large one in a temporary folder.
    """

    def __init__(self, variants: Sequence[Variant], folder: Folder | None = None) -> None:
        self._variants, self._folder = variants, folder
        self._temporary: tempfile.TemporaryDirectory[str] | None = None
        self._rows = Rows(variants)
        self._pieces: defaultdict[int, list[Piece]] = defaultdict(list)
        self._waiting: defaultdict[int, list[Columns]] = defaultdict(list)
        self._bytes_waiting = self._bytes_kept = 0
        self._flushed_at = time.monotonic()
        self._extras: set[str] = set()
        self.done: defaultdict[int, int] = defaultdict(int)
        """By variant: the replicates that are stored run from 1 to this."""

    def take_up(self, files: list[Path]) -> None:
        """Go on from these files' pieces, as far as they follow on from one another."""
        found = []
        for file in files:
            try:
                layout = pq.read_metadata(file)
            except (OSError, pa.ArrowException):
                continue  # its replicates are simply run again
            names = layout.schema.names
            measures = names[names.index("replicate") + 1 :]
            self._extras.update(extras_among(measures))
            for number in range(layout.num_row_groups):
                group = layout.row_group(number)
                statistics = {name: group.column(k).statistics for k, name in enumerate(names)}
                held = [name for name in measures if statistics[name].null_count < group.num_rows]
                first, last = statistics["replicate"].min, statistics["replicate"].max
                found.append(
                    (statistics["variant"].min, Piece(first, last, held, None, file, number))
                )
        for variant, piece in sorted(found, key=_in_run_order):
            if piece.first == self.done[variant] + 1:
                self._pieces[variant].append(piece)
                self.done[variant] = piece.last

    def files(self) -> set[Path]:
        """The files that the stored replicates are read from."""
        return {piece.file for pieces in self._pieces.values() for piece in pieces if piece.file}

    def add(self, variant: int, columns: Columns) -> None:
        """Take the variant's next replicates. They count as `done` only after a `flush`."""
        self._waiting[variant].append(reported(self._variants[variant - 1], columns))
        self._bytes_waiting += sum(values.nbytes for values in columns.values())
        is_due = (
            self._folder is not None and time.monotonic() > self._flushed_at + _SAVE_EVERY_SECONDS
        )
        if is_due or self._bytes_waiting >= _WAITING_BYTES * min(len(self._waiting), 6):
            self.flush()

    def flush(self) -> None:
        """Store all that has been added, so that it can be read and counts as `done`."""
        self._bytes_kept += self._bytes_waiting
        for variant in sorted(self._waiting):
            piece = self._keep(variant, joined(self._waiting.pop(variant)))
            self._pieces[variant].append(piece)
            self.done[variant] = piece.last
        pa.default_memory_pool().release_unused()
        self._bytes_waiting, self._flushed_at = 0, time.monotonic()

    def _keep(self, variant: int, columns: Columns) -> Piece:
        first, names = self.done[variant] + 1, list(columns)
        last = first + length(columns) // self._rows_each(variant) - 1
        self._extras.update(extras_among(names))
        if self._folder is None and self._bytes_kept <= _KEPT_BYTES:
            return Piece(first, last, names, columns)
        table = self._rows.table(variant, first, columns, names)
        return Piece(first, last, names, None, self._write_piece(table, piece_name(variant, first)))

    def _write_piece(self, table: Any, name: str) -> Path:
        options = {"row_group_size": len(table), "use_dictionary": False} | _CHECKED
        if self._folder is not None:
            with self._folder.replacing(name) as scratch:
                pq.write_table(table, scratch, **options)
            return self._folder.path / name
        with saving(Path(tempfile.gettempdir())):
            # It goes when the store does.
            self._temporary = self._temporary or tempfile.TemporaryDirectory(prefix="trialconduct-")
            pq.write_table(table, file := Path(self._temporary.name, name), **options)
        return file

    def _rows_each(self, variant: int) -> int:
        return len(self._variants[variant - 1].plan.rows)

    def extras(self) -> list[str]:
        """The names of the stored measures that randomizers and monitors add, in order."""
        return extras_among(self._extras)

    def _read(
        self, variant: int, replicates: int, names: Sequence[str]
    ) -> Iterator[tuple[int, Columns]]:
        """Piece by piece, the first replicate's number and these measures."""
        for piece in self._pieces[variant]:
            if (rows := (replicates + 1 - piece.first) * self._rows_each(variant)) > 0:
                yield piece.first, piece.read(names, rows)

    def stretch(self, variant: int, replicates: range) -> Columns:
        """Every measure that the store has of these consecutive replicates."""
        arms, parts = self._rows_each(variant), []
        for piece in self._pieces[variant]:
            if piece.first < replicates.stop and piece.last >= replicates.start:
                columns = piece.read(piece.names, (replicates.stop - piece.first) * arms)
                skipped = max(replicates.start - piece.first, 0) * arms
                parts.append({name: values[skipped:] for name, values in columns.items()})
        return joined(parts)

    def columns(self, variant: int, replicates: int) -> Callable[[str], Floats]:
        """Gives a measure by replicate and arm, with no rows if it never applies.

        A large run is read a few measures at a time, in their usual order.
        """
        present = {name for piece in self._pieces[variant] for name in piece.names}
        names = [name for name in OWN_COLUMNS + self.extras() if name in present]
        arms = self._rows_each(variant)
        at_once = max(_READ_BYTES // (8 * replicates * arms), 1)
        held: dict[str, Floats] = {}

        def column(name: str) -> Floats:
            if name not in present:
                return np.empty((0, arms))
            if name not in held:
                held.clear()
                some = names[names.index(name) :][:at_once]
                held.update({each: np.full((replicates, arms), np.nan) for each in some})
                for first, columns in self._read(variant, replicates, some):
                    for each, values in columns.items():
                        held[each][first - 1 :][: len(values) // arms] = values.reshape(-1, arms)
                pa.default_memory_pool().release_unused()
            return held[name]

        return column

    def _tables(self, replicates: int) -> Iterator[Any]:
        names = OWN_COLUMNS + self.extras()
        group_rows = max(_LEAST_GROUP_ROWS, replicates * len(self._variants) // _MOST_GROUPS)
        for variant in self._variants:
            gathered: list[Columns] = []
            arms, last = self._rows_each(variant.number), min(replicates, self.done[variant.number])
            for first, columns in self._read(variant.number, replicates, names):
                gathered.append(columns)
                rows, after = sum(map(length, gathered)), first + length(columns) // arms
                if rows >= group_rows or after > last:
                    yield self._rows.table(
                        variant.number, after - rows // arms, joined(gathered), names
                    )
                    gathered.clear()

    def frame(self, replicates: int) -> pd.DataFrame:
        """A row for each variant, experimental arm and replicate up to `replicates`."""
        return as_frame(pa.concat_tables(self._tables(replicates)))

    def write(self, replicates: int, path: Path) -> None:
        """Write every variant's first `replicates` replicates as one Parquet file."""
        writer = None
        try:
            for table in self._tables(replicates):
                if writer is None:
                    # This has pandas read each column with the type that `frame` gives it.
                    types = pa.Schema.from_pandas(as_frame(table[:1]), preserve_index=False)
                    schema = table.schema.with_metadata(types.metadata)
                    writer = pq.ParquetWriter(path, schema, use_dictionary=["arm"], **_CHECKED)
                writer.write_table(table, row_group_size=len(table))
                pa.default_memory_pool().release_unused()
        finally:
            if writer:
                writer.close()

    def read_only_from(self, path: Path) -> None:
        """Forget the pieces held so far, and read from this saved file instead.

        A small run is read at once, and so outlasts its file.
        """
        self._pieces.clear()
        self.done.clear()
        self.take_up([path])
        values = sum(
            (piece.last - piece.first + 1) * len(piece.names) * self._rows_each(variant)
            for variant, pieces in self._pieces.items()
            for piece in pieces
        )
        for pieces in self._pieces.values():
            pieces[:] = [
                piece._replace(stamp=_stamp(path))
                if 8 * values > _KEPT_BYTES
                else piece._replace(columns=piece.read(piece.names, sys.maxsize))
                for piece in pieces
            ]
