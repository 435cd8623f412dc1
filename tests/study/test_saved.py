import json
from contextlib import nullcontext

import pandas as pd
import pytest

import trialconduct as tc
from tests.helpers import SGPV, arms, scenario
from trialconduct.study import store


@pytest.fixture
def source(tmp_path):
    (tmp_path / "p.csv").write_text("age,y\n50,1\n60,2.5\n70,2\n")
    data = scenario(
        replicates=30,
        population={"file": "p.csv"},
        outcome={"column": "y"},
        monitor=SGPV | {"looks": {"every": 10}},
        what_if={"enrollment": {"=at once": {}, "weekly": {"batch_every": "1 week"}}},
    )
    (tmp_path / "trial.yaml").write_text(json.dumps(data))
    return tmp_path / "trial.yaml"


def test_a_saved_run_holds_its_results_and_repeats_from_its_own_scenario(source, tmp_path):
    out = tmp_path / "runs" / "first"
    changes = {"outcome.delay": "5 days", "enrollment.screen_failure": 0.1}
    results = tc.run(source, seed=7, set=changes, out=out)
    record = json.loads((out / "run.json").read_text("utf-8"))
    assert (record["format"], record["seed"], record["versions"]["trialconduct"]) == (
        1,
        7,
        tc.__version__,
    )
    assert record["variants"][1]["settings"]["analysis"]["level"] == 0.95
    pd.testing.assert_frame_equal(pd.read_parquet(out / "replicates.parquet"), results.replicates)
    saved = pd.read_csv(out / "summary.csv")
    assert saved.enrollment.tolist() == ["'=at once", "weekly"]
    assert saved.mse.tolist() == pytest.approx(results.summary.mse)
    assert tc.run(out / "scenario.yaml").summary.mse.tolist() == results.summary.mse.tolist()


def test_a_different_run_is_not_overwritten_unasked(source, tmp_path):
    tc.run(source, out=tmp_path / "out")
    before = (tmp_path / "out" / "summary.csv").read_bytes()
    tc.run(source, out=tmp_path / "out")
    with pytest.raises(tc.InputError, match="different run"):
        tc.run(source, seed=2, out=tmp_path / "out")
    assert (tmp_path / "out" / "summary.csv").read_bytes() == before
    tc.run(source, seed=2, out=tmp_path / "out", overwrite=True)
    assert (tmp_path / "out" / "summary.csv").read_bytes() != before


def test_an_input_is_never_replaced(tmp_path):
    (tmp_path / "patients.csv").write_text("age\n50\n")
    with pytest.raises(tc.InputError, match="is an input"):
        tc.trace(scenario(population={"file": tmp_path / "patients.csv"}), out=tmp_path)


def test_the_summary_is_the_mean_and_standard_error_of_the_replicates(source):
    results = tc.run(source)
    by_variant = results.replicates.groupby("variant")
    for name in ("reject", "randomized_total", "estimate", "coverage"):
        assert results.summary[name].tolist() == pytest.approx(by_variant[name].mean().tolist())
        errors = by_variant[name].sem().tolist()
        assert results.summary[f"{name}_mcse"].tolist() == pytest.approx(errors)
    medians = by_variant.duration_days.quantile(0.5, interpolation="lower")
    assert results.summary.duration_days_p50.tolist() == medians.tolist()


@pytest.mark.parametrize("is_small", [True, False])
def test_results_never_show_the_run_that_took_their_place(tmp_path, monkeypatch, is_small):
    monkeypatch.setattr(store, "_KEPT_BYTES", 10**7 * is_small)
    first = tc.run(scenario(), replicates=3, out=tmp_path)
    tc.run(scenario(arms=arms(50)), replicates=3, out=tmp_path, overwrite=True)
    with nullcontext() if is_small else pytest.raises(tc.InputError, match="has changed"):
        assert first.replicates.estimate.mean() == pytest.approx(first.summary.estimate[0])


@pytest.mark.parametrize("name", ["variant", "arm", "cost", "reject_mcse", "look_1_day"])
def test_a_what_if_key_may_not_take_a_column_s_name(name):
    with pytest.raises(tc.InputError, match="column of this name"):
        tc.load(scenario(what_if={name: {"a": {"outcome.sd": 2}, "b": {}}}))
