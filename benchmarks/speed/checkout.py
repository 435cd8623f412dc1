"""A version of the project in a folder, and running it in a process of its own.

A new process imports this file before it knows which version it is, so nothing here may import
trialconduct or numpy.
"""

import io
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from benchmarks.files import ROOT
from benchmarks.speed.workload import NoYardstickError, Timer

RELEASE = "76fd433745c8ea375ee634efcfb695eb83a5e939"
"""The commit of version 0.1.0."""


class Checkout:
    """The package and the scenarios in one folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._process = ProcessPoolExecutor(
            1, multiprocessing.get_context("spawn"), _import_from, (folder,)
        )

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call a function of the benchmark's, where `trialconduct` is this version."""
        return self._process.submit(function, *arguments).result()

    def timer(self, make: Callable[..., Timer], file: Path, *arguments: Any) -> Timer:
        """A timer of this version, on its own copy of the file. It replaces the one before."""
        self.call(_keep_timer, make, self.folder / file, *arguments)
        return lambda: self.call(_use_timer)

    def time_command(self, command: str, file: Path, is_first_run: bool) -> float:
        """Milliseconds that a user waits. A first run finds nothing compiled."""
        line = [sys.executable, "-m", "trialconduct", command, self.folder / file]
        with tempfile.TemporaryDirectory() as empty:
            variables = os.environ | {"PYTHONPATH": str(self.folder)}
            variables.pop("PYTHONDONTWRITEBYTECODE", None)  # an install has its bytecode
            if is_first_run:
                variables["NUMBA_CACHE_DIR"] = empty
            start = time.perf_counter()
            done = subprocess.run(line, cwd=empty, env=variables, capture_output=True, text=True)
            waited = time.perf_counter() - start
        if done.returncode:
            raise RuntimeError(f"`{command}` failed in {self.folder}:\n{done.stderr}")
        return 1000 * waited


@cache
def ours() -> Checkout:
    return Checkout(ROOT)


@cache
def release() -> Checkout:
    """It is kept in build/, and with it what it has compiled."""
    return Checkout(unpacked(RELEASE, ROOT / "build"))


def unpacked(commit: str, parent: Path) -> Path:
    """A folder with the commit's package and scenarios, from git unless it is there already."""
    folder = parent / f"release-{commit[:7]}"
    if folder.exists():
        return folder
    line = ["git", "archive", "--format=zip", commit]
    line += ["trialconduct", "scenarios", "benchmarks/scenarios"]
    try:
        archive = subprocess.run(line, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        raise NoYardstickError(
            f"git cannot give the release, commit {commit[:7]}; it needs a clone with full history"
        ) from None
    parent.mkdir(exist_ok=True)
    # An interrupted run must not leave half a release.
    with tempfile.TemporaryDirectory(dir=parent) as scratch:
        zipfile.ZipFile(io.BytesIO(archive)).extractall(Path(scratch, "whole"))
        Path(scratch, "whole").rename(folder)
    return folder


def _import_from(folder: Path) -> None:
    # Idle threads of linear algebra would count as processor time.
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    sys.path.insert(0, str(folder))
    found = Path(import_module("trialconduct").__file__).parents[1]
    if found != folder:
        raise ImportError(f"trialconduct came from {found}, and not from {folder}")


# A timer cannot be sent between processes, so it stays in the one that made it.
_kept: list[Timer] = []


def _keep_timer(make: Callable[..., Timer], *arguments: Any) -> None:
    _kept[:] = [make(*arguments)]


def _use_timer() -> float:
    return _kept[0]()
