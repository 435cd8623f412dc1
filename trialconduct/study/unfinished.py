"""Work in progress: the pieces of a run that is not saved yet, and the record of whose they are."""

from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from trialconduct.study.disk import saving
from trialconduct.study.folder import Folder
from trialconduct.study.layout import RECORD, UNFINISHED, variant_of_piece
from trialconduct.study.record import Record, read_record, record_text


class Unfinished:
    """The `unfinished` folder of a run's folder, which must be held. Users' files in it stay."""

    def __init__(self, run_folder: Folder) -> None:
        self.folder = Folder(run_folder.path / UNFINISHED)

    def record(self) -> Record:
        """The record of the run that the pieces belong to. It is empty if none was begun."""
        return read_record(self.folder.path / RECORD)

    def sound_pieces(self) -> list[Path]:
        """The pieces that match their checksums. The rest are simply run again."""
        return [self.folder.path / name for name in self._pieces() if self.folder.is_ours(name)]

    def claim(self, variants: int) -> None:
        """Raise `InputError` if a user's file has a name that a run of so many variants uses."""
        unknown = [
            name
            for name in self._pieces()
            if not self.folder.has_written(name) and (variant_of_piece(name) or 0) <= variants
        ]
        self.folder.claim([RECORD, *unknown])

    def begin(self, record: Record, keeping: Collection[Path]) -> None:
        """Delete our other pieces, and note whose the coming ones are."""
        self._remove_pieces(keeping)
        with saving(self.folder.path):
            self.folder.path.mkdir(exist_ok=True)
        self.folder.write_text(RECORD, record_text(record))

    def clear(self) -> None:
        """Delete all that is ours, and the folder if nothing else is in it."""
        self._remove_pieces(keeping=())
        self.folder.remove(RECORD)
        self.folder.tidy()
        with suppress(OSError):
            self.folder.path.rmdir()

    def _pieces(self) -> list[str]:
        return list(filter(variant_of_piece, self.folder.names()))

    def _remove_pieces(self, keeping: Collection[Path]) -> None:
        for name in self._pieces():
            is_ours = self.folder.has_written(name) or self.folder.is_ours(name)
            if is_ours and self.folder.path / name not in keeping:
                self.folder.discard(name)
