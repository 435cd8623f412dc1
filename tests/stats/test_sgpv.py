import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from trialconduct.stats.sgpv import NOT_MEANINGFUL, NOT_TRIVIAL, Regions, alerts, sgpv


@pytest.mark.parametrize(
    ("interval", "region", "expected"),
    [
        ((0, 1), [(0.5, 3)], 0.5),
        ((0, 1), [(1, 3)], 0),
        ((0, 1), [(-math.inf, 0.25), (0.5, math.inf)], 0.75),
        ((-10, 10), [(-1, 1)], 0.5),
        ((0, 10), [(-1, 1)], 0.25),
        ((-1, 1), [(0, 0)], 0.5),
    ],
)
def test_worked_values(interval, region, expected):
    assert sgpv(*interval, region) == pytest.approx(expected)


@given(st.integers(-10, 10), st.integers(1, 10), st.sampled_from([(-2, -5), (-math.inf,) * 2]))
def test_an_alert_is_an_sgpv_of_zero(lower, width, lows):
    regions = Regions(lows[0], 2, lows[1], 5)
    raised = alerts(lower, lower + width, regions)
    assert bool(raised & NOT_TRIVIAL) == (sgpv(lower, lower + width, regions.trivial()) == 0)
    assert bool(raised & NOT_MEANINGFUL) == (sgpv(lower, lower + width, regions.meaningful()) == 0)
