import pytest

import trialconduct as tc
from tests.helpers import SGPV, arms, scenario

LAGGED = scenario(
    accrual={"max_patients": 200},
    enrollment={"batch_every": "1 week"},
    outcome={"delay": "60 days"},
    monitor=SGPV | {"looks": {"first": 10, "every": 2}},
)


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
