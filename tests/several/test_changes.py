"""Changes under way: when they take effect, and the tests that follow, worked out by hand."""

import math

import numpy as np
import pytest
from scipy import stats

import trialconduct as tc
from tests.several.designs import MEASURED, PFS_AND_OS, design, play, plays, refusals
from trialconduct.core.units import TICKS_PER_DAY

CRITICAL = stats.norm.isf(0.025)
BY_POWER = {"conditional_power": 0.8, "max": 200}
BIOMARKER = {"covariates": {"marker": {"type": "categorical", "levels": {"yes": 0.5, "no": 0.5}}}}


def reviewed(effect=0.4, outcome=None, look=40, delay="5 days", sections=None, **rules):
    """Two arms of 40, one patient a day, and one look."""
    return design(
        None,
        patients=80,
        arms={"control": {}, "drug": {"effect": effect}},
        outcome=outcome or {"type": "continuous"},
        analysis={"better": "lower" if "median" in (outcome or {}) else "higher"},
        monitor={"type": "review", "looks": [look], "decision_delay": delay} | rules,
    ) | (sections or {})


def z_of(played, has, outcome="", arm=1):
    samples = (played.values(outcome, each, has) for each in (arm, 0))
    return stats.norm.isf(stats.ttest_ind(*samples, alternative="greater").pvalue)


def test_resizing_by_conditional_power_has_the_textbook_size_and_combination_test():
    outcome, sizes = {"type": "continuous", "delay": "10 days"}, set()
    for played in plays(reviewed(outcome=outcome, resize=BY_POWER), 15):
        first, second = z_of(played, lambda k: k < 40), z_of(played, lambda k: k >= 40)
        needed = CRITICAL * math.sqrt(2) - first + stats.norm.ppf(0.8)
        size = 40 + 40 * (max(needed, 0) / first) ** 2 if first > 0 else math.inf
        row = played.row()
        assert row["randomized_total"] == math.ceil(min(max(size, 80), 200))
        assert row["benefit"] == ((first + second) / math.sqrt(2) > CRITICAL)
        assert played.of_kind("FinalAnalysis")[0].estimate.z == pytest.approx(
            (first + second) / math.sqrt(2)
        )
        sizes.add(row["randomized_total"])
    assert {80, 200} < sizes


def test_later_looks_move_with_the_size_and_keep_their_planned_bounds():
    monitor = {"type": "group_sequential", "looks": [20, 50, 80], "scale": "normal"}
    rule = {"resize": {"conditional_power": 0.8, "max": 140}}
    alike = {"analysis": {"alternative": "greater"}}
    fixed = play(reviewed(-2, sections=alike | {"monitor": monitor}))
    grown = play(reviewed(-2, sections=alike | {"monitor": monitor | rule}))
    assert [look.outcomes for _, look, *_ in grown.looks] == [20, 80, 140]
    for ours, theirs in zip(grown.looks, fixed.looks, strict=True):
        assert ours[3]["upper_bound"] == pytest.approx(theirs[3]["upper_bound"])


def test_an_increase_that_comes_after_enrollment_has_closed_is_lost_and_counted():
    in_time, late = (
        play(
            reviewed(
                -2,
                delay=days,
                resize=BY_POWER | {"max": 90},
                outcome={"type": "continuous", "delay": "20 days"},
            )
        ).row()
        for days in ("19 days", "21 days")
    )
    assert (in_time["randomized_total"], in_time["resized_too_late"]) == (90, False)
    assert (late["randomized_total"], late["resized_too_late"], late["resized"]) == (80, True, True)


def test_a_blinded_review_sizes_by_the_pooled_variance_and_keeps_the_usual_test():
    rule = {"power": 0.8, "assuming": 0.5, "max": 400}
    played = play(reviewed(resize=rule))
    variance = np.var([played.ledger.outcome[each] for each in range(40)], ddof=1)
    size = 4 * variance * (CRITICAL + stats.norm.ppf(0.8)) ** 2 / 0.25
    assert played.row()["randomized_total"] == math.ceil(size) > 80
    t = stats.ttest_ind(played.values("", 1), played.values("", 0)).statistic
    assert played.of_kind("FinalAnalysis")[0].estimate.z == pytest.approx(t)


