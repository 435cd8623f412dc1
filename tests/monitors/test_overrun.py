"""The three rules for outcomes that arrive after a stop."""

import pytest
from scipy import stats

import trialconduct as tc
from benchmarks.references import futility as reference
from tests.fast.test_equality import assert_same
from tests.helpers import SGPV, StopAtFirstLook, arms, problems, run, scenario

GS = {"type": "group_sequential", "scale": "normal"}
ABOVE = {"alternative": "greater"}
RULES = ["recheck", "deletion", "ignore"]
# Twenty outcomes are pending at any look before the fortieth.
LAGGING = {"accrual": {"max_patients": 60}, "outcome": {"delay": "20 days"}}


def by_rule(replicates, rules=RULES, key="monitor.overrun", **sections):
    rows = run(replicates, what_if={key: rules}, **LAGGING | sections).replicates
    return [each.reset_index(drop=True) for _, each in rows.groupby("variant")]


def final_z(rows):
    degrees = (rows.outcomes_at_stop + rows.overrun - 2).to_numpy(float)
    return rows.estimate * stats.t.ppf(0.975, degrees) / (rows.upper - rows.estimate)


@pytest.mark.slow
def test_reference_figures():
    assert [figure.agrees for figure in reference.overrun(10_000, workers=1)] == [True] * 3


def test_deletion_rejects_when_the_stagewise_p_value_is_at_most_alpha():
    monitor = GS | {"looks": [10, 20], "spending": "linear", "alpha": 0.1}
    recheck, rows, _ = by_rule(400, arms=arms(0.4), analysis=ABOVE, monitor=monitor)
    first = tc.boundaries([10, 20, 60], spending="linear", alpha=0.1, sides=1).upper[0]
    z, at_first, at_second = final_z(rows), rows.look_1_efficacy == 1, rows.look_2_efficacy == 1
    assert rows.reject[at_first].tolist() == (stats.norm.sf(z[at_first]) <= 0.1).tolist()
    both = stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]], seed=1)
    p_values = [1 - both.cdf([first, each]) for each in z[at_second]]
    assert rows.reject[at_second].tolist() == [p <= 0.1 for p in p_values]
    for stopped in (at_first, at_second):
        assert recheck.reject[stopped].sum() < rows.reject[stopped].sum() < stopped.sum()


@pytest.mark.parametrize("boundary", [{"spending": "pocock"}, {"boundary": [2.2, 2.1]}])
def test_deletion_moves_the_planned_last_look_to_where_the_overrun_ends(boundary):
    sections = {"arms": arms(0.5), "analysis": ABOVE, "accrual": {"max_patients": None}}
    (rows,) = by_rule(300, ["deletion"], monitor=GS | {"looks": [10, 30], **boundary}, **sections)
    planned = tc.boundaries([10, 30], spending="pocock", alpha=0.025, sides=1).upper
    first, last = boundary.get("boundary", planned)

    def p_value(z, outcomes):
        r = (10 / outcomes) ** 0.5
        return 1 - stats.multivariate_normal(cov=[[1, r], [r, 1]], seed=1).cdf([first, z])

    rows = rows[~rows.stopped_early]
    alpha = p_value(last, 30)
    assert rows.reject.tolist() == [p_value(z, 50) <= alpha for z in final_z(rows)]
    assert rows.reversal_gained.any()


def test_only_recheck_can_turn_a_stop_for_futility_into_a_rejection():
    monitor = GS | {"looks": [10], "futility": {"z": 1}, "spending": "pocock"}
    found = by_rule(200, arms=arms(0.8), analysis=ABOVE, monitor=monitor)
    assert [(rows.reject & rows.stopped_for_futility).any() for rows in found] == [
        True,
        False,
        False,
    ]


