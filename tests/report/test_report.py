import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import trialconduct as tc
from tests.browser import fits
from tests.helpers import HOSTILE, ROOT, SGPV, arms, hostile, scenario
from trialconduct.study.curves import power_curve
from trialconduct.study.enrollment_curves import enrollments
from trialconduct.study.results import run_study
from trialconduct.study.store import Store
from trialconduct.study.workers import Workers

BUNDLED = sorted((ROOT / "scenarios").glob("*.yaml"))


def study_of(source, replicates):
    loaded = tc.load(source, replicates=replicates)
    with Workers(1, None) as workers:
        return run_study(loaded, Store(loaded.variants), workers)


@pytest.mark.slow
@pytest.mark.parametrize("file", BUNDLED, ids=lambda file: file.stem)
def test_every_bundled_scenario_gives_a_report_and_a_replay_that_play(file, tmp_path, visit):
    loaded = tc.load(file, replicates=2)
    tc.report(loaded, out=tmp_path, workers=1)
    tc.trace(loaded, out=tmp_path)
    report = visit((tmp_path / "report.html").as_uri(), width=390)
    assert report.locator("figure svg").count() >= 1
    assert not re.search(r"\b(nan|None|inf)\b", report.inner_text("body"))
    assert fits(report)
    replay = visit((tmp_path / "replay.html").as_uri(), width=390)
    replay.locator("#time").press("End")
    if loaded.usual.plan.is_enrollment_alone:
        assert "patients came into the trial" in replay.inner_text("#now")
    else:
        assert "rejected" in replay.inner_text("#now")
        assert replay.locator("#looks .final").count() >= 1
    assert fits(replay)


@pytest.mark.slow
def test_the_charts_that_a_scenario_calls_for_are_drawn_and_saved(tmp_path):
    source = scenario(
        arms=arms(0.5) | {"third": {}},
        accrual={"process": "poisson"},
        population={"covariates": {"age": {"type": "normal"}}},
        monitor=SGPV | {"looks": {"every": 10}},
        what_if={"accrual.rate": ["1/day", "2/day"], "outcome.delay": [0, "9 days", "30 days"]},
    )
    report = tc.report(source, replicates=100, workers=1)
    assert set(report.figures) >= {
        "reject_by_accrual_rate",
        "duration_days_by_accrual_rate",
        "stop_against_end",
        "duration_days_by_outcome_delay_and_accrual_rate",
        "power",
        "enrollment",
        "chance_by_month_of_duration",
        "distribution_of_duration",
        "covariate_balance",
        "null_by_arm",
    }
    for name, figure in report.figures.items():
        (axes,) = figure.axes
        has_error = axes.containers or axes.collections or "±" in str(axes.texts[0])
        assert has_error, name
    assert report.save_figures(tmp_path, "png")[0].read_bytes().startswith(b"\x89PNG")


def on_page(report):
    return set(re.findall(r'<figure[^>]* data-name="(\w+)"', report.html))


@pytest.mark.slow
def test_the_report_opens_with_the_paired_differences_and_draws_no_empty_chart(tmp_path, visit):
    results = tc.run(ROOT / "scenarios/late_sites.yaml", replicates=100, workers=1, out=tmp_path)
    figures, name = results.report().figures, "duration_days_by_accrual_sites_regional_opens"
    bars = [bar.get_width() for bar in figures[name].axes[0].patches]
    assert bars == pytest.approx([0, *results.comparisons.duration_days / 30.4375])
    assert "reject_by_accrual_sites_regional_opens" in figures.keys() - on_page(results.report())
    page = visit((tmp_path / "report.html").as_uri())
    assert "make no clear difference" in page.inner_text("body")
    for width in (1366, 390):
        page.set_viewport_size({"width": width, "height": 768})
        box = page.locator(f"figure[data-name={name}] svg").bounding_box()
        assert box["y"] + box["height"] < 768


@pytest.mark.slow
def test_a_trial_with_no_overrun_and_no_chance_in_its_calendar_has_no_charts_of_them():
    monitor = {"type": "group_sequential", "looks": [20]}
    stopped = tc.report(scenario(arms=arms(1), monitor=monitor), replicates=30, workers=1)
    assert "stop_against_end" in stopped.figures.keys() - on_page(stopped)
    lagged = scenario(
        arms=arms(1), monitor=SGPV | {"looks": {"every": 2}}, outcome={"delay": "15 days"}
    )
    assert "stop_against_end" in on_page(tc.report(lagged, replicates=100, workers=1))
    fixed = tc.report(scenario(accrual={"process": "even"}), replicates=30, workers=1)
    assert not [name for name in on_page(fixed) if name.startswith(("chance", "distribution"))]


def test_the_power_curve_is_that_of_the_t_test():
    study = study_of(scenario(arms=arms(0.9)), replicates=2000)
    curve = power_curve(study, study.scenario.usual)
    critical = stats.t.ppf(0.975, 38)
    for effect, (share, _) in zip(curve.effects, curve.rejected, strict=True):
        power = stats.nct(38, effect * np.sqrt(10)).sf(critical)
        assert share == pytest.approx(power, abs=4 * np.sqrt(power * (1 - power) / 2000))


