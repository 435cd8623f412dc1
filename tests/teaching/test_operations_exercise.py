from itertools import combinations

import pytest

import trialconduct as tc
from tests.browser import fits
from tests.helpers import ROOT, scenario
from tests.teaching.pages import cells, data_of, start
from trialconduct.teaching.goals import goals_for
from trialconduct.teaching.operations import operations_deck, planned_day
from trialconduct.teaching.remedies import remedies_of

SITE = {"count": 4, "rate": "1/month"}
COSTS = {"per_patient": 100, "per_site": 1000, "per_country": 5000, "per_month": 500}


def small(process="poisson", **more):
    accrual = {"rate": None, "process": process, "sites": {"usual": SITE} | more}
    return scenario(accrual=accrual, costs=COSTS)


def test_the_figures_are_those_that_even_arrivals_imply():
    (trial,) = operations_deck(tc.load(small("even")), 1).trials
    waiting, acting = trial.courses["wait", "wait", "wait"], trial.courses["sites", "wait", "wait"]
    assert (waiting.full_day, waiting.cost) == pytest.approx(
        (10 * 30.4375, 4000 + 4000 + 5000 + 5000)
    )
    assert waiting.reviews[0] == (12, 4, 1200 + 4000 + 5000 + 1500)
    # One more site opens in month 6, and brings a patient in each month after it.
    assert [each.randomized for each in acting.reviews] == [12, 24, 39]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["late_sites", "forty_sites", "enrollment_delays"])
def test_what_was_seen_before_a_choice_is_the_same_in_every_branch_after_it(name):
    deck = operations_deck(tc.load(ROOT / f"scenarios/{name}.yaml"), 2)
    for trial in deck.trials:
        assert len({each.full_day for each in trial.courses.values()}) > 5
        for (one, ours), (other, theirs) in combinations(trial.courses.items(), 2):
            parting = next(k for k in range(len(one)) if one[k] != other[k])
            seen = ours.randomized_by(deck.reviews[parting])
            assert ours.reviews[: parting + 1] == theirs.reviews[: parting + 1]
            assert ours.randomized[:seen] == theirs.randomized[:seen]
    assert goals_for(deck, None, None).deadline + 1 > planned_day(deck.hoped_for)


@pytest.mark.slow
def test_waiting_in_forty_sites_is_the_scenario_itself():
    file = ROOT / "scenarios/forty_sites.yaml"
    for trial in operations_deck(tc.load(file), 2).trials:
        traced = tc.trace(file, variant=trial.variant.number, replicate=trial.replicate)
        row, course = traced.result.iloc[0], trial.courses[("wait",) * 4]
        assert (course.full_day, course.cost) == (row.to_end_enrollment_days, row.to_end_cost)


@pytest.mark.slow
def test_at_made_up_prices_a_trial_on_plan_can_be_lost_and_a_late_one_saved():
    late = {"costs": None, "what_if": {"accrual.sites.regional.opens": ["2 months", "8 months"]}}
    data = tc.load(ROOT / "scenarios/late_sites.yaml").usual.data | late
    on_plan, behind = (
        {
            tuple(each["choices"]): each["isInTime"] and each["isInBudget"]
            for each in trial["courses"]
        }
        for trial in data_of(tc.exercise(data, role="operations", trials=2))["trials"]
    )
    waiting = ("wait",) * 4
    assert (on_plan[waiting], all(on_plan.values())) == (True, False)
    assert (behind[waiting], any(behind.values())) == (False, True)


def test_remedies_are_the_scenario_s_own_where_it_has_them():
    spare = SITE | {"count": 0, "country": "Peru"}
    rescue = SITE | {"opens": {"if_behind": {"at": "1 year", "randomized": 9}, "delay": "6 weeks"}}
    remedies = remedies_of(tc.load(small(spare=spare, rescue=rescue)))
    assert remedies["sites"] == ("rescue", "rescue", 4, None, "6 weeks")
    assert remedies["country"] == ("spare", "spare", 2, "Peru", "6 months")


def test_the_currency_comes_after_an_amount():
    priced = small("even")
    priced["costs"] = priced["costs"] | {"currency": "EUR"}
    made = tc.exercise(priced, role="operations", trials=1, budget=19000)
    assert data_of(made)["budget"] == "19,000 EUR"


def test_the_whole_of_a_deadline_s_date_is_in_time():
    dated = small("even") | {"start": "2026-01-01"}  # with no remedy, it is full on 1 November
    for deadline, is_in_time in (("2026-11-01", True), ("2026-10-31", False)):
        made = tc.exercise(dated, role="operations", trials=1, deadline=deadline)
        waiting = data_of(made)["trials"][0]["courses"][0]
        assert (waiting["when"], waiting["isInTime"]) == ("1 Nov 2026", is_in_time)


@pytest.mark.slow
@pytest.mark.parametrize("width", [1366, 390])
def test_it_is_played_to_the_end_with_the_engine_s_outcomes(visit, tmp_path, width):
    file = tmp_path / "page.html"
    tc.exercise(small(), role="operations", trials=3, deadline="10 months", budget=19000, out=file)
    page, wins, bargains = start(visit, file, "tuesday", width), 0, 0
    added = {
        "added sites": SITE | {"count": 1, "opens": "6 months"},
        "added country": SITE | {"count": 2, "opens": "12 months", "country": "new"},
    }
    for replicate in page.evaluate("deck.map((t) => t.replicate)"):
        mine, waiting = (tc.trace(each, replicate=replicate) for each in (small(**added), small()))
        choices, month = ["sites", "country"], 3
        while not page.is_visible("#verdict"):
            enrolled = (mine.patients.randomized_day <= month * 30.4375).sum()
            assert cells(page, "seen")["Patients enrolled"][0] == str(enrolled)
            assert fits(page)
            page.click(f"#{choices.pop(0) if choices else 'wait'}")
            month += 3
        shown = cells(page, "compared")
        yours = next(label for label in shown if label.startswith("Yours"))
        for label, traced in ((yours, mine), ("Wait at every review.", waiting)):
            row = traced.result.iloc[0]
            months = row.enrollment_days / 30.4375
            is_won = months <= 10 and row.cost <= 19000
            when = f"month {months:.1f}".removesuffix(".0")
            assert shown[label] == [when, f"{round(row.cost, -1):,.0f}", "Yes" if is_won else "No"]
            wins += is_won and traced is mine
        bargains += "None of them was cheaper" in page.inner_text("#winners")
        page.click("text=/All \\d+ ways/")
        assert fits(page)
        if page.is_visible("#next"):
            page.click("#next")
    assert page.is_visible("#over")
    assert cells(page, "record")["Did both"][0] == f"{wins} of 3"
    assert cells(page, "record")["Did both at the lowest cost"][0] == f"{bargains} of 3"
