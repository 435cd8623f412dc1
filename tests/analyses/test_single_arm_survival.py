"""One arm against a fixed median or a landmark survival."""

import math

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from statsmodels.duration.survfunc import SurvfuncRight
from statsmodels.stats.proportion import proportion_confint

from tests.helpers import assert_agrees, problems, row, run, trace

MEDIAN, LANDMARK = {"median": "60 days"}, {"survival": 0.5, "at": "60 days"}
WEIBULL = {"type": "weibull", "shape": 1.5}


def trial(against, median="60 days", **sections):
    outcome = {"type": "survival", "median": median, "distribution": WEIBULL}
    return {
        "arms": {"drug": {}},
        "accrual": {"max_patients": 100, "process": None},
        "outcome": outcome | {"follow_up": "30 days"} | sections.pop("outcome", {}),
        "analysis": {"against": against, "alternative": "less"},
    } | sections


def followed(traced):
    patients, end = traced.patients, traced.result.duration_days[0]
    has_event = patients.outcome.notna().to_numpy()
    return np.where(has_event, patients.outcome, end - patients.randomized_day), has_event


def test_the_ratio_is_events_observed_over_events_expected():
    traced = trace(**trial("60 days", median="90 days"))
    days, has_event = followed(traced)
    observed, expected = has_event.sum(), (math.log(2) * (days / 60) ** 1.5).sum()
    result = traced.result.iloc[0]
    assert result.estimate == pytest.approx(observed / expected)
    assert result.true_effect == pytest.approx((60 / 90) ** 1.5)
    for end, z in ((result.lower, 1.959964), (result.upper, -1.959964)):
        assert (observed - end * expected) / math.sqrt(end * expected) == pytest.approx(z)


def test_the_landmark_is_the_kaplan_meier_estimate_with_greenwoods_variance():
    traced = trace(**trial(LANDMARK, median="90 days"))
    days, has_event = followed(traced)
    survival = KaplanMeierFitter().fit(days, has_event).predict(60)
    # The variance is Greenwood's, with one more event at the landmark.
    last = days.argmax()
    days[last], has_event = 60, has_event | (np.arange(len(days)) == last)
    curve = SurvfuncRight(days, has_event)
    then = curve.surv_times == 60
    lower, se = curve.surv_prob[then].item(), curve.surv_prob_se[then].item()
    worth = lower * (1 - lower) / se**2
    low, high = proportion_confint(survival * worth, worth, method="wilson")
    result = traced.result.iloc[0]
    assert 0.5 ** result[["estimate", "lower", "upper"]].to_numpy(float) == pytest.approx(
        [survival, high, low]
    )


def test_there_is_no_landmark_estimate_until_someone_reaches_it():
    too_late = trial({"survival": 0.5, "at": "5 years"})
    assert trace(**too_late).result.no_estimate[0]
    assert "No trial has a finite estimate of the effect." in run(2, **too_late).notes
    assert "analysis.against.at" in problems(**too_late, max_duration="4 years")


def test_a_landmark_waits_for_its_observed_width_alone():
    def waiting(observed):
        looks = {"first": {"interval_width": 1, "observed": observed}, "every": 5}
        return trial(LANDMARK, monitor={"type": "sgpv", "trivial": 0.9, "looks": looks})

    assert "observed: true" in problems(**waiting(False))["monitor.looks.first"]
    first = trace(**waiting(True)).looks.iloc[0]
    assert math.log(first.upper / first.lower) <= 1


def test_a_log_of_events_can_stand_in_for_the_median(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text(
        "date,days,died\n" + "".join(f"2025-01-{n:02},{3 * n},1\n" for n in range(1, 21))
    )
    columns = {"dates": "date", "time": "days", "event": "died", "unit": "days"}
    under_way = {
        "start": "2025-01-01",
        "so_far": {"file": str(log), "as_of": "2025-04-01", **columns},
    }
    assert trace(**trial(LANDMARK, median=None, **under_way)).result.estimate[0] > 1
    assert "no `median`" in problems(**trial(MEDIAN, median=None, **under_way))["analysis.against"]


@pytest.mark.parametrize("against", [MEDIAN, LANDMARK])
def test_a_trial_with_no_events_still_rejects(against):
    assert trace(**trial(against, median="500 years")).result.benefit[0]


@pytest.mark.slow
@pytest.mark.parametrize("against", [MEDIAN, LANDMARK])
def test_the_type_one_error_holds_under_monitoring(against):
    monitor = {"type": "group_sequential", "spending": "pocock", "looks": ["70 days", "100 days"]}
    summary = row(2000, **trial(against, monitor=monitor | {"last_look": "interim"}))
    assert summary["true_effect"] == pytest.approx(1)
    assert 0.01 < summary["reject"] < 0.025 + 3 * math.sqrt(0.025 * 0.975 / 2000)
    assert_agrees(summary, "coverage", 0.95)


@pytest.mark.parametrize(
    "monitor",
    [
        {"type": "sgpv", "trivial": 0.9, "meaningful": 0.7},
        {"type": "posterior", "trivial": 0.9, "meaningful": 0.7},
        {"type": "group_sequential", "spending": "pocock", "planned_outcomes": 20},
    ],
)
def test_each_monitor_stops_a_large_effect_early(monitor):
    sections = trial(MEDIAN, median="200 days", monitor=monitor | {"looks": {"every": 3}})
    result = trace(**sections).result.iloc[0]
    assert (result.stopped_early, result.benefit) == (True, True)


def test_a_fixed_value_of_the_wrong_kind_is_refused():
    assert "{median: 12 months}" in problems(**trial(0.4))["analysis.against"]
    assert "analysis.against.at" in problems(**trial({"survival": 0.4}))
    delayed = trial(MEDIAN, outcome={"effect_starts": "9 days"})
    assert "{survival: 50%, at: 60 days}" in problems(**delayed)["analysis.against"]
    pooled = {"type": "follow_up", "by_arm": True, "looks": [20]}
    assert "monitor.by_arm" in problems(**trial(MEDIAN, monitor=pooled))
