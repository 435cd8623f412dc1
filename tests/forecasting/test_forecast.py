"""Forecasts against closed forms and other libraries."""

import json

import lifelines
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from lifelines.statistics import logrank_test
from scipy import integrate, stats
from typer.testing import CliRunner

import trialconduct as tc
from benchmarks.forecasts import covered
from tests.forecasting.logs import (
    COLUMNS,
    TEXTBOOK,
    as_it_stood,
    assert_follows,
    date,
    days_after,
    entry_days,
    finished_trial,
    forecast,
)
from tests.helpers import HOSTILE
from trialconduct.cli.main import app
from trialconduct.stats.power_so_far import conditional_power, predictive_power

LOG = finished_trial()


def test_with_no_sites_the_time_left_is_beta_prime():
    so_far = int((entry_days(LOG) <= 99).sum())
    found = forecast(LOG, dates="entry", as_of=date(99), patients=150, futures=4000, **TEXTBOOK)
    # The first patient marks the opening, so the rate is Gamma(so_far - 1, 100 days).
    closed_form = stats.betaprime(150 - so_far, so_far - 1, scale=100)
    assert_follows(found, "last_patient", closed_form.cdf, 4000)


def test_the_sites_fit_is_the_negative_binomial_regression():
    by_site = entry_days(LOG).groupby(LOG.site)
    counts, exposures = by_site.size() - 1, 200 - by_site.min()
    model = sm.NegativeBinomial(counts, np.ones(6), exposure=exposures).fit(method="newton", disp=0)
    found = forecast(LOG, dates="entry", site="site", as_of=date(199), patients=200, **TEXTBOOK)
    fit = found.to_dict()["fit"]["enrollment"]
    expected = 1 / model.params.iloc[1], np.exp(model.params.iloc[0])
    assert (fit["alpha"], fit["alpha"] / fit["beta"]) == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
def test_the_pace_is_learned_from_the_recent_time_and_drifts_about_its_mean():
    log = pd.DataFrame(
        {"entry": [date(day) for day in [*range(0, 300, 10), *[*range(300, 400)] * 20]]}
    )
    options = {"dates": "entry", "patients": len(log) + 4000, "futures": 2000}
    assert days_after(forecast(log, drift=0, **options), "last_patient", 50) == pytest.approx(
        200, abs=2
    )
    # The time is 200 days over a lognormal factor, beside which the counts' own noise is nothing.
    drifting = stats.lognorm(0.44, scale=200 * np.exp(0.44**2 / 2))
    assert_follows(forecast(log, **options), "last_patient", drifting.cdf, 2000)


def test_exponential_events_are_binomial_given_their_gamma_rate():
    log = as_it_stood(LOG, 220)
    events, at_risk = log.event.sum(), (log.event == 0).sum()
    rate = stats.gamma(events, scale=1 / (log.time.sum() + at_risk))

    def cdf(days):
        def given_rate(share):
            return stats.binom.sf(19, at_risk, -np.expm1(-rate.ppf(share) * days))

        return integrate.quad(given_rate, 0, 1)[0]

    options = {"hazard": "exponential", "future_dropout": False, "futures": 4000}
    found = forecast(log, **COLUMNS, events=int(events) + 20, **options)
    assert found.to_dict()["as_of"] == date(220)
    assert_follows(found, "event_target", cdf, 4000)


def test_the_weibull_is_that_of_lifelines_and_patients_go_on_from_where_they_stand():
    rng = np.random.default_rng(3)
    time = np.ceil(100 * rng.weibull(2.5, 300))
    log = pd.DataFrame({"entry": date(0), "time": np.minimum(time, 79), "event": 1 * (time < 80)})
    fitted = lifelines.WeibullFitter().fit(np.minimum(time, 80), log.event)
    options = {"hazard": "weibull", "known_parameters": True, "future_dropout": False}
    events = int(log.event.sum()) + 100
    found = forecast(log, **COLUMNS | {"site": None}, events=events, futures=2000, **options)
    fit = found.to_dict()["fit"]["events"]
    assert (fit["weibull_scale"], fit["weibull_shape"]) == pytest.approx(
        (fitted.lambda_, fitted.rho_), rel=1e-4
    )
    life = stats.weibull_min(fitted.rho_, scale=fitted.lambda_)

    def cdf(days):
        return stats.binom.sf(99, fit["at_risk"], 1 - life.sf(80 + days) / life.sf(80))

    assert_follows(found, "event_target", cdf, 2000)


def test_a_target_beyond_the_patients_never_comes():
    found = forecast(LOG, **COLUMNS, as_of=date(220), events=121).to_dict()
    assert found["milestones"]["event_target"] == dict.fromkeys(
        ("p05", "p10", "p50", "p90", "p95")
    ) | {"never": 1.0}


def test_the_chance_of_never_is_that_of_too_few_events_within_each_patients_follow_up():
    log = pd.DataFrame(
        {"entry": date(0), "time": [10] * 30 + [49] * 70, "event": [1] * 30 + [0] * 70}
    )
    options = {"hazard": "exponential", "known_parameters": True, "future_dropout": False}
    found = forecast(
        log, **COLUMNS | {"site": None}, events=52, followed_for="100 days", futures=4000, **options
    )
    never = stats.binom.cdf(21, 70, -np.expm1(-50 * 30 / 3800))
    assert found.milestones.never.event_target == pytest.approx(never, abs=4 * 0.5 / 4000**0.5)


