import numpy as np
import pytest
from scipy import stats

from trialconduct.core.streams import BlockStreams, Streams
from trialconduct.stats.break_even import BreakEven


def test_a_number_does_not_depend_on_what_was_drawn_before():
    alone = Streams(5, 3).uniform("delay", 2)
    streams = Streams(5, 3)
    streams.uniform("outcome")
    assert (streams.first("delay", 768)[512:] == alone).all()


def test_no_two_streams_share_numbers():
    draws = [
        Streams(seed, replicate).first(purpose, 600)
        for seed in (0, 1, 2)
        for replicate in (0, 1, 2, 10**8)
        for purpose in ("delay", "outcome")
    ]
    numbers = np.concatenate(draws)
    assert len(set(numbers)) == len(numbers)
    assert stats.kstest(numbers, "uniform")[1] > 1e-3


@pytest.fixture(params=["numpy", pytest.param("compiled", marks=pytest.mark.slow)])
def block(request, monkeypatch):
    """Replicates far apart and side by side, drawn by each generator in turn."""
    is_compiled = request.param == "compiled"
    monkeypatch.setattr(BreakEven, "is_passed", lambda self, saving: is_compiled)
    return BlockStreams(2**63 - 1, np.array([0, 1, 2, 900, 10**9]), span=2)


def alone(block, row, purpose, size):
    return Streams(block.identity[0], int(block.replicates[row])).first(purpose, size)


def test_a_block_has_each_replicates_own_numbers(block):
    for row in range(5):
        wanted = alone(block, row, "delay", 768)
        assert (block.uniform("delay", 1).reshape(5, -1)[row] == wanted[256:]).all()
        for size in (1, 7, 256, 301):
            assert np.array_equal(block.first("delay", size)[row], wanted[:size])


def test_lanes_read_the_same_numbers_from_any_place(block):
    rng, purposes = np.random.default_rng(1), ["a", "b", "c"]
    side_by_side = block.side_by_side(purposes)
    for furthest in (10, 70, 200):
        lanes = np.sort(rng.choice(15, 9, replace=False))
        firsts, sizes = 4 * rng.integers(0, furthest, 9), 4 * rng.integers(1, furthest, 9)
        wanted = [
            alone(block, lane // 3, purposes[lane % 3], first + size)[first:]
            for lane, first, size in zip(lanes, firsts, sizes, strict=True)
        ]
        assert np.array_equal(side_by_side.runs(lanes, firsts, sizes), np.concatenate(wanted))
