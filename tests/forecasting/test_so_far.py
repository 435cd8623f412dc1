"""A scenario that goes on from a log."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import trialconduct as tc
from tests.forecasting.logs import COLUMNS, as_it_stood, date, entry_days, finished_trial
from tests.helpers import assert_agrees
from tests.operations.cases import one_trial, refusal, summary
from trialconduct.app.exploration import Exploration
from trialconduct.stats.power_so_far import conditional_power, predictive_power

LOG = as_it_stood(finished_trial(), 150)
SURVIVAL = {
    "start": date(0),
    "arms": {"control": {}, "treated": {"effect": 0.6}},
    "accrual": {"rate": "1/day", "max_patients": 150},
    "outcome": {"type": "survival", "median": "5 months", "max_events": 80},
}


def under_way(scenario=SURVIVAL, log=LOG, **so_far):
    return scenario | {"so_far": {"file": log, **COLUMNS, **so_far}}


def daily(days, **columns):
    return pd.DataFrame({"entry": list(map(date, range(days))), **columns})


@pytest.mark.parametrize(
    "randomizer", ["complete", "blocks", {"type": "pairwise", "covariates": ["age"]}]
)
def test_the_past_is_as_it_happened_whatever_the_plan_does_to_later_patients(randomizer):
    plan = SURVIVAL | {
        "population": {"covariates": {"age": {"type": "normal"}}},
        "enrollment": {"screen_failure": 0.5, "screening_time": "9 days", "batch_size": 6},
        "randomizer": randomizer,
    }
    log = LOG.assign(age=np.arange(len(LOG)) + 0.5)
    patients = tc.trace(under_way(plan, log, arm="arm")).patients
    past, later = patients[: len(LOG)].sort_values("age"), patients[len(LOG) :]
    assert past.randomized_date.tolist() == LOG.entry.tolist()
    assert past.site.tolist() == LOG.site.tolist()
    assert (past.arm == "treated").tolist() == (LOG.arm == 1).tolist()
    had_event = (LOG.event == 1).to_numpy()
    assert past.outcome[had_event].tolist() == LOG.time[had_event].tolist()
    assert past.outcome_day[~had_event].min() >= 151 <= later.randomized_day.min()


def test_a_cut_on_day_0_gives_the_plain_scenario():
    plain, cut = (
        tc.run(each, replicates=5, workers=1) for each in (SURVIVAL, under_way(as_of=date(0)))
    )
    pd.testing.assert_frame_equal(plain.replicates, cut.replicates)


def test_both_engines_go_on_alike():
    sites = {"old": {"count": 8, "rate": "2/month", "max_patients": 60}}
    sites["rescue"] = {
        "rate": "1/day",
        "opens": {"if_behind": {"at": date(170), "randomized": 140}},
    }
    scenario = under_way({"accrual": {"sites": sites, "max_patients": 200}, "start": date(0)})
    scenario |= {
        "outcome": {"type": "survival", "max_events": 90},
        "enrollment": {"batch_on": "friday"},
    }
    row = one_trial(scenario)
    assert (row.rescued, row.sites_opened) == (True, 9)
    assert row.patients_at_a >= (LOG.site == "a").sum()


def test_the_plan_is_a_prior_that_the_log_outweighs_in_time():
    def pace(days):
        plan = {"start": date(0), "accrual": {"rate": "2/day", "rate_uncertainty": 0.2}}
        plan["max_duration"] = f"{days + 100} days"
        so_far = {"file": daily(days), "dates": "entry", "recent": 1, "drift": 0}
        row = summary(plan | {"so_far": so_far}, 2000)
        # The plan is worth 25 patients, who would take it 12.5 days.
        assert_agrees(row, "randomized_total", days + 100 * (days + 25) / (days + 12.5))
        return row["randomized_total"] - days

    assert pace(5) > 160 > 110 > pace(400)


def test_a_log_of_the_randomized_is_not_thinned_again():
    plan = {"accrual": {"max_patients": 600}, "enrollment": {"screen_failure": 0.5}}
    so_far = {"file": daily(300), "dates": "entry", "drift": 0, "recent": 1}
    row = summary(plan | {"so_far": so_far}, 500)
    assert row["enrollment_days_p50"] == pytest.approx(600, abs=6)
    assert_agrees(row, "screen_failed", 300)


def test_sites_still_to_open_keep_their_dates_and_share_the_plans_miss():
    sites = {"first": {"rate": "2/day"}, "second": {"rate": "2/day", "opens": date(500)}}
    plan = {"start": date(0), "accrual": {"sites": sites}, "max_duration": "600 days"}
    so_far = {"file": daily(400), "dates": "entry", "drift": 0, "recent": 1}
    row = summary(plan | {"so_far": so_far}, 500)
    assert_agrees(row, "randomized_total", 400 + 600 * 404 / 804)


def test_blocks_make_up_for_the_allocations_so_far():
    log = daily(20, arm=[1] * 14 + [0] * 6)
    plan = SURVIVAL | {"accrual": {"rate": "1/day", "max_patients": 60}}
    plan["so_far"] = {"file": log, "dates": "entry", "arm": "arm"}
    assert tc.run(plan, replicates=9, workers=1).replicates.randomized_arm.tolist() == [30] * 9


def measured(effect, seen, monitor=None, **so_far):
    """100 of 200 outcomes are in, with an sd of exactly 10 and this difference between the arms."""
    noise = stats.norm.ppf((np.arange(50) + 0.5) / 50)
    values = 70 + 10 * np.repeat(noise / noise.std(ddof=1), 2) + seen * np.tile([0, 1], 50)
    return {
        "arms": {"control": {}, "treated": {"effect": effect}},
        "accrual": {"max_patients": 200},
        "outcome": {"type": "continuous"},
        "analysis": {"alternative": "greater"},
        "monitor": monitor,
        "so_far": {"file": daily(100, y=values, arm=[0, 1] * 50), "dates": "entry", "outcome": "y"}
        | so_far,
    }


@pytest.mark.slow
def test_simulated_conditional_and_predictive_power_are_the_formulas():
    row = summary(measured(0, 3.6, arm="arm"), 1000)
    terms = 1.8, 0.5, stats.t.ppf(0.975, 198)
    assert_agrees(row, "conditional_power", conditional_power(*terms))
    assert_agrees(row, "predictive_power", predictive_power(*terms))
    assert_agrees(row, "benefit", stats.norm.sf(terms[2] * 2**0.5 - 1.8))


@pytest.mark.slow
def test_blinded_the_chance_of_success_is_the_planned_power():
    # The pooled variance is 100 + 4, of which the assumed effect of 4 takes its 4.
    row = summary(measured(4, 4), 1000)
    assert row["conditional_power"] is None
    assert_agrees(row, "benefit", stats.nct.sf(stats.t.ppf(0.975, 198), 198, 0.4 * 50**0.5))


def test_a_look_that_was_held_has_spent_its_alpha_and_stopped_nothing():
    monitor = {
        "type": "group_sequential",
        "spending": "pocock",
        "looks": [50, 150],
        "scale": "normal",
    }
    looks = tc.trace(measured(0, 20, monitor, arm="arm")).looks
    assert looks.outcomes.tolist() == [50, 150]
    expected = tc.boundaries([50, 150, 200], spending="pocock", alpha=0.025, sides=1).upper[:2]
    assert looks.upper_bound.tolist() == pytest.approx(expected.tolist())


def test_a_binary_outcome_learns_its_risk():
    plan = SURVIVAL | {"arms": {"control": {}, "treated": {}}, "accrual": {"max_patients": 1200}}
    plan["outcome"] = {"type": "binary", "risk": 0.1, "delay": "10 days"}
    plan["so_far"] = {"file": daily(400, y=["yes", "no"] * 200), "dates": "entry", "outcome": "y"}
    patients = tc.trace(plan).patients
    assert patients.outcome[:390].tolist() == [1, 0] * 195
    assert patients.outcome[400:].mean() == pytest.approx(0.5, abs=0.12)  # four errors


def test_a_blinded_run_is_the_same_whatever_the_arms_were():
    first, second = (
        tc.run(under_way(log=log), replicates=5, workers=1) for log in (LOG, LOG.assign(arm=0))
    )
    pd.testing.assert_frame_equal(first.replicates, second.replicates)
    assert "blinded" in str(first)


@pytest.mark.slow
def test_every_command_works_from_the_cut(tmp_path):
    LOG.to_csv(tmp_path / "log.csv", index=False)
    monitor = {"type": "group_sequential", "looks": [50], "meetings": {"every": "3 months"}}
    scenario = under_way(log=tmp_path / "log.csv", arm="arm") | {"monitor": monitor}
    scenario |= {"costs": {"per_patient": 1}, "replicates": 6}
    standing = f"By 30 Jul 2026, the trial has {len(LOG)} patients and {LOG.event.sum()} events."
    results = tc.run(scenario, workers=1, out=tmp_path / "run")
    assert "conditional power" in " ".join(str(results).split())
    for text in (
        str(tc.load_results(tmp_path / "run")),
        str(tc.trace(scenario, out=tmp_path / "trace")),
        results.report().html,
        " ".join(tc.check(scenario).description),
        " ".join(Exploration(tc.load(scenario)).step({}, None)["findings"]),
    ):
        assert standing in " ".join(text.split())
    found = tc.calibrate(
        scenario,
        vary="so_far.more_sites.count",
        between=(0, 60),
        step=20,
        target=f"to_end_enrollment_date_p50<={date(185)}",
        workers=1,
    )
    assert found.value in (20, 40)


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({"start": date(9)}, "go back to 2026-03-02"),
        ({"accrual": {"rate": "1/day", "max_patients": 20}}, "are randomized already"),
        ({"outcome": SURVIVAL["outcome"] | {"max_events": 5}}, "the planned end at 5 is reached"),
        ({"outcome": SURVIVAL["outcome"] | {"cure_fraction": 0.2}}, "cannot have it"),
        ({"accrual": {"sites": {"a": {"rate": "1/day", "max_patients": 3}}}}, "its cap is 3"),
    ],
)
def test_a_plan_that_the_log_contradicts_is_refused(change, says):
    assert entry_days(LOG).min() == 0
    assert says in refusal(under_way() | change)
