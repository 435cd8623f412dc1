"""Compiled code that runs whatever state numba's cache is in. The cache only saves time."""

import hashlib
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba


class CachedKernel:
    """A function compiled by numba, and kept on disk where that is possible.

    Damaged files are compiled afresh, and a cache that cannot be used is done without. The
    function's qualified name must be unique, since its files are found by it.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self._known_signatures = 0
        try:
            self._dispatcher = self._jit(cache=True)
        except RuntimeError:  # neither the install nor the user's cache folder can be written to
            self._dispatcher = self._jit(cache=False)
        if not all(map(_is_intact, self._files(".nbc"))):
            self._start_afresh()
        self.was_cached = bool(self._files(".nbc"))

    @property
    def is_kept(self) -> bool:
        """Whether there is a folder to keep its code in."""
        return bool(self._dispatcher.stats.cache_path)

    def __call__(self, *arguments: Any) -> Any:
        """Run the compiled function. If the cache fails, mend it or do without, and run again."""
        try:
            result = self._dispatcher(*arguments)
        except Exception as error:
            if not _is_from_cache(error):
                raise
            # With a new signature, the code is compiled and only its saving failed.
            if len(self._dispatcher.overloads) == self._known_signatures:
                self._start_afresh()
            self._known_signatures = len(self._dispatcher.overloads)
            return self(*arguments)
        if len(self._dispatcher.overloads) != self._known_signatures:
            self._known_signatures = len(self._dispatcher.overloads)
            for file in self._files(".nbc"):
                _write_checksum(file)
        return result

    def _jit(self, cache: bool) -> Any:
        return numba.njit(cache=cache, error_model="numpy", no_cfunc_wrapper=True)(self.function)

    def _files(self, suffix: str = "") -> list[Path]:
        with suppress(OSError):
            if folder := self._dispatcher.stats.cache_path:
                return list(Path(folder).glob(f"*.{self.function.__qualname__}-*{suffix}"))
        return []

    def _start_afresh(self) -> None:
        """Delete the function's files, or else stop using them."""
        with suppress(OSError):
            # Another process may be writing a scratch file, which is left to it.
            if files := [file for file in self._files() if ".tmp." not in file.name]:
                for file in files:
                    file.unlink(missing_ok=True)
                return
        self._dispatcher = self._jit(cache=False)


def _is_from_cache(error: Exception) -> bool:
    """Whether the error arose in numba's cache.

    Unpickling a damaged file can raise any class, so only the place tells.
    """
    frames = traceback.walk_tb(error.__traceback__)
    return any(frame.f_globals.get("__name__") == "numba.core.caching" for frame, _ in frames)


def _is_intact(file: Path) -> bool:
    """Whether the file matches its checksum, if it has one.

    Damage inside the machine code unpickles well, and then crashes or gives wrong numbers.
    """
    try:
        return file.with_suffix(".sha256").read_bytes() == _checksum(file)
    except OSError:
        return True  # it has no checksum yet, or numba will fail to read it too


def _write_checksum(file: Path) -> None:
    checksum_file = file.with_suffix(".sha256")
    with suppress(OSError):
        if not (checksum_file.exists() and _is_intact(file)):
            checksum_file.write_bytes(_checksum(file))


def _checksum(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).hexdigest().encode()