def test_a_reporting_lag_is_as_if_the_cut_were_earlier():
    late = as_it_stood(LOG, 260)
    hidden = (late.event == 1) & (entry_days(late) + late.time > 230)
    late = late.assign(
        event=late.event * ~hidden, time=late.time.mask(hidden, 260 - entry_days(late))
    )
    options = COLUMNS | {"events": 95}
    lagged, ignored = (forecast(late, **options, lag=lag).milestones for lag in ("30 days", 0))
    earlier = forecast(LOG, **options, as_of=date(230)).milestones
    assert lagged.p50.event_target == earlier.p50.event_target < ignored.p50.event_target


@settings(max_examples=8)
@given(st.integers(110, 260), st.integers(0, 99))
def test_nothing_after_the_cut_is_seen(day, seed):
    log = finished_trial(seed=seed)
    spoiled = log.assign(site=log.site.mask(entry_days(log) > day, "later"), arm=1 - log.arm)
    spoiled = pd.concat([spoiled, spoiled.tail(1).assign(entry=date(700), time=-5)])
    options = COLUMNS | {"as_of": date(day), "patients": 150, "events": 100, "futures": 50}
    first, second, third = (
        forecast(each, **options).to_dict() for each in (log, as_it_stood(log, day), spoiled)
    )
    assert first == second == third


def test_blinded_files_are_the_same_whatever_the_arms_and_their_scenario_repeats_it(tmp_path):
    options = COLUMNS | {"as_of": date(150), "patients": 150, "events": 140}
    for name, log in (("one", LOG), ("other", LOG.assign(arm=1 - LOG.arm))):
        found = forecast(log, **options, out=tmp_path / name)
    for file in (tmp_path / "one").iterdir():
        assert file.read_bytes() == (tmp_path / "other" / file.name).read_bytes()
    row = tc.run(tmp_path / "one" / "scenario.yaml", workers=1).summary.iloc[0]
    assert row.event_target_date_p50 == found.milestones.p50.event_target
    assert row.enrollment_date_p90 == found.milestones.p90.last_patient


def test_new_sites_like_the_logs_add_their_share_of_the_pace():
    log = pd.DataFrame(
        {"entry": [date(day) for day in range(300)] * 4, "site": np.repeat(list("abcd"), 300)}
    )
    scenario = forecast(log, dates="entry", site="site", patients=2400, **TEXTBOOK).scenario
    what_if = {"so_far.more_sites": [{"count": 0}, {"count": 4, "opens": "100 days"}]}
    left = tc.run(scenario | {"what_if": what_if}, workers=1).summary.enrollment_days_p50 - 300
    assert left.tolist() == pytest.approx([300, 200], rel=0.03)


def test_power_so_far_is_the_published_figure_and_rests_on_the_log_rank_z():
    terms = 2.274308, 0.5, stats.norm.ppf(0.975)
    assert (conditional_power(*terms), predictive_power(*terms)) == pytest.approx(
        (0.962200, 0.895513), abs=1e-6
    )
    log = as_it_stood(LOG, 250)
    days = log.time + (1 - log.event)
    z = logrank_test(*(column[log.arm == arm] for column in (days, log.event) for arm in (0, 1)))
    power = forecast(log, **COLUMNS, events=100, arm="arm").to_dict()["power"]
    assert (power["z"], power["information"]) == pytest.approx(
        (z.test_statistic**0.5, log.event.sum() / 100)
    )


def test_power_so_far_for_a_measured_outcome():
    log = LOG.assign(score=np.random.default_rng(1).normal(size=120) - 0.4 * LOG.arm)
    log.loc[80:, "score"] = np.nan
    found = forecast(log, dates="entry", patients=160, arm="arm", outcome="score", better="lower")
    t = stats.ttest_ind(*(log.score[log.arm == arm].dropna() for arm in (0, 1))).statistic
    assert found.to_dict()["power"]["conditional"] == pytest.approx(
        conditional_power(t, 0.5, 1.959964)
    )


def test_a_backtest_holds_earlier_forecasts_against_the_log():
    rows = forecast(LOG, **COLUMNS, backtest=True).backtest
    half = rows.iloc[1]
    assert rows.milestone.tolist() == ["last_patient"] * 3 + ["event_target"] * 3
    assert (half.as_of, half.target) == (LOG.entry[59], 120)
    assert half.actual == entry_days(LOG).max() - entry_days(LOG)[59]
    again = forecast(LOG, **COLUMNS, as_of=half.as_of, patients=120)
    assert half.p50 == days_after(again, "last_patient", 50) + 0.5


def test_the_command_prints_the_agreed_json_and_writes_a_page(tmp_path, visit):
    LOG.assign(site=LOG.site.replace("a", HOSTILE)).to_csv(tmp_path / "log.csv", index=False)
    arguments = ["forecast", str(tmp_path / "log.csv"), "--patients", "150", "--events", "100"]
    arguments += [f"--{key}={value}" for key, value in COLUMNS.items()]
    arguments += ["--as-of", date(150), "--futures", "99", "--json", "--out", str(tmp_path)]
    found = json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout)
    assert list(found) == ["format", "as_of", "randomized", "events", "milestones", "fit"]
    assert list(found["milestones"]["last_patient"]) == ["p05", "p10", "p50", "p90", "p95", "never"]
    page = visit((tmp_path / "forecast.html").as_uri())
    assert page.locator("figure svg").count() == 5
    assert HOSTILE[:15] in page.inner_text("body")


@pytest.mark.slow
def test_ranges_cover_simulated_trials_as_often_as_they_say():
    shares = pd.DataFrame([covered(replicate, 200) for replicate in range(1, 151)]).mean()
    assert shares.tolist() == pytest.approx([0.9, 0.9], abs=3 * (0.09 / 150) ** 0.5)
