"""Where several outcomes, shared alpha, changes and the calendar meet."""

import math

import numpy as np
import pytest
from scipy import stats

import trialconduct as tc
from tests.engine.test_invariants import reachable_numbers
from tests.several.designs import MEASURED, design, play, plays, refusals
from tests.several.test_changes import BIOMARKER, BY_POWER, committee, doses, reviewed, z_of

SEQUENTIAL = {"type": "group_sequential"}
GREATER = {"alternative": "greater"}
WATCHED = MEASURED | {"early": MEASURED["early"] | {"hypothesis": False}}
GATE = SEQUENTIAL | {"efficacy": False, "futility": {"z": 3}}
SUBGROUP = {"to": {"marker": "yes"}}


@pytest.mark.parametrize(("look", "day"), [(100, 100), ("115 days", 115)])
def test_a_gate_is_held_even_when_all_its_outcomes_are_in(look, day):
    source = design(WATCHED, {"late": 5}, monitor=GATE | {"looks": [look]}, analysis=GREATER)
    row = play(source).row("late")
    assert (row["given_up"], row["reject"], row["trial_days"]) == (True, False, day)


def test_a_success_is_not_rechecked_on_patients_who_were_enrolled_for_another_outcome():
    monitor = SEQUENTIAL | {"looks": [40], "decision_delay": "6 days"}
    row = play(design(effects={"early": 5}, monitor=monitor, analysis=GREATER)).row("early")
    assert (row["overrun"], row["duration_days"], row["trial_days"]) == (6, 46, 130)


def test_harm_stops_the_arm_though_its_outcome_has_no_alpha_yet():
    order = {"type": "in_order", "order": ["late", "early"]}
    analysis = {"better": "higher", "multiplicity": order}
    source = design(effects={"early": -5}, monitor=SEQUENTIAL | {"looks": [40]}, analysis=analysis)
    row = play(source).row("early")
    assert (row["given_up"], row["randomized_total"], row["reject"]) == (True, 40, False)


def test_a_futility_stop_that_stands_does_so_under_multiplicity_too():
    arms = {"control": {}, "a": {"effect": 2}, "b": {"effect": 2}}
    monitor = GATE | {"looks": [4], "futility": {"z": 50}, "overrun": "ignore"}
    outcome = {"type": "continuous", "delay": "60 days"}
    source = design(None, arms=arms, outcome=outcome, monitor=monitor)
    plain = plays(source | {"analysis": GREATER}, 4)
    shared = plays(source | {"analysis": GREATER | {"multiplicity": "bonferroni"}}, 4)
    pairs = [
        (ours.row(arm="a"), theirs.row(arm="a")) for ours, theirs in zip(shared, plain, strict=True)
    ]
    assert all(ours["reject_unadjusted"] == theirs["reject"] for ours, theirs in pairs)
    assert any(ours["lower"] > 0 and not ours["reject"] for ours, _ in pairs)


def test_a_selection_that_is_on_its_way_when_the_trial_ends_still_decides_what_is_tested():
    source = doses(decision_delay="1 year")
    source["arms"] |= {name: {"effects": {"late": 5}} for name in "abc"}
    rows = [row for (_, outcome), row in play(source).rows.items() if outcome == "late"]
    assert [bool(row["reject"]) for row in rows] == [row["kept"] for row in rows]
    assert sum(row["kept"] for row in rows) == 1


def test_an_arm_that_is_given_up_succeeds_in_no_subgroup():
    review = {"type": "review", "outcome": "late", "looks": [20], "restrict": SUBGROUP}
    gate = GATE | {"looks": [80], "futility": {"z": 9}}
    sections = {"population": BIOMARKER, "analysis": GREATER}
    for monitors in ([review, gate], [review, gate | {"looks": [10]}]):
        row = play(design(WATCHED, {"late": 5}, monitor=monitors, **sections)).row("late")
        assert row["given_up"]
        assert not any(row[name] for name in ("reject", "reject_subgroup", "reject_all_comers"))


def test_the_first_stages_weight_goes_by_the_final_look_and_not_by_a_distant_cap():
    final = GATE | {"futility": {"z": -9}, "looks": [40, 80], "last_look": "final"}
    monitor = final | {"reweight": {"weights": {"drug": 2}}}
    source = reviewed(sections={"monitor": monitor, "analysis": GREATER})
    source["accrual"]["max_patients"] = 1000
    assert play(source).row()["first_stage_weight"] == 0.5


@pytest.mark.slow
def test_for_survival_the_first_stages_weight_is_its_expected_share_of_the_events():
    outcome = {"type": "survival", "median": "100 days", "max_events": 40}
    source = reviewed(1, outcome, "55 days", reweight={"weights": {"drug": 2}})
    source["accrual"]["max_patients"] = 400
    trials = plays(source, 60)
    shares = [np.mean(np.array(each.ledger.comparisons[1].observed[:40]) < 60) for each in trials]
    weight = trials[0].row()["first_stage_weight"]
    assert np.mean(shares) == pytest.approx(weight, abs=4 * stats.sem(shares))


def test_an_arm_that_opens_after_a_change_has_no_first_stage():
    arms = {"control": {}, "drug": {}, "later": {"opens": "60 days"}}
    played = play(reviewed(sections={"arms": arms}, reweight={"weights": {"drug": 2}}))
    assert played.row(arm="later")["first_stage_weight"] == 0


