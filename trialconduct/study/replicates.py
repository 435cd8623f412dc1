"""Running replicates, and saying which one failed."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from trialconduct.core.errors import MethodError, ReplicateError
from trialconduct.core.methods import is_plugin
from trialconduct.core.plugins import place_of
from trialconduct.core.rows import Columns, Row, as_columns
from trialconduct.engine.handover import hand_over
from trialconduct.engine.replicate import play
from trialconduct.engine.statistician import Recorder
from trialconduct.engine.trial import Trial
from trialconduct.fast.blocks import run_compiled
from trialconduct.fast.scope import is_costly
from trialconduct.measures.trial import measure, measure_series
from trialconduct.plan.finished import Finished
from trialconduct.plan.plan import Plan

_PATIENTS_BETWEEN_SWEEPS = 50_000


def run_one(
    plan: Plan, variant: int, replicate: int, recorder: Recorder | None = None
) -> tuple[list[Trial], list[Row]]:
    """Play one replicate on the event engine. Gives its trial, or a series' trials, and its rows.

    Whatever goes wrong is raised as a `ReplicateError` that names the replicate.
    """
    try:
        trials = play(plan, replicate, recorder)
        finished = [hand_over(trial) for trial in trials]
        finished[0] = _with_companions(finished[0], plan, replicate)
        rows = [measure_series(plan, replicate, finished)] if plan.series else measure(finished[0])
    except (Exception, SystemExit) as error:
        cause = _original(error)
        raise _failure(cause, plan, variant, replicate) from cause
    return trials, rows


def _with_companions(finished: Finished, plan: Plan, replicate: int) -> Finished:
    """Play the replicate again in each other way that the plan asks for."""

    def played(other: Plan) -> Finished:
        return hand_over(play(other, replicate)[0])

    return finished._replace(
        to_its_end=played(plan.to_its_end) if plan.to_its_end else None,
        under={name: played(other) for name, other in plan.under.items()},
    )


@contextmanager
def replayed_by(settings: dict[str, Any]) -> Iterator[None]:
    """For a design that is no variant of the scenario: the settings that make it one."""
    try:
        yield
    except ReplicateError as error:
        error.settings = settings
        raise


def _original(error: BaseException) -> BaseException:
    """A process is a generator, and Python wraps a StopIteration that is raised inside one."""
    if type(error) is RuntimeError and isinstance(error.__cause__, StopIteration):
        return error.__cause__
    return error


def _failure(error: BaseException, plan: Plan, variant: int, replicate: int) -> ReplicateError:
    methods = [plan.randomizer, *(monitor.kind for monitor in plan.all_monitors)]
    modules = {method.__module__ for method in methods if is_plugin(method)}
    place = place_of(error, modules)
    if isinstance(error, MethodError):
        return ReplicateError(str(error), variant, replicate, in_plugin=True)
    what = f"{place}{type(error).__name__}: {error}"
    return ReplicateError(what, variant, replicate, in_plugin=bool(place))


class Family(NamedTuple):
    """Variants that are run together, by their numbers. On the event engine there is one."""

    plans: dict[int, Plan]
    is_compiled: bool

    @property
    def gains_by_blocks(self) -> bool:
        """Whether a hundred replicates take little longer than a few."""
        return self.is_compiled and not any(map(is_costly, self.plans.values()))


def run_task(family: Family, replicates: range) -> list[Columns]:
    """The rows of these replicates, for each of the family's variants."""
    # Trials make thousands of short-lived objects, and sweeping every 700 costs a sixth of one.
    thresholds = gc.get_threshold()
    gc.set_threshold(20_000, *thresholds[1:])
    try:
        if family.is_compiled:
            # The event engine says which replicate is at fault.
            with suppress(MethodError):
                return run_compiled(list(family.plans.values()), replicates, measure)
        return [_run_events(plan, variant, replicates) for variant, plan in family.plans.items()]
    finally:
        gc.set_threshold(*thresholds)


def _run_events(plan: Plan, variant: int, replicates: range) -> Columns:
    rows: list[Row] = []
    uncollected = 0
    for replicate in replicates:
        trials, own = run_one(plan, variant, replicate)
        rows += own
        uncollected += sum(len(trial.ledger.arrived) for trial in trials)
        del trials
        # A trial's parts refer to each other, so only a sweep frees its patients.
        if uncollected > _PATIENTS_BETWEEN_SWEEPS:
            gc.collect()
            uncollected = 0
    return as_columns(rows)
