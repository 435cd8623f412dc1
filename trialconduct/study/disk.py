"""Saying why a file could not be saved."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from trialconduct.core.errors import InputError, Problem

_NOT_A_FOLDER = "it, or a part of its path, is a file and not a folder", "give another folder"
_NOT_PERMITTED = (
    "permission is denied",
    "close the file if another program has it open, or give a place that you may write to",
)
_CAUSES = {
    errno.ENOSPC: ("the disk is full", "make room and run it again, or give another folder"),
    errno.EDQUOT: ("your disk quota is used up", "make room and run it again"),
    errno.EACCES: _NOT_PERMITTED,
    errno.EPERM: _NOT_PERMITTED,
    errno.EROFS: ("the disk is read-only", "give a folder on another disk"),
    errno.ENOTDIR: _NOT_A_FOLDER,
    errno.EEXIST: _NOT_A_FOLDER,
    errno.EISDIR: ("it is a folder and not a file", "give a file's name"),
    errno.ENOENT: ("the folder is not there", "check that its drive is connected"),
    errno.ENAMETOOLONG: ("the name is too long", "give a shorter one"),
}
_UNKNOWN_CAUSE = "the system refuses", "run it again, or give another folder"


@contextmanager
def saving(path: Path) -> Iterator[None]:
    """Turns a failure to write `path` into an `InputError` that gives its cause.

    It belongs around the writing alone, since any `OSError` inside is blamed on `path`.
    """
    try:
        yield
    except OSError as error:
        cause, mend = _CAUSES.get(error.errno or 0, _UNKNOWN_CAUSE)
        what = f"results cannot be saved here, because {cause} ({error.strerror or error})"
        raise InputError(Problem((), what, mend, file=str(path))) from None
