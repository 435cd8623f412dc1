"""A run saved in a folder, with all that is needed to repeat it."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from operator import attrgetter
from pathlib import Path

import pandas as pd

from trialconduct.core.errors import InputError, Problem
from trialconduct.scenario.load import Scenario
from trialconduct.scenario.reading.document import as_yaml
from trialconduct.study.differences import difference
from trialconduct.study.engines import Engine
from trialconduct.study.folder import Folder, holding, refuse_inputs
from trialconduct.study.identity import (
    described,
    fingerprint_of,
    path_from,
    repeatable,
    repointed,
    versions,
)
from trialconduct.study.layout import (
    COMPARISONS,
    FORMAT,
    MILESTONES,
    RECORD,
    REPLICATES,
    REPORT,
    RUN_FILES,
    SCENARIO,
    SITES,
    SUMMARY,
)
from trialconduct.study.milestones import milestone_table
from trialconduct.study.plugin_code import code_checksum, plugins_of
from trialconduct.study.record import (
    Record,
    Versions,
    contributors,
    merged,
    read_record,
    record_text,
    text_checksum,
    verify_replicates,
)
from trialconduct.study.reproduction import first_mismatch
from trialconduct.study.results import Study
from trialconduct.study.sites import site_table
from trialconduct.study.store import Store
from trialconduct.study.unfinished import Unfinished
from trialconduct.study.workers import Workers
from trialconduct.tables.writing import file_checksum, flush_names, write_csv

DesignInWords = list[tuple[str, str]]
_TABLES: dict[str, Callable[[Study], pd.DataFrame]] = {
    SUMMARY: attrgetter("summary"),
    COMPARISONS: attrgetter("comparisons"),
    MILESTONES: milestone_table,
    SITES: site_table,
}


@contextmanager
def saved_run(
    path: Path, scenario: Scenario, engine: Engine, overwrite: bool, workers: Workers
) -> Iterator["SavedRun"]:
    """Hold a folder for a run, or raise `InputError` if saving there would lose or mix anything."""
    with holding(path) as folder:
        run = SavedRun(folder, scenario, engine)
        if overwrite:
            run.start_afresh()
        else:
            run.go_on(workers)
        yield run


def refuse_other_run(folder: Path, scenario: Scenario, fingerprint: str | None = None) -> None:
    """Raise `InputError` if the scenario's report would be saved among another run's files.

    A reopened run goes by the `fingerprint` that it was saved with.
    """
    held = read_record(folder / RECORD)
    if held and held["fingerprint"] != (
        fingerprint or fingerprint_of(scenario, held.get("engine", "auto"))
    ):
        what = f"it holds a different run, whose {REPORT} this would replace"
        mend = "give another --out folder, or name an .html file"
        raise InputError(Problem((), what, mend, file=str(folder)))


class SavedRun:
    """A run in a folder that is held. Simulate `scenario` into `store`, and then `save`."""

    def __init__(self, folder: Folder, scenario: Scenario, engine: Engine) -> None:
        self._folder, self._unfinished, self._engine = folder, Unfinished(folder), engine
        self.scenario = scenario
        """With no fewer replicates than the folder's last save."""
        self.store = Store(scenario.variants, self._unfinished.folder)
        self._record = _first_record(scenario, engine, folder.path)
        self._contributors: list[Versions] = []
        self._taken_up = 0
        plans = [variant.plan for variant in scenario.variants]
        applies = {
            COMPARISONS: len(plans) > 1,
            MILESTONES: any(plan.is_about_operations or plan.to_its_end for plan in plans),
            SITES: any(plan.network.names for plan in plans),
        }
        self._names = [name for name in RUN_FILES if applies.get(name, True)]

    def start_afresh(self) -> None:
        """Discard the run that the folder holds, and nothing else."""
        self._claim(is_same_run=False)
        # Some files are known by their neighbours, so all are judged before any goes.
        for name in list(filter(self._folder.is_ours, RUN_FILES)):
            self._folder.discard(name)
        self._begin()

    def go_on(self, workers: Workers) -> None:
        """Take up what the folder holds, once it is shown to be of the same run."""
        path = self._folder.path
        finished, begun = read_record(path / RECORD), self._unfinished.record()
        pieces = self._unfinished.sound_pieces() if begun else []
        has_rows = (path / REPLICATES).exists()
        if not (pieces or has_rows):
            begun = {}  # it failed before it had saved anything
        for earlier in filter(None, (finished, begun)):
            if earlier["fingerprint"] != self._record["fingerprint"]:
                raise self._different(difference(earlier, self._record))
        if has_rows:
            verify_replicates(path, finished)
        earlier = begun or finished
        self._claim(is_same_run=bool(earlier))
        if has_rows and not earlier:
            raise self._different(f"its {RECORD} is gone, so its settings are not known")
        self.store.take_up([path / REPLICATES, *pieces] if has_rows else pieces)
        self._taken_up = sum(self.store.done.values())
        if self._taken_up:
            self._contributors = contributors(earlier)
            self._check_reproduction(earlier, workers)
        most = max(self.scenario.replicates, finished.get("replicates", 0))
        self.scenario = replace(self.scenario, replicates=most)
        self._begin()

    def save(self, study: Study, designs: Sequence[DesignInWords]) -> Study:
        """Save the results with each variant's design in words. Gives the study as it is saved."""
        folder, scenario = self._folder, study.scenario
        self._contributors = self._with_this_machine(sum(self.store.done.values()) > self._taken_up)
        folder.claim(self._names)  # a file may have come, or been edited, during the run
        # The large file goes first: if the disk fills, an earlier save is then still whole.
        with folder.replacing(REPLICATES) as scratch:
            self.store.write(scenario.replicates, scratch)
            folder.remove(REPORT)  # it tells of fewer replicates
            # The record goes last, so a folder that has one holds a whole run.
            folder.remove(RECORD)
        self.store.read_only_from(folder.path / REPLICATES)
        text = as_yaml(repointed(repeatable(scenario), scenario, folder.path)) + "\n"
        folder.write_text(SCENARIO, text)
        for name, table_of in _TABLES.items():
            if name in self._names:
                with folder.replacing(name) as scratch:
                    write_csv(table_of(study), scratch)
            else:
                folder.remove(name)
        for variant, design in zip(self._record["variants"], designs, strict=True):
            variant["design"] = design
        self._record |= _as_recorded(self._contributors) | {
            "replicates": scenario.replicates,
            "scenario": text_checksum(text),
        }
        self._write_record([name for name in self._names if name not in (RECORD, REPORT)])
        self._unfinished.clear()
        return replace(study, versions=merged(self._contributors))

    def add_report(self, page: str) -> None:
        """Save the report too. It comes after `save`, so that a failed chart loses no results."""
        self._folder.write_text(REPORT, page)
        self._write_record([name for name in self._names if name != RECORD])

    def _write_record(self, names: list[str]) -> None:
        path, known = self._folder.path, self._record.get("checksums", {})
        checksums = {name: known.get(name) or file_checksum(path / name) for name in names}
        self._record["checksums"] = checksums
        flush_names(path)
        self._folder.write_text(RECORD, record_text(self._record))
        flush_names(path)

    def _claim(self, is_same_run: bool) -> None:
        # A run's own saved scenario may extend it.
        names = [name for name in self._names if not (is_same_run and name == SCENARIO)]
        refuse_inputs(self.scenario, [self._folder.path / name for name in names])
        self._folder.claim(self._names)
        self._unfinished.claim(len(self.scenario.variants))

    def _begin(self) -> None:
        record = self._record | _as_recorded(self._with_this_machine(has_simulated=True))
        self._unfinished.begin(record, keeping=self.store.files())

    def _with_this_machine(self, has_simulated: bool) -> list[Versions]:
        is_new = has_simulated and versions() not in self._contributors
        return [*self._contributors, versions()] if is_new else self._contributors

    def _check_reproduction(self, earlier: Record, workers: Workers) -> None:
        """The fingerprint speaks for neither the plugins nor the libraries."""
        has_new_libraries = versions() not in self._contributors
        has_new_code = earlier["plugin_code"] != self._record["plugin_code"]
        variants = [
            each for each in self.scenario.variants if has_new_libraries or plugins_of(each)
        ]
        # Changed code may alter one replicate in thousands, so then no sample will do.
        found = first_mismatch(variants, self.store, self._engine, workers, in_full=has_new_code)
        if found is None:
            return
        causes = []
        if plugins_of(self.scenario.variants[found.variant - 1]):
            causes.append("a plugin, or something that it uses, has changed or is not repeatable")
        if has_new_libraries:
            causes.append("Python or its libraries are of other versions")
        raise self._different(
            f"replicate {found.replicate:,} of variant {found.variant} now gives another "
            f"`{found.measure}` than was saved, because {', or '.join(causes)}"
        )

    def _different(self, why: str) -> InputError:
        mend = "give another --out folder, or add --overwrite to discard that run"
        what = f"it holds a different run: {why}"
        return InputError(Problem((), what, mend, file=str(self._folder.path)))


def _first_record(scenario: Scenario, engine: Engine, folder: Path) -> Record:
    """What is known of a run before it starts, as it would be read back."""
    record = {
        "format": FORMAT,
        "name": scenario.name,
        "seed": scenario.seed,
        "replicates": scenario.replicates,
        "engine": engine,
        "fingerprint": fingerprint_of(scenario, engine),
        "plugin_code": code_checksum(scenario),
        **_as_recorded([versions()]),
        "files": scenario.checksums,
        "data": {
            path_from(folder, path): scenario.checksums[path.as_posix()]
            for path in scenario.files.paths()
        },
        "notes": scenario.notes,
        "variants": described(scenario, engine),
    }
    return dict(json.loads(json.dumps(record)))


def _as_recorded(sets: list[Versions]) -> Record:
    return {"versions": sets[0], "later_versions": sets[1:]}
