"""Where the log shows that the plan was not kept."""

import numpy as np
import pandas as pd
import pytest

import trialconduct as tc
from tests.forecasting.logs import date
from tests.forecasting.test_so_far import LOG, SURVIVAL, daily, under_way
from tests.operations.cases import refusal
from trialconduct.core.streams import Streams
from trialconduct.core.units import TICKS_PER_DAY

TWO_SITES = daily(100, site=["a", "b"] * 50, land=["FR", "IT"] * 50)


def enrolling(log=TWO_SITES, so_far=None, **accrual):
    so_far = {"file": log, "dates": "entry", "site": "site", "drift": 0} | (so_far or {})
    return {"start": date(0), "accrual": {"max_patients": 200} | accrual, "so_far": so_far}


def loaded(scenario):
    found = tc.load(scenario)
    return found.usual.plan, " ".join(found.notes)


def opening_days(scenario, name):
    plan, _ = loaded(scenario)
    number = plan.network.names.index(name)
    sites = (plan.recruitment.sites(Streams(1, replicate)) for replicate in range(1, 201))
    return np.array([each[number].opens.item() for each in sites]) / TICKS_PER_DAY


def uniform(low, high):
    return {"type": "uniform", "min": f"{low} days", "max": f"{high} days"}


def test_overdue_sites_are_open_with_nobody_whether_their_opening_is_fixed_or_drawn():
    def learned(opens):
        sites = {name: {"rate": "0.5/day"} for name in "ab"}
        plan, notes = loaded(
            enrolling(sites=sites | {"late": {"count": 3, "rate": "1/day", "opens": opens}})
        )
        assert "3 of the plan's sites are due to be open" in notes
        return plan.recruitment.learned

    fixed, drawn = learned("30 days"), learned(uniform(0, 60))
    assert drawn.exposures.tolist() == fixed.exposures.tolist()
    assert (drawn.counts[2:].tolist(), drawn.mean) == ([0, 0, 0], fixed.mean)


@pytest.mark.parametrize("drawn", ["opens", "approval"])
def test_a_site_that_is_not_open_yet_opens_after_the_cut(drawn):
    sites = {name: {"rate": "0.5/day", "country": "FR"} for name in "ab"}
    sites["late"] = {"rate": "1/day", "country": "IT"}
    countries = {"FR": {}, "IT": {}}
    (sites["late"] if drawn == "opens" else countries["IT"])[drawn] = uniform(0, 200)
    days = opening_days(enrolling(sites=sites, countries=countries), "late")
    assert days.min() >= 100
    assert days.mean() == pytest.approx(150, abs=4 * 100 / (12 * len(days)) ** 0.5)


def test_a_site_with_no_place_stays_in_its_own_country():
    sites = {"a": {"rate": "1/day", "country": "FR"}}
    plan = {"sites": sites, "countries": {"FR": {"max_patients": 60}, "IT": {}}}

    def country_of_b(**so_far):
        network = loaded(enrolling(so_far=so_far, **plan))[0].network
        return network.countries[network.country_of[network.names.index("b")]]

    assert (country_of_b(country="land"), country_of_b()) == ("IT", "elsewhere")
    for land, says in (("Italy", "'Italy' is not among"), ("IT", "site 'a' is in both")):
        assert says in refusal(enrolling(TWO_SITES.assign(land=land), {"country": "land"}, **plan))


@pytest.mark.parametrize("site", ["site", None])
def test_patients_in_a_hold_do_not_raise_the_pace(site):
    hold = {"from": date(80), "to": date(90)}
    plan, notes = loaded(enrolling(so_far={"site": site}, rate="1/day", holds=[hold]))
    assert plan.recruitment.learned.mean == pytest.approx(1, abs=1 / 15)  # one patient in 15
    assert "10 patients came when the plan expects none" in notes


def test_a_group_may_be_called_new_sites():
    sites = {name: {"rate": "0.5/day"} for name in "ab"}
    sites["new sites"] = {"rate": "1/day", "opens": "120 days"}
    assert loaded(enrolling(sites=sites))[0].recruitment.groups[-1].counts_from == 0


def measured(log, **so_far):
    outcome = {"type": "continuous", "delay": "30 days"}
    so_far = {"file": log, "dates": "entry", "outcome": "y"} | so_far
    return SURVIVAL | {"outcome": outcome, "arms": {"control": {}, "treated": {}}, "so_far": so_far}


def test_a_withdrawal_counts_before_the_outcome_is_due():
    log = daily(100, y=[1.0, 2.0] * 35 + [np.nan] * 30, left=[0] * 90 + [1] * 10)
    assert tc.trace(measured(log, dropout="left")).patients.outcome[:100].isna().sum() == 10
    log["left"] = pd.Series([date(day + 2) for day in range(100)]).where(log.left == 1)
    plan, _ = loaded(measured(log, dropout="left", as_of=date(95)))
    assert plan.past.reports.is_lost.sum() == 4


def test_balance_is_given_only_if_the_arms_are_known():
    blinded, unblinded = (
        tc.run(under_way(**so_far) | {"randomizer": "blocks"}, replicates=2, workers=1)
        for so_far in ({}, {"arm": "arm"})
    )
    assert "imbalance_max" not in blinded.replicates.dropna(axis=1)
    assert unblinded.replicates.imbalance_max.notna().all()


FULL = {"accrual": {"rate": "1/day", "max_patients": len(LOG)}}
BRIEF = {"outcome": {"type": "survival", "median": "5 months", "follow_up": "30 days"}}
ALL_IN = daily(150, y=[1.0, 2.0] * 75)


@pytest.mark.parametrize(
    ("scenario", "says"),
    [
        (under_way(SURVIVAL | FULL | BRIEF, as_of=date(190)), "follow_up: it is over by the cut"),
        (measured(ALL_IN, as_of=date(190)), "the trial is over by the cut"),
        (
            enrolling(sites={"all": {"count": 2, "rate": "1/day", "closes": date(97)}}),
            "after their site's closing (lines 100, 101)",
        ),
        (measured(ALL_IN, event_date="entry"), "event_date: it is for a survival outcome"),
        (measured(ALL_IN, followed_for="9 days"), "followed_for: it does nothing"),
    ],
)
def test_a_plan_that_cannot_go_on_from_the_log_is_refused(scenario, says):
    assert says in refusal(scenario)
