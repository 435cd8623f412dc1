"""Several outcomes for each patient: how they go together, arrive, and end a trial."""

import math

import numpy as np
import pytest
from scipy import stats

import trialconduct as tc
from tests.several.designs import MEASURED, PFS_AND_OS, design, play, plays, refusals
from trialconduct.core.streams import Streams
from trialconduct.core.units import NEVER, TICKS_PER_DAY
from trialconduct.plan.cohort import Cohort

SEQUENTIAL = {"type": "group_sequential"}


def fates(source, arm, patients=6000):
    """By outcome, what would become of many patients on this arm."""
    found = {}
    for plan in tc.load(source).variants[0].plan.outcomes:
        name = plan.design.outcome_name
        cohort = Cohort(plan, plan.dependence.streams(Streams(1, 1), name))
        cohort.meet(patients, 0, 0)
        found[name] = [cohort.fate(patient, arm, 0) for patient in range(patients)]
    return found


def values(source, arm):
    return {name: np.array([f.value for f in each]) for name, each in fates(source, arm).items()}


@pytest.mark.parametrize(
    "outcome",
    [
        {"type": "continuous", "delay": {"type": "exponential", "mean": "9 days"}, "dropout": 0.1},
        {"type": "survival", "median": "40 days", "max_events": 70},
    ],
)
def test_one_named_outcome_gives_the_trials_of_a_lone_outcome(outcome):
    monitor = SEQUENTIAL | {"looks": [30], "decision_delay": "5 days"}
    arms = {"control": {}, "drug": {"effect": 0.6}}
    lone = plays(design(None, outcome=outcome, arms=arms, monitor=monitor), 3)
    named = plays(design({"y": outcome}, {"y": 0.6}, monitor=monitor), 3)
    for ours, theirs in zip(named, lone, strict=True):
        np.testing.assert_equal(ours.row("y"), theirs.row())


def test_a_further_outcome_leaves_the_first_as_it_was():
    alone = play(design({"early": MEASURED["early"]}))
    joined = play(design(dependence=[{"between": ["early", "late"], "r": 0.7}]))
    assert joined.ledger.outcome == alone.ledger.outcome


@pytest.mark.slow
def test_r_is_the_correlation_and_makes_high_values_go_together_for_every_type():
    outcomes = {
        "score": {"type": "continuous", "sd": 3},
        "other": {"type": "continuous"},
        "response": {"type": "binary", "risk": 0.3},
        "time": {"type": "survival", "median": "50 days", "follow_up": "1 year"},
    }
    pairs = [{"between": ["score", name], "r": 0.5} for name in list(outcomes)[1:]]
    found = values(design(outcomes, dependence=pairs), 0)
    error = 4 / math.sqrt(6000)
    assert stats.pearsonr(found["score"], found["other"])[0] == pytest.approx(0.5, abs=error)
    biserial = 0.5 * stats.norm.pdf(stats.norm.ppf(0.3)) / math.sqrt(0.3 * 0.7)
    assert stats.pearsonr(found["score"], found["response"])[0] == pytest.approx(
        biserial, abs=error
    )
    spearman = 6 / math.pi * math.asin(0.25)
    assert stats.spearmanr(found["score"], found["time"])[0] == pytest.approx(spearman, abs=error)
    assert stats.spearmanr(found["other"], found["time"])[0] == pytest.approx(0, abs=error)


@pytest.mark.parametrize(("arm", "ratios"), [(0, (1, 1)), (1, (0.7, 0.8))])
def test_pfs_and_os_are_exponential_in_order_and_have_their_tau(arm, ratios):
    pair = [{"between": ["pfs", "os"], "tau": 0.65}]
    found = values(design(PFS_AND_OS, {"pfs": 0.7, "os": 0.8}, dependence=pair), arm)
    assert (found["pfs"] <= found["os"]).all()
    for name, median, ratio in zip(found, (40, 100), ratios, strict=True):
        assert stats.kstest(found[name], "expon", (0, median / ratio / math.log(2))).pvalue > 1e-4
    assert stats.kendalltau(found["pfs"], found["os"])[0] == pytest.approx(0.65, abs=0.025)


