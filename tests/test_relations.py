"""Relations that must hold between two scenarios that differ in one thing."""

import copy
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import trialconduct as tc
from tests.strategies import POPULATION as COVARIATES
from tests.strategies import accruals, is_ratio, one_of, outcomes, scenarios

pytestmark = pytest.mark.slow
GS = {"type": "group_sequential", "alpha": 0.2}
fewer = settings(max_examples=settings().max_examples // 2)


def loaded(source, replicates):
    try:
        return tc.load(source, replicates=replicates)
    except tc.InputError:
        assume(False)


def rows(source, replicates):
    return tc.run(loaded(source, replicates), workers=1).replicates


def changed(source, path, value):
    *parents, key = path.split(".")
    place = source = copy.deepcopy(source)
    for parent in parents:
        place = place.setdefault(parent, {})
    place[key] = value
    return source


def assert_alike(first, second, at_least=False):
    """The shares of two columns, within four standard errors of their difference."""
    first, second = (column.astype(float).fillna(0) for column in (first, second))
    gap, error = first.mean() - second.mean(), np.sqrt((first.var() + second.var()) / len(first))
    assert (-gap if at_least else abs(gap)) <= 4 * error + 1e-12


@st.composite
def trials(draw, kinds=("continuous", "binary", "survival", "count")):
    """Unmonitored, with enough patients for looks at 10 and 20 outcomes."""
    outcome = draw(outcomes(instant=False).filter(lambda each: each["type"] in kinds))
    if "max_events" in outcome:
        outcome["max_events"] = 35
    return {
        "seed": draw(st.integers(0, 10**6)),
        "arms": {"control": {}, "treated": {"effect": 1 if is_ratio(outcome) else 0}},
        "population": COVARIATES,
        "accrual": draw(accruals()) | {"max_patients": draw(st.integers(50, 90))},
        "outcome": outcome,
    }


FUTILITY = one_of(
    [
        {"z": 0},
        {"z": 0.5, "binding": True},
        {"conditional_power": 0.3, "binding": False},
        {"spending": "pocock", "power": 0.7},
    ]
)


@fewer
@given(trials(), one_of(["two_sided", "greater"]), one_of([0, 1, 2]), st.data())
def test_mirroring_the_effect_and_the_direction_mirrors_the_results(source, side, size, data):
    outcome = source["outcome"]
    outcome["coefficients"] = {}
    if outcome["type"] == "binary":
        outcome["risk"] = 0.5
    monitors = [
        GS | {"looks": [10, 20], "last_look": "interim", "futility": data.draw(FUTILITY)},
        {"type": "sgpv", "looks": {"first": 10, "every": 5}},
        {"type": "posterior", "looks": {"first": 10, "every": 5}, "alpha": 0.1},
    ]
    monitor = data.draw(one_of(monitors))
    if outcome["type"] in ("survival", "count"):
        size = 0  # a hazard ratio and its inverse bring events at different times

    def facing(sign):
        def written(effect):
            return float(np.exp(4 * sign * effect)) if is_ratio(outcome) else sign * effect

        regions = {"trivial": written(0.05), "meaningful": written(0.4)}
        if side == "two_sided":
            regions = {
                key: sorted([written(x), written(-x)])
                for key, x in zip(regions, (0.05, 0.4), strict=True)
            }
        return source | {
            "arms": {"control": {}, "treated": {"effect": written(0.15 * size)}},
            "analysis": {
                "alternative": "less" if sign < 0 and side == "greater" else side,
                "better": "higher" if sign > 0 else "lower",
            },
            "monitor": monitor | ({} if "futility" in monitor else regions),
        }

    up, down = rows(facing(1), 600), rows(facing(-1), 600)
    shares = "benefit harm stopped_early stopped_for_efficacy stopped_for_futility not_trivial"
    for measure in (*shares.split(), "not_meaningful", "duration_days", "randomized_total"):
        assert_alike(up[measure], down[measure])


@fewer
@given(trials(), one_of(["pocock", "obrien_fleming"]), one_of([[], ["sex"]]))
def test_a_larger_benefit_does_not_lower_the_early_stops_for_efficacy(source, spending, adjust_for):
    source |= {
        "analysis": {"alternative": "less", "adjust_for": adjust_for},
        "monitor": GS | {"looks": [20], "last_look": "interim", "spending": spending},
    }
    source["monitor"]["planned_outcomes"] = 35
    effects = [0.5, 0.1, 1e-6] if is_ratio(source["outcome"]) else [-0.05, -0.1, -0.199]
    runs = [rows(changed(source, "arms.treated.effect", each), 300) for each in effects]
    for smaller, larger in pairwise(runs):
        # A trial with too few events for the look has had no chance to stop.
        held = (smaller.outcomes_at_stop >= 20) & (larger.outcomes_at_stop >= 20)
        if held.sum() > 30:
            stops = larger.stopped_for_efficacy[held], smaller.stopped_for_efficacy[held]
            assert_alike(*stops, at_least=True)


@given(scenarios(), one_of([[10], [10, 20], ["2 weeks"], {"every": 7}]), FUTILITY)
def test_adding_a_futility_rule_lengthens_no_trial(source, looks, futility):
    source["monitor"] |= {"after_stop": "follow", "pause": False}
    rule = {"type": "group_sequential", "efficacy": False, "looks": looks, "after_stop": "end"}
    rule["futility"] = futility | {"binding": False}
    for others in ([], [source["monitor"]]):
        without = rows(source | {"monitor": others or None}, 4)
        with_it = rows(source | {"monitor": [*others, rule]}, 4)
        assert (with_it.duration_days <= without.duration_days).all()


@given(trials(), one_of([None, [30], ["2 months"], [15, 30]]), one_of([5, "3 days"]))
def test_adding_an_interim_does_not_move_the_planned_end(source, looks, interim):
    never = {"type": "group_sequential", "alpha": 1e-6, "planned_outcomes": 200}
    before = source | {"monitor": looks and never | {"looks": looks}}
    after = source | {"monitor": never | {"looks": [interim, *(looks or [])]}}
    first, second = rows(before, 4), rows(after, 4)
    unstopped = ~(first.stopped_early | second.stopped_early).fillna(False)
    if not first.duration_days[unstopped].equals(second.duration_days[unstopped]):
        # The last listed look may be the final analysis, but never in silence.
        assert any("is the final analysis" in note for note in tc.load(after).notes)


CHANGES = {
    "seed": 77,
    "max_duration": "6 days",
    "arms.treated.weight": 3,
    "arms.treated.max_patients": 4,
    "arms.treated.closes": "5 days",
    "arms.treated.eligible": 0.5,
    "arms.treated.dropout": 0.45,
    "arms.control.dropout": {"share": 0.5, "by": "1 week"},
    "arms.control.sd": 3,
    "analysis.subgroups": ["stage"],
    "accrual.holds": [{"from": "2 days", "to": "4 days"}],
    "enrollment.batch_every": "5 days",
    "enrollment.batch_size": 7,
    "enrollment.screen_failure": 0.5,
    "enrollment.screening_time": "2 days",
    "enrollment.max_open_arms": 1,
    "outcome.entry_lag": "2 days",
    "outcome.drift": {"type": "step", "at": "5 days", "change": 0.3},
    "outcome.follow_up": "1 day",
    "outcome.max_events": 12,
    "outcome.hazard_of": "uncured",
    "outcome.effect_starts": "3 days",
    "outcome.sd": 2,
    "analysis.level": 0.7,
    "analysis.better": "lower",
    "analysis.alternative": "less",
    "analysis.adjust_for": ["age"],
    "analysis.strata": ["sex"],
    "analysis.controls": "all",
    "analysis.test": {"type": "randomization", "draws": 19},
    "monitor.alpha": 0.45,
    "monitor.spending": "linear",
    "monitor.lower": {"spending": {"type": "hwang_shih_decani", "gamma": 8}},
    "monitor.planned_outcomes": 25,
    "monitor.scale": "normal",
    "monitor.estimates": True,
    "monitor.futility": {"z": 1.1},
    "monitor.futility.binding": True,
    "monitor.futility.skip_looks": [1],
    "monitor.skip_looks": [1],
    "monitor.futility.assuming": 0.4,
    "monitor.last_look": "final",
    "monitor.decision_delay": "3 days",
    "monitor.pause": "4 days",
    "monitor.after_stop": "end",
    "monitor.affirm": 4,
    "monitor.affirmation": "backward",
    "monitor.stop_for": "not_meaningful",
    "monitor.prior": {"type": "normal", "sd": 0.1},
}


def give_it_a_chance(path, source):
    """Remove what would rightly keep this change from mattering, or make it no change at all."""
    outcome = source["outcome"]
    if outcome["type"] == "survival":  # where these values are the defaults
        assume(path not in ("analysis.better", "monitor.after_stop", "monitor.last_look"))
    if outcome["type"] == "count":
        assume(path != "analysis.better")
    if path in ("outcome.follow_up", "outcome.max_events"):  # the first end to come decides
        del source["monitor"]
        outcome.pop("max_events", None)
    if path == "monitor.lower":
        source["arms"]["treated"]["effect"] = 0.4 if is_ratio(outcome) else -0.1
    if path == "monitor.decision_delay":  # enrollment must still be open at the look
        outcome.pop("entry_lag")
        outcome.pop("delay", None)


@pytest.mark.parametrize("path", CHANGES)
@settings(max_examples=settings().max_examples // 5)
@given(source=trials(), data=st.data())
def test_changing_any_one_setting_changes_a_result_or_draws_a_note(path, source, data):
    ratio = is_ratio(source["outcome"])
    source["arms"]["treated"]["effect"] = 3 if ratio else 0.4
    regions = (
        {"trivial": [0.9, 1.1], "meaningful": [0.2, 5]}
        if ratio
        else {"trivial": [-0.05, 0.05], "meaningful": [-0.7, 0.7]}
    )
    sequential = GS | {"looks": [10, 20], "spending": "pocock"}
    monitors = [
        sequential,
        sequential | {"futility": {"conditional_power": 0.3, "binding": False}},
        {"type": "sgpv", "looks": {"first": 10, "every": 5}, **regions},
        {"type": "posterior", "looks": {"first": 10, "every": 5}, "alpha": 0.2, **regions},
    ]
    source["monitor"] = data.draw(one_of(monitors))
    give_it_a_chance(path, source)
    before = loaded(source, 150)
    try:
        after = tc.load(changed(source, path, CHANGES[path]), replicates=150)
    except tc.InputError:
        return  # refused, and so not ignored
    if any(note not in before.notes or f"`{path}`" in note for note in after.notes):
        return
    first, second = (tc.run(each, workers=1).replicates for each in (before, after))
    assert not first.equals(second)
