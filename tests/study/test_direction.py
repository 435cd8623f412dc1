"""Benefit against harm, and the headline that a design is given."""

import html
import math
import re

import pytest
from scipy import stats

import trialconduct as tc
from tests.helpers import arms, assert_agrees, row, run, scenario

LARGE = {"rate": "10/week", "max_patients": 400}
SURVIVAL = {"type": "survival", "median": "20 days", "max_events": 30}


def findings_of(results):
    """The first list that a notebook shows."""
    first_list = results._repr_html_().partition("</ul>")[0]
    sentences = re.findall("<li>(.*?)</li>", first_list)
    assert sentences
    return html.unescape(" ".join(sentences))


def notes(**sections):
    return " ".join(tc.load(scenario(**sections)).notes)


def test_with_an_uncertain_effect_harm_is_not_counted_as_success():
    effect = {"type": "normal", "mean": 0.2, "sd": 0.3}
    results = run(4000, arms=arms(effect), accrual=LARGE)
    (summary,) = results.to_dict()["rows"]
    estimate, needed = stats.norm(0.2, math.hypot(0.3, 0.1)), 0.1 * stats.t.ppf(0.975, 398)
    assert_agrees(summary, "benefit", estimate.sf(needed))
    assert_agrees(summary, "harm", estimate.cdf(-needed))
    assert summary["reject"] == pytest.approx(summary["benefit"] + summary["harm"])
    assert f"benefit is shown in {summary['benefit']:.1%}" in findings_of(results)


@pytest.mark.parametrize(
    ("sections", "shown"),
    [
        ({"arms": arms(3), "analysis": {"better": "lower"}}, "harm"),
        ({"arms": arms(-3), "analysis": {"alternative": "less"}}, "benefit"),
        ({"arms": arms(50), "outcome": SURVIVAL}, "harm"),
        ({"arms": arms(50), "outcome": SURVIVAL, "analysis": {"better": "higher"}}, "benefit"),
        ({"arms": arms(-3)}, "benefit"),
    ],
)
def test_the_direction_follows_better_then_alternative_then_hazards_then_effects(sections, shown):
    summary = row(5, **sections)
    assert summary[shown] == summary["reject"] == summary["benefit"] + summary["harm"] == 1


@pytest.mark.parametrize(
    "sections",
    [
        {},
        {"arms": arms(1) | {"other": {"effect": -1}}},
        {"what_if": {"arms.treated.effect": [-1, 1]}},
    ],
)
def test_where_nothing_settles_the_direction_nothing_is_said_of_it(sections):
    results = run(5, **sections)
    assert results.replicates.benefit.isna().all()
    assert not {"benefit", "power", "effective"} & set(findings_of(results).lower().split())


def test_an_arm_that_raises_the_hazard_is_not_an_effective_arm():
    results = run(5, arms=arms(50) | {"idle": {"effect": 1}}, outcome=SURVIVAL)
    assert results.replicates.found_all.isna().all()
    assert "effective" not in str(results)


@pytest.mark.parametrize("effect", [0, -0.15])
def test_conditional_power_keeps_its_sign_with_two_sides(effect):
    futility = {"conditional_power": 0.2, "assuming": 0.325}
    monitor = {"type": "group_sequential", "looks": [200], "futility": futility}
    summary = row(4000, arms=arms(effect), accrual=LARGE, monitor=monitor)
    first, last = tc.boundaries(spending="obrien_fleming", alpha=0.05, sides=2, at=[0.5, 1]).upper
    bound = (last - 3.25 / 2) / math.sqrt(0.5) + stats.norm.ppf(0.2)
    z = stats.norm(effect * math.sqrt(50))
    assert_agrees(summary, "stopped_for_futility", z.cdf(bound) - z.cdf(-first))


def test_a_stop_for_harm_is_not_a_stop_for_efficacy():
    monitor = {"type": "group_sequential", "looks": [20]}
    summary = row(5, arms=arms(-9), analysis={"better": "higher"}, monitor=monitor)
    assert (summary["stopped_early"], summary["harm"], summary["stopped_for_efficacy"]) == (1, 1, 0)


def test_an_effect_on_the_untested_side_draws_a_note():
    assert "cannot find it" in notes(arms=arms(-1), analysis={"alternative": "greater"})
    assert notes(arms=arms(1), analysis={"alternative": "greater"}) == ""


def test_a_liberal_wald_test_draws_a_note_with_its_real_size():
    sections = {
        "arms": arms(0, weight=2),
        "accrual": {"max_patients": 150},
        "outcome": {"type": "binary", "risk": 0.1, "scale": "risk_difference"},
        "analysis": {"alternative": "greater"},
    }
    assert "in 4.5% of trials" in notes(**sections)
    assert_agrees(row(20_000, **sections), "reject", 0.045)
    assert notes(**sections | {"arms": arms(0)}) == ""


POSTERIOR = {
    "accrual": {"max_patients": 300},
    "analysis": {"alternative": "greater"},
    "monitor": {
        "type": "posterior",
        "trivial": 0,
        "alpha": 0.011,
        "stop_for": "not_trivial",
        "looks": [100, 200, 300],
    },
}


