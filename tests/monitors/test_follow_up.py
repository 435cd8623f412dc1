import json
from typing import get_args

import numpy as np
import pytest
from typer.testing import CliRunner

import trialconduct as tc
from tests.helpers import arms, assert_agrees, problems, row, trace
from trialconduct.cli.main import app
from trialconduct.monitors.follow_up import Family
from trialconduct.stats.cure_search import FAMILIES

CURE = {
    "type": "survival",
    "distribution": {"type": "weibull", "shape": 2, "scale": "1 year"},
    "cure_fraction": 0.3,
}
FAST = {"rate": "400/year", "max_patients": 250}


@pytest.mark.slow
@pytest.mark.parametrize(("years", "share", "wrong"), [(1.75, 0.114, 1), (2.25, 0.880, 0)])
def test_verdicts_come_as_often_as_selukar_found_and_are_judged_by_the_true_ratio(
    years, share, wrong
):
    monitor = {"type": "follow_up", "model": "weibull", "looks": [f"{years} years"]}
    summary = row(200, accrual=FAST, outcome=CURE, monitor=monitor)
    assert_agrees(summary, "sufficient", share)
    assert summary["wrongly_sufficient"] == wrong
    assert summary["cure_bias"] == pytest.approx(summary["cure_fraction"] - 0.3)


def test_follow_up_ends_at_the_first_look_that_the_command_finds_sufficient(tmp_path):
    monitor = {"type": "follow_up", "looks": {"first": "1 year", "every": "3 months"}}
    traced = trace(accrual=FAST, outcome=CURE, monitor=monitor)
    assert (
        traced.result.duration_days[0]
        == traced.result.sufficient_day[0]
        == traced.looks.day.iloc[-1]
    )
    traced.patients.to_csv(tmp_path / "p.csv")
    found = tc.follow_up(tmp_path / "p.csv", time="followed_days", event="event").to_dict()
    assert found["sufficient"]
    assert found["ratio"] == pytest.approx(traced.looks.ratio.iloc[-1])


def test_by_arm_each_has_its_own_true_cure_fraction():
    monitor = {"type": "follow_up", "by_arm": True, "model": "weibull", "looks": ["5 years"]}
    summary = row(30, arms=arms(0.5), accrual=FAST, outcome=CURE, monitor=monitor)
    assert summary["cure_fraction"] - summary["cure_bias"] == pytest.approx((0.3 + 0.3**0.5) / 2)


def test_it_needs_a_survival_outcome():
    assert list(problems(monitor={"type": "follow_up", "looks": [9]})) == ["monitor.type"]


def command(tmp_path, rows, *options):
    (tmp_path / "d.csv").write_text("time,status,arm\n" + "\n".join(rows))
    line = ["follow-up", str(tmp_path / "d.csv"), "--time", "time", "--event", "status", *options]
    return CliRunner().invoke(app, line, catch_exceptions=False)


def coded(yes, no):
    times = np.round(np.random.default_rng(1).weibull(2, 40), 2)
    return [f"{t},{yes},${k % 2}^$" for k, t in enumerate(times)] + [
        f"{9 + k},{no},${k % 2}^$" for k in range(20)
    ]


def test_event_codes_give_one_result_and_one_and_two_need_saying(tmp_path):
    expected = json.loads(command(tmp_path, coded(1, 0), "--json").stdout)
    assert (expected["sufficient"], expected["best_model"][-5:]) == (True, "_cure")
    assert expected["cure_fraction"] == pytest.approx(1 / 3, abs=0.01)
    for rows, options in (
        (coded("Yes", "NO"), []),
        (coded("TRUE", "FALSE"), []),
        (coded(2, 1), ["--event-value", "2"]),
    ):
        assert json.loads(command(tmp_path, rows, "--json", *options).stdout) == expected


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (coded(2, 1), "--event-value"),
        (coded(0, 0), "no events"),
        (["1,1,a", "-2,0,a", "-3,1,a"], "line 3: 'time' is negative (also line 4)"),
        (["1,1,a", "2,,a"], "line 3"),
    ],
)
def test_unusable_data_exit_2(tmp_path, rows, words):
    result = command(tmp_path, rows)
    assert result.exit_code == 2
    assert words in result.stderr


def test_groups_are_judged_and_drawn_and_a_failed_fit_is_shown(tmp_path):
    result = command(tmp_path, coded(1, 0), "--by", "arm", "--plot", str(tmp_path / "km.svg"))
    assert result.stdout.count("Follow-up is") == 3
    assert "arm = $1^$: Kaplan-Meier" in (tmp_path / "km.svg").read_text("utf-8")
    assert "the fit failed" in command(tmp_path, ["1,1,a", "1,1,a", "5,0,a"]).stdout


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"model": "weibull", "families": ["gamma"]}, "remove `families`, or set `model` to aic"),
        ({"families": []}, "list some of: exponential"),
        ({"families": ["weibull", "generalized_gama"]}, "did you mean 'generalized_gamma'?"),
        ({"families": ["gamma_cure"]}, "gamma"),
    ],
)
def test_families_that_cannot_be_used_are_refused_everywhere(tmp_path, settings, words):
    monitor = {"type": "follow_up", "looks": [9], **settings}
    ((key, message),) = problems(outcome=CURE, monitor=monitor).items()
    assert key.startswith("monitor.families")
    assert words in message
    model, families = settings.get("model", "aic"), ",".join(settings["families"])
    result = command(tmp_path, coded(1, 0), "--model", model, "--families", families)
    assert result.exit_code == 2
    assert "families: " in result.stderr
    assert words in result.stderr


def test_a_scenario_may_name_every_family_that_can_be_fitted():
    assert get_args(Family) == tuple(FAMILIES)


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [{"families": ["exponential", "Generalised gamma"]}, {"model": "generalized_gamma"}],
)
def test_the_monitor_fits_the_families_that_it_is_given(settings):
    monitor = {"type": "follow_up", "looks": ["3 years"], **settings}
    traced = trace(accrual=FAST, outcome=CURE, monitor=monitor, max_duration="3 years")
    found = tc.follow_up(traced.patients, time="followed_days", event="event", **settings).to_dict()
    assert traced.looks.model[0] == found["best_model"] == "generalized_gamma_cure"
    assert traced.looks.cure_fraction[0] == pytest.approx(found["cure_fraction"])


@pytest.mark.slow
def test_the_generalized_gamma_is_shown_with_its_own_parameters(tmp_path):
    options = ["--families", "generalized_gamma, exponential,exponential"]
    models = json.loads(command(tmp_path, coded(1, 0), *options, "--json").stdout)["models"]
    assert [each["name"][:3] for each in models] == ["exp", "exp", "gen", "gen"]
    assert (models[3]["shape"], models[3]["q_at_limit"], "q" in models[0]) == (None, False, False)
    words = "mu {mu:.3f}, sigma {sigma:.3f} and Q {q:.3f}".format_map(models[3])
    text = command(tmp_path, coded(1, 0), *options, "--plot", str(tmp_path / "km.svg")).stdout
    assert f"with cure has {words}" in " ".join(text.split())
    assert words in (tmp_path / "km.svg").read_text("utf-8")
    tied = command(tmp_path, ["1,1,a"] * 9 + ["2,1,a", "3,1,a", "9,0,a"], *options).stdout
    assert "is the limit of the search" in " ".join(tied.split())
    failed = command(tmp_path, ["1,1,a", "1,1,a"], "--model", "generalized_gamma", "--json")
    assert json.loads(failed.stdout)["best_model"] is None
