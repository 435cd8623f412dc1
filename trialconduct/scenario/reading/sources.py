"""Reading the data files that a scenario names."""

import datetime
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from pathlib import Path

from trialconduct.core.design import SITE, Covariate
from trialconduct.core.errors import InputError, Key, Problem
from trialconduct.core.units import DAYS_IN
from trialconduct.patients.binary import BinaryOutcome
from trialconduct.patients.generated import GeneratedPopulation
from trialconduct.patients.population import DataFile, Population
from trialconduct.patients.real import RealPopulation, read_covariate
from trialconduct.patients.survival import SurvivalOutcome
from trialconduct.scenario.reading.validation import Findings
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.tables.errors import FileError
from trialconduct.tables.events import read_events, read_survival
from trialconduct.tables.lookalikes import lookalike_notes
from trialconduct.tables.table import Table, read_table
from trialconduct.tables.text import fold


class Files:
    """Reads each file once, however many variants use it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._tables: dict[tuple[Path, str | None, str | None, str | None], Table] = {}

    def path(self, file: str) -> Path:
        """Where a file that the scenario names lies. Either kind of slash parts its folders."""
        return self.folder / file.replace("\\", "/")

    def read(self, file: str, source: DataFile) -> Table:
        """The file's table, with the sheet, encoding and decimal mark that `source` gives."""
        arguments = (self.path(file), source.sheet, source.encoding, source.decimal)
        if arguments not in self._tables:
            self._tables[arguments] = read_table(*arguments)
        return self._tables[arguments]

    def paths(self) -> list[Path]:
        """Each file that has been read so far, once, in the order of reading."""
        return list(dict.fromkeys(path for path, *_ in self._tables))


