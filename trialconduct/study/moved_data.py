"""Finding a saved run's data files, which are known by their checksums wherever they lie."""

from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import Any

from trialconduct.core.errors import InputError, Problem
from trialconduct.study.identity import leaves, with_file_names
from trialconduct.study.record import Record
from trialconduct.tables.writing import file_checksum

_POINT_AT_IT = "give the file that the run used with --data FILE (in Python, `data=`)"


class DataFiles:
    """Where a saved scenario's data files are now: in their places, in its folder, or `given`.

    Raises `InputError` if a given file is not the run's, or if the only one found has changed.
    """

    def __init__(self, folder: Path, record: Record, scenario: Any, given: Sequence[Path]) -> None:
        self.missing: list[Problem] = []
        self._moved: dict[str, str] = {}
        self._folder, self._scenario = folder, scenario
        wanted = record["data"] if "data" in record else _unrecorded(scenario, record["files"])
        offered = {_checked(path, wanted): path for path in given}
        for written, checksum in wanted.items():
            usual = folder / written
            places = [usual, folder / usual.name, offered.get(checksum)]
            found = next(
                (path for path in places if path and file_checksum(path) == checksum), None
            )
            if found is None and usual.is_file():
                mend = f"put the earlier one back, or {_POINT_AT_IT}"
                what = "it has changed since the run"
                raise InputError(Problem((), what, mend, file=str(usual)))
            if found is None:
                what = "the run's data file is not there"
                self.missing.append(Problem((), what, _POINT_AT_IT, file=str(usual)))
            elif found != usual:
                self._moved[written] = found.resolve().as_posix()

    def moved_scenario(self) -> dict[str, Any] | None:
        """The scenario with absolute paths to its files. None if it is right as it was saved."""

        def place(written: str) -> str:
            return self._moved.get(written) or (self._folder / written).resolve().as_posix()

        return dict(with_file_names(self._scenario, place)) if self._moved else None


def _checked(path: Path, wanted: dict[str, str]) -> str | None:
    if (checksum := file_checksum(path)) in wanted.values():
        return checksum
    what = "it is not a file that the run used, or it has changed since"
    names = ", ".join(PurePath(each).name for each in wanted)
    mend = f"give {names} as it was then" if wanted else "leave it out, for the run used no data"
    raise InputError(
        Problem((), what if checksum else "there is no such file", mend, file=str(path))
    )


def _unrecorded(scenario: Any, files: dict[str, str]) -> dict[str, str]:
    """0.1.0 recorded its files under the paths that it was given, so match those by their ends."""

    def checksum_for(written: str) -> str:
        def shared(file: str) -> int:
            ends = (reversed(PurePath(each).parts) for each in (file, written))
            return sum(ours == theirs for ours, theirs in zip(*ends, strict=False))

        return files[max(files, key=shared)]

    named = [
        value
        for key, value in leaves(scenario)
        if isinstance(value, str) and any(str(part).split(".")[-1] == "file" for part in key)
    ]
    # A `file` that a what-if replaces, or that is a plugin's own setting, was never read.
    read = {PurePath(file).name for file in files}
    return {written: checksum_for(written) for written in named if PurePath(written).name in read}
