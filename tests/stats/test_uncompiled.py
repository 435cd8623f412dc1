"""Python gives what a kernel's machine code gives, to the last bit, or else declines."""

import copy
import math
from contextlib import suppress

import numpy as np
import pytest

import trialconduct as tc
from tests.helpers import ROOT
from trialconduct.stats.kernel_cache import CachedKernel
from trialconduct.stats.kernels import compiled, kernel, uncompiled
from trialconduct.stats.small_jobs import small_job
from trialconduct.stats.uncompiled import NeedsCompilingError
from trialconduct.study.engines import family_of
from trialconduct.study.replicates import run_task


@kernel
def _square(x):
    return x**2


def powers(values, found):
    for k in range(len(values)):
        x = values[k]
        found[0, k], found[1, k], found[2, k], found[3, k] = _square(x), x**3, x**-4, x**0.3


def count_then_log(counts, x):
    counts[0] += 1
    return math.log(x)


def count_for_ever(counts):
    while True:
        for _ in range(1):
            counts[0] += 1


def summed(values):
    return values.sum()


def summed_by_python(values):
    return sum(values)


def exponentials(values):
    return np.exp(values)


def product(values):
    return values @ values


def through_another(values):
    return summed(values)


def first(values):
    return values[0], (values[0] > 0,)


@pytest.mark.slow
def test_powers_round_as_in_machine_code():
    values, (ours, theirs) = np.random.default_rng(1).random(20_000), np.empty((2, 4, 20_000))
    uncompiled(powers).run((values, ours), math.inf)
    compiled(powers)(values, theirs)
    np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize(
    "function", [summed, summed_by_python, exponentials, product, through_another]
)
def test_what_may_round_otherwise_is_declined(function):
    with pytest.raises(NeedsCompilingError):
        uncompiled(function)


def test_narrow_numbers_are_declined():
    with pytest.raises(NeedsCompilingError):
        uncompiled(first).run((np.ones(1, np.float32),), math.inf)


def test_it_gives_pythons_own_numbers():
    number, (flag,) = uncompiled(first).run((np.ones(1, np.int64),), math.inf)
    assert (type(number), type(flag)) == (int, bool)


def test_a_call_that_is_given_up_leaves_no_trace():
    counts = np.zeros(1)
    with pytest.raises(TimeoutError):
        uncompiled(count_for_ever).run((counts,), 1e-3)
    assert counts[0] == 0


@pytest.mark.slow
def test_machine_code_takes_over_where_python_refuses():
    counts = np.zeros(1)
    with small_job():
        assert compiled(count_then_log)(counts, 0.0) == -math.inf
    assert counts[0] == 1


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("scenarios/*.yaml")), ids=lambda path: path.stem)
def test_the_kernels_of_a_bundled_scenario_agree(path, monkeypatch):
    call, checked = CachedKernel.__call__, []

    def both(self, *arguments):
        copies = copy.deepcopy(arguments)
        found = call(self, *arguments)
        if checked.count(self) < 20:
            checked.append(self)
            with suppress(NeedsCompilingError, TimeoutError):
                ours = uncompiled(self.function).run(copies, 0.5)
                np.testing.assert_equal((ours, copies), (found, arguments), self.function.__name__)
        return found

    variant = tc.load(path).usual
    monkeypatch.setattr(CachedKernel, "__call__", both)
    run_task(family_of(variant), range(1, 3))
