"""Each covariate's standardized difference, percentiles, and matching over enrollment."""

import numpy as np
import pandas as pd
import pytest

import trialconduct as tc
from tests.helpers import run, scenario, trace

NUMBER = {"type": "normal"}
STAGE = {"type": "categorical", "levels": {"early": 0.3, "mid": 0.3, "very late": 0.4}}
POPULATION = {"covariates": {"mean": NUMBER, "max": NUMBER, "stage": STAGE}}
NAMES = ["smd_of_mean", "smd_of_max"]
NAMES += [f"smd_of_stage_{level}" for level in ("early", "mid", "very_late")]


def difference(values, arms):
    by_arm = values.astype(float).groupby(arms)
    return abs(np.diff(by_arm.mean())[0]) / np.sqrt(by_arm.var().mean())


def test_each_covariate_and_level_has_the_difference_of_its_patients():
    traced = trace(population=POPULATION)
    patients = traced.patients
    columns = [patients["mean"], patients["max"], *(patients.stage == s for s in STAGE["levels"])]
    expected = [difference(column, patients.arm) for column in columns]
    assert traced.result.loc[0, NAMES].tolist() == pytest.approx(expected)
    assert traced.result.smd_mean[0] == pytest.approx(np.mean(expected))


def test_both_engines_give_them():
    compiled, events = (
        tc.run(scenario(population=POPULATION), replicates=4, workers=1, engine=each).replicates
        for each in ("compiled", "events")
    )
    assert compiled[NAMES].notna().all(axis=None)
    pd.testing.assert_frame_equal(compiled[NAMES], events[NAMES])


def test_names_that_would_clash_are_kept_apart():
    covariates = {"x": NUMBER, "x_mcse": NUMBER, "stage": STAGE, "stage_mid": NUMBER}
    results = run(3, population={"covariates": covariates})
    patients = trace(population={"covariates": covariates}).patients
    for name, values in {
        "smd_of_x_mcse_": patients.x_mcse,
        "smd_of_stage_mid": patients.stage == "mid",
        "smd_of_stage_mid_": patients.stage_mid,
    }.items():
        assert results.replicates[name][0] == pytest.approx(difference(values, patients.arm))
    assert results.summary.smd_of_x_mcse[0] == pytest.approx(results.replicates.smd_of_x.sem())


def test_a_plugin_s_measure_of_such_a_name_stands():
    class Own(tc.Randomizer):
        name = "own"

        def assign(self, patient, arms, view):
            return 0.5, 0.5

        def conclude(self):
            return {"smd_of_mean": 7.5, "effective_size_gain_by_power": 2.5}

    summary = run(2, [Own], population=POPULATION, randomizer="own").summary
    assert summary.loc[0, ["smd_of_mean", "effective_size_gain_by_power"]].tolist() == [7.5, 2.5]


def test_they_are_printed_and_so_are_the_percentiles():
    results = run(30, population=POPULATION)
    for name in ("smd_max", "interval_width"):
        expected = np.percentile(results.replicates[name], [10, 50, 90], method="inverted_cdf")
        assert [results.summary[f"{name}_p{p}"][0] for p in (10, 50, 90)] == expected.tolist()
    row, full = results.summary.iloc[0], results.text(full=True)
    assert f"{row.smd_max_p10:.3f} to {row.smd_max_p90:.3f}" in full
    assert "Std. difference in mean" in full.partition("BALANCE")[2]
    assert f"{row.smd_of_stage_mid:.2f}" in results.text(show="smd_of_stage_mid")


def test_the_tenths_of_a_matched_trial_are_those_of_its_patients():
    traced = trace(
        population=POPULATION,
        accrual={"max_patients": 50},
        randomizer={"type": "matching", "covariates": ["mean", "max"], "threshold": 0.2},
    )
    by_tenth = traced.patients.groupby(np.arange(50) // 5)
    for stem, expected in (
        ("pair_percentile", by_tenth.pair_percentile.mean()),
        ("reservoir", by_tenth.reservoir.last()),
    ):
        found = traced.result.loc[0, [f"{stem}_{share}" for share in range(10, 101, 10)]]
        np.testing.assert_allclose(found.astype(float), expected.astype(float))
