"""The story, the files and the replay of trials with several outcomes, shared alpha or changes."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import trialconduct as tc
from tests.browser import fits
from tests.helpers import HOSTILE, scenario

ACCRUAL = {"rate": "1/day", "process": "even", "max_patients": 80}
GREATER = {"alternative": "greater"}
SEQUENTIAL = {"type": "group_sequential", "looks": [40, 80], "decision_delay": "5 days"}


def two(first, second, **sections):
    """`slow` is the first outcome, and comes 20 days after `quick`."""
    return {
        "arms": {"control": {}, "drug": {"effects": {"slow": first, "quick": second}}},
        "accrual": ACCRUAL,
        "outcomes": {
            "slow": {"type": "continuous", "delay": "20 days"},
            "quick": {"type": "continuous"},
        },
        "analysis": GREATER | {"multiplicity": {"type": "in_order", "order": ["slow", "quick"]}},
    } | sections


def selection(delay, marker="marker"):
    effects = {name: {"effects": {"score": size, marker: size}} for name, size in DOSES.items()}
    return {
        "arms": {"control": {}, **effects},
        "accrual": ACCRUAL,
        "outcomes": {
            "score": {"type": "continuous", "delay": "30 days"},
            marker: {"type": "binary", "risk": 0.3, "hypothesis": False},
        },
        "analysis": GREATER,
        "monitor": {
            "type": "review",
            "outcome": marker,
            "looks": ["45 days"],
            "decision_delay": f"{delay} days",
            "keep": {"best": 1},
        },
    }


DOSES = {"low": 1, "high": 9}


def story(traced):
    return " ".join(str(traced).split())


def test_a_look_is_judged_again_when_alpha_reaches_it():
    monitors = [SEQUENTIAL | {"outcome": name} for name in ("slow", "quick")]
    traced = tc.trace(two(3, 3, monitor=monitors))
    quick, slow = traced.looks.itertuples()
    assert (quick.outcome, quick.decision, slow.day - quick.day) == ("quick", "go on", 20)
    assert pd.isna(quick.upper_bound)
    told, place = story(traced), 0
    for words in (
        "quick: Look 1, on 40 outcomes",
        "No alpha has reached it yet",
        "slow: The decision is to stop: efficacy.",
        "quick: The decision is to stop: efficacy.",
        "Alpha has passed to it",
        "quick: The null is rejected for drug. That is because other rejections passed alpha",
    ):
        place = told.index(words, place)


def test_a_stop_for_efficacy_settles_one_outcome():
    traced = tc.trace(two(3, 0, monitor=SEQUENTIAL | {"outcome": "slow"}))
    assert "That settles this outcome alone. The trial goes on for quick." in story(traced)
    assert len(traced.patients) == 80


class Grow(tc.Monitor):
    name = "grow"
    changes_the_trial = True

    def decide(self, look, view):
        return tc.Resize(np.int64(50), blinded=np.True_)


def test_a_plugin_s_change_is_saved_though_it_has_numpy_s_numbers(tmp_path):
    source = scenario(monitor={"type": "grow", "looks": [20]})
    traced = tc.trace(source, plugins=[Grow], out=tmp_path)
    assert traced.looks.decision.tolist() == ["change: resize"]
    assert '"total_patients": 50' in (tmp_path / "events.jsonl").read_text()


def test_a_closed_gate_is_given_as_the_reason():
    told = story(tc.trace(two(-3, 3)))
    assert "quick: The null is not rejected for drug. No alpha reached it. With all of" in told


@pytest.mark.slow
def test_holm_s_verdicts_say_which_needed_the_other():
    source, seen = two(0.55, 0.55, analysis=GREATER | {"multiplicity": "holm"}), set()
    loaded = tc.load(source)
    for replicate in range(1, 26):
        traced = tc.trace(loaded, replicate=replicate)
        on = dict(list(traced.patients.groupby("arm")))
        p = {
            name: stats.ttest_ind(
                on["drug"][f"{name}_outcome"],
                on["control"][f"{name}_outcome"],
                alternative="greater",
            ).pvalue
            for name in ("slow", "quick")
        }
        for name, own in p.items():
            has_all = min(p.values()) < 0.0125
            if own < 0.0125:
                words = "rejected for drug. The share that it started with was enough: 50%"
            elif has_all and own < 0.025:
                words = "rejected for drug. That is because other rejections"
            else:
                words = f"not rejected for drug. It was tested with {'all' if has_all else '50%'}"
            assert f"{name}: The null is {words}" in story(traced)
            seen.add(words)
    assert len(seen) == 4


def test_a_futility_stop_gives_up_the_others_and_hides_what_comes_after_the_end():
    futility = {"efficacy": False, "futility": {"z": 0}, "after_stop": "end"}
    traced = tc.trace(two(3, -3, monitor=SEQUENTIAL | futility | {"outcome": "quick"}))
    assert "That gives up drug, so slow cannot be rejected." in story(traced)
    assert "slow: The null is not rejected for drug. The arm was given up" in story(traced)
    patients, end = traced.patients, traced.looks.day.iloc[0] + 5
    assert traced.events.day.max() == end
    is_in = patients.randomized_day + 20 <= end
    assert 0 < is_in.sum() < len(patients)
    assert patients.slow_outcome.notna().tolist() == is_in.tolist()
    assert patients.slow_outcome_day.notna().tolist() == is_in.tolist()


@pytest.mark.parametrize(
    ("delay", "words"), [(20, "takes effect. Since"), (50, "comes too late: enrollment closed")]
)
def test_a_selection_counts_who_went_to_the_dropped_arm_meanwhile(delay, words):
    traced = tc.trace(selection(delay))
    since = traced.patients.query("45 < randomized_day <= 45 + @delay")
    told = story(traced)
    assert told.index("Look 1 of high") < told.index("decision is to keep high, and to drop low")
    assert f"The choice of arms {words}" in told
    lost = sum(since.arm == "low")
    assert f"{len(since)} more were randomized, {lost} of them to the dropped arm." in told
    assert traced.looks.decision.tolist() == ["change: keep"] * 2


@pytest.mark.parametrize(
    ("delay", "words", "patients"),
    [
        (5, "The new size takes effect.", 90),
        (15, "The new size comes too late: enrollment closed", 40),
        (99, "The trial is over before the committee's change could take effect.", 40),
    ],
)
def test_a_resize_is_in_time_or_late_or_never_made(delay, words, patients):
    resize = {"power": 0.9, "assuming": 0.01, "max": 90}
    monitor = {"type": "review", "looks": [20], "decision_delay": f"{delay} days", "resize": resize}
    traced = tc.trace(scenario(outcome={"delay": "10 days"}, monitor=monitor))
    assert "Without comparing the arms, the decision is to plan for 90 patients." in story(traced)
    assert words in story(traced)
    assert len(traced.patients) == patients


@pytest.mark.slow
def test_a_restriction_names_who_is_tested(tmp_path):
    restrict = {"to": {"age": {"below": 0}}, "if_others_z_below": 99}
    source = scenario(
        arms={"control": {}, "treated": {"effect": 3}},
        population={"covariates": {"age": {"type": "normal"}}},
        analysis=GREATER,
        monitor={"type": "review", "looks": [20], "restrict": restrict},
    )
    told = story(tc.trace(source, out=tmp_path))
    assert "shows benefit in those whose age is below 0; after the restriction" in told
    events = map(json.loads, (tmp_path / "events.jsonl").read_text().splitlines())
    assert [each["to"] for each in events if "change" in each] == [restrict["to"]] * 2


@pytest.mark.slow
def test_the_replay_shows_each_outcome_and_marks_the_change(tmp_path, visit):
    traced = tc.trace(selection(20, marker=HOSTILE), out=tmp_path)
    page = visit((tmp_path / "replay.html").as_uri())
    page.evaluate("show(44)")
    assert page.locator(".change, #looks .look").count() == 0
    assert "dropped the arm" not in page.inner_text("body")
    page.evaluate("show(70)")
    assert page.locator("#looks h3").count() == 4
    assert page.locator("#looks .look").count() == 2
    assert page.locator("#flow .change").count() == 1
    assert (
        page.evaluate("count(patients, (p) => p.isLate)")
        == (traced.result.dropped_arm_patients_late.iloc[0])
    )
    controls = traced.patients.query("arm == 'control'")
    for place, name in enumerate(("score", HOSTILE)):
        page.select_option("#outcome select", index=place)
        outcomes = sum(controls[f"{name}_outcome_day"] <= 70)
        assert f"patients, {outcomes} outcomes" in page.locator("#board h3").first.inner_text()
    page.set_viewport_size({"width": 380, "height": 800})
    page.evaluate("show(end)")
    assert page.locator("#looks .final").count() == 4
    assert fits(page)