def test_illness_and_death_keep_the_medians_and_have_a_constant_hazard_after_progression():
    pair = [{"between": ["pfs", "os"], "type": "illness_death", "death_first": 0.2}]
    found = values(design(PFS_AND_OS, {"pfs": 0.7, "os": 0.8}, dependence=pair), 1)
    after = found["os"] - found["pfs"]
    has_progressed, error = after > 1e-6, 4 * math.sqrt(0.25 / 6000)
    assert after.min() >= 0
    assert 1 - has_progressed.mean() == pytest.approx(0.2, abs=error)
    assert (found["os"] > 100 / 0.8).mean() == pytest.approx(0.5, abs=error)
    lived = after[has_progressed]
    assert stats.kstest(lived, "expon", (0, lived.mean())).pvalue > 1e-4
    assert stats.spearmanr(lived, found["pfs"][has_progressed])[0] == pytest.approx(0, abs=0.06)


def test_under_illness_and_death_an_effect_on_pfs_alone_is_no_null_for_os():
    pair = [{"between": ["pfs", "os"], "type": "illness_death", "death_first": 0.2}]
    assert "familywise_error" not in play(design(PFS_AND_OS, {"pfs": 0.6}, dependence=pair)).row(
        "os"
    )
    assert "familywise_error" in play(design(PFS_AND_OS, dependence=pair)).row("os")


def test_a_patient_drops_out_of_every_outcome_at_one_time():
    delay = {"type": "uniform", "min": "10 days", "max": "200 days"}
    outcomes = {
        "time": {"type": "survival", "median": "900 years", "follow_up": "1 year"},
        "score": {"type": "continuous", "delay": delay},
    }
    outcomes["time"]["dropout"] = {"share": 0.3, "by": "100 days"}
    found = fates(design(outcomes), 0, 1000)
    pairs = [each for each in zip(*found.values(), strict=True) if each[0].is_lost]
    assert [score.is_lost for _, score in pairs] == [
        time.wait < score.wait for time, score in pairs
    ]
    assert 0.2 < np.mean([score.is_lost for _, score in pairs]) < 0.4


def test_no_monitor_can_see_an_outcome_before_it_arrives():
    seen = []

    class Peeker(tc.Monitor):
        name = "peeker"

        def decide(self, look, view):
            for name in MEASURED:
                other = view.of(name)
                known = {each for each in view.patients() if other.outcome(each) is not None}
                seen.append((name, view.day, known, len(other.outcomes(0) + other.outcomes(1))))

    played = play(design(monitor={"type": "peeker", "looks": {"every": "7 days"}}), [Peeker])
    assert len(seen) > 20
    for name, day, known, count in seen:
        delay = 30 if name == "late" else 0
        due = {each for each in played.ledger.arm if played.day_randomized(each) + delay <= day}
        assert (known, count) == (due, len(due))


def test_a_look_is_timed_by_one_outcome_and_tests_another():
    monitor = SEQUENTIAL | {"outcome": "late", "looks": [{"count": 70, "outcome": "early"}]}
    played = play(design(monitor=monitor))
    ((outcome, look, *_),) = played.looks
    assert (outcome, look.day, look.outcomes) == ("late", 70, 40)
    early = (played.values("late", arm, lambda each: each < 40) for arm in (1, 0))
    assert look.estimate.z == pytest.approx(stats.ttest_ind(*early).statistic)


def test_success_on_one_outcome_leaves_the_trial_going_until_the_other_is_settled():
    monitors = [
        SEQUENTIAL | {"outcome": "early", "looks": [40]},
        SEQUENTIAL | {"outcome": "late", "looks": [50], "decision_delay": "4 days"},
    ]
    goes_on = play(design(effects={"early": 5, "late": 0}, monitor=monitors))
    assert goes_on.row("early")["stopped_for_efficacy"]
    assert goes_on.row("late")["randomized_total"] == 100
    both = play(design(effects={"early": 5, "late": 5}, monitor=monitors))
    assert both.row("late")["randomized_total"] == 50 + 30 + 4
    assert both.row("late")["reject_all"]


def test_futility_on_an_early_outcome_gives_the_arm_up_and_nothing_else_is_claimed():
    gate = {"looks": [60], "efficacy": False, "futility": {"z": 3}, "after_stop": "end"}
    source = design(effects={"late": 5}, monitor=SEQUENTIAL | gate)
    played = play(source | {"analysis": {"alternative": "greater"}})
    late = played.row("late")
    assert (late["given_up"], late["reject"], late["trial_days"]) == (True, False, 60)
    assert late["lower"] > 0


