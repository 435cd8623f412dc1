"""The engine's rules, on trials small enough to work out by hand."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.helpers import (
    NeverStop,
    StopAtFirstLook,
    arms,
    assert_agrees,
    row,
    run,
    trace,
)


def arrivals(**accrual):
    return trace(accrual=accrual).patients.arrived_day.tolist()


def stopped(monitor, **sections):
    monitor = {"type": "stop_at_once"} | monitor
    return trace(plugins=[StopAtFirstLook], monitor=monitor, **sections).result.iloc[0]


def looks(schedule, **sections):
    monitor = {"type": "never", "looks": schedule}
    found = trace(plugins=[NeverStop], monitor=monitor, **sections).looks
    return list(zip(found.day, found.outcomes, strict=True))


def test_even_accrual_puts_patient_k_at_k_over_the_rate():
    expected = np.arange(1, 601) * 30.4375 / 25
    assert arrivals(rate="25/month", max_patients=600) == pytest.approx(expected, abs=1e-9)


def test_a_changing_rate_may_fall_to_zero_and_come_back():
    steps = [
        {"from": 0, "rate": "1/day"},
        {"from": "3 days", "rate": 0},
        {"from": "10 days", "rate": "2/day"},
    ]
    assert arrivals(rate=steps, max_patients=5) == [1, 2, 3, 10.5, 11]


def test_a_hold_starts_before_the_arrivals_of_its_instant():
    holds = [{"from": "3 days", "to": "10 days"}]
    assert arrivals(holds=holds, max_patients=5) == [1, 2, 10, 11, 12]


def test_a_site_ramps_up_from_its_opening():
    site = {"rate": "1/day", "opens": "5 days", "ramp_up": "8 days"}
    expected = [5 + math.sqrt(16 * k) for k in (1, 2, 3, 4)] + [14, 15]
    assert arrivals(rate=None, sites={"a": site}, max_patients=6) == pytest.approx(expected)


def test_poisson_accrual_takes_a_gamma_time():
    results = run(600, accrual={"process": "poisson", "rate": "2/day", "max_patients": 10})
    assert stats.kstest(results.replicates.duration_days, stats.gamma(10, scale=0.5).cdf)[1] > 1e-3


def test_gamma_rates_make_the_count_negative_binomial():
    sites = {"s": {"count": 2, "rate": {"type": "gamma", "mean": "1/day", "cv": 0.5}}}
    accrual = {"rate": None, "process": "poisson", "sites": sites, "max_patients": None}
    counts = run(800, accrual=accrual, max_duration="10 days").replicates.arrived.to_numpy(float)
    expected = stats.nbinom(2 * 4, 1 / (1 + 10 * 0.25))
    assert counts.mean() == pytest.approx(expected.mean(), abs=4 * expected.std() / 800**0.5)
    error = expected.var() * math.sqrt((2 + expected.stats("k")) / 800)
    assert counts.var() == pytest.approx(expected.var(), abs=4 * error)


def test_the_earliest_of_drawn_openings_starts_the_trial():
    opens = {"type": "uniform", "min": 0, "max": "40 days"}
    sites = {"s": {"count": 3, "rate": "1/day", "opens": opens}}
    summary = row(400, accrual={"rate": None, "sites": sites, "max_patients": 1})
    assert_agrees(summary, "duration_days", 40 / 4 + 1)


def test_sites_are_covariates():
    sites = {"north": {"rate": "1/day"}, "south": {"count": 2, "rate": "1/day"}}
    patients = trace(
        accrual={"rate": None, "sites": sites, "max_patients": 36},
        outcome={"sd": 0.01, "coefficients": {"site": {"south": 5, "south 2": 1}}},
        randomizer={"type": "blocks", "size": 2, "strata": ["site"]},
    ).patients
    means = patients.groupby("site").outcome.mean().round().to_dict()
    assert means == {"north": 0, "south 1": 5, "south 2": 6}
    assert set(patients.groupby(["site", "arm"]).size()) == {6}


@pytest.mark.parametrize("per_week", [3, 6, 7, 11, 49])
def test_whoever_arrives_on_a_batch_day_is_in_that_batch(per_week):
    patients = trace(
        accrual={"rate": f"{per_week}/week", "max_patients": 30 * per_week},
        enrollment={"batch_every": "1 week"},
    ).patients
    assert patients.randomized_day.tolist() == np.repeat(7 * np.arange(1, 31), per_week).tolist()


def test_the_last_batch_by_size_is_as_large_as_the_room_left():
    patients = trace(accrual={"max_patients": 10}, enrollment={"batch_size": 4}).patients
    assert patients.randomized_day.tolist() == [4] * 4 + [8] * 4 + [10] * 2


def test_a_batch_never_overfills_the_trial():
    result = trace(accrual={"max_patients": 10}, enrollment={"batch_every": "1 week"}).result
    assert (result.randomized_total[0], result.turned_away[0]) == (10, 4)


def test_screening_fails_its_share_and_takes_its_time():
    summary = row(300, enrollment={"screen_failure": 0.2, "screening_time": "3 days"})
    assert_agrees(summary, "screen_failed", 40 * 0.2 / 0.8)
    assert summary["wait_days"] == 3
    assert summary["turned_away"] == 3


@pytest.mark.parametrize("rate", ["3/day", "7/day", "25/month", "11/week"])
def test_rounding_does_not_reorder_what_coincides_on_paper(rate):
    per, unit = rate.split("/")
    outcome = {"delay": f"10 {unit}s"}
    for n in (7, 13, 20, 31):
        result = stopped(
            {"looks": [n]}, accrual={"rate": rate, "max_patients": 999}, outcome=outcome
        )
        assert result.overrun == 10 * int(per)


def test_enrollment_runs_on_until_the_decision_takes_effect():
    result = stopped(
        {"looks": [7], "decision_delay": "10 days"},
        enrollment={"batch_every": "1 week"},
        outcome={"delay": "4 days", "entry_lag": "2 days"},
    )
    # The look is on day 13 and takes effect on day 23, after the batch of day 21.
    assert (result.outcomes_at_stop, result.randomized_total, result.turned_away) == (7, 21, 2)
    assert (result.overrun, result.duration_days) == (14, 27)
    assert result.stopped_early
    assert result.enrollment_cut


def test_after_stop_end_closes_follow_up_with_the_decision():
    monitor = {"looks": [5], "decision_delay": "3 days", "after_stop": "end"}
    result = stopped(monitor, outcome={"delay": "10 days"})
    assert (result.randomized_total, result.overrun, result.duration_days) == (18, 3, 18)


def test_a_stop_after_enrollment_is_early_but_cuts_nothing():
    result = stopped({"looks": [30]}, outcome={"delay": "20 days"})
    assert (result.stopped_early, result.enrollment_cut, result.overrun) == (True, False, 10)


def test_a_stop_on_the_last_outcome_is_not_early():
    assert not stopped({"looks": [40]}).stopped_early


def test_a_decision_that_comes_after_the_last_outcome_stops_nothing():
    result = stopped({"looks": [35], "decision_delay": "1 week"})
    assert (result.stopped_early, result.outcomes_at_stop, result.duration_days) == (False, 35, 40)


def test_thresholds_passed_in_one_instant_make_one_look():
    found = looks({"first": 2, "every": 3}, enrollment={"batch_every": "10 days"})
    assert found == [(10, 10), (20, 20), (30, 30), (40, 40)]


def test_counted_looks_keep_to_their_grid_when_batches_overshoot():
    found = looks({"first": 5, "every": 10}, enrollment={"batch_size": 4})
    assert [outcomes for _, outcomes in found] == [8, 16, 28, 36]


def test_calendar_looks_go_on_after_enrollment():
    found = looks({"first": "30 days", "every": "20 days"}, outcome={"delay": "35 days"})
    assert found == [(30, 0), (50, 15), (70, 35)]


def test_counts_and_dates_mix():
    assert looks({"first": 10, "every": "12 days"}) == [(10, 10), (22, 22), (34, 34)]
    assert looks({"first": "5.5 days", "every": 15}) == [(5.5, 5), (20, 20), (35, 35)]
    assert looks([30, "1 week"]) == [(7, 7), (30, 30)]


def test_dropouts_never_report():
    summary = row(300, outcome={"dropout": 0.25})
    assert_agrees(summary, "outcomes_at_stop", 30)
    assert summary["outcomes_at_stop"] + summary["dropped_out"] == pytest.approx(40)


def test_a_trial_that_runs_out_of_time_is_analyzed_and_counted():
    summary = row(3, max_duration="20 days", outcome={"delay": "5 days"})
    assert (summary["timed_out"], summary["duration_days"]) == (1, 20)
    assert (summary["randomized_total"], summary["outcomes_at_stop"]) == (20, 15)
    assert row(3, max_duration="40 days")["timed_out"] == 0


def test_when_accrual_dries_up_the_short_batch_is_randomized():
    rate = [{"from": 0, "rate": "1/day"}, {"from": "10 days", "rate": 0}]
    summary = row(3, accrual={"rate": rate}, enrollment={"batch_size": 4})
    assert (summary["accrual_ran_out"], summary["randomized_total"]) == (1, 10)


def test_a_trial_with_no_data_is_counted_and_rejects_nothing():
    summary = row(3, accrual={"max_patients": 1})
    assert (summary["no_estimate"], summary["reject"], summary["estimate"]) == (1, 0, None)


def test_variants_meet_the_same_patients():
    population = {"covariates": {"age": {"type": "normal"}}}
    slow = trace(population=population, accrual={"process": "poisson"}).patients
    fast = trace(
        arms=arms(2),
        population={"covariates": {"new": {"type": "normal"}, **population["covariates"]}},
        accrual={"process": "poisson", "rate": "2/day"},
        outcome={"delay": {"type": "exponential", "mean": "1 week"}},
    ).patients
    assert fast.age.tolist() == slow.age.tolist()
    assert fast.arrived_day.tolist() == pytest.approx(slow.arrived_day / 2)
    assert (fast.outcome - 2 * (fast.arm == "treated")).tolist() == pytest.approx(slow.outcome)


def test_a_fixed_trial_has_the_power_of_the_t_test():
    critical = stats.t.ppf(0.975, 38)
    power = stats.nct.sf(critical, 38, 0.7 * math.sqrt(10))
    summary = row(2000, arms=arms(0.7), analysis={"alternative": "greater"})
    assert_agrees(summary, "reject", power)
    assert_agrees(summary, "mse", 0.1)
    assert_agrees(summary, "coverage", 0.95)
    assert summary["reversal_lost"] is summary["not_trivial"] is summary["smd_mean"] is None


def test_a_recruitment_period_ends_on_its_day_and_not_at_its_last_arrival():
    rate = [{"from": 0, "rate": "1/week"}, {"from": "1 year", "rate": 0}]
    accrual = {"rate": rate, "process": "poisson", "max_patients": None}
    summary = row(5, accrual=accrual, enrollment={"batch_size": 999})
    assert (summary["enrollment_days"], summary["accrual_ran_out"]) == (365.25, 0)
