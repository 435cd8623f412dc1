"""The one way that commands write files: one command at a time, and never over a user's file.

A folder that we write to keeps a hidden list of our files with their checksums. A file that is not
as the list has it is the user's, whether they made it or edited it.
"""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile

from filelock import FileLock, Timeout

from trialconduct.core.errors import InputError, Problem
from trialconduct.scenario.load import Scenario
from trialconduct.study.disk import saving
from trialconduct.study.first_release import is_from_first_release
from trialconduct.study.layout import variant_of_piece
from trialconduct.study.record import checksum_in_record
from trialconduct.tables.writing import file_checksum, meant_for, replacing

LIST, LOCK = ".trialconduct.sha256", ".trialconduct.lock"
# Long enough for another command to finish writing a page, and far shorter than a run.
_WAIT_SECONDS = 1.0


class Folder:
    """A folder that we write to. Get one from `holding`, unless it lies inside one that is held."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._listed: dict[str, set[str]] = {}
        with suppress(OSError):
            lines = (path / LIST).read_text("utf-8", "replace")
            for checksum, name in re.findall(r"(?m)^([0-9a-f]{64})  (.+)$", lines):
                self._listed.setdefault(name, set()).add(checksum)

    def names(self) -> list[str]:
        """The sorted names of all that is in the folder, ours or not; none if it is missing."""
        with saving(self.path):
            return sorted(each.name for each in self.path.iterdir()) if self.path.exists() else []

    def has_written(self, name: str) -> bool:
        """Whether we wrote a file of this name, whatever has become of it."""
        return name in self._listed

    def is_ours(self, name: str) -> bool:
        """Whether the file is there, and just as we wrote it."""
        path = self.path / name
        if (checksum := file_checksum(path)) is None:
            return False
        # A run's record speaks for its files too, since a copy may leave hidden files behind.
        if checksum in self._listed.get(name, ()) or checksum == checksum_in_record(path):
            return True
        return not self.has_written(name) and is_from_first_release(path)

    def claim(self, names: Iterable[str]) -> None:
        """Make sure that writing these files loses nothing, or raise `InputError` for each."""
        present = [name for name in names if os.path.lexists(self.path / name)]
        if theirs := [name for name in present if not self.is_ours(name)]:
            raise InputError(*map(self._in_the_way, theirs))
        # A file that is known by its neighbours must stay known once those are replaced.
        for name in present:
            if not self.has_written(name):
                self._list(name, self.path / name)

    @contextmanager
    def replacing(self, name: str, is_named: bool = False) -> Iterator[Path]:
        """A scratch file that becomes our file `name` once it is complete.

        It replaces a user's file only if that `is_named` as the command's output.
        """
        if not is_named:
            self.claim([name])
        with saving(self.path / name), replacing(self.path / name) as scratch:
            yield scratch
            # Listed first, so that a kill leaves the old file or the new, and either is known.
            checksum = self._list(name, scratch)
        self._listed[name] = {checksum}

    def write_text(self, name: str, text: str) -> None:
        """Write our file `name`, whole or not at all."""
        with self.replacing(name) as scratch:
            scratch.write_text(text, encoding="utf-8")

    def remove(self, name: str) -> None:
        """Delete a file if it is ours, and leave it if not."""
        if self.is_ours(name):
            self.discard(name)

    def discard(self, name: str) -> None:
        """Delete a file that we wrote and no user edits, even if it is damaged."""
        with saving(self.path / name):
            (self.path / name).unlink(missing_ok=True)
        self._listed.pop(name, None)

    def tidy(self) -> None:
        """Delete a killed command's scratch files, and cut the list down to what is there."""
        with saving(self.path):
            for scratch in filter(meant_for, self.names()):
                if self._is_abandoned(scratch):
                    (self.path / scratch).unlink()
            lines = [
                f"{checksum}  {name}\n"
                for name, checksums in sorted(self._listed.items())
                for checksum in sorted(checksums)
                if (self.path / name).exists()
            ]
            if lines:
                with replacing(self.path / LIST) as scratch_list:
                    scratch_list.write_text("".join(lines), encoding="utf-8")
            else:
                (self.path / LIST).unlink(missing_ok=True)

    def _is_abandoned(self, scratch: str) -> bool:
        name = meant_for(scratch) or ""
        return name == LIST or self.has_written(name) or variant_of_piece(name) is not None

    def _list(self, name: str, content: Path) -> str:
        checksum = file_checksum(content) or ""
        # The line end goes first, in case a kill has cut the last line short.
        with saving(self.path), (self.path / LIST).open("a", encoding="utf-8") as file:
            file.write(f"\n{checksum}  {name}")
            file.flush()
            os.fsync(file.fileno())
        self._listed.setdefault(name, set()).add(checksum)
        return checksum

    def _in_the_way(self, name: str) -> Problem:
        whose = (
            "it has changed since trialconduct wrote it"
            if self.has_written(name)
            else "it is not known to be a file that trialconduct wrote"
        )
        mend = "move it, rename it or delete it, or save to another place"
        return Problem(
            (), f"{whose}, and saving would replace it", mend, file=str(self.path / name)
        )


@contextmanager
def holding(path: Path) -> Iterator[Folder]:
    """The folder, made if need be, for this command alone. Raises `InputError` if it is in use.

    The lock is the system's, so it goes with the process however that ends. Its file stays.
    """
    lock = FileLock(path / LOCK)
    with saving(path):
        path.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=_WAIT_SECONDS)
        except Timeout:
            what = "another trialconduct command is writing to this folder"
            mend = "wait for that one to finish, or give another folder"
            raise InputError(Problem((), what, mend, file=str(path))) from None
    try:
        folder = Folder(path)
        yield folder
        folder.tidy()
    finally:
        lock.release()


def write_files(path: Path, contents: dict[str, bytes]) -> list[Path]:
    """Write files of our own naming into a folder. If a user's file is in the way, none is."""
    with holding(path) as folder:
        folder.claim(contents)
        for name, content in contents.items():
            with folder.replacing(name) as scratch:
                scratch.write_bytes(content)
    return [path / name for name in contents]


def write_named(path: Path, content: bytes) -> None:
    """Write the very file that the user named, whoever's it was.

    A folder that has no hidden files of ours gets none for this.
    """
    if (path.parent / LOCK).exists():
        with holding(path.parent) as folder, folder.replacing(path.name, is_named=True) as scratch:
            scratch.write_bytes(content)
    else:
        with saving(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as scratch:
                scratch.write_bytes(content)


def check_named(path: Path) -> None:
    """Before long work: raise what `write_named` would, as far as that can be told."""
    with saving(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=path.parent).close()
    if (path.parent / LOCK).exists():
        with holding(path.parent):
            pass


def refuse_inputs(scenario: Scenario, targets: Iterable[Path]) -> None:
    """No output may take the place of the scenario or its data, even one that we wrote."""
    inputs = [path.resolve() for path in (scenario.document.path, *scenario.files.paths()) if path]
    for target in targets:
        if target.resolve() in inputs:
            what = "it is an input, and saving would replace it"
            raise InputError(Problem((), what, "give another --out folder", file=str(target)))
