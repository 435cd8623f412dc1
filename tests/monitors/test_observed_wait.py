"""A first look that waits until the trial's own interval is narrow enough."""

import pytest
from scipy import stats

import trialconduct as tc
from tests.helpers import SGPV, NeverStop, problems, scenario, trace

WAIT = {"interval_width": 1.2, "observed": True, "at_least": 8}


def width(patients):
    arms = [each.outcome for _, each in patients.groupby("arm")]
    low, high = stats.ttest_ind(*arms).confidence_interval()
    return high - low


@pytest.mark.parametrize("replicate", [1, 2, 3])
def test_looks_begin_with_the_first_narrow_interval(replicate):
    monitor = {"type": "never", "looks": {"first": WAIT, "every": 7}}
    traced = trace(replicate, [NeverStop], accrual={"max_patients": 90}, monitor=monitor)
    first = next(n for n in range(8, 91) if width(traced.patients[:n]) <= 1.2)
    assert traced.looks.outcomes.tolist() == list(range(first, 91, 7))
    assert traced.result.looks[0] == len(traced.looks)


@pytest.mark.parametrize("observed", [True, False])
def test_at_least_outlasts_a_narrow_interval(observed):
    wait = {"interval_width": 50, "observed": observed, "at_least": 12}
    looks = trace(plugins=[NeverStop], monitor={"type": "never", "looks": {"first": wait}}).looks
    assert looks.outcomes.tolist() == [12]


def test_what_cannot_go_with_it_is_refused_or_noted():
    looks = {"first": WAIT, "every": 5}
    meetings = {"first": "1 month", "every": "1 month"}
    assert "monitor.looks.first.observed" in problems(
        monitor=SGPV | {"looks": looks, "meetings": meetings}
    )
    assert "monitor.looks" in problems(
        monitor={"type": "group_sequential", "boundary": "pocock", "looks": looks}
    )
    hasty = {"first": {"interval_width": 1, "observed": True}}
    assert "at_least" in " ".join(tc.load(scenario(monitor=SGPV | {"looks": hasty})).notes)