def test_a_blinded_review_of_a_risk_splits_the_pooled_one_by_the_assumed_effect():
    outcome = {"type": "binary", "risk": 0.3, "scale": "risk_difference"}
    played = play(reviewed(0.2, outcome, resize={"power": 0.8, "assuming": 0.2, "max": 400}))
    pooled = np.mean([played.ledger.outcome[each] for each in range(40)])
    variances = sum(risk * (1 - risk) for risk in (pooled - 0.1, pooled + 0.1))
    size = 2 * variances * (CRITICAL + stats.norm.ppf(0.8)) ** 2 / 0.04
    assert played.row()["randomized_total"] == math.ceil(size) > 80


@pytest.mark.slow
def test_a_blinded_review_of_survival_finds_the_patients_who_bring_the_events():
    outcome = {"type": "survival", "median": "100 days", "follow_up": "60 days"}
    rule = {"power": 0.8, "assuming": 0.55, "max": 400}
    events = [
        each.row()["outcomes_at_stop"]
        for each in plays(reviewed(1, outcome, "70 days", resize=rule), 60)
    ]
    wanted = 4 * (CRITICAL + stats.norm.ppf(0.8)) ** 2 / math.log(0.55) ** 2
    assert np.mean(events) == pytest.approx(wanted, abs=4 * stats.sem(events))


def test_an_event_target_is_raised_and_the_log_rank_increments_are_combined():
    outcome = {"type": "survival", "median": "40 days", "max_events": 40}
    rule = {"conditional_power": 0.8, "max": 60, "max_patients": 100}
    played = play(reviewed(2, outcome, look=20, resize=rule))
    row, (look,), (final,) = played.row(), played.of_kind("Look"), played.of_kind("FinalAnalysis")
    assert (final.outcomes, row["events_wanted"], row["patients_wanted"]) == (60, 60, 100)
    usual = played.ledger.comparisons[1].hindsight.estimate(60, played.ledger.now).z
    second = (usual * math.sqrt(60) - look.estimate.z * math.sqrt(20)) / math.sqrt(40)
    assert final.estimate.z == pytest.approx((look.estimate.z + second) / math.sqrt(2))


@pytest.mark.parametrize(
    ("outcome", "sections", "planned"),
    [
        ({"follow_up": "20 days"}, {}, 100),
        ({}, {"max_duration": "100 days"}, 100),
        ({}, {"looks": [{"count": 79, "date": "100 days"}]}, 100),
        ({}, {"looks": [{"follow_up": "20 days"}]}, 100),
    ],
)
def test_an_extension_puts_off_every_kind_of_dated_end(outcome, sections, planned):
    outcome = {"type": "survival", "median": "200 days"} | outcome
    for fewest, later in ((1, 0), (70, 30)):
        source = reviewed(1, outcome, "60 days", extend={"if_fewer_than": fewest, "by": "30 days"})
        if "looks" in sections:
            source["monitor"] = [source["monitor"], {"type": "group_sequential"} | sections]
        row = play(source if "looks" in sections else source | sections).row()
        assert (row["duration_days"], row["extended"]) == (planned + later, bool(later))


def doses(**monitor):
    effects = {"a": 0.5, "b": 0.6, "c": 0.7}
    arms = {name: {"effects": {"early": each, "late": each}} for name, each in effects.items()}
    review = {"type": "review", "looks": ["40 days"], "decision_delay": "8 days", "keep": {}}
    return design(
        MEASURED | {"early": MEASURED["early"] | {"hypothesis": False}},
        arms={"control": {}} | arms,
        analysis={"alternative": "greater", "multiplicity": "holm"},
        monitor=review | monitor,
    )


