"""Checking that saved replicates come out the same when they are simulated again."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trialconduct.core.rows import Columns, length
from trialconduct.scenario.load import Variant
from trialconduct.study.engines import Engine, is_compiled
from trialconduct.study.frames import reported
from trialconduct.study.replicates import Family
from trialconduct.study.store import Store
from trialconduct.study.workers import Task, Workers

# A sample is taken from both ends, since the rules may have changed along the way.
_SAMPLE_AT_EACH_END = 100
# Another machine or library may round differently.
_TOLERANCE = 1e-9


class Mismatch(NamedTuple):
    """A saved value that does not reproduce."""

    variant: int
    replicate: int
    measure: str


def first_mismatch(
    variants: Sequence[Variant], store: Store, engine: Engine, workers: Workers, in_full: bool
) -> Mismatch | None:
    """Simulate a sample of these variants' stored replicates, or all, until one differs."""
    by_number = {each.number: each for each in variants}
    tasks: list[Task] = [
        (Family({each.number: each.plan}, is_compiled(each, engine)), span)
        for each in variants
        for span in _spans(store.done[each.number], in_full)
    ]
    for (family, span), (columns,) in workers.run(tasks):
        (number,) = family.plans
        variant = by_number[number]
        if found := _first_difference(store.stretch(number, span), reported(variant, columns)):
            row, measure = found
            return Mismatch(number, span[row // len(variant.plan.rows)], measure)
    return None


def _spans(done: int, in_full: bool) -> Iterator[range]:
    replicates = range(1, done + 1)
    if not in_full and done > 2 * _SAMPLE_AT_EACH_END:
        yield from (replicates[:_SAMPLE_AT_EACH_END], replicates[-_SAMPLE_AT_EACH_END:])
    elif replicates:
        yield replicates


def _first_difference(saved: Columns, again: Columns) -> tuple[int, str] | None:
    """The row and measure of a value that differs beyond rounding, or None."""
    absent = np.full(length(saved), np.nan)
    for name in saved | again:
        old, new = (np.asarray(each.get(name, absent), float) for each in (saved, again))
        same = np.isclose(old, new, rtol=_TOLERANCE, atol=_TOLERANCE, equal_nan=True)
        if not same.all():
            return int(same.argmin()), name
    return None