@pytest.mark.parametrize("randomizer", ["blocks", "big_stick"])
@pytest.mark.parametrize("pause", [False, True])
def test_the_fan_is_of_the_run_s_own_trials(randomizer, pause):
    source = scenario(
        accrual={"process": "poisson", "max_patients": 300},
        enrollment={"batch_size": 7, "screen_failure": 0.2},
        outcome={"delay": "20 days"},
        randomizer=randomizer,
        monitor=SGPV | {"looks": {"every": 10}, "pause": pause},
    )
    study = study_of(source, replicates=4)
    for replicate, (days, _, _) in enumerate(enrollments(study, study.scenario.usual), 1):
        assert (
            days.tolist() == tc.trace(source, replicate=replicate).patients.randomized_day.tolist()
        )


def test_a_saved_run_gives_the_same_report_and_it_says_how_to_repeat_it(tmp_path, visit):
    source = scenario(arms=arms(0.5), what_if={"accrual.max_patients": [20, 40]})
    results = tc.run(source, replicates=30, seed=5, out=tmp_path / "run")
    assert tc.report(tmp_path / "run").html == (tmp_path / "run/report.html").read_text("utf-8")
    page = visit((tmp_path / "run/report.html").as_uri())
    (tmp_path / "again.yaml").write_text(page.inner_text("pre"))
    assert tc.run(tmp_path / "again.yaml").to_dict() == results.to_dict()
    for kind, start in (("svg", b"<svg"), ("png", b"\x89PNG")):
        with page.expect_download() as saving:
            page.locator(f"button[value={kind}]").first.click()
        assert saving.value.path().read_bytes().startswith(start)
    with pytest.raises(tc.InputError, match="finished"):
        tc.report(tmp_path / "run", seed=2)


def test_a_saved_run_that_was_changed_is_not_reported_as_if_it_were_not(tmp_path):
    (data := tmp_path / "p.csv").write_text("age\n1\n2\n")
    tc.run(scenario(population={"file": data}), replicates=3, out=(out := tmp_path / "run"))
    assert len(tc.load_results(out).replicates) == 3
    for file, old, new, message in (
        (data, b"2", b"3", "changed since"),
        (out / "scenario.yaml", b"40", b"41", "edited since"),
        (out / "replicates.parquet", b"PAR1", b"", "damaged"),
        (out / "run.json", b'"format": 1', b'"format": 2', "format 2"),
    ):
        file.write_bytes((before := file.read_bytes()).replace(old, new))
        with pytest.raises(tc.InputError, match=message):
            tc.load_results(out)
        file.write_bytes(before)


def test_users_words_stay_words(tmp_path, visit):
    results = tc.run(hostile(), replicates=5, out=tmp_path)
    traced = tc.trace(hostile(), out=tmp_path)
    for name in ("report.html", "replay.html"):
        page = visit((tmp_path / name).as_uri())
        assert page.inner_text("h1") == page.title() == HOSTILE
        assert page.locator("img").count() == 0
    for shown in (results, traced, results.report()):
        assert "<img" not in shown._repr_html_()
    assert HOSTILE in str(results)
    assert "'=1+1" in set(pd.read_csv(tmp_path / "comparisons.csv")["outcome.delay"])
    assert json.loads((tmp_path / "run.json").read_text("utf-8"))["name"] == HOSTILE


def test_a_single_arm_s_power_curve_starts_from_the_fixed_value():
    outcome = {"type": "binary", "risk": 0.4, "scale": "risk_difference"}
    source = scenario(arms={"drug": {}}, outcome=outcome, analysis={"against": 0.2})
    study = study_of(source, replicates=200)
    curve = power_curve(study, study.scenario.usual)
    assert curve.effects == pytest.approx(np.linspace(0, 0.2 * 4 / 3, 5))
    assert curve.rejected[0][0] < 0.2 < 0.8 < curve.rejected[-1][0]
    assert "this is the power" in tc.Results(study)._repr_html_()


def test_enrollment_that_the_time_limit_cuts_off_has_not_ended():
    site = {"rate": "1/day", "opens": {"type": "uniform", "min": 0, "max": "200 days"}}
    source = scenario(
        accrual={"rate": None, "sites": {"a": site}},
        outcome={"delay": "30 days"},
        max_duration="100 days",
    )
    results = tc.run(source, replicates=300, workers=1)
    (line,) = results.report().figures["chance_by_month_of_enrollment"].axes[0].lines
    assert line.get_ydata()[-1] == pytest.approx(
        100 * (results.replicates.randomized_total == 40).mean()
    )


def test_a_platform_s_findings_keep_the_trial_and_its_arms_apart():
    source = scenario(
        arms=arms(max_patients=5) | {"late": {"opens": "5 years"}},
        max_duration="100 days",
        costs={"per_month": 30.4375},
        what_if={"arms.treated.max_patients": [5, 10]},
    )
    results = tc.run(source, replicates=20, workers=1)
    page = results._repr_html_()
    assert results.summary.cost.tolist() == pytest.approx([100] * 4)
    assert "opens in only 0.0%" in page
    assert (
        len(re.findall("more patients", page))
        == len(re.findall("whole trial: .*more patients", page))
        == 1
    )


@pytest.mark.slow
def test_a_chart_writes_costs_as_the_tables_do():
    sizes = {"accrual.max_patients": [40, 50]}
    priced = scenario(costs={"per_patient": 123_000}, what_if=sizes)
    figure = tc.report(priced, replicates=3, workers=1).figures["cost_by_accrual_max_patients"]
    texts = [each.get_text() for each in figure.axes[0].texts]
    assert texts == ["4.92 million", "6.15 million (+1.23)"]
