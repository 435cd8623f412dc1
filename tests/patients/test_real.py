import pytest

import trialconduct as tc
from tests.helpers import arms, problems, row, scenario, trace

COHORT = """\
id,site,arm,entered,age,fev,stage
1,2,1,2024-03-10,60,50,a
2,10,0,2024-02-28,,52,b
3,2,0,2024-03-01,70,55,a
4,10,1,2024-03-01,55,61,b
5,2,0,2024-03-20,65,,a
"""
DATED = {"rate": None, "process": None, "max_patients": None, "dates": "entered"}


@pytest.fixture
def cohort(tmp_path):
    (tmp_path / "cohort.csv").write_text(COHORT)
    return {"file": tmp_path / "cohort.csv"}


def test_rows_go_in_date_order_with_their_own_sites_and_outcomes(cohort):
    traced = trace(arms=arms(100), population=cohort, accrual=DATED, outcome={"column": "fev"})
    patients = traced.patients
    assert patients.id.tolist() == [2, 3, 4, 1, 5]
    assert patients.arrived_day.tolist() == [0, 2, 2, 11, 21]
    assert patients.site.tolist() == ["10", "2", "10", "2", "2"]
    assert patients.population_arm.tolist() == [0, 0, 1, 1, 0]
    under_control = patients.outcome - 100 * (patients.arm == "treated")
    assert under_control.dropna().tolist() == [52, 55, 61, 50]
    assert (traced.result.dropped_out[0], traced.result.accrual_ran_out[0]) == (1, False)


def test_day_zero_waits_for_the_first_batch_and_a_hold_postpones_the_rest(cohort):
    accrual = DATED | {"holds": [{"from": "10 days", "to": "14 days"}]}
    patients = trace(
        population=cohort, accrual=accrual, enrollment={"batch_every": "1 week"}
    ).patients
    assert patients.arrived_day.tolist() == [0, 2, 2, 15, 25]
    assert patients.randomized_day.tolist() == [7, 7, 7, 21, 28]


def test_a_log_gives_generated_patients_their_dates_and_sites(cohort):
    patients = trace(accrual=DATED | cohort).patients
    pairs = sorted(zip(patients.arrived_day, patients.site, strict=True))
    assert pairs == [(0, "10"), (2, "10"), (2, "2"), (11, "2"), (21, "2")]


def test_entry_times_as_numbers_need_a_unit(cohort):
    accrual = DATED | {"dates": "id"}
    assert "unit: days" in problems(population=cohort, accrual=accrual)["accrual.dates"]
    patients = trace(population=cohort, accrual=accrual | {"unit": "weeks"}).patients
    assert patients.arrived_day.tolist() == [0, 7, 14, 21, 28]


def test_the_bootstrap_draws_whole_rows_evenly(cohort):
    patients = trace(population=cohort, accrual={"max_patients": 2500}).patients
    counts = patients.groupby(["id", "stage"]).size()
    assert counts.tolist() == pytest.approx([500] * 5, abs=4 * (2500 * 0.2 * 0.8) ** 0.5)


def test_a_file_in_order_runs_out_and_says_so(cohort):
    sections = {"population": cohort | {"sampling": "in_order"}}
    summary = row(2, **sections)
    assert (summary["randomized_total"], summary["accrual_ran_out"]) == (5, 1)
    assert "never reached" in tc.load(scenario(**sections)).notes[0]


def test_a_finished_trial_is_replayed_and_its_true_effect_is_not_claimed(cohort):
    summary = row(
        2,
        arms={0: {}, 1: {}},
        population=cohort,
        accrual=DATED,
        outcome={"column": "fev"},
        randomizer={"type": "recorded", "column": "arm"},
    )
    assert summary["estimate"] == pytest.approx((50 + 61) / 2 - (52 + 55) / 2)
    assert summary["bias"] is summary["coverage"] is None


def test_columns_that_cannot_serve_are_refused_together(cohort):
    found = problems(
        arms=arms(eligible={"age": {"below": 65}}),
        population=cohort,
        accrual=DATED,
        outcome={"column": "fev"},
        analysis={"adjust_for": ["fev", "age", "weight"]},
        randomizer={"type": "recorded", "column": "arm"},
    )
    assert "holds the outcome" in found["analysis.adjust_for.0"]
    assert "(line 3)" in found["arms.treated.eligible.age"]
    assert "not a covariate" in found["analysis.adjust_for.2"]
    assert "name the arms after" in found["randomizer.column"]


def test_a_stray_word_does_not_turn_numbers_into_categories(cohort):
    cohort["file"].write_text(COHORT.replace(",70,", ",7O,"))
    found = problems(population=cohort, analysis={"adjust_for": "age"})
    assert "line 4" in found["analysis.adjust_for.0"]
    assert "7O" in tc.load(scenario(population=cohort)).notes[0]


def test_a_log_that_is_the_patient_file_keeps_each_patients_own_date(cohort):
    assert trace(population=cohort, accrual=DATED | cohort).patients.id.tolist() == [2, 3, 4, 1, 5]


@pytest.mark.parametrize("year", ["2014", "2042"])
def test_a_mistyped_year_is_noted_with_its_line(cohort, year):
    cohort["file"].write_text(COHORT.replace("2024-03-10", f"{year}-03-10"))
    assert "line 2" in tc.load(scenario(population=cohort, accrual=DATED)).notes[0]
