"""Margins and the tests of curves, beside other settings and in what the commands print."""

import math

import pytest

import trialconduct as tc
from tests.helpers import ROOT, arms, problems, run, scenario, trace
from trialconduct.report.restated import restated

SURVIVAL = {"type": "survival", "median": "60 days", "follow_up": "60 days"}
RMST = {"type": "rmst", "at": "60 days"}
AT_A_MARGIN = {"test": RMST, "margin": 1.5, "alternative": "less"}
SEQUENTIAL = {"type": "group_sequential", "looks": [15]}
BY_THE_ESTIMATE = {"estimates": True, "futility": {"conditional_power": 0.2, "assuming": 0.5}}


def words(printed):
    return " ".join(str(printed).split())


@pytest.mark.parametrize(
    "sections",
    [
        {"outcome": SURVIVAL | {"effect_starts": "30 days"}},
        {
            "arms": arms(1) | {"later": {"opens": "10 days"}},
            "analysis": AT_A_MARGIN | {"controls": "all"},
        },
    ],
)
def test_a_margin_holds_from_day_0_and_check_gives_its_days(sections):
    def restricted_mean(hazard):
        return -math.expm1(-60 * hazard) / hazard

    hazard = math.log(2) / 60
    gain = restricted_mean(1.5 * hazard) - restricted_mean(hazard)
    source = scenario(**{"arms": arms(1), "outcome": SURVIVAL, "analysis": AT_A_MARGIN} | sections)
    *_, margin = restated(tc.load(source).usual)
    assert margin.endswith(f"becomes 6 weeks, and the restricted mean changes by {gain:.3g} days")


def test_an_rmst_margin_beside_a_log_needs_the_planned_curve(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("entry,time,event\n2025-01-02,9,1\n2025-01-05,20,0\n2025-01-09,12,1\n")
    columns = {"dates": "entry", "time": "time", "event": "event", "unit": "days"}
    found = problems(
        start="2025-01-01",
        so_far={"file": str(log), "as_of": "2025-01-25"} | columns,
        arms=arms(1),
        accrual={"process": None},
        outcome={"type": "survival", "max_events": 20},
        analysis=AT_A_MARGIN,
    )
    assert "add `outcome.median`" in found["analysis.margin"]


@pytest.mark.parametrize("test", [RMST, {"type": "weighted_log_rank", "gamma": 1}])
def test_what_takes_z_from_the_hazard_ratio_is_refused_under_a_test_of_curves(test):
    analysis = {"test": test, "alternative": "less"}
    found = problems(
        arms=arms(0.5), outcome=SURVIVAL, analysis=analysis, monitor=SEQUENTIAL | BY_THE_ESTIMATE
    )
    assert set(found) == {"monitor.estimates", "monitor.futility.assuming"}


def test_it_is_warned_of_under_a_users_own_test():
    def warnings(test):
        source = scenario(analysis={"test": test}, monitor=SEQUENTIAL | BY_THE_ESTIMATE)
        notes = tc.load(source, plugins=[ROOT / "docs/plugins/wilcoxon.py"]).notes
        return sum("returns another `z`" in note for note in notes)

    assert (warnings("wilcoxon"), warnings("model")) == (2, 0)


def test_a_side_of_benefit_that_is_guessed_from_the_margin_is_said_to_be():
    def notes(**analysis):
        outcome = {"type": "binary", "risk": 0.3, "scale": "risk_ratio"}
        source = scenario(arms=arms(0.2), outcome=outcome, analysis={"margin": 0.7} | analysis)
        return " ".join(tc.load(source).notes)

    assert "set `analysis.better: lower`" in notes()
    assert "analysis.better" not in notes(better="higher")


def test_non_inferiority_is_not_called_benefit():
    analysis = {"margin": -2, "alternative": "greater"}
    told = words(trace(analysis=analysis))
    assert "The null, an effect of -2, is rejected for treated. That shows non-inferiority." in told
    source = scenario(analysis=analysis, what_if={"arms.treated.effect": [0, -1]})
    results = tc.run(source, replicates=3, workers=1, engine="events")
    assert "Non-" in results.text()  # the table's heading, which breaks at its hyphen
    assert "Benefit" not in results.text()
    assert "benefit means better than the margin" in words(results.text(full=True))


def test_a_benefit_that_falls_short_of_the_margin_is_not_called_harm():
    analysis = {"margin": 5, "better": "higher"}
    monitor = SEQUENTIAL | {"looks": [15, 40]}
    told = words(trace(arms=arms(1), analysis=analysis, monitor=monitor))
    assert "to stop: an effect worse than the margin" in told
    assert "harm" not in told


@pytest.mark.slow
def test_the_restricted_mean_gained_is_printed():
    sections = {"arms": arms(0.5), "outcome": SURVIVAL, "analysis": {"test": RMST}}
    traced = trace(**sections)
    assert f"restricted mean, which is {traced.result.rmst_gain[0]:+.3g} days" in words(traced)
    assert "Restricted mean gained, days" in words(run(3, **sections).text(full=True))
