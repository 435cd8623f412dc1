"""Telling the user what is being compiled, while they wait for it."""

import inspect
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FunctionType

from trialconduct.cli.log import logger

_PACKAGE = "trialconduct."
# By how a module's name begins. The first that fits is taken.
_PARTS = {
    "the randomization": (
        "randomizers",
        "fast.allocation",
        *(f"fast.platform.{each}" for each in ("adaptive", "allocation", "blocks", "minimization")),
    ),
    "the interim looks": ("monitors", "fast.alert", "fast.consulting"),
    "the analysis": ("analyses", "fast.estimators", "fast.own_analysis", "fast.breakdown"),
    "the measures of each trial": ("measures",),
    "the patients and their arrival": ("core", "patients", "plan", "fast.caps"),
    "the course of the trial": ("engine", "fast"),
}


@contextmanager
def telling_of_compiling() -> Iterator[None]:
    """Log each part of the simulator as it comes to be compiled, and once what that means."""
    from trialconduct.stats.kernels import on_compiling

    told: list[str] = []

    def tell(kernel: FunctionType, is_kept: bool) -> None:
        if (part := part_served_by(kernel)) not in told:
            log = logger()
            if not told:
                log.info("compiling" if is_kept else "compiling_without_cache")
            log.info("compiling_part", part=part)
            told.append(part)

    on_compiling.append(tell)
    try:
        yield
    finally:
        on_compiling.remove(tell)


def part_served_by(kernel: FunctionType) -> str:
    """The part of a trial that a kernel is for. A formula serves whoever is calling it."""
    callers = (
        frame.f_globals.get("__name__", "")
        for frame, _ in traceback.walk_stack(inspect.currentframe())
    )
    for module in (kernel.__module__, *callers):
        for part, beginnings in _PARTS.items():
            if module.startswith(tuple(_PACKAGE + each for each in beginnings)):
                return part
    return "the statistical methods"
