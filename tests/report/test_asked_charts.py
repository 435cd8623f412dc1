"""Any measure against any what-if, and the charts of balance and matching."""

import io
import re

import numpy as np
import pytest
from typer.testing import CliRunner

import trialconduct as tc
from tests.helpers import HOSTILE, SGPV, arms, hostile, run, scenario
from tests.study.folders import FIXTURES
from trialconduct.api import commands
from trialconduct.cli.main import app
from trialconduct.scenario.reading.document import as_yaml

EFFECT, DELAY = "arms.treated.effect", "outcome.delay"
GRID = {
    "arms": arms(0.5),
    "population": {"covariates": {"age": {"type": "normal"}, "bmi": {"type": "normal"}}},
    "monitor": SGPV | {"looks": {"every": 10}},
    "what_if": {
        EFFECT: [1, 0, 0.5],
        DELAY: ["1 week", "3 days"],
        "randomizer": ["complete", "blocks"],
    },
}


@pytest.fixture(scope="module")
def results():
    return run(60, **GRID)


def drawn(axes):
    """By label, each series' points and its error bars' ends."""
    return {
        each.get_label(): (
            each.lines[0].get_xydata().astype(float),
            each.lines[2][0].get_segments(),
        )
        for each in axes.containers
        if hasattr(each, "lines")
    }


def trials(results, choices):
    rows = results.replicates
    return rows[(rows[list(choices)] == list(choices.values())).all(axis=1)]


def test_lines_are_the_means_in_numeric_order_with_two_errors(results):
    figure = results.plot(["bias", "coverage"], against="effect", by="randomizer")
    held = re.search(r"outcome delay (.*)\.", figure.get_suptitle())[1]
    for axes, column, scale in zip(figure.axes, ("error", "coverage"), (1, 100), strict=True):
        assert list(drawn(axes)) == ["complete", "blocks"]
        for randomizer, (points, bars) in drawn(axes).items():
            own = trials(results, {"randomizer": randomizer, DELAY: held})
            values = (scale * own[column].astype(float)).groupby(own[EFFECT])
            np.testing.assert_allclose(points, np.c_[[0, 0.5, 1], values.mean()])
            np.testing.assert_allclose(np.ptp(bars, axis=1)[:, 1], 4 * values.sem())


def test_durations_share_a_unit_and_words_are_categories(results):
    (axes,) = results.plot("overrun", against=DELAY).axes
    ((points, _),) = drawn(axes).values()
    assert points[:, 0] == pytest.approx(np.array([3, 7]) / 30.4375)
    assert "months" in axes.get_xlabel()
    (axes,) = results.plot("smd_of_age", against="randomizer").axes
    assert [each.get_text() for each in axes.get_yticklabels()] == ["complete", "blocks"]


def test_measures_can_share_a_panel(results):
    (axes,) = results.plot("reject, reject_at_stop", against="effect", by="measure").axes
    assert list(drawn(axes)) == ["Null rejected in the end", "Null rejected at the stop"]


def test_boxes_are_the_percentiles_of_the_trials(results):
    figure = results.plot("bias", against="effect", by="delay", kind="box")
    (axes,), held = figure.axes, re.search(r"randomizer (.*)\.", figure.get_suptitle())[1]
    boxes = iter(axes.patches)
    for delay, (points, whiskers) in drawn(axes).items():
        for effect, (median, _), ends in zip([1, 0, 0.5], points, whiskers, strict=True):
            errors = trials(results, {EFFECT: effect, DELAY: delay, "randomizer": held}).error
            box = next(boxes).get_bbox()
            expected = np.percentile(errors, [10, 25, 50, 75, 90], method="inverted_cdf")
            assert [ends[0, 0], box.x0, median, box.x1, ends[1, 0]] == pytest.approx(expected)
    assert len(axes.patches) == 6


def test_each_arm_is_a_series_or_a_place_on_the_axis():
    results = run(5, arms=arms(1) | {"third": {"effect": 3}}, what_if={"outcome.sd": [1, 2]})
    series = drawn(results.plot("true_effect", against="sd").axes[0])
    assert {arm: points[:, 1].tolist() for arm, (points, _) in series.items()} == {
        "treated": [1, 1],
        "third": [3, 3],
    }
    series = drawn(results.plot("true_effect", against="arm", by="sd").axes[0])
    assert [points[:, 0].tolist() for points, _ in series.values()] == [[1, 3], [1, 3]]


@pytest.mark.parametrize(
    ("chart", "said"),
    [
        ("covrage by effect", "did you mean 'coverage'"),
        ("smd_of_agee by effect", "did you mean 'smd_of_age'"),
        ("power by effect", "use `benefit`"),
        ("bias by efect", "did you mean 'effect'"),
        ("bias by accrual.rate", "list it under `what_if`"),
        ("bias against effect by effect", "leave out `by`"),
        ("bias", "write it like"),
        ("bias by effect as boxs", "did you mean 'box'"),
        ("bias, reject against effect by measure", "different units"),
        ("reject by effect as box", "a yes or a no.*\n.*as lines"),
        ("look_1_efficacy by effect as box", "a yes or a no"),
        ("effective_size_gain by effect", "a `reference`"),
        ("pair_distance by effect", "a `matching` randomizer"),
    ],
)
def test_a_faulty_chart_is_refused_before_simulating(chart, said, monkeypatch):
    monkeypatch.setattr(commands, "run", None)
    with pytest.raises(tc.InputError, match=said):
        tc.report(scenario(**GRID), charts=[chart])


