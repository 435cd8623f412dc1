from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import trialconduct as tc
from tests.helpers import SGPV, arms, trace
from tests.own_results.commands import assert_twins, refusal, words

PRISM = {"trivial": [-0.15, 0.15], "meaningful": [-0.5, 0.5]}


@pytest.mark.parametrize(
    ("interval", "trivial", "expected"),
    [
        ((1.05, 1.8), (1 / 1.1, 1.1), 0.1220227),
        ((1.3, 1.8), (1 / 1.1, 1.1), 0),
        ((0.97, 1.02), (1 / 1.1, 1.1), 1),
        ((1.3, inf), 1.1, 0),
        ((1.05, inf), 1.1, 1e-5),
    ],
)
def test_the_examples_of_the_r_package_sgpv(interval, trivial, expected):
    side = "greater" if trivial == 1.1 else "two_sided"
    found = tc.sgpv(interval, trivial=trivial, alternative=side, ratio=True).to_dict()
    assert found["p_trivial"] == pytest.approx(expected, abs=5e-8)
    assert found["not_trivial"] == (expected == 0)
    assert found["p_meaningful"] is None


@pytest.mark.parametrize(
    ("interval", "regions", "expected"),
    [
        ((0, inf), PRISM, (0.25, 0.99999)),
        ((-inf, -0.6), PRISM, (0, 1)),
        ((-inf, inf), PRISM, (0.5, 0.5)),
        ((-inf, 0.1), {"trivial": 0.15, "meaningful": 0.5, "alternative": "greater"}, (1, 0)),
        ((0, 0.8), {"trivial": 0.9, "alternative": "less", "ratio": True}, (0, None)),
        ((-1, 2), {"trivial": [0, 0]}, (0.5, None)),
        ((0, 2), {"trivial": [0, 0]}, (0.5, None)),
        ((0.1, inf), {"trivial": [0, 0]}, (0, None)),
        ((0.5, 2), {"trivial": [1, 1], "ratio": True}, (0.5, None)),
    ],
)
def test_endless_intervals_and_point_nulls(interval, regions, expected):
    found = tc.sgpv(interval, **regions).to_dict()
    assert (found["p_trivial"], found["p_meaningful"]) == pytest.approx(expected)


@given(st.integers(-12, 12), st.integers(1, 20), st.integers(1, 4), st.integers(0, 4))
def test_it_is_a_count_of_unit_steps_on_either_scale(lower, width, trivial, gap):
    steps = np.abs(np.arange(lower, lower + width) + 0.5)
    expected = [(steps < trivial).sum() / min(width, 4 * trivial), (steps > trivial + gap).mean()]
    for ratio, written in ((False, np.array), (True, lambda ends: 1.5 ** np.array(ends))):
        found = tc.sgpv(
            written([lower, lower + width]),
            trivial=written([-trivial, trivial]),
            meaningful=written([-trivial - gap, trivial + gap]),
            ratio=ratio,
        ).to_dict()
        assert [found["p_trivial"], found["p_meaningful"]] == pytest.approx(expected)


@pytest.mark.slow
def test_it_agrees_with_each_look_of_a_simulated_trial():
    monitor = SGPV | {"looks": {"every": 20}}
    looks = trace(arms=arms(0.3), accrual={"max_patients": 600}, monitor=monitor).looks
    assert looks.alert.nunique() > 1
    for look in looks.itertuples():
        found = tc.sgpv((look.lower, look.upper), **PRISM).to_dict()
        assert (found["p_trivial"], found["p_meaningful"]) == (look.p_trivial, look.p_meaningful)
        assert found["inconclusive"] == (look.alert == "")


@pytest.mark.parametrize(
    ("interval", "with_meaningful", "without"),
    [
        ((-0.1, 0.1), "The effect is trivial:", "The effect is trivial:"),
        ((-0.1, 0.4), "The effect is not meaningful:", "The result is inconclusive:"),
        ((0.2, 0.4), "The effect is not trivial and not meaningful:", "The effect is not trivial:"),
        ((0.2, 0.9), "The effect is not trivial:", "The effect is not trivial:"),
        ((-0.9, -0.6), "The effect is meaningful:", "The effect is not trivial:"),
        ((0, 0.9), "The result is inconclusive:", "The result is inconclusive:"),
    ],
)
def test_the_conclusion_comes_first(interval, with_meaningful, without):
    assert words(tc.sgpv(interval, **PRISM)).startswith(with_meaningful)
    assert words(tc.sgpv(interval, trivial=PRISM["trivial"])).startswith(without)


def test_rounding_hides_nothing():
    assert "ends exactly at the limit 0.15" in words(tc.sgpv((0.15, 0.3), **PRISM))
    assert "an SGPV of 0.99999." in words(tc.sgpv((0, inf), **PRISM))
    assert tc.sgpv((0, 1e5), trivial=1, alternative="greater").to_dict()["notes"] == []


def test_the_command_takes_negative_numbers_and_brackets():
    assert_twins(
        "sgpv --interval -0.1,0.4 --trivial '[-0.15, 15%]' --meaningful -0.5,0.5",
        tc.sgpv((-0.1, 0.4), **PRISM),
    )
    lower_is_better = tc.sgpv((-inf, -0.2), trivial=-0.15, meaningful=-0.5, alternative="less")
    assert "trivial effects (-0.15 or more)" in words(lower_is_better)
    assert "meaningful effects (-0.5 or less)" in words(lower_is_better)
    assert_twins(
        "sgpv --interval -inf,-0.2 --trivial -0.15 --meaningful -0.5 --alternative less",
        lower_is_better,
    )


@pytest.mark.parametrize(
    ("options", "start"),
    [
        ("2,1 --trivial -1,1", "interval: its lower end, 2, is not below"),
        ("1,1 --trivial -1,1", "interval: its lower end, 1, is not below"),
        ("nan,1 --trivial -1,1", "interval: 'nan' is not a number"),
        ("0,5,1,5 --trivial -1,1", "interval: it needs two ends"),
        ("-1,2 --trivial 0.9,1.1 --ratio", "interval: a ratio cannot be -1"),
        ("1,2 --trivial -0.1,0.1 --ratio", "trivial: a ratio cannot be -0.1"),
        ("1,2 --trivial -inf,1", "trivial.0: '-inf' is not a number"),
        ("1,2 --trivial 1,-1", "trivial: [1.0, -1.0] does not surround"),
        ("1,2 --trivial 0.1", "trivial: one limit makes a one-sided design, but `alternative`"),
        ("1,2 --trivial 0.1 --alternative less", "trivial: 0.1 is on the wrong side"),
        ("1,2 --trivial -1,1 --alternative less", "alternative: `trivial` has two limits"),
        ("1,2 --trivial -1,1 --meaningful 2", "meaningful: it is not in the form"),
        ("1,2 --trivial -1,1 --meaningful -2,0.5", "meaningful: it overlaps"),
    ],
)
def test_bad_input_is_refused(options, start):
    message = refusal(f"sgpv --interval {options}")
    assert message.startswith(start)
    assert "analysis." not in message
