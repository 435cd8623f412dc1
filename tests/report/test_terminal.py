"""The short answer, its options, and the tidy table."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import trialconduct as tc
from tests.helpers import ROOT, SGPV, scenario
from trialconduct.cli.main import app
from trialconduct.report.glance import check_measures
from trialconduct.report.words import amount_cell, spoken
from trialconduct.scenario.examples import bundled

LATE_SITES = ROOT / "scenarios/late_sites.yaml"


@pytest.fixture(scope="module")
def late():
    return tc.run(LATE_SITES, replicates=200, workers=1)


def command(*options, before=()):
    words = [*before, "run", str(LATE_SITES), "--replicates", "5", "--workers", "1", *options]
    return CliRunner().invoke(app, words, catch_exceptions=False)


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled())
def test_every_bundled_scenario_is_answered_on_one_screen(name):
    loaded = tc.load(bundled()[name], replicates=20)
    results = tc.run(loaded, workers=1)
    check_measures(loaded, results.table.measure.unique())
    lines = results.text().splitlines()
    assert len(lines) <= 45
    assert max(map(len, lines)) <= 80


def test_the_findings_come_first_and_are_rounded(late):
    text = " ".join(late.text().split())
    assert "A trial costs 4.8 million EUR on average." in text
    change = "from 2 months to 5 months: 11 weeks longer; costs 230,000 EUR more"
    assert text.index("this is the power") < text.index(change) < text.index("Benefit final")
    assert "Interval coverage" not in text


def test_a_question_about_enrollment_is_answered_in_words_before_its_tables():
    sites = {"only": {"count": 4, "rate": "1/week"}}
    question = {
        "accrual": {"max_patients": 40, "sites": sites},
        "what_if": {"accrual.sites.only.opens": ["0 weeks", "12 weeks"]},
    }
    text = " ".join(tc.run(question, replicates=20, workers=1, engine="events").text().split())
    assert text.index("to 12 weeks: 12 weeks longer") < text.index("MILESTONES")


def test_costs_are_rounded_in_tables_and_exact_in_the_summary(late):
    cost = late.summary.cost.iloc[-1]
    assert cost != round(cost)
    for text in (late.text(), late.text(full=True), late.text(show="cost")):
        assert f" {cost / 1e6:.2f} " in text
        assert f"{cost:,.0f}" not in text


@pytest.mark.parametrize(
    ("figures", "said"),
    [
        ((4_782_754, 1_427, 4_782_754), "4.78 million"),
        ((1_513_338, 8_655, 1_444_393), "1.51 ±0.01 million"),
        ((1_204_600, 1_700, 231_987), "1,205,000 ±2,000"),
        ((2_345_678_901, 0, 2_345_678_901), "2,350 million"),
    ],
)
def test_a_column_of_costs_keeps_three_digits_of_its_smallest(figures, said):
    assert amount_cell(*figures) == said


def test_the_full_answer_keeps_the_findings_and_adds_every_measure(late):
    full = late.text(full=True)
    assert full.splitlines()[:6] == late.text().splitlines()[:6]
    assert "FINAL ESTIMATE" in full


def test_show_prints_the_measures_named_and_no_more(late):
    last = late.summary.iloc[-1]
    lines = late.text(show="reject, randomized_total").splitlines()
    cells = [f"{last.reject:.1%}", f"±{last.reject_mcse * 100:.1f}", "400.0", "±0.0"]
    assert lines[-2].split() == ["8", "months", *cells]
    assert "power" not in "".join(lines)


def test_a_misspelled_measure_and_two_forms_at_once_are_refused():
    misspelled = command("--show", "duration")
    assert misspelled.exit_code == 2
    assert "did you mean 'duration_days'?" in misspelled.stderr
    assert command("--show", "reject", "--full").exit_code == 2


@pytest.mark.parametrize("name", ["duration", "meets_funding", "look_1_eficacy"])
def test_a_misspelled_measure_is_refused_before_anything_is_run(tmp_path, name):
    refused = command("--show", f"reject,{name}", "--out", str(tmp_path / "results"))
    assert (refused.exit_code, f"no measure '{name}'" in refused.stderr) == (2, True)
    assert not list(tmp_path.iterdir())


def test_no_measure_that_a_run_reports_is_refused_beforehand():
    sequential = {"type": "group_sequential", "spending": "pocock", "looks": [20, 40]}
    sgpv = SGPV | {"looks": [25]}
    loaded = tc.load(
        scenario(
            monitor=[sgpv, sequential, sgpv],
            deadlines={"funding ends": {"milestone": "last_patient", "by": "1 year"}},
        ),
        replicates=3,
    )
    reported = set(tc.run(loaded, workers=1, engine="events").table.measure)
    assert {"look_1_efficacy", "monitor_3_inconclusive", "meets_funding_ends"} <= reported
    check_measures(loaded, sorted(reported))


@pytest.mark.parametrize("name", ["smd_of_age", "reservoir_10", "pair_percentile_100"])
def test_the_measures_of_covariates_and_of_pairs_can_be_shown(name):
    loaded = tc.load(ROOT / "scenarios/balance_and_power.yaml")
    check_measures(loaded, [name])
    with pytest.raises(tc.InputError, match=f"did you mean '{name}'"):
        check_measures(loaded, [f"{name}x"])


def test_a_plugin_s_own_measure_can_be_shown():
    class Counting(tc.Randomizer):
        name = "counting"

        def assign(self, patient, arms, view):
            return [1, 1]

        def conclude(self):
            return {"envelopes": 7}

    loaded = tc.load(scenario(randomizer="counting"), plugins=[Counting], replicates=2)
    check_measures(loaded, ["envelopes"])
    assert "7.000" in tc.run(loaded, workers=1).text(show="envelopes")


def test_the_tidy_table_is_the_summary_without_its_empty_cells(late):
    table = late.table
    assert table.value.notna().all()
    assert "sufficient" not in set(table.measure)
    for measure, rows in table.groupby("measure"):
        assert rows.value.tolist() == late.summary[measure].tolist()
    durations = table[table.measure == "duration_days"]
    assert durations["accrual.sites.regional.opens"].tolist()[0] == "2 months"
    assert durations.p90.tolist() == late.summary.duration_days_p90.tolist()


def test_the_log_is_sentences_or_json():
    assert "Simulated 15 trials in " in command().stderr
    entry = json.loads(command(before=["--log", "json"]).stderr.splitlines()[-1])
    assert (entry["event"], entry["trials"]) == ("simulated", 15)


@pytest.mark.parametrize(
    ("figures", "said"),
    [
        ((11.2, 0.1), ("11", "")),
        ((2.44, 1.12), ("2.4", "±1.1")),
        ((231_987, 1_419), ("230,000", "")),
        ((4_782_514, 70_670), ("4.8 million", "±100,000")),
        ((999_000, 0), ("1 million", "")),
        ((1_234.4, 0), ("1,234", "")),
    ],
)
def test_figures_are_rounded_as_a_person_would_say_them(figures, said):
    assert spoken(*figures) == said


@settings(derandomize=True, deadline=None)
@given(st.floats(1, 1e11))
def test_a_spoken_figure_is_within_a_twentieth_of_the_exact_one(value):
    said = spoken(value)[0].replace(",", "").replace(" million", "e6")
    assert float(said) == pytest.approx(value, rel=0.0501)
