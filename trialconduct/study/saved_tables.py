"""A saved run's tables, read with no help from its scenario."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import pandas as pd

from trialconduct.core.errors import InputError, Problem
from trialconduct.measures.catalog import MEASURES
from trialconduct.study.first_release import is_from_first_release, tables_agree
from trialconduct.study.frames import label_columns
from trialconduct.study.layout import COMPARISONS, REPLICATES, SUMMARY
from trialconduct.study.record import Record, damaged_replicates, verify_replicates
from trialconduct.study.summary import SummaryRow, is_a_date
from trialconduct.study.tidy import names_of
from trialconduct.tables.writing import file_checksum, read_written_csv


class SavedTables:
    """The results of a run whose scenario cannot be loaded, because of its `obstacles`.

    The tables are those of a `Study`. One whose file has been edited raises `InputError`.
    """

    def __init__(
        self, folder: Path, record: Record, notes: tuple[str, ...], obstacles: Sequence[Problem]
    ) -> None:
        self._folder, self._record = folder, record
        self._choices = [each["choices"] for each in record["variants"]]
        self.name: str = record["name"]
        self.notes, self.obstacles = notes, obstacles
        self.summary = self._read(SUMMARY, "replicates")

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """The saved differences between variants, which have no rows if there is only one."""
        if len(self._choices) > 1:
            return self._read(COMPARISONS, "against")
        return pd.DataFrame(columns=["variant", *self._choices[0], *names_of(self.rows), "against"])

    @cached_property
    def replicates(self) -> pd.DataFrame:
        """The saved row of each variant, replicate and arm. Raises `InputError` if damaged."""
        verify_replicates(self._folder, self._record)
        try:
            return pd.read_parquet(self._folder / REPLICATES)
        except (OSError, ValueError):
            raise damaged_replicates(self._folder) from None

    @cached_property
    def rows(self) -> list[SummaryRow]:
        """The summary, with None for what does not apply or was not measured then."""
        known = self.summary.astype(object).where(self.summary.notna(), None)
        rows: list[SummaryRow] = [
            {str(name): value for name, value in row.items()} for row in known.to_dict("records")
        ]
        absent = [name for name in MEASURES if name not in self.summary]
        empty = dict.fromkeys(each for name in absent for each in (name, f"{name}_mcse"))
        return [row | self._choices[row["variant"] - 1] | empty for row in rows]

    def further_table(self, name: str) -> pd.DataFrame:
        """The saved milestones or sites, which have no rows if the run saved no such file."""
        if name not in self._record.get("checksums", {}):
            return pd.DataFrame()
        cells = self._cells(name)
        words = [*self._choices[0], "basis", "milestone", "arm", "outcome"]
        words += ["level", "name", "country"]
        numbers = [key for key in cells if not (key in words or str(key).startswith("date_"))]
        table = cells.replace({"": None}).astype(dict.fromkeys(numbers, "float64"))
        return self._with_choices(table.astype({"variant": "int64"}))

    def _cells(self, name: str) -> pd.DataFrame:
        if not self._is_as_saved(self._folder / name):
            what = "it is missing or has changed, and working it out again needs the scenario"
            problem = Problem((), what, "put back a copy", file=str(self._folder / name))
            raise InputError(problem, *self.obstacles)
        return read_written_csv(self._folder / name)

    def _with_choices(self, table: pd.DataFrame) -> pd.DataFrame:
        for key, labels in label_columns(self._choices).items():
            table[key] = [labels[variant - 1] for variant in table["variant"]]
        return table

    def _read(self, name: str, last_key: str) -> pd.DataFrame:
        cells = self._cells(name)
        first = list(cells).index(last_key) + 1
        whole = {"variant": "int64", last_key: "int64"}
        keys = self._with_choices(cells.iloc[:, :first].astype(whole))
        figures = cells.iloc[:, first:]
        numbers = [column for column in figures if not is_a_date(str(column))]
        return keys.join(figures.replace({"": None}).astype(dict.fromkeys(numbers, "float64")))

    def _is_as_saved(self, path: Path) -> bool:
        if "checksums" in self._record:
            return bool(file_checksum(path) == self._record["checksums"][path.name])
        return tables_agree(self._folder) if path.name == SUMMARY else is_from_first_release(path)
