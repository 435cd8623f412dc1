"""Each rule of sites and countries, on a case that is worked out by hand or in closed form."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import trialconduct as tc
from tests.helpers import assert_agrees
from tests.operations.cases import TRIAL, days_in, enrollment, one_trial, refusal, summary

DAILY = {"rate": "1/day"}


def test_a_site_opens_so_long_after_its_countrys_approval_or_on_its_date_if_that_is_later():
    def first_day(opens):
        sites = {"a": DAILY | {"country": "north", "opens": opens}}
        return days_in(enrollment(1, countries={"North": {"approval": "10 days"}}, sites=sites))[0]

    assert [first_day(each) for each in ("5 days", "2026-03-07", "2026-03-22")] == [16, 11, 21]


def test_the_sites_of_a_country_share_its_drawn_approval():
    drawn = {"approval": {"type": "uniform", "min": 0, "max": "100 days"}}
    sites = {name: DAILY | {"country": name, "count": 3} for name in ("north", "south")}
    source = enrollment(900, countries={"north": drawn, "south": drawn}, sites=sites)
    patients = tc.trace(source).patients
    first = patients.groupby(["country", "site"]).randomized_day.min()
    assert first.groupby("country").nunique().tolist() == [1, 1]
    assert first.nunique() == 2


def test_seasons_multiply_the_rate_and_a_country_may_have_its_own():
    # March has 30 days left at half speed, April none, and May goes at twice the speed.
    seasons = {"March": 0.5, "apr": 0, "may": 2}
    assert days_in(enrollment(17, seasons=seasons))[-3:] == [30, 60.5, 61]
    sites = {"a": DAILY | {"country": "north"}}
    own = enrollment(
        17, seasons=seasons, sites=sites, countries={"north": {"seasons": {"april": 1}}}
    )
    assert days_in(own)[-3:] == [30, 31, 32]


def test_a_site_ramps_up_fades_and_follows_its_steps_and_seasons_all_at_once():
    steps = [{"from": 0, "rate": "2/day"}, {"from": "25 days", "rate": "3/day"}]
    site = {"rate": steps, "opens": "5 days", "ramp_up": "10 days"}
    site["fade"] = {"to": 0.25, "over": "40 days"}
    holds = [{"from": "40 days", "to": "44 days"}]

    def rate(day):
        age = np.interp(day, [5, 15, 55], [0, 1, 0.25])
        season = 0.5 if 30 <= day < 60 else 1
        return (2 if day < 25 else 3) * age * season * (not 40 <= day < 44)

    days = days_in(enrollment(90, sites={"a": site}, seasons={"april": 0.5}, holds=holds))
    breaks = [5, 15, 25, 30, 40, 44, 55, 60]
    expected = [integrate.quad(rate, 0, day, points=breaks)[0] for day in days]
    assert days[-1] > 60
    assert expected == pytest.approx(range(1, 91))


def test_a_fast_site_stays_fast_through_the_steps():
    steps = [{"from": 0, "rate": "1/day"}, {"from": "100 days", "rate": "2/day"}]
    sites = {"a": {"count": 3, "rate": {"type": "gamma", "mean": steps, "cv": 0.5}}}
    patients = tc.trace(
        enrollment(None, sites=sites, sections={"max_duration": "200 days"})
    ).patients
    gaps = patients.groupby("site").randomized_day.agg(
        first=lambda days: days.iloc[1] - days.iloc[0], last=lambda days: days.diff().iloc[-1]
    )
    assert gaps["first"].nunique() == 3
    assert (gaps["first"] / gaps["last"]).tolist() == pytest.approx([2, 2, 2])


def test_a_site_brings_nobody_from_its_closing_date():
    source = enrollment(20, sites={"a": DAILY | {"closes": "2026-03-12"}})
    assert days_in(source) == list(range(1, 10))
    row = one_trial(source)
    assert (row.accrual_ran_out, row.fell_short, row.duration_days) == (True, True, 10)


def test_a_capped_site_closes_and_the_others_compete_for_the_rest():
    sites = {"fast": {"rate": "4/day", "max_patients": 6}, "slow": DAILY}
    row = one_trial(enrollment(10, sites=sites))
    assert (row.patients_at_fast, row.patients_at_slow) == (6, 4)
    assert (row.arrived, row.enrollment_days) == (10, 4)


def test_a_capped_country_closes_all_its_sites_and_opens_no_more():
    sites = {
        "pair": {"rate": "2/day", "count": 2, "country": "north"},
        "late": DAILY | {"opens": "3 days", "country": "north"},
        "other": DAILY | {"country": "south"},
    }
    countries = {"north": {"max_patients": 5}, "south": {}}
    row = one_trial(enrollment(12, sites=sites, countries=countries))
    assert (row["patients_at_pair 1"], row["patients_at_pair 2"]) == (3, 2)
    assert math.isnan(row.patients_at_late)
    assert (row.sites_opened, row.enrollment_days) == (3, 7)


def test_those_in_screening_when_their_site_fills_are_turned_away():
    # The third passes on day 5.5, when the fourth and fifth have come already.
    sites = {"a": DAILY | {"max_patients": 3}, "b": {"rate": "1/week"}}
    screening = {"enrollment": {"screening_time": "2.5 days"}}
    row = one_trial(enrollment(4, sites=sites, sections=screening))
    assert (row.patients_at_a, row.turned_away, row.enrollment_days) == (3, 2, 9.5)


def test_a_cap_counts_the_randomized_in_a_platform_that_turns_some_away():
    arms = {"control": {}, "a": {"eligible": 0.4}, "b": {"eligible": 0.4}}
    sites = {"site": DAILY | {"count": 3, "max_patients": 10}}
    source = enrollment(30, sites=sites, sections=TRIAL | {"arms": arms})
    rows = tc.run(source, replicates=20, workers=1).replicates
    assert rows.ineligible.min() > 0
    assert (rows.filter(like="patients_at") == 10).all(axis=None)


def test_sites_that_never_enroll_are_binomial():
    sites = {"a": DAILY | {"count": 5, "never_enroll": 0.3}}
    source = enrollment(None, sites=sites, sections={"max_duration": "1 day"})
    rows = tc.run(source, replicates=4000, workers=1).replicates
    assert (rows.sites_opened == 5).all()
    counts = np.bincount(rows.randomized_total, minlength=6)
    assert stats.chisquare(counts, 4000 * stats.binom.pmf(range(6), 5, 0.7)).pvalue > 0.001


def test_each_group_fails_its_own_share():
    sites = {"strict": DAILY | {"screen_failure": 0.6}, "usual": DAILY}
    sections = {"max_duration": "100 days", "enrollment": {"screen_failure": 0.2}}
    table = tc.run(enrollment(None, sites=sites, sections=sections), replicates=500).sites
    assert (abs(table.patients - [40, 80]) < 4 * table.patients_mcse).all()


def completion_days(replicates, **accrual):
    source = enrollment(400, process="poisson", **accrual)
    return tc.run(source, replicates=replicates, workers=1)


def assert_percentiles(results, distribution):
    """Each lies where the closed form puts its share, within four errors of that share."""
    days, row = results.replicates.enrollment_days, results.summary.iloc[0]
    for percent in (10, 50, 90):
        error = math.sqrt(percent * (100 - percent) / len(days))
        share = 100 * distribution.cdf(row[f"enrollment_days_p{percent}"])
        assert share == pytest.approx(percent, abs=4 * error)
    assert stats.kstest(days, distribution.cdf).pvalue > 0.001


def test_poisson_gamma_completion_times_are_anisimovs():
    # With N sites of Gamma(shape, rate), the time to n patients is rate x BetaPrime(n, N x shape).
    sites = {"a": {"count": 40, "rate": {"type": "gamma", "mean": "0.05/day", "cv": 0.8}}}
    shape = 0.8**-2
    closed_form = stats.betaprime(400, 40 * shape, scale=shape / 0.05)
    assert_percentiles(completion_days(4000, sites=sites), closed_form)


def test_an_uncertain_overall_rate_does_not_average_out_over_the_sites():
    sites = {"a": {"count": 40, "rate": "0.05/day"}}
    shape = 0.3**-2
    closed_form = stats.betaprime(400, shape, scale=shape / 2)
    assert_percentiles(completion_days(4000, sites=sites, rate_uncertainty=0.3), closed_form)


def test_country_is_a_covariate_like_site():
    sites = {name: DAILY | {"country": name, "count": 2} for name in ("north", "south")}
    sections = TRIAL | {"randomizer": {"type": "blocks", "size": 2, "strata": ["country"]}}
    sections["outcome"] = {
        "type": "continuous",
        "sd": 0.01,
        "coefficients": {"country": {"south": 5}},
    }
    source = enrollment(40, sites=sites, sections=sections)
    patients = tc.trace(source).patients
    assert patients.groupby("country").outcome.mean().tolist() == pytest.approx([0, 5], abs=0.02)
    assert patients.groupby(["country", "arm"]).size().tolist() == [10] * 4
    assert one_trial(source | {"analysis": {"strata": ["country"]}}).interval_width < 0.05


def rescue(wanted, count=2):
    opens = {"if_behind": {"at": "2026-03-12", "randomized": wanted}, "delay": "5 days"}
    return {"a": DAILY, "rescue": DAILY | {"count": count, "opens": opens}}


@pytest.mark.parametrize(
    ("wanted", "patients", "rescued", "last_day"),
    # Ten are in by day 10. From day 15, when 15 are, three come a day in place of one.
    [(10, 30, False, 30), (11, 30, True, 20), (11, 14, False, 14)],
)
def test_rescue_sites_open_only_if_behind_and_still_needed(wanted, patients, rescued, last_day):
    costs = {"costs": {"per_site": 1}}
    row = one_trial(enrollment(patients, sites=rescue(wanted), sections=costs))
    assert (row.rescued, row.enrollment_days, row.cost) == (rescued, last_day, 1 + 2 * rescued)


def test_the_chance_of_a_rescue_is_that_of_a_poisson_count():
    row = summary(enrollment(100, sites=rescue(9), process="poisson"), 4000)
    assert_agrees(row, "rescued", stats.poisson.cdf(8, 10))


def test_a_count_of_0_is_no_sites_and_the_others_meet_the_same_patients():
    source = enrollment(30, sites=rescue(9), process="poisson", sections=TRIAL)
    source["outcome"] = {"type": "continuous", "coefficients": {"site": {"rescue": 1}}}
    rows = tc.run(source | {"what_if": {"accrual.sites.rescue.count": [0, 2]}}, replicates=50)
    without, offered = (each.reset_index() for _, each in rows.replicates.groupby("variant"))
    same = ~offered.rescued
    assert 0 < same.sum() < 50
    assert offered.estimate[same].equals(without.estimate[same])
    assert (offered.enrollment_days <= without.enrollment_days).all()


def test_costs_count_screen_failures_countries_and_the_sites_that_open():
    sites = {
        "a": DAILY | {"country": "north", "count": 2, "screen_failure": 0.5},
        "too late": DAILY | {"country": "south", "opens": "1 year"},
    }
    prices = {"per_patient": 7, "per_screen_failure": 3, "per_site": 100, "per_country": 1000}
    sections = TRIAL | {"costs": prices | {"per_month": 30.4375}}
    sections["closeout"] = {"lock_after": "9 days"}
    row = one_trial(enrollment(20, sites=sites, sections=sections))
    assert row.screen_failed > 0
    assert row.cost == pytest.approx(140 + 3 * row.screen_failed + 1200 + row.duration_days + 9)


@pytest.mark.parametrize(
    ("accrual", "says"),
    [
        (
            {"countries": {"germany": {}}, "sites": {"a": DAILY | {"country": "germny"}}},
            "a.country: 'germny' is not among the countries\n  Fix: did you mean 'germany'?",
        ),
        (
            {"sites": {"a": DAILY | {"count": 3, "max_patients": 3}}},
            "allow only 9 patients, so 10 is never reached",
        ),
        (
            {"countries": {"x": {"max_patients": 7}}, "sites": {"a": DAILY | {"country": "x"}}},
            "allow only 7 patients",
        ),
        ({"sites": {"a": DAILY | {"count": 0}}}, "every `count` is 0"),
        ({"sites": {"a": DAILY | {"opens": "9 days", "closes": "1 week"}}}, "not opened by then"),
        ({"seasons": {"agust": 0.5}}, "did you mean 'august'?"),
    ],
)
def test_sites_that_cannot_work_are_refused(accrual, says):
    assert says in refusal(enrollment(**accrual))


def test_rescue_sites_need_no_country():
    sites = rescue(11)
    sites["a"] = DAILY | {"country": "north"}
    source = enrollment(30, sites=sites, countries={"north": {}})
    assert one_trial(source).enrollment_days == 20
    assert "elsewhere" in tc.load(source).notes[0]