def test_what_depends_on_the_scenario_is_refused_too(monkeypatch):
    monkeypatch.setattr(commands, "run", None)
    source = scenario(
        arms=arms() | {"third": {}},
        what_if={EFFECT: [0, 1], "arms.third.effect": list(range(13))},
        reference={EFFECT: 0},
    )
    for chart, said in {
        "bias by effect": "several what-if keys",
        "bias against treated.effect by third.effect": "26 series",
        "effective_size_gain_by_power by treated.effect as box": "only a whole run",
    }.items():
        with pytest.raises(tc.InputError, match=said):
            tc.report(source, charts=[chart])


def test_a_chart_that_would_be_empty_is_refused():
    monitors = {"none": None, "sgpv": GRID["monitor"]}
    results = run(3, what_if={"monitor": monitors, "outcome.sd": [1, 2]})
    with pytest.raises(tc.InputError, match="no trial of this run has the measure 'sufficient'"):
        results.plot("sufficient", against="sd")
    with pytest.raises(tc.InputError, match="none of the variants in this chart"):
        results.plot("inconclusive", against="sd")
    (axes,) = results.plot("inconclusive", against="monitor").axes
    assert [(each.get_text(), each.get_position()[1]) for each in axes.texts] == [
        ("does not apply", 0)
    ]


def test_a_plugin_s_measures_can_be_drawn():
    class Counting(tc.Monitor):
        name = "counting"

        def decide(self, look, view):
            return None

        def conclude(self, *_):
            return {"score": 7, "passed": True}

    monitor = {"type": "counting", "looks": [10]}
    results = run(3, [Counting], monitor=monitor, what_if={"outcome.sd": [1, 2]})
    ((points, _),) = drawn(results.plot("score", against="sd").axes[0]).values()
    assert points.tolist() == [[1, 7], [2, 7]]
    with pytest.raises(tc.InputError, match="a yes or a no"):
        results.plot("passed", against="sd", kind="box")


@pytest.mark.slow
def test_a_chart_is_saved_by_its_ending_and_users_text_stays_text(tmp_path):
    results = tc.run(hostile(), replicates=3, workers=1)
    for options in ({"against": "delay", "by": "arm"}, {"against": "arm", "by": "delay"}):
        results.plot("bias", **options).savefig(io.BytesIO())
    results.plot("bias", against="delay", kind="box", to=tmp_path / "a.PNG")
    assert (tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(tc.InputError, match=r"end it in \.png"):
        results.plot("bias", against="delay", to=tmp_path / "a.txt")
    assert HOSTILE[:18] not in results.report(charts="bias against arm by delay").html


@pytest.mark.slow
@pytest.mark.parametrize("is_saved", [False, True])
def test_the_command_puts_the_charts_first_and_saves_them(is_saved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = scenario(replicates=5, what_if={EFFECT: [0, 1]})
    (tmp_path / "t.yaml").write_text(as_yaml(source))
    if is_saved:
        tc.run("t.yaml", out="run")
    words = ["report", "run" if is_saved else "t.yaml", "--out", "p.html", "--figures", "f"]
    words += ["--chart", "mse by effect", "--chart", "estimate against effect as box"]
    assert CliRunner().invoke(app, words).exit_code == 0
    names = ["mse_against_arms_treated_effect", "estimate_against_arms_treated_effect_as_box"]
    assert re.findall(r'data-name="(\w+)"', (tmp_path / "p.html").read_text("utf-8"))[:2] == names
    assert all((tmp_path / "f" / f"{name}.svg").exists() for name in names)
    (mine := tmp_path / "f" / f"{names[0]}.svg").write_text("mine")
    monkeypatch.setattr(commands, "run", None)
    assert CliRunner().invoke(app, words).exit_code == 2
    assert mine.read_text() == "mine"


def test_a_run_of_the_first_release_can_be_drawn():
    results = tc.load_results(FIXTURES / "format_1/run")
    key = results.summary.columns[1]
    assert results.plot("smd_max", against=key, kind="box").axes[0].patches


@pytest.mark.slow
def test_the_report_draws_each_covariate_and_the_course_of_matching():
    matching = {"type": "matching", "covariates": ["age", "bmi"]}
    choices = {"coin": "complete", "kept": matching, "open": matching | {"rematch": True}}
    results = run(4, population=GRID["population"], what_if={"randomizer": choices, EFFECT: [0, 1]})
    figures = results.report().figures
    means = results.summary[results.summary[EFFECT] == 0].set_index("randomizer")
    for chart, stem in (("match_quality", "pair_percentile"), ("reservoir", "reservoir")):
        series = drawn(figures[f"{chart}_over_enrollment"].axes[0])
        assert list(series) == ["kept", "open"]
        for label, (points, _) in series.items():
            expected = means.loc[label, [f"{stem}_{share}" for share in range(10, 101, 10)]]
            np.testing.assert_allclose(points[:, 1], expected.astype(float))
    series = drawn(figures["balance_by_covariate"].axes[0])
    assert len(series) > 1
    for label, (points, _) in series.items():
        expected = means.loc[label.split(",")[0], ["smd_of_age", "smd_of_bmi"]]
        np.testing.assert_allclose(points[:, 0], expected.astype(float))