def test_a_posterior_designs_type_i_error_is_that_of_its_own_rule():
    results = run(20_000, **POSTERIOR)
    (summary,) = results.to_dict()["rows"]
    assert_agrees(summary, "not_trivial", 0.026)
    stated = f"are ruled out in {summary['not_trivial']:.1%} (±0.1) of trials: this is the type I"
    assert stated in findings_of(results)


@pytest.mark.slow
def test_the_recipe_for_a_posterior_threshold_gives_a_design_with_that_type_i_error():
    search = {"vary": "monitor.alpha", "between": (0.002, 0.03), "target": "not_trivial<=0.025"}
    found = tc.calibrate(scenario(**POSTERIOR), **search, step=0.001, replicates=8000, workers=1)
    chosen = POSTERIOR | {"monitor": POSTERIOR["monitor"] | {"alpha": found.value}, "seed": 7}
    assert_agrees(row(8000, **chosen), "not_trivial", 0.025)


def test_alpha_without_an_efficacy_boundary_draws_a_note():
    monitor = {"type": "group_sequential", "looks": [20], "efficacy": False, "alpha": 0.1}
    sections = {"analysis": {"alternative": "greater"}}
    by_power = monitor | {"futility": {"conditional_power": 0.01}}
    assert "`analysis.level: 0.8`" in notes(monitor=by_power, **sections)
    assert "sets no bound" in notes(monitor=monitor | {"futility": {"z": 0}}, **sections)


def test_a_released_scenario_or_plugin_may_have_its_own_harm():
    labels = {"none": {"arms.treated.effect": 0.5}, "some": {"arms.treated.effect": 1}}
    results = run(5, what_if={"harm": labels})
    assert results.summary.harm.tolist() == ["none", "some"]
    assert "harm" in tc.report(results).html

    class Scoring(tc.Monitor):
        name = "scoring"

        def decide(self, look, view):
            return None

        def conclude(self, stop, final):
            return {"harm": 2.5}

    monitor = {"type": "scoring", "looks": [20]}
    assert row(5, [Scoring], arms=arms(1), monitor=monitor)["harm"] == 2.5


def test_a_posterior_rule_with_two_limits_does_not_pass_harm_off_as_success():
    monitor = {"type": "posterior", "trivial": [-0.05, 0.05], "looks": [20]}
    results = run(50, arms=arms(-2), analysis={"better": "higher"}, monitor=monitor)
    assert "the credible interval shows harm in 100" in findings_of(results)


def test_a_posterior_designs_summary_says_which_figure_is_its_success():
    assert "own chance of success is `not_trivial`" in " ".join(run(20, **POSTERIOR).notes)


@pytest.mark.parametrize("measure", ["reject", "benefit"])
def test_calibrating_a_posterior_rule_by_another_measure_draws_a_note(measure):
    search = {"vary": "monitor.alpha", "between": (0.01, 0.02), "target": f"{measure}<=0.5"}
    found = tc.calibrate(scenario(**POSTERIOR), **search, step=0.01, replicates=50, workers=1)
    assert "Make `not_trivial` the target" in " ".join(repr(found).split())


@pytest.mark.parametrize(("effect", "is_noted"), [(0.02, True), (1, False)])
def test_estimates_that_leave_out_many_trials_draw_a_note(effect, is_noted):
    results = run(100, arms=arms(effect), outcome={"type": "binary", "risk": 0.5})
    assert ("no finite estimate" in " ".join(results.notes)) == is_noted


@pytest.mark.parametrize("engine", ["auto", "events"])
def test_a_stop_for_harm_is_no_stop_for_efficacy_when_the_effects_give_the_direction(engine):
    source = scenario(
        arms=arms({"type": "normal", "mean": 0.1, "sd": 1}),
        accrual=LARGE,
        monitor={"type": "group_sequential", "looks": [200], "spending": "pocock"},
    )
    trials = tc.run(source, replicates=60, workers=1, engine=engine).replicates
    assert (trials.harm & trials.stopped_early).any()
    assert (trials.stopped_for_efficacy == (trials.stopped_early & (trials.estimate > 0))).all()


def test_a_platform_with_a_posterior_rule_is_judged_by_that_rule():
    monitor = {"type": "posterior", "trivial": 0, "alpha": 0.001, "looks": [100]}
    sections = {"analysis": {"alternative": "greater", "level": 0.6}, "monitor": monitor}
    three = {"control": {}, "null": {"effect": 0}, "good": {"effect": 0.3}}
    trials = run(60, arms=three, accrual=LARGE, **sections).replicates
    null, good = (trials[trials.arm == name] for name in ("null", "good"))
    assert list(null.familywise_error) == list(null.not_trivial) != list(null.reject)
    assert list(good.found_any) == list(good.not_trivial) != list(good.benefit)


def test_a_note_about_some_variants_says_which():
    what_if = {"arms.treated.effect": [0.3, -0.3]}
    said = notes(analysis={"alternative": "greater"}, what_if=what_if)
    assert said.endswith("This is so where `arms.treated.effect` is -0.3.")
