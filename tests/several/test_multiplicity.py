"""Hypotheses that share alpha: each trial's verdicts are worked out again from its patients."""

import numpy as np
import pytest
from scipy import stats

import trialconduct as tc
from tests.several.designs import MEASURED, design, play, plays, refusals
from trialconduct.stats.boundaries import Shape, spending_bounds

SEQUENTIAL = {"type": "group_sequential", "scale": "normal"}
IN_ORDER = {"type": "in_order", "order": ["early", "late"]}


def sharing(method, **sections):
    return design(**sections, analysis={"alternative": "greater", "multiplicity": method})


def p_value(played, outcome, arm, has=lambda patient: True):
    samples = (played.values(outcome, each, has) for each in (arm, 0))
    return stats.ttest_ind(*samples, alternative="greater").pvalue


@pytest.mark.slow
def test_holm_over_arms_and_outcomes_is_holm_on_the_t_tests():
    arms = {"control": {}} | {name: {"effects": {"early": 0.8, "late": 0.7}} for name in "ab"}
    counts = set()
    for played in plays(sharing("holm", arms=arms, patients=75), 12):
        p = {(a, y): p_value(played, y, k) for y in MEASURED for k, a in enumerate("ab", 1)}
        ranked = sorted(p, key=p.get)
        steps = next((k for k, each in enumerate(ranked) if p[each] > 0.025 / (4 - k)), 4)
        counts.add(steps)
        for key, row in played.rows.items():
            assert row["reject"] == row["benefit"] == (key in ranked[:steps])
            assert row["reject_unadjusted"] == (p[key] < 0.025)
            assert (row["reject_any"], row["reject_all"]) == (steps > 0, steps == 4)
    assert len(counts) > 2


def test_harm_on_the_first_outcome_opens_no_gate():
    analysis = {"better": "higher", "multiplicity": IN_ORDER}
    played = play(design(effects={"early": -3, "late": 3}, analysis=analysis))
    assert played.row("early")["harm"]
    assert not played.row("late")["reject"]


@pytest.mark.slow
def test_dunnett_in_a_platform_goes_by_the_controls_that_the_arms_really_share():
    def verdicts(opens, closes):
        arms = {"control": {}, "a": {"effect": 0.65, "closes": closes}}
        arms["b"] = {"effect": 0.65, "opens": opens}
        source = sharing("dunnett", outcomes=None, outcome={"type": "continuous"}, arms=arms)
        return plays(source, 25)

    for played in verdicts("50 days", "50 days") + verdicts("10 days", "90 days"):
        compared = [set(played.ledger.comparisons[arm].patients) for arm in (1, 2)]
        controls = [{each for each in own if not played.ledger.arm[each]} for own in compared]
        variances = [
            1 / len(c) + 1 / len(own - c) for own, c in zip(compared, controls, strict=True)
        ]
        covariance = len(controls[0] & controls[1]) / len(controls[0]) / len(controls[1])
        r = covariance / np.sqrt(np.prod(variances))
        for arm, name in enumerate("ab", 1):
            z = stats.norm.isf(p_value(played, "", arm, compared[arm - 1].__contains__))
            adjusted = 1 - stats.multivariate_normal(cov=[[1, r], [r, 1]]).cdf([z, z])
            if abs(adjusted - 0.025) > 1e-4:
                assert played.row(arm=name)["reject"] == (adjusted < 0.025)


def bounds(alpha, fractions=(0.5, 1)):
    return [each.upper for each in spending_bounds((Shape("obrien_fleming"),), alpha, fractions)]


def test_under_monitoring_a_rejection_lowers_the_others_bounds_from_then_on():
    weights, edges = {"early": 0.6, "late": 0.4}, {"early": {"late": 1}}
    graph = {"type": "graph", "weights": weights, "edges": edges}
    monitors = [SEQUENTIAL | {"outcome": name, "looks": [50, 100]} for name in MEASURED]
    for effect, alpha in ((5, 0.025), (-5, 0.01)):
        played = play(sharing(graph, effects={"early": effect}, monitor=monitors))
        used = [each[3]["upper_bound"] for each in played.looks if each[0] == "late"]
        assert used == pytest.approx(bounds(alpha))
        assert played.looks[0][3]["upper_bound"] == pytest.approx(bounds(0.015)[0])


