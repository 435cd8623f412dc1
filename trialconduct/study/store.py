"""Replicates' rows, kept in pieces so that memory stays flat and a broken run can go on.

A piece is a stretch of one variant's replicates. It is a file of its own until the run is saved,
and a row group of the saved file afterwards.
"""

import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from trialconduct.scenario.load import Variant
from trialconduct.study.frames import in_order, replicate_frame
from trialconduct.study.replicates import Columns
from trialconduct.tables.writing import replacing

PIECE_ROWS = 20_000
_MOST_ROWS_IN_MEMORY = 60_000
# The most work that a kill can lose, beside the tasks under way.
_SAVE_EVERY_SECONDS = 3.0


class Piece(NamedTuple):
    names: list[str]
    frame: pd.DataFrame | None = None
    file: Path | None = None
    row_group: int = 0

    def read(self, names: list[str]) -> pd.DataFrame:
        held = [name for name in names if name in self.names]
        if self.frame is not None:
            return self.frame[held]
        with pq.ParquetFile(self.file) as file:
            frame: pd.DataFrame = file.read_row_group(self.row_group, held).to_pandas()
        return frame


class Store:
    """Without a folder, it keeps a small run in memory and a large one in a temporary folder."""

    def __init__(self, variants: Sequence[Variant], folder: Path | None = None) -> None:
        self._variants, self._folder, self._lasts = variants, folder, folder is not None
        self._pieces: defaultdict[int, list[Piece]] = defaultdict(list)
        self._waiting: defaultdict[int, list[Columns]] = defaultdict(list)
        self._rows_waiting = self._rows_in_memory = 0
        self._flushed_at = time.monotonic()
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
            for group in range(layout.num_row_groups):
                variant, replicate = (
                    layout.row_group(group).column(names.index(name)).statistics
                    for name in ("variant", "replicate")
                )
                found.append(
                    (variant.min, replicate.min, replicate.max, Piece(names, None, file, group))
                )
        for variant, first, last, piece in sorted(found, key=lambda each: each[:2]):
            if first == self.done[variant] + 1:
                self._pieces[variant].append(piece)
                self.done[variant] = last

    def add(self, variant: int, columns: Columns) -> None:
        self._waiting[variant].append(columns)
        self._rows_waiting += len(columns["replicate"])
        is_due = self._lasts and time.monotonic() > self._flushed_at + _SAVE_EVERY_SECONDS
        if is_due or self._rows_waiting >= PIECE_ROWS:
            self.flush()

    def flush(self) -> None:
        for variant in sorted(self._waiting):
            frame = replicate_frame(self._variants, self._waiting.pop(variant))
            self._pieces[variant].append(self._keep(variant, frame))
            self.done[variant] = int(frame["replicate"].iloc[-1])
        self._rows_waiting, self._flushed_at = 0, time.monotonic()

    def _keep(self, variant: int, frame: pd.DataFrame) -> Piece:
        if self._folder is None:
            self._rows_in_memory += len(frame)
            if self._rows_in_memory <= _MOST_ROWS_IN_MEMORY:
                return Piece(list(frame.columns), frame)
            self._scratch = tempfile.TemporaryDirectory(
                prefix="trialconduct-"
            )  # goes with the store
            self._folder = Path(self._scratch.name)
        file = self._folder / f"{variant}-{frame['replicate'].iloc[0]}.parquet"
        with replacing(file) as scratch:
            frame.to_parquet(scratch, index=False, row_group_size=len(frame))
        return Piece(list(frame.columns), None, file)

    def names(self) -> list[str]:
        pieces = [piece for variant in sorted(self._pieces) for piece in self._pieces[variant]]
        return in_order(pieces[0].names, {name for piece in pieces for name in piece.names})

    def pieces(self, variant: int, replicates: int, names: list[str]) -> Iterator[pd.DataFrame]:
        """These columns of the variant's first replicates."""
        for piece in self._pieces[variant]:
            frame = piece.read(list(dict.fromkeys([*names, "replicate"])))
            if frame["replicate"].iloc[-1] > replicates:
                frame = frame[frame["replicate"] <= replicates]
            if len(frame):
                yield frame.reindex(columns=names)

    def read(self, variant: int, replicates: int, names: list[str]) -> pd.DataFrame:
        return pd.concat(self.pieces(variant, replicates, names), ignore_index=True)

    def write(self, replicates: int, path: Path) -> None:
        """All the pieces as one file, a row group each."""
        names, writer = self.names(), None
        try:
            for variant in self._variants:
                for frame in self.pieces(variant.number, replicates, names):
                    table: Any = pa.Table.from_pandas(frame, preserve_index=False)
                    writer = writer or pq.ParquetWriter(path, table.schema)
                    writer.write_table(table, row_group_size=len(frame))
        finally:
            if writer:
                writer.close()

    def read_only_from(self, path: Path) -> None:
        self._pieces.clear()
        self.done.clear()
        self.take_up([path])