def test_an_outcome_that_is_no_hypothesis_keeps_no_trial_waiting():
    outcomes = MEASURED | {"late": MEASURED["late"] | {"hypothesis": False}}
    row = play(design(outcomes)).row("late")
    assert (row["trial_days"], row["outcomes_at_stop"]) == (100, 70)


def test_survival_with_no_end_of_its_own_ends_when_the_other_is_planned_to():
    monitor = SEQUENTIAL | {"outcome": "os", "looks": [30]}
    played = play(design(PFS_AND_OS, {"os": 0.02}, patients=200, monitor=monitor))
    deaths = sorted(played.ledger.by_outcome["os"].reported.values())
    assert played.row("os")["duration_days"] == deaths[29] / TICKS_PER_DAY
    assert played.row("pfs")["duration_days"] == deaths[59] / TICKS_PER_DAY < NEVER


def test_each_row_is_on_its_own_outcomes_scale():
    outcomes = {"score": {"type": "continuous"}, "response": {"type": "binary", "risk": 0.4}}
    results = tc.run(design(outcomes, {"score": 0.5, "response": 2}), replicates=3, workers=1)
    assert list(results.summary["outcome"]) == ["score", "response"]
    assert list(results.summary["true_effect"]) == [0.5, 2]
    assert list(results.replicates["true_effect"]) == pytest.approx([0.5, 2] * 3)
    assert list(results.replicates["replicate"]) == [1, 1, 2, 2, 3, 3]


THREE = {name: {"type": "continuous"} for name in "abc"}
AT_ODDS = [{"between": list(pair), "r": r} for pair, r in (("ab", 0.9), ("bc", 0.9), ("ac", -0.9))]


@pytest.mark.parametrize(
    ("source", "key", "words"),
    [
        (design(THREE, dependence=AT_ODDS), "dependence", "multiply each `r` by 0.55"),
        (design(THREE, dependence=AT_ODDS[:2]), "dependence", "not listed"),
        (design(effects={"lat": 1}), "arms.drug.effects.lat", "did you mean 'late'"),
        (
            design(monitor=SEQUENTIAL | {"outcome": "erly", "looks": [9]}),
            "monitor.outcome",
            "did you mean 'early'",
        ),
        (
            design(monitor=SEQUENTIAL | {"looks": [{"count": 9, "outcome": "x"}]}),
            "monitor.looks.0.outcome",
            "early, late",
        ),
        (
            design(PFS_AND_OS, dependence=[{"between": ["os", "pfs"], "tau": 0.6}]),
            "dependence.0",
            "PFS cannot pass OS",
        ),
        (
            design(PFS_AND_OS, {"pfs": 0.3}, dependence=[{"between": ["pfs", "os"], "tau": 0.6}]),
            "dependence.0",
            "on 'drug'",
        ),
        (
            design(PFS_AND_OS, dependence=[{"between": ["pfs", "os"], "tau": 0.2}]),
            "dependence.0.tau",
            "write 0.4",
        ),
        (design(PFS_AND_OS, {"os": -1}), "arms.drug.effects.os", "hazard ratio cannot be -1"),
        (design({"y": {"type": "binary", "risk": 3}}), "outcomes.y.risk", "out of range"),
        (design(outcome={"type": "continuous"}), "outcome", "remove one"),
        (design(arms={"a": {}, "b": {"effect": 1}}), "arms.b.effect", "effects: {early"),
        (design({f"y{k}": {"type": "continuous"} for k in range(11)}), "outcomes", "1 to 10"),
        (
            design(None, {"y": 1}, outcome={"type": "continuous"}),
            "arms.drug.effects",
            "needs `outcomes`",
        ),
        (
            design({"y": {"type": "continuous", "dropout": 0.1}, "os": PFS_AND_OS["os"]}),
            "outcomes.os",
            "dropout: {share",
        ),
    ],
)
def test_what_cannot_be_is_refused_at_its_key_with_the_mend(source, key, words):
    found = refusals(source)
    assert list(found) == [key]
    assert words in found[key]
