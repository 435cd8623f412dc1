import ctypes
import errno
import os
import signal
from pathlib import Path
from types import FunctionType

import numba
import pytest
from numba.core import event

from trialconduct.stats.kernels import compiled


def double(x):
    if x < 0:
        raise EOFError("the kernel's own")
    return 2 * x


def afresh():
    """The kernel as a new process would find it."""
    return compiled(FunctionType(double.__code__, globals()))


def compiles():
    with event.install_recorder("numba:compile") as recorder:
        assert afresh()(2) == 4
    return bool(recorder.buffer)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def zero_the_machine_code(content):
    at = max(content.find(mark) for mark in (b"\x7fELF", b"\xcf\xfa\xed\xfe", b".text")) + 64
    return content[:at] + bytes(200) + content[at + 200 :]


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("*.nbi", lambda _: b""),
        ("*.nbi", lambda content: content[:-9]),
        ("*.nbc", lambda _: b""),
        ("*.nbc", zero_the_machine_code),
    ],
)
def test_a_damaged_cache_is_mended(cache, pattern, damage):
    assert compiles()
    (file,) = cache.rglob(pattern)
    file.write_bytes(damage(file.read_bytes()))
    assert compiles()
    assert not compiles()


def refuse(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_damaged_cache_that_cannot_be_deleted_is_done_without(cache, monkeypatch):
    assert compiles()
    next(cache.rglob("*.nbi")).write_bytes(b"")
    monkeypatch.setattr(Path, "unlink", refuse)
    assert compiles()


def test_a_cache_that_cannot_be_written_is_done_without(monkeypatch):
    monkeypatch.setattr(os, "replace", refuse)
    kernel = afresh()
    assert (kernel(2), kernel(0.25)) == (4, 0.5)


def test_a_kernels_own_error_is_not_blamed_on_the_cache():
    with pytest.raises(EOFError, match="own"):
        afresh()(-1)
    assert not compiles()


@pytest.mark.parametrize("kind", ["numba:llvm_lock", "numba:compile"])
def test_ctrl_c_inside_a_callback_of_the_compiler_is_not_lost(kind):
    presses = [ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))]

    class Pressing(event.Listener):
        def on_start(self, _):
            pass

        def on_end(self, _):
            while presses:
                presses.pop()()

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        kernel = afresh()
        with event.install_listener(kind, Pressing()), pytest.raises(KeyboardInterrupt):
            kernel(2)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        assert kernel(2) == 4
    finally:
        signal.signal(signal.SIGINT, before)
