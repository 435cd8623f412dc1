"""Effects that vary by subgroup and over time, and what is then said of the truth."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import trialconduct as tc
from tests.forecasting.logs import COLUMNS, finished_trial
from tests.helpers import HOSTILE, arms, assert_agrees, problems, row, run, scenario, trace
from trialconduct.app.controls import controls, read_settings
from trialconduct.core.streams import BlockStreams
from trialconduct.plan.draws import draw_patients, fates
from trialconduct.scenario.planning.outlook import outlook
from trialconduct.study.success import success_of

MARKER = {"type": "categorical", "levels": {"positive": 0.25, "negative": 0.75}}
PEOPLE = {"covariates": {"marker": MARKER, "sex": {"type": "bernoulli", "p": 0.5}, "age": "normal"}}
SURVIVAL = {"type": "survival", "median": "100 days"}
SITES = {"rate": None, "sites": {"big": {"rate": "1/day"}, "small": {"count": 3, "rate": "1/day"}}}


def by_marker(positive, negative):
    return {"by": "marker", "levels": {"positive": positive, "negative": negative}}


def steps(*effects, every=50):
    return [{"from": f"{every * k} days", "effect": each} for k, each in enumerate(effects)]


def plan_of(effect, **sections):
    return tc.load(scenario(**{"arms": arms(effect), "population": PEOPLE} | sections)).usual.plan


def days_on_the_arm(plan):
    """The times to the event of 25,600 patients, were they all treated."""
    drawn = draw_patients(plan, BlockStreams(1, np.arange(1), 100), 0)
    everyone = np.ones(len(drawn.predictor), bool)
    effects = plan.effects[1].of_patients(drawn.patients.baselines, everyone)
    return fates(plan, drawn.outcome_draw, drawn.predictor, effects, np.inf, 0)[1]


def assert_follows(days, control, ratios, cured=0.0):
    """Within a step, survival falls as the control's does, to the power of the step's ratio."""
    for day in (25, 50, 80, 100, 160, 400):
        ends = control(np.minimum([0, 50, 100, day], day))
        ends[0] = 1
        share = cured + (1 - cured) * np.prod((ends[1:] / ends[:-1]) ** np.array(ratios))
        error = math.sqrt(share * (1 - share) / len(days))
        assert (days > day).mean() == pytest.approx(share, abs=4 * error)


PIECES = [{"from": 0, "hazard": "0.02/day"}, {"from": "70 days", "hazard": "0.004/day"}]
CURVES = {
    "exponential": ({}, stats.expon(scale=90).sf),
    "weibull": ({"shape": 2}, stats.weibull_min(2, scale=90).sf),
    "gamma": ({"shape": 0.7}, stats.gamma(0.7, scale=90).sf),
    "log_logistic": ({"shape": 3}, lambda t: 1 / (1 + (t / 90) ** 3)),
    "piecewise_exponential": (None, lambda t: np.exp(-0.004 * t - 0.016 * np.minimum(t, 70))),
}


@pytest.mark.parametrize("cure", [None, "everyone", "uncured"])
@pytest.mark.parametrize("kind", CURVES)
def test_hazards_cross_on_any_curve(kind, cure):
    shape, curve = CURVES[kind]
    own = {"pieces": PIECES} if shape is None else shape | {"scale": "90 days"}
    outcome = {"type": "survival", "distribution": {"type": kind} | own}
    outcome |= {"cure_fraction": 0.3, "hazard_of": cure} if cure else {}
    days = days_on_the_arm(plan_of(steps(1.6, 0.3, 0.8), outcome=outcome))
    control = (lambda t: 0.3 + 0.7 * curve(t)) if cure == "everyone" else curve
    assert_follows(days, control, (1.6, 0.3, 0.8), 0.3 * (cure == "uncured"))


def test_hazards_cross_on_real_times(tmp_path):
    days = np.ceil(np.random.default_rng(1).exponential(150, 500))
    pd.DataFrame({"days": days, "died": 1}).to_csv(file := tmp_path / "p.csv", index=False)
    outcome = {"type": "survival", "column": "days", "event_column": "died", "unit": "days"}
    plan = plan_of(steps(1.6, 0.3, 0.8), outcome=outcome, population={"file": file})
    assert_follows(days_on_the_arm(plan), lambda t: (days > t[:, None]).mean(1), (1.6, 0.3, 0.8))


def outcomes(effect, **sections):
    return trace(arms=arms(effect), population=PEOPLE, **sections).patients


@pytest.mark.slow
def test_two_steps_give_the_trials_of_effect_starts():
    late = SURVIVAL | {"effect_starts": "50 days"}
    for effect in (0.5, by_marker(0.3, 2)):
        pd.testing.assert_frame_equal(
            outcomes(steps(1, effect), outcome=SURVIVAL), outcomes(effect, outcome=late)
        )


def test_steps_within_levels_are_levels_within_steps():
    within_levels = by_marker(steps(2, 0.5, every=30), steps(0.9, 0.9, 0.4, every=30)[::2])
    within_steps = steps(by_marker(2, 0.9), by_marker(0.5, 0.9), by_marker(0.5, 0.4), every=30)
    pd.testing.assert_frame_equal(
        outcomes(within_levels, outcome=SURVIVAL), outcomes(within_steps, outcome=SURVIVAL)
    )


@pytest.mark.parametrize("outcome", [{}, {"type": "binary", "risk": 0.5}, SURVIVAL])
@pytest.mark.parametrize(
    ("effect", "column", "first"),
    [
        (by_marker(9, 0.1), "marker", ["positive"]),
        ({"by": "Sex", "levels": {"true": 9, 0: 0.1}}, "sex", [1]),
        ({"by": "site", "levels": {"small": 9, "small 2": 0.1}, "others": 0.1}, "site", None),
    ],
)
def test_each_patient_fares_as_if_their_own_effect_were_everyones(outcome, effect, column, first):
    mixed, high, low = (outcomes(e, outcome=outcome, accrual=SITES) for e in (effect, 9, 0.1))
    is_high = mixed[column].isin(first or ["small 1", "small 3"])
    assert 0 < is_high.mean() < 1
    assert mixed.outcome.tolist() == high.outcome.where(is_high, low.outcome).tolist()


def test_a_difference_is_judged_against_its_average():
    found = row(600, arms=arms(by_marker(2, -0.4)), population=PEOPLE)
    assert found["true_effect"] == pytest.approx(0.25 * 2 - 0.75 * 0.4)
    assert_agrees(found, "bias", 0)
    assert_agrees(found, "coverage", 0.95)


@pytest.mark.parametrize(
    "sections",
    [
        {"outcome": {"type": "binary", "risk": 0.5}},
        {"population": PEOPLE | {"fixed": True}},
        {"arms": arms(by_marker(2, 0.4), eligible={"age": {"below": 0}})},
    ],
)
def test_with_no_exact_average_there_is_no_bias(sections):
    found = row(3, **{"arms": arms(by_marker(2, 0.4)), "population": PEOPLE} | sections)
    assert found["estimate"] is not None
    assert [found[name] for name in ("true_effect", "bias", "mse", "coverage")] == [None] * 4


MARGIN, EARLY = {"margin": 1.3}, {"test": {"type": "rmst", "at": "50 days"}}
NOBODY = {"covariates": {"marker": MARKER | {"levels": {"positive": 0, "negative": 1}}}}


@pytest.mark.parametrize(
    ("effect", "sections", "name"),
    [
        (steps(1, 0.6), {}, "power"),
        (steps(1.2, 0.6), {}, None),
        (by_marker(0.6, 1.1), {}, None),
        (by_marker(1, steps(1, 1)), {}, "type I error"),
        (by_marker(0.6, 1), {"population": NOBODY}, "type I error"),
        (1, {"arms": arms(by_marker(0.6, 1), eligible={"marker": "negative"})}, "type I error"),
        (steps(1, 0.6), {"analysis": EARLY}, "type I error"),
        (steps(0.6, 3), {"analysis": EARLY}, "power"),
        (by_marker(1.3, 1.3), {"analysis": MARGIN}, "type I error"),
        (by_marker(1.3, 1), {"analysis": MARGIN}, "power"),
        (by_marker(1.5, 1), {"analysis": MARGIN}, None),
        (1.3, {"analysis": MARGIN, "outcome": SURVIVAL | {"effect_starts": "9 days"}}, "power"),
        (1.5, {"analysis": MARGIN, "outcome": SURVIVAL | {"effect_starts": "9 days"}}, None),
        (by_marker(3, -1), {"outcome": {}}, "type I error"),
    ],
)
def test_power_and_type_one_error_are_named_only_when_true(effect, sections, name):
    assert success_of(plan_of(effect, **{"outcome": SURVIVAL} | sections), 1).error_rate == name


def test_the_familywise_error_is_of_arms_that_help_nobody():
    three = {"control": {}, "harms": {"effect": by_marker(1, 1.1)}}
    three |= {"mixed": {"effect": by_marker(1.1, 0.01)}, "helps": {"effect": by_marker(1, 0.3)}}
    rows = run(
        12,
        arms=three,
        population=PEOPLE,
        outcome={"type": "binary", "risk": 0.6},
        analysis={"alternative": "less", "level": 0.5},
    ).replicates.pivot(index="replicate", columns="arm")
    assert not rows.reject.mixed.equals(rows.reject.harms | rows.reject.helps)
    assert rows.familywise_error.mixed.tolist() == rows.reject.harms.tolist()
    assert rows.found_any.mixed.tolist() == rows.benefit.helps.tolist()


def test_the_outlook_goes_by_each_patients_effect_and_dropout():
    effect = {"by": "site", "levels": {"big": 1, "small": steps(1, 1e-6)}}
    lost = {"share": 0.5, "by": "100 days"}
    both = {"control": {"dropout": lost}, "treated": {"effect": effect}}
    share = 0.5 * 0.5 + 0.5 * (0.25 + 0.75 * (1 - 0.5**0.5))
    expected = outlook(plan_of(1, arms=both, accrual=SITES, outcome=SURVIVAL))
    assert expected.outcomes == pytest.approx(40 * share, rel=0.05)


KEY = "arms.treated.effect"


@pytest.mark.parametrize(
    ("effect", "sections", "key", "words"),
    [
        ({"mean": 1, "sd": 1}, {}, KEY, "needs a `type`"),
        ({"by": "markr", "levels": {"a": 1}}, {}, f"{KEY}.by", "'marker'"),
        ({"by": "age", "levels": {"a": 1}}, {}, f"{KEY}.by", "continuous"),
        ({"by": "marker", "levels": {"positive": 1}}, {}, f"{KEY}.levels", "for negative"),
        ({"by": "marker", "levels": {"postive": 1}}, {}, f"{KEY}.levels.postive", "'positive'"),
        ({"by": "sex", "levels": {"1": 1, "true": 2}}, {}, f"{KEY}.levels.true", "twice"),
        (by_marker(steps(1, 0), 1), {}, f"{KEY}.levels.positive.1.effect", "above 0"),
        (steps(1, 0.6)[1:], {}, KEY, "`from: 0`"),
        (steps(1, 0.6, every=0), {}, KEY, "in order"),
        ([], {}, KEY, "at least 1"),
        ([1, 0.6], {}, f"{KEY}.0", "`what_if`"),
        (steps(1, 0.6), {"outcome": {}}, KEY, "only the built-in survival"),
        (steps(1, 0.6), {"outcome": SURVIVAL | {"effect_starts": "1 day"}}, KEY, "effect_starts"),
        (
            steps(by_marker(1, 2), {"by": "sex", "levels": {0: 1, 1: 2}}),
            {},
            f"{KEY}.1.effect.by",
            "one covariate",
        ),
        (1, {"arms": {"a": {"effect": steps(1, 2)}, "b": {}}}, "arms.a.effect", "the control"),
        (
            1,
            {
                "arms": {"treated": {"effect": steps(1, 2)}},
                "analysis.against": {"median": "9 days"},
            },
            KEY,
            "one arm",
        ),
        (
            by_marker(1, 3),
            {"outcome": {"type": "binary", "risk": 0.4, "scale": "risk_ratio"}},
            KEY,
            "risk to 1.2",
        ),
    ],
)
def test_what_is_refused(effect, sections, key, words):
    sections = {"arms": arms(effect), "population": PEOPLE, "outcome": SURVIVAL} | sections
    if against := sections.pop("analysis.against", None):
        sections["analysis"] = {"against": against}
    assert words in problems(**sections)[key]


def test_a_risk_has_room_for_the_effect_of_its_own_level():
    outcome = {"type": "binary", "risk": 0.2, "scale": "risk_difference"}
    outcome["coefficients"] = {"marker": {"positive": 0.6}}
    assert plan_of(by_marker(0.1, 0.5), outcome=outcome).effects[1].average == pytest.approx(0.4)


def test_a_log_of_outcomes_is_refused_and_one_of_enrollment_is_not():
    log, people = finished_trial(30), {"covariates": {"marker": MARKER}}
    sections = {"arms": arms(by_marker(0.5, 1), dropout=0), "population": people}
    sections |= {"outcome": SURVIVAL}
    refused = problems(so_far={"file": log} | COLUMNS, **sections)
    assert {KEY, "arms.treated.dropout"} <= refused.keys()
    log = log[["entry"]].assign(marker="positive")
    found = row(2, so_far={"file": log, "dates": "entry"}, **sections)
    assert found["subgroup_marker_positive_patients"] >= 30


def test_the_live_page_has_a_box_for_each_part():
    effect = by_marker(steps(1, 0.5), 0.9)
    source = scenario(arms=arms(effect, dropout=0), population=PEOPLE, outcome=SURVIVAL)
    offered = controls(tc.load(source).usual)
    labels = {each.path: each.label for each in offered if each.path.startswith("arms")}
    path = f"{KEY}.levels.positive.1.effect"
    assert labels[path] == "True hazard ratio of treated (positive) in period 2"
    assert f"{KEY}.by" not in labels
    changed = tc.load(source, set=read_settings({path: "0.7"}, offered))
    assert changed.usual.plan.effects[1].levels[0] == (0, math.log(0.7))


@pytest.mark.slow
def test_the_report_the_story_and_the_exercise():
    people = {"covariates": {"marker": MARKER | {"levels": {HOSTILE: 0.5, "negative": 0.5}}}}
    source = scenario(
        arms=arms({"by": "marker", "levels": {HOSTILE: steps(2, 0.3)}, "others": 0.9}),
        population=people,
        outcome=SURVIVAL,
        monitor={"type": "group_sequential", "looks": [15, 30]},
    )
    page = tc.run(source, replicates=30, workers=1).report().html
    assert "By subgroup" in page
    assert "<img src=x" not in page
    assert 'data-name="power"' not in page
    assert "this is the power" not in page
    story = " ".join(str(tc.trace(source)).split())
    assert "The subgroup marker negative has" in story
    assert "The true effect was" not in story
    with pytest.raises(tc.InputError, match="its effect varies"):
        tc.exercise(source, role="committee")