@pytest.mark.slow
@pytest.mark.parametrize(("alternative", "futility"), [("two_sided", None), ("greater", 0.3)])
def test_the_type_one_error_is_alpha_if_ignored_and_less_otherwise(alternative, futility):
    monitor = {"type": "group_sequential", "alpha": 0.2, "spending": "pocock"}
    monitor |= {"looks": ["35 days", "50 days"], "decision_delay": "3 days"}
    monitor |= {"futility": futility and {"z": futility, "binding": True}}
    recheck, deletion, ignore = by_rule(
        6000,
        accrual={"process": "poisson", "max_patients": 120, "rate": "2/day"},
        enrollment={"batch_every": "1 week"},
        analysis={"alternative": alternative},
        monitor=monitor,
    )
    assert ignore.reject.mean() == pytest.approx(0.2, abs=4 * (0.16 / 6000) ** 0.5)
    assert (deletion.reject <= ignore.reject).all()
    assert max(recheck.reject.mean(), deletion.reject.mean()) < ignore.reject.mean()


def test_a_verdict_that_stands_keeps_its_side_and_the_estimate_keeps_the_overrun():
    monitor = GS | {"looks": [6], "boundary": [1, 2]}
    sections = {"analysis": {"better": "higher"}, "monitor": monitor}
    recheck, ignore = by_rule(200, ["recheck", "ignore"], **sections)
    (ended,) = by_rule(200, ["end"], "monitor.after_stop", **sections)
    for measure in ("reject", "benefit", "harm", "stopped_for_efficacy"):
        assert ignore[measure].equals(ended[measure])
    assert ignore.estimate.equals(recheck.estimate)
    assert (ignore.benefit & (ignore.estimate < 0)).any()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["sgpv", "posterior"])
def test_an_alert_stands_on_both_engines(kind):
    monitor = SGPV | {"type": kind, "looks": {"first": 10, "every": 5}, "affirm": 2}
    ignore, ended, recheck = (
        assert_same(scenario(arms=arms(0.5), monitor=monitor | change, **LAGGING), 60)
        for change in ({"overrun": "ignore"}, {"after_stop": "end"}, {})
    )
    for measure in ("reject", "not_trivial", "not_meaningful", "inconclusive"):
        assert ignore[measure].equals(ended[measure])
    assert recheck.inconclusive_after_stop.any()
    assert not ignore.inconclusive_after_stop.any()


@pytest.mark.slow
def test_each_monitors_rule_holds_for_its_own_stops():
    monitors = [SGPV | {"looks": [10]}, SGPV | {"looks": [20]}]
    (rows,) = by_rule(300, ["ignore"], "monitor.1.overrun", monitor=monitors)
    first, second = (rows[rows[f"stopped_by_monitor_{number}"] == 1] for number in (1, 2))
    assert first.reversal_lost.any()
    assert second.reject.any()
    assert not second.reversal_lost.any()


class OwnOverrunSettings(tc.MonitorSettings):
    overrun: int | str = 5


class OwnOverrun(StopAtFirstLook):
    name = "own_overrun"
    settings: OwnOverrunSettings


@pytest.mark.parametrize("value", [7, "ignore", "deletion"])
def test_a_plugins_own_setting_named_overrun_is_left_to_it(value):
    plugins, sections = [OwnOverrun, StopAtFirstLook], {"arms": arms(0.8), **LAGGING}
    own = {"type": "own_overrun", "looks": [10], "overrun": value}
    ours = {"type": "stop_at_once", "looks": [10], "overrun": "ignore"}
    assert run(20, plugins, monitor=own, **sections).replicates.reversal_gained.any()
    assert not run(20, plugins, monitor=ours, **sections).replicates.reversal_gained.any()
    checked = tc.check(scenario(monitor=own, **sections), plugins=plugins)
    assert f"overrun {value}" in " ".join(checked.description)


@pytest.mark.parametrize(
    ("monitor", "sections"),
    [
        (SGPV | {"overrun": "deletion"}, {}),
        (GS | {"overrun": "deletion", "efficacy": False, "futility": {"z": 1}}, {}),
        (GS | {"overrun": "deletion", "pause": True}, {}),
        (SGPV | {"overrun": "ignore", "pause": True}, {}),
        (SGPV | {"overrun": "ignore"}, {"analysis": {"test": "randomization"}}),
        (SGPV | {"overrun": "delete"}, {}),
        (
            {"type": "follow_up", "overrun": "ignore"},
            {"outcome": {"type": "survival", "median": "9 days"}},
        ),
    ],
)
def test_a_rule_with_no_meaning_is_refused(monitor, sections):
    assert list(problems(monitor=monitor | {"looks": [20]}, **sections)) == ["monitor.overrun"]