class Sources:
    """One variant's population, real entry days and real outcomes."""

    def __init__(self, settings: ScenarioSettings, files: Files, findings: Findings) -> None:
        self._settings, self._files, self._findings = settings, files, findings
        self._file = settings.population.file
        self._table = self._open(settings.population, "population")
        self.withheld: dict[str, str] = {}
        self._has_own_dates = False
        self.entry_days: list[float] | None = None
        self.entry_sites: tuple[Covariate, list[float]] | None = None
        self.outcomes: list[float] | None = None
        self.events: list[float] = []
        self.population: Population = GeneratedPopulation({})
        self._read_entry_days()
        self._read_outcomes()
        if self._file is None:
            self._generate()
        elif self._table:
            self._read_patients(self._table, self._file)

    @contextmanager
    def _reading(self, file: str | None, *key: str | int) -> Iterator[None]:
        try:
            yield
        except FileError as error:
            self._refuse(key, error.in_file(str(file)), error.mend)

    def _refuse(self, key: Key, what: str, mend: str, *given: str) -> None:
        self._findings.add([Problem(key, what, mend, given)])
        self._findings.distrust(key)

    def _open(self, source: DataFile, section: str) -> Table | None:
        if source.file is not None:
            with self._reading(str(self._files.path(source.file)), section, "file"):
                table = self._files.read(source.file, source)
                self._findings.notes += [f"{source.file} {note}." for note in table.notes]
                return table
        return None

    def _patient_table(self, *key: str) -> Table | None:
        """The patient file, for the setting at `key` that names one of its columns."""
        if self._file is None:
            what = "it names a column, and there is no patient file"
            self._refuse(key, what, "add `population: {file: patients.csv}`", "population")
        return self._table

    def _read_entry_days(self) -> None:
        accrual = self._settings.accrual
        if accrual.dates is None or self._findings.doubts("accrual.file"):
            return
        file = accrual.file or self._file
        if accrual.file:
            table = self._open(accrual, "accrual")
        else:
            table = self._patient_table("accrual", "dates")
        self._has_own_dates = table == self._table
        if table is None or file is None:
            return
        with self._reading(file, "accrual", "dates"):
            days = self._days(table, table.find(accrual.dates))
            first = min(days)
            self.entry_days = [day - first for day in days]
            self._note_stray_date(days, table.lines, file)
            start = self._settings.start
            if start and accrual.unit is None and start.toordinal() != first:
                self._findings.notes.append(
                    f"The first entry in {file} is on {datetime.date.fromordinal(int(first))}. "
                    f"It is moved to the start, {start}, and all the others with it."
                )
            if self._has_own_dates:
                self.withheld[table.find(accrual.dates)] = "it holds the entry dates"
            elif SITE in map(fold, table.columns):
                site, site_numbers = read_covariate(table, SITE, file, categorical=True)
                if trouble := site.flaw or site.gaps:
                    self._findings.notes.append(f"Sites are not used: {trouble[0]}.")
                else:
                    self.entry_sites = site, site_numbers
                    self._note_lookalikes(table, SITE, file)

    def _note_lookalikes(self, table: Table, column: str, file: str | None) -> None:
        self._findings.notes += lookalike_notes(table, table.find(column), str(file))

    def _note_stray_date(self, days: list[float], lines: list[int], file: str) -> None:
        """A mistyped year shows as a gap in accrual that is longer than all the rest of it."""
        entries = sorted(zip(days, lines, strict=True))
        gaps = [later - earlier for (earlier, _), (later, _) in pairwise(entries)]
        if gaps and (gap := max(gaps)) > max(sum(gaps) / 2, DAYS_IN["year"] / 2):
            place = gaps.index(gap)
            # The stray entry is on the side of the gap that has fewer.
            is_late = 2 * place >= len(gaps)
            _, line = entries[place + 1 if is_late else place]
            note = f"{file}, line {line}: this entry is {gap:,.0f} days from the rest. Is it right?"
            self._findings.notes.append(note)

    def _days(self, table: Table, column: str) -> list[float]:
        accrual = self._settings.accrual
        if accrual.unit is None:
            if table.is_numeric(column) and not table.is_dates(column):
                mend = "if they count from a start, say in what, as in `unit: days`"
                raise FileError(f"column '{column}' holds numbers, not dates", mend)
            return [float(date.toordinal()) for date in table.dates(column, accrual.date_order)]
        days = [value * accrual.unit for value in table.numbers(column)]
        for day, line in zip(days, table.lines, strict=True):
            if math.isnan(day):
                raise FileError("an entry time is missing", "fill it in, or remove the row", line)
        return days

    def _withhold_other_outcomes(self) -> None:
        """An outcome that is still to come is no baseline of another."""
        named = (self._settings.outcomes or {}).values()
        columns = [column for each in named for column in each.others_columns]
        if columns and self._settings.population.file and (table := self._patient_table("outcome")):
            for column in columns:
                with suppress(FileError):  # that outcome's own check says that it is missing
                    self.withheld[table.find(column)] = "it holds another outcome"

    def _read_outcomes(self) -> None:
        self._withhold_other_outcomes()
        outcome = self._settings.outcome
        column = outcome.column
        if column is None or not (table := self._patient_table("outcome", "column")):
            return
        with self._reading(self._file, "outcome", "column"):
            self.withheld[table.find(column)] = "it holds the outcome"
            if isinstance(outcome, SurvivalOutcome):
                self._read_survival(table, table.find(column), outcome)
                return
            if isinstance(outcome, BinaryOutcome):
                outcomes = read_events(
                    table, table.find(column), outcome.event_value, "`event_value`"
                )
                self._note_lookalikes(table, column, self._file)
                if 0 not in outcomes:
                    raise FileError(f"everyone in column '{column}' has the event", "check it")
            else:
                outcomes = table.numbers(table.find(column))
            if (missing := sum(map(math.isnan, outcomes))) == len(outcomes):
                raise FileError(f"column '{column}' is empty", "name the outcome's column")
            if missing:
                note = f"'{column}' is missing in {missing} rows; those patients count as dropouts."
                self._findings.notes.append(note)
            self.outcomes = outcomes

    def _read_survival(self, table: Table, column: str, outcome: SurvivalOutcome) -> None:
        with self._reading(self._file, "outcome", "event_column"):
            status = table.find(outcome.event_column or "")
            self.withheld[status] = "it holds the outcome"
            times, self.events = read_survival(
                table, column, status, outcome.event_value, "`event_value`"
            )
            self._note_lookalikes(table, status, self._file)
            self.outcomes = [time * (outcome.unit or 1) for time in times]

    def _generate(self) -> None:
        population = self._settings.population
        if self._settings.randomizer.replayed_column() is not None:
            self._patient_table("randomizer", "column")
        try:
            self.population = GeneratedPopulation(
                population.covariates or {}, population.correlations, population.fixed
            )
        except InputError as error:
            self._findings.add(error.problems, "population")
            self.population = GeneratedPopulation(population.covariates or {})

    def _named_columns(self, table: Table, key: str) -> list[str]:
        found = []
        for index, name in enumerate(getattr(self._settings.population, key) or []):
            with self._reading(self._file, "population", key, index):
                found.append(table.find(name))
        return list(dict.fromkeys(found))

    def _note_columns(self, table: Table, file: str, covariates: list[Covariate]) -> None:
        for covariate in covariates:
            if covariate.flaw and fold(covariate.name) == SITE:  # it is used without being named
                self._refuse(("population", "file"), *covariate.flaw)
            elif covariate.flaw:
                note = f"{covariate.flaw[0]}. It is left out of the balance measures."
                self._findings.notes.append(note)
            elif covariate.levels:
                self._note_lookalikes(table, covariate.name, file)

    def _read_patients(self, table: Table, file: str) -> None:
        settings = self._settings
        replayed = None
        if (column := settings.randomizer.replayed_column()) is not None:
            with self._reading(file, "randomizer", "column"):
                replayed = table.find(column)
        picked = settings.population.columns is not None
        names = self._named_columns(table, "columns") if picked else list(table.columns)
        categorical = self._named_columns(table, "categorical")
        for name in table.columns:
            if name not in names and name != replayed:
                self.withheld.setdefault(name, "it is not listed in `population.columns`")
            elif table.is_dates(name) and name not in categorical:
                self.withheld.setdefault(name, "it holds dates")
        columns = []
        for name in dict.fromkeys([*names, replayed] if replayed else names):
            if name not in self.withheld:
                is_category = name in categorical or name == replayed or fold(name) == SITE
                columns.append(read_covariate(table, name, file, is_category, name == replayed))
        self._note_columns(table, file, [covariate for covariate, _ in columns])
        order = list(range(len(table.lines)))
        if self._has_own_dates and self.entry_days:
            order.sort(key=self.entry_days.__getitem__)
        usual = "in_order" if self._has_own_dates or replayed else "bootstrap"
        bootstrap = (settings.population.sampling or usual) == "bootstrap"
        self.population = RealPopulation(columns, order, bootstrap)
