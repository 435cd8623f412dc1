import numpy as np
from scipy import stats

from trialconduct.core.streams import Streams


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