def test_a_new_size_is_for_the_share_of_alpha_that_its_hypothesis_has():
    monitor = {"type": "review", "looks": [50], "resize": BY_POWER | {"max": 5000}}
    graph = {"type": "graph", "weights": {"early": 0.2, "late": 0.8}}
    analysis = GREATER | {"multiplicity": graph}
    for played in plays(design(effects={"early": 0.6}, monitor=monitor, analysis=analysis), 3):
        z = z_of(played, lambda patient: patient < 50, "early")
        needed = stats.norm.isf(0.005) * math.sqrt(2) - z + stats.norm.ppf(0.8)
        size = math.ceil(max(50 + 50 * (max(needed, 0) / z) ** 2, 100))
        assert played.row("early")["patients_wanted"] == size


SURVIVAL = {"type": "survival", "median": "40 days", "max_events": 50, "follow_up": "50 days"}


@pytest.mark.parametrize(
    ("source", "key", "words"),
    [
        (reviewed(1, SURVIVAL, resize=BY_POWER), "monitor.resize.max", "it counts events"),
        (
            reviewed(1, SURVIVAL, resize={"power": 0.8, "assuming": 0.7, "max": 200}),
            "monitor.resize.power",
            "takes 246 events",
        ),
        (
            reviewed(
                sections={
                    "monitor": [
                        SEQUENTIAL
                        | {"looks": [10], "resize": {"power": 0.8, "assuming": 1, "max": 99}},
                        {"type": "review", "looks": [25], "reweight": {"weights": {"drug": 2}}},
                    ]
                }
            ),
            "monitor.1.reweight",
            "same look",
        ),
    ],
)
def test_a_change_that_would_mislead_is_refused(source, key, words):
    assert words in refusals(source)[key]


def test_a_raised_event_target_that_is_not_reached_counts_as_missed():
    outcome = SURVIVAL | {"max_events": 30, "follow_up": "1 day"}
    row = play(reviewed(1.5, outcome, look=10, resize=BY_POWER | {"max": 79})).row()
    assert 30 < row["outcomes_at_stop"] < row["events_wanted"]
    assert row["target_missed"]


def test_one_outcomes_column_is_no_baseline_of_another(tmp_path):
    lines = [f"{age},{age % 7},{age % 5}" for age in range(100)]
    (tmp_path / "patients.csv").write_text("\n".join(["age,first,second", *lines]))
    outcomes = {name: {"type": "continuous", "column": name} for name in ("first", "second")}
    source = design(outcomes, population={"file": str(tmp_path / "patients.csv")})
    played = play(source)
    assert [each.name for each in played.trial.plan.design.covariates] == ["age"]
    for patient, (age,) in enumerate(played.ledger.baseline):
        assert played.ledger.by_outcome["second"].outcome[patient] == age % 5
    source["outcomes"]["first"]["analysis"] = {"adjust_for": ["second"]}
    assert "holds another outcome" in str(refusals(source))


def test_a_released_plugin_called_review_keeps_its_name():
    class Own(tc.Monitor):
        name = "review"

        def decide(self, look, view):
            return tc.Stop("at once")

    assert play(reviewed(delay="0 days"), [Own]).row()["randomized_total"] == 40


def test_an_outcome_that_is_only_watched_needs_no_end_of_its_own():
    monitor = SEQUENTIAL | {"outcome": "late", "looks": [30, 60]}
    source = design(WATCHED, monitor=monitor)
    del source["accrual"]["max_patients"]
    assert play(source).row("late")["randomized_total"] == 90


def test_the_look_of_a_review_is_no_target_of_events():
    outcome = {"type": "survival", "median": "40 days"}
    row = play(reviewed(1, outcome, look=10, reweight={"weights": {"drug": 2}})).row()
    assert (row["reweighted"], row["outcomes_at_stop"]) == (True, 80)


def test_a_plugin_cannot_select_arms_with_no_allowance_for_it():
    source, plugins = committee(tc.Keep([1]))
    with pytest.raises(tc.ReplicateError, match="multiplicity"):
        play(source | {"arms": {"control": {}, "a": {}, "b": {}}}, plugins)


def test_a_deadline_on_one_outcomes_look_says_nothing_in_anothers_row():
    deadlines = {"grant": {"milestone": "look_1", "by": "90 days"}}
    monitor = SEQUENTIAL | {"outcome": "late", "looks": [40]}
    played = play(design(monitor=monitor, deadlines=deadlines))
    assert played.row("late")["meets_grant"]
    assert "meets_grant" not in played.row("early")


def test_no_true_effect_can_be_reached_from_a_view_of_any_outcome():
    reached = set()

    class Spy(tc.Monitor):
        name = "spy"

        def decide(self, look, view):
            reached.update(reachable_numbers(self, view))

    monitors = [
        {"type": "spy", "looks": ["60 days"]},
        {"type": "review", "looks": [30], "resize": BY_POWER},
    ]
    played = play(design(effects={"early": 0.123456, "late": 0.654321}, monitor=monitors), [Spy])
    late = played.ledger.by_outcome["late"].outcome
    assert late[29] in reached
    assert not reached & {0.123456, 0.654321, late[30]}