@pytest.mark.slow
def test_the_best_arm_is_kept_after_the_delay_and_tested_by_closed_combination():
    verdicts = set()
    for played in plays(doses(), 15):
        early = {arm: z_of(played, lambda k: k < 40, "early", arm) for arm in (1, 2, 3)}
        best, arms = max(early, key=early.get), played.ledger.arm
        assert {arms[each] for each in range(48, 100)} == {0, best}
        first = {arm: stats.norm.sf(z_of(played, lambda k: k < 48, "late", arm)) for arm in early}
        second, weight = z_of(played, lambda k: k >= 48, "late", best), 24 / (24 + 52)
        sets = [{best}, *({best, other} for other in early), set(early)]
        worst = max(min(len(each) * min(first[arm] for arm in each), 0.999999) for each in sets)
        z = math.sqrt(weight) * stats.norm.isf(worst) + math.sqrt(1 - weight) * second
        for arm, name in enumerate("abc", 1):
            row = played.row("late", name)
            assert (row["kept"], row["reject"]) == (arm == best, arm == best and z > CRITICAL)
        late = sum(arms[each] not in (0, best) for each in range(40, 48))
        assert (row["dropped_arm_patients_late"], row["dropped_arm_patients"]) == (late, 24)
        verdicts.add(z > CRITICAL)
    assert verdicts == {True, False}


def test_a_selection_after_enrollment_has_closed_rests_on_the_first_stage_alone():
    row = play(doses(decision_delay="70 days")).row("late", "a")
    assert (row["changed_too_late"], row["first_stage_weight"]) == (True, 1)


def test_a_dropped_arm_of_a_survival_trial_keeps_nobody_waiting():
    arms = {"control": {}, "a": {"effect": 0.9}, "b": {"effect": 0.5}}
    source = reviewed(outcome=PFS_AND_OS["os"] | {"max_events": 40}, look="30 days", keep={})
    played = play(source | {"arms": arms})
    kept, dropped = sorted(played.rows.values(), key=lambda row: not row["kept"])
    assert kept["outcomes_at_stop"] == 40
    assert dropped["duration_days"] <= kept["duration_days"]


@pytest.mark.slow
def test_enrichment_turns_the_others_away_and_tests_both_populations_by_closed_combination():
    effect = {"by": "marker", "levels": {"yes": 0.9, "no": 0.1}}
    rule, seen = {"to": {"marker": "yes"}, "if_others_z_below": 0.3}, set()
    source = reviewed(effect, restrict=rule, sections={"population": BIOMARKER})
    for played in plays(source, 15):
        has_it = {each for each in played.ledger.arm if played.ledger.baseline[each][0] == 0}
        is_restricted = z_of(played, lambda k: k < 40 and k not in has_it) < 0.3  # noqa: B023
        assert (has_it >= set(played.ledger.arm) - set(range(45))) == is_restricted
        p = [
            [
                stats.norm.sf(z_of(played, set(stage).intersection(who).__contains__))
                for who in (played.ledger.arm, has_it)
            ]
            for stage in (range(45), range(45, 999))
        ]

        def rejects(first, second):
            weights = np.sqrt([45 / 80, 35 / 80])
            return weights @ stats.norm.isf([first, second]) > CRITICAL

        both = rejects(*(min(2 * min(each), max(each)) for each in p))
        expected = both and not is_restricted and rejects(p[0][0], p[1][0])
        row = played.row()
        assert (row["restricted"], row["reject_all_comers"]) == (is_restricted, expected)
        assert row["reject_subgroup"] == (both and rejects(p[0][1], p[1][1]))
        seen.add((is_restricted, row["reject"]))
    assert len(seen) > 2


def test_a_new_ratio_holds_from_the_day_that_it_takes_effect():
    played = play(reviewed(look=27, reweight={"weights": {"drug": 3}}))
    arms = list(played.ledger.arm.values())
    assert (sum(arms[:32]), sum(arms[32:])) == (16, 36)
    assert played.row()["reweighted"]


