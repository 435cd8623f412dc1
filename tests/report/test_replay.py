import re

import numpy as np
import pytest

import trialconduct as tc
from tests.browser import fits
from tests.helpers import HOSTILE, ROOT, SGPV, arms, scenario

LAGGED = scenario(
    accrual={"max_patients": 200},
    enrollment={"batch_every": "1 week"},
    outcome={"delay": "60 days"},
    monitor=SGPV | {"looks": {"first": 10, "every": 2}},
)


@pytest.mark.slow
def test_the_page_shows_the_wait_the_stop_the_overrun_and_the_answer(tmp_path, visit):
    traced = tc.trace(LAGGED, find="reversal_lost", out=tmp_path)
    page, result = visit((tmp_path / "replay.html").as_uri()), traced.result.iloc[0]
    page.evaluate("show(5.5)")
    assert "Waiting for an arm 5" in page.inner_text("#board")
    stop = traced.looks.day.iloc[-1]
    page.evaluate(f"show({stop + 30})")
    late = traced.patients.outcome_day.between(stop + 1e-6, stop + 30).sum()
    assert f"the overrun: {late} have come in" in page.inner_text("#now")
    assert page.locator("#looks .look").count() == len(traced.looks)
    assert page.locator("#looks .final").count() == 0
    page.evaluate("show(0.97 * end)")
    page.click("#play")
    page.get_by_role("button", name="Replay").wait_for()
    assert f"the overrun of {result.overrun} outcomes reversed that" in page.inner_text("#now")


def test_the_truth_and_the_ending_are_hidden_until_asked(tmp_path, visit):
    source = LAGGED | {"what_if": {"arms.treated.effect": [0.625, 0]}}
    tc.trace(source, out=tmp_path)
    page = visit((tmp_path / "replay.html").as_uri())
    for secret in ("0.625", "Final analysis", "overrun", "stop"):
        assert secret not in page.inner_text("body")
    page.get_by_role("button", name="Show the ending").click()
    assert "rejected" in page.inner_text("#now")
    assert "Final analysis" in page.inner_text("#story")
    assert "0.625" not in page.inner_text("body")
    assert page.locator("#looks .truth").count() == 0
    page.get_by_role("button", name="Show the truth").click()
    assert "0.625" in page.inner_text("#now")
    assert page.locator("#looks .truth").count() == 1


@pytest.mark.slow
def test_steps_go_from_event_to_event_and_the_banner_keeps_up(tmp_path, visit):
    patients = tc.trace(LAGGED, out=tmp_path).patients
    page, first = visit((tmp_path / "replay.html").as_uri()), patients.outcome_day.min()
    while page.evaluate("day") < first:
        page.get_by_role("button", name="Next event").click()
    assert page.evaluate("day") == first
    assert "The first outcome is in" in page.inner_text("#now")
    page.evaluate(f"show({first + 6.5})")
    randomized = (patients.randomized_day <= first + 6.5).sum()
    assert f"Patients randomized: {randomized}." in page.inner_text("#now")
    assert "The first outcome is in" not in page.inner_text("#now")
    page.get_by_role("button", name="Previous event").click()
    assert page.evaluate("day") == first
    moved = []
    for speed in ("0.5", "4"):
        page.get_by_label("Speed").select_option(speed)
        moved.append(page.evaluate("show(0); advance(); halt(); day"))
    assert moved[1] == pytest.approx(8 * moved[0])


@pytest.mark.slow
def test_sites_and_the_plan_are_the_engine_s_own_and_fit_a_projector(tmp_path, visit):
    loaded = tc.load(ROOT / "scenarios/forty_sites.yaml", replicates=3)
    patients = tc.trace(loaded, out=tmp_path).patients
    page = visit((tmp_path / "replay.html").as_uri())
    page.set_viewport_size({"width": 1366, "height": 768})
    assert "not open" in page.inner_text(".site[title='Polish 1']")
    page.evaluate("show(400)")
    for site, own in patients[patients.randomized_day <= 400].groupby("site"):
        assert page.inner_text(f".site[title='{site}'] span:last-child") == str(len(own))
    assert "median enrollment of this scenario's first 3" in page.inner_text("#plan-about")
    plan = page.evaluate("trial.plan")
    trials = [tc.trace(loaded, replicate=k).patients.randomized_day for k in (1, 2, 3)]
    assert plan["median"][200] == np.median([(days <= plan["days"][200]).sum() for days in trials])
    assert page.evaluate("document.documentElement.scrollHeight") <= 768
    assert (
        page.locator(".site").last.bounding_box()["y"] < page.locator("#board").bounding_box()["y"]
    )
    assert fits(page)


def test_a_site_s_name_stays_text_and_it_closes_at_its_cap(tmp_path, visit):
    sites = {HOSTILE: {"rate": "1/day", "max_patients": 3}, "b": {"rate": "1/day"}}
    tc.trace(scenario(replicates=3, accrual={"rate": None, "sites": sites}), out=tmp_path)
    page = visit((tmp_path / "replay.html").as_uri())
    page.click("#ending")
    assert page.locator(".site.closed span").all_text_contents() == [HOSTILE, "closed, 3"]
    assert page.locator("img").count() == 0


def test_an_estimate_is_drawn_past_a_boundary_just_when_it_stops_the_trial(tmp_path, visit):
    source = scenario(
        arms=arms(0.4),
        accrual={"max_patients": 120},
        outcome={"type": "survival", "median": "30 days"},
        monitor={"type": "group_sequential", "spending": "pocock", "looks": [10, 30, 50, 90]},
    )
    traced = tc.trace(source, find="stopped_for_efficacy", out=tmp_path)
    looks = visit((tmp_path / "replay.html").as_uri()).evaluate("comparisons[0].looks")
    passed = [look["interval"][0] <= min(at for at, _ in look["bounds"]) for look in looks]
    assert passed == traced.looks.decision.str.startswith("stop").tolist()


@pytest.mark.slow
@pytest.mark.parametrize("more", [{}, {"arms": arms() | {"third": {"effect": 0.4}}}])
def test_find_gives_the_first_such_replicate_of_the_run(more):
    found = tc.trace(LAGGED | more, find="reversal_gained").result.replicate[0]
    rows = tc.run(LAGGED | more, replicates=found, workers=1).replicates
    assert set(rows.replicate[rows.reversal_gained]) == {found}


def test_find_goes_on_to_other_variants_and_says_when_there_is_none():
    instant = LAGGED | {"outcome": {"type": "continuous"}, "enrollment": {}, "replicates": 200}
    varied = instant | {"what_if": {"outcome.delay": [0, "60 days"]}}
    assert tc.trace(varied, find="reversal_lost").result.variant[0] == 2
    for measure, message in (
        ("reversal_lost", "none of the 200"),
        ("reversal_lots", "did you mean 'reversal_lost'"),
        ("overrun", "not a yes/no"),
        ("paused", "does not apply"),
    ):
        with pytest.raises(tc.InputError, match=message):
            tc.trace(instant, find=measure)


def test_the_count_of_open_sites_is_true_on_its_day(tmp_path, visit):
    site = {"rate": "1/week"}
    sites = {"first": site | {"count": 15}, "later": site | {"count": 5, "opens": "1 week"}}
    traced = tc.trace(scenario(accrual={"rate": None, "sites": sites}), out=tmp_path)
    assert re.findall(r"(\d+) of 20 sites are open", str(traced)) == ["15", "20"]
    page = visit((tmp_path / "replay.html").as_uri())
    assert "15 of 20 open" in page.inner_text("#sites-title")
    page.click("#ending")
    assert "enrollment is over" in page.inner_text("#sites-title")
