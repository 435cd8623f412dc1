"""Running replicates, and saying which one failed."""

import gc
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, cast

import simpy

from trialconduct.core.errors import MethodError, ReplicateError
from trialconduct.core.measures import Columns, Row, as_columns
from trialconduct.core.methods import is_plugin
from trialconduct.engine.measures import measure
from trialconduct.engine.series import run_series
from trialconduct.engine.trial import Recorder, Trial
from trialconduct.fast.blocks import run_compiled
from trialconduct.plan.plan import Plan


def run_one(
    plan: Plan, variant: int, replicate: int, recorder: Recorder | None = None
) -> tuple[list[Trial], list[Row]]:
    """Only a series has more than one trial."""
    try:
        if plan.series:
            trials, pooled = run_series(plan, replicate, recorder)
            rows = {1: pooled}
        else:
            trials = [Trial(plan, replicate, recorder).run()]
            rows = measure(trials[0])
    except (Exception, SystemExit) as error:
        cause = _original(error)
        raise _failure(cause, plan, variant, replicate) from cause
    return trials, list(rows.values())


@contextmanager
def replayed_by(settings: dict[str, Any]) -> Iterator[None]:
    """For a design that is no variant of the scenario: the settings that make it one."""
    try:
        yield
    except ReplicateError as error:
        error.settings = settings
        raise


def _original(error: BaseException) -> BaseException:
    """SimPy raises a copy of a process's error, or else whatever came of trying to make one."""
    for frame, _ in traceback.walk_tb(error.__traceback__):
        if frame.f_code is simpy.Environment.step.__code__:
            # Where one process waits for another, only the later one still has the original.
            processes = getattr(frame.f_locals.get("self"), "_processes", [])
            for event in (*reversed(processes), *frame.f_locals.values()):
                if isinstance(event, simpy.Event) and event.triggered and not event.ok:
                    return _original(cast(BaseException, event.value))
    # A process is a generator, and Python puts this in place of a StopIteration inside one.
    if type(error) is RuntimeError and isinstance(error.__cause__, StopIteration):
        return error.__cause__
    return error


def _failure(error: BaseException, plan: Plan, variant: int, replicate: int) -> ReplicateError:
    methods = [plan.randomizer, *(monitor.kind for monitor in plan.monitors)]
    modules = {method.__module__ for method in methods if is_plugin(method)}
    places = [
        f"{frame.f_globals.get('__file__', frame.f_code.co_filename)}, line {line}: "
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__") in modules
    ]
    if isinstance(error, MethodError):
        return ReplicateError(str(error), variant, replicate, in_plugin=True)
    what = f"{''.join(places[-1:])}{type(error).__name__}: {error}"
    return ReplicateError(what, variant, replicate, in_plugin=bool(places))


class Family(NamedTuple):
    """Variants that are run together, by their numbers. On the event engine there is one."""

    plans: dict[int, Plan]
    is_compiled: bool


def run_task(family: Family, replicates: range) -> list[Columns]:
    """Each variant's rows."""
    # Trials make thousands of short-lived objects, and sweeping every 700 costs a sixth of one.
    thresholds = gc.get_threshold()
    gc.set_threshold(20_000, *thresholds[1:])
    try:
        if family.is_compiled:
            # The event engine says which replicate is at fault.
            with suppress(MethodError):
                return run_compiled(list(family.plans.values()), replicates)
        return [_run_events(plan, variant, replicates) for variant, plan in family.plans.items()]
    finally:
        gc.set_threshold(*thresholds)


def _run_events(plan: Plan, variant: int, replicates: range) -> Columns:
    rows = []
    for replicate in replicates:
        trials, own = run_one(plan, variant, replicate)
        rows += own
        for trial in trials:
            trial.release()
    return as_columns(rows)