def test_a_look_that_was_held_without_alpha_rejects_once_alpha_is_passed_to_it():
    order = IN_ORDER | {"order": ["late", "early"]}
    monitors = [
        SEQUENTIAL | {"outcome": "early", "looks": [30], "decision_delay": "3 days"},
        SEQUENTIAL | {"outcome": "late", "looks": [40]},
    ]
    played = play(sharing(order, effects={"early": 5, "late": 5}, monitor=monitors))
    assert [(name, decision) for name, _, decision, _ in played.looks] == [
        ("early", None),
        ("late", tc.Stop("efficacy")),
    ]
    row = played.row("early")
    assert (row["reject"], row["stopped_for_efficacy"], row["outcomes_at_stop"]) == (True, True, 30)
    assert row["randomized_total"] == 40 + 30 + 3


def test_a_hypothesis_behind_a_closed_gate_is_never_rejected():
    monitor = SEQUENTIAL | {"outcome": "late", "looks": [40]}
    row = play(sharing(IN_ORDER, effects={"early": -1, "late": 9}, monitor=monitor)).row("late")
    assert (row["reject"], row["reject_unadjusted"], row["randomized_total"]) == (False, True, 100)


@pytest.mark.slow
def test_dunnett_under_monitoring_holds_alpha_for_simulated_z_values():
    arms = {name: {} for name in ("control", "a", "b", "c")}
    monitor = SEQUENTIAL | {"looks": [20, 40], "last_look": "final", "spending": "pocock"}
    source = sharing("dunnett", outcomes=None, outcome={"type": "continuous"}, arms=arms)
    share = tc.load(source | {"monitor": monitor}).variants[0].plan.multiplicity.graph.shares[0]
    critical = [each.upper for each in spending_bounds((Shape("pocock"),), 0.025 * share, (0.5, 1))]
    sums = np.random.default_rng(0).normal(size=(400_000, 4, 2)).cumsum(axis=2)
    z = (sums[:, 1:] - sums[:, :1]) / np.sqrt([2, 4])
    assert (z > critical).any(axis=(1, 2)).mean() == pytest.approx(0.025, abs=4 * 0.00025)
    assert share > 1 / 3


def test_an_outcome_that_the_order_leaves_out_is_no_hypothesis_and_a_note_says_so():
    outcomes = MEASURED | {"other": {"type": "continuous", "delay": "1 year"}}
    source = sharing(IN_ORDER, outcomes=outcomes)
    assert any("leaves out 'other'" in note for note in tc.load(source).notes)
    assert play(source).row("other")["trial_days"] == 130


def graph(**settings):
    return sharing({"type": "graph", "weights": {"early": 0.5, "late": 0.5}} | settings)


@pytest.mark.parametrize(
    ("source", "key", "words"),
    [
        (graph(weights={"early": 0.7, "late": 0.5}), "weights", "add up to 1.2"),
        (graph(edges={"early": {"late": 0.7, "early": 0.7}}), "edges.early", "1 or less"),
        (graph(edges={"early": {"early": 1}}), "edges.early.early", "to itself"),
        (graph(edges={"early": {"lat": 1}}), "edges.early.lat", "did you mean 'late'"),
        (sharing(IN_ORDER | {"order": ["late", "late"]}), "order.1", "listed already"),
        (
            sharing(
                IN_ORDER | {"order": ["a/early", "b/early", "a/late"]},
                arms={"control": {}, "a": {}, "b": {}},
            ),
            "",
            "leaves out 'b/late'",
        ),
        (sharing("holm", monitor=SEQUENTIAL | {"looks": [50], "alpha": 0.01}), "", "one alpha"),
    ],
)
def test_a_family_that_cannot_hold_alpha_is_refused_with_the_mend(source, key, words):
    assert words in refusals(source)[f"analysis.multiplicity.{key}".rstrip(".")]


def test_fixed_z_values_cannot_follow_a_share():
    monitor = SEQUENTIAL | {"looks": [50], "boundary": [3, 2]}
    assert "use `spending`" in refusals(sharing("holm", monitor=monitor))["monitor.boundary"]