def committee(decision, declares=True):
    class Own(tc.Monitor):
        name, changes_the_trial = "own", declares

        def decide(self, look, view):
            return decision

    source = reviewed(sections={"population": BIOMARKER})
    source["monitor"] |= {"type": "own", "looks": [30, 50]}
    return source, [Own]


def test_a_plugin_makes_the_same_changes_and_a_second_unblinded_one_is_flagged():
    blinded = play(*committee(tc.Resize(patients=60, blinded=True))).row()
    assert (blinded["randomized_total"], blinded["unprotected_change"]) == (60, False)
    assert play(*committee(tc.Resize(patients=99))).row()["unprotected_change"]
    restricted = play(*committee(tc.Restrict({"marker": "yes"})))
    assert (
        min(map(restricted.ledger.arrived.__getitem__, restricted.ledger.turned_away))
        > 35 * TICKS_PER_DAY
    )
    assert play(*committee(None)).row()["resized"] is False


@pytest.mark.parametrize(
    ("decision", "declares", "words"),
    [
        (tc.Resize(patients=20), True, "30 are enrolled already"),
        (tc.Resize(patients=99), False, "changes_the_trial = True"),
        (tc.Resize(events=99), True, "no target of events"),
        (tc.Keep([2]), True, "experimental arms"),
        (tc.Restrict({"markr": "yes"}), True, "did you mean 'marker'"),
        (tc.Reweight((1, 2, 3)), True, "each of the 2 arms"),
    ],
)
def test_a_plugins_change_that_cannot_be_made_fails_the_run_with_the_mend(
    decision, declares, words
):
    with pytest.raises(tc.ReplicateError, match=words):
        play(*committee(decision, declares))


@pytest.mark.parametrize(
    ("source", "key", "words"),
    [
        (reviewed(resize=BY_POWER | {"max": 60}), "resize.max", "more than 80"),
        (reviewed(resize=BY_POWER | {"at_look": 2}), "resize.at_look", "1 interim look"),
        (reviewed(look=80, resize=BY_POWER), "resize.at_look", "nothing is left"),
        (reviewed(resize={"power": 0.8, "max": 99}), "resize.assuming", "missing"),
        (reviewed(keep={}), "keep.best", "1 experimental arm"),
        (reviewed(extend={"if_fewer_than": 9, "by": "9 days"}), "extend", "no date"),
        (reviewed(reweight={"weights": {"drg": 2}}), "reweight.weights.drg", "'drug'"),
        (reviewed(restrict={"to": {"age": {"below": 9}}}), "restrict.to.age", "not a covariate"),
        (reviewed(), "", "nothing to decide"),
    ],
)
def test_a_rule_that_cannot_work_is_refused_with_the_mend(source, key, words):
    assert words in refusals(source)[f"monitor.{key}".rstrip(".")]


def test_a_design_that_can_inflate_the_type_one_error_says_so():
    monitors = [
        {"type": "review", "outcome": "early", "looks": [50], "resize": BY_POWER},
        {"type": "group_sequential", "outcome": "late", "looks": [50]},
    ]
    assert any(
        "inflate the type I error for 'late'" in each
        for each in tc.load(design(monitor=monitors)).notes
    )
    assert not any("inflate" in each for each in tc.load(design(monitor=monitors[:1])).notes)


def test_a_released_plugin_keeps_a_setting_of_its_own_called_keep():
    class OwnSettings(tc.MonitorSettings):
        keep: int = 3

    class Own(tc.Monitor):
        name = "own"
        settings: OwnSettings

        def decide(self, look, view):
            return tc.Stop("enough") if look.stage == self.settings.keep else None

    source = reviewed(sections={"monitor": {"type": "own", "looks": {"every": 10}, "keep": 2}})
    row = play(source, [Own]).row()
    assert (row["randomized_total"], "kept" in row) == (20, False)
