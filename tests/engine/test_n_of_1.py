import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy import optimize, stats

import trialconduct as tc
from benchmarks.references import n_of_1 as reference
from tests.helpers import ROOT, arms, assert_agrees, row
from trialconduct.stats.after_stopping import after_stopping
from trialconduct.stats.boundaries import Bounds

GS = {"type": "group_sequential", "boundary": "obrien_fleming", "looks": [7, 13]}


def n_of_1(effect=0, outcome=None, monitor=None, **own):
    return {
        "arms": arms(effect),
        "n_of_1": {"blocks": 13, "period": "1 week", "block_sd": 1, **own},
        "outcome": {"type": "continuous", **(outcome or {})},
        "monitor": monitor,
    }


def summary(replicates, source):
    return tc.run(source, replicates=replicates, workers=1).to_dict()["rows"][0]


@pytest.mark.slow
def test_reference_figures():
    assert [figure.agrees for figure in reference.figures(500, workers=1)] == [True] * 27


def test_periods_follow_the_calendar_and_a_stop_spares_the_rest():
    source = n_of_1(99, {"delay": "1 day"}, GS, washout="2 days", periods_per_block=4)
    traced = tc.trace(source)
    periods = traced.patients
    assert periods.randomized_day.tolist() == [9 * k for k in range(28)]
    assert set(periods.outcome_day - periods.randomized_day) == {8}
    assert set(periods.groupby(["block", "arm"]).size()) == {2}
    assert traced.result[["blocks_used", "outcomes_at_stop", "overrun"]].iloc[0].tolist() == [
        7,
        28,
        0,
    ]
    late = tc.trace(source, set={"outcome.delay": "12 days"}).result.iloc[0]
    assert (late.blocks_used, late.randomized_total, late.duration_days) == (7, 30, 29 * 9 + 19)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("replicate", range(1, 5))
@pytest.mark.parametrize("missed", [0, 0.25])
def test_the_fit_is_reml_with_or_without_missed_periods(replicate, missed):
    traced = tc.trace(n_of_1(periods_per_block=4, missed=missed), replicate=replicate)
    periods, final = traced.patients.dropna(), traced.events.iloc[-1]
    fit = smf.mixedlm("outcome ~ arm", periods, groups=periods.block).fit(gtol=1e-9)
    x = np.column_stack([np.ones(len(periods)), periods.arm == "treated"])
    covariance = fit.scale * np.eye(len(x)) + fit.cov_re.iloc[0, 0] * np.equal.outer(
        *[periods.block.to_numpy()] * 2
    )
    se = np.sqrt(np.linalg.inv(x.T @ np.linalg.solve(covariance, x))[1, 1])
    assert (final.estimate, final.se) == pytest.approx((fit.fe_params.iloc[1], se), abs=1e-4)


@pytest.mark.slow
def test_the_t_scale_mends_the_type_one_error():
    sections = {
        "blocks": 6,
        "block_sd": 9,
        "monitor": GS | {"alpha": 0.1, "boundary": "pocock", "looks": [3, 6], "estimates": False},
    }
    normal = summary(1000, n_of_1(**sections))
    sections["monitor"] |= {"scale": "t"}
    assert normal["reject"] > 0.1 + 4 * normal["reject_mcse"]
    assert_agrees(summary(1000, n_of_1(**sections)), "reject", 0.1)


def test_carryover_adds_a_share_of_the_last_periods_effect():
    plain, carried = (
        tc.trace(n_of_1(2, washout="2 days", half_life="1 day", carryover=share)).patients
        for share in (0, 0.8)
    )
    after_treatment = (plain.arm == "treated").shift(fill_value=False)
    assert (carried.outcome - plain.outcome).tolist() == pytest.approx(2 * 0.2 * after_treatment)


@pytest.mark.parametrize(("look", "z"), [(0, 2.6), (1, -0.3), (1, 2.5), (2, 1.0)])
def test_the_estimates_solve_their_equations_by_brute_force(look, z):
    fractions = np.array([0.3, 0.6, 1])
    bounds = (Bounds(2.4, -np.inf, -1), Bounds(2.2, -np.inf, 0), Bounds(2, -np.inf))
    noise = (np.random.default_rng(1).normal(size=(200_000, 3)) * np.sqrt([0.3, 0.3, 0.4])).cumsum(
        axis=1
    )
    seen = z / np.sqrt(fractions[look])

    def trials(drift):
        zs = (noise + drift * fractions) / np.sqrt(fractions)
        stop = ((zs > [2.4, 2.2, -99]) | (zs < [-1, 0, 99])).argmax(axis=1)
        return stop, zs[np.arange(len(zs)), stop] / np.sqrt(fractions[stop])

    def higher(drift, ordering):
        stop, mean = trials(drift)
        if ordering == "time":
            return np.where(stop < look, mean > 1, np.where(stop > look, z < 1, mean > seen)).mean()
        weight = np.sqrt(fractions) if ordering == "ratio" else np.ones(3)
        return (weight[stop] * (mean - drift) > weight[look] * (seen - drift)).mean()

    found = after_stopping(bounds, tuple(fractions), 1, look, z)
    naive = trials(found[0, 0])[1]
    assert naive.mean() == pytest.approx(seen, abs=4 * stats.sem(naive))
    for (drift, _), ordering in zip(found[1:], ("time", "mean", "ratio"), strict=True):
        assert higher(drift, ordering) == pytest.approx(0.5, abs=4 * 0.5 / 200_000**0.5)
    ends = [
        optimize.brentq(lambda d, s=s: trials(d)[1].mean() - s, -9, 9, xtol=1e-3)
        for s in (seen - 0.25, seen + 0.25)
    ]
    assert found[0, 1] == pytest.approx((ends[1] - ends[0]) / 0.5 * naive.std(), rel=0.02)


@pytest.mark.parametrize("alternative", ["less", "two_sided"])
def test_two_arm_trials_get_median_unbiased_estimates_too(alternative):
    monitor = {
        "type": "group_sequential",
        "spending": "pocock",
        "looks": [30, 60],
        "estimates": True,
    }
    source = {
        "arms": arms(-0.6),
        "accrual": {"rate": "1/day", "max_patients": 90},
        "outcome": {"type": "continuous"},
        "analysis": {"alternative": alternative},
        "monitor": monitor,
    }
    rows = tc.run(source, replicates=500, workers=1).replicates
    assert stats.binomtest(int((rows.median_by_time_bias > 0).sum()), 500).pvalue > 1e-3
    assert rows.error.mean() < rows.adjusted_mean_bias.mean()


def test_with_one_look_there_is_nothing_to_adjust():
    single = row(3, monitor={"type": "group_sequential", "looks": [40], "estimates": True})
    assert single["adjusted_mean"] == pytest.approx(single["estimate"])
    assert single["median_by_ratio"] == pytest.approx(single["estimate"])


def test_a_series_pools_patients_with_their_own_effects_and_starts():
    series = {"patients": 12, "rate": "1/week", "effect_sd": 2}
    found = summary(100, n_of_1(1, blocks=4, periods_per_block=4, series=series))
    assert_agrees(found, "between_variance", 4)
    assert_agrees(found, "mse", (4 + 4 / 16) / 12)
    assert_agrees(found, "duration_days", 7 * (12 + 16))


def test_each_patient_gets_one_of_the_boundaries_and_the_chosen_estimate_is_pooled():
    path = ROOT / "scenarios" / "n_of_1_series.yaml"
    first_looks = tc.trace(path).looks.query("outcomes == 4")
    shapes = [
        tc.boundaries([4, 7, 10, 13], boundary=b).upper[0] for b in ("pocock", "obrien_fleming")
    ]
    assert sorted(set(first_looks.upper_bound)) == pytest.approx(shapes)
    rows = tc.run(path, replicates=5, workers=1).replicates
    naive, adjusted = (rows[rows.variant == number] for number in (1, 2))
    assert naive.error.tolist() == adjusted.naive_bias.tolist()
    assert (adjusted.error < adjusted.naive_bias).all()


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"monitor.looks": [1, 13]}, "monitor.looks"),
        ({"n_of_1.periods_per_block": 3}, "n_of_1.periods_per_block"),
        ({"monitor.planned_outcomes": 26}, "monitor.planned_outcomes"),
        ({"n_of_1.half_life": "1 day"}, "n_of_1.half_life"),
        ({"accrual.rate": "1/day"}, "accrual"),
        ({"outcome.dropout": 0.1}, "outcome.dropout"),
    ],
)
def test_what_has_no_part_is_refused(changes, key):
    with pytest.raises(tc.InputError) as refusal:
        tc.load(n_of_1(monitor=GS), set=changes)
    assert [".".join(problem.key) for problem in refusal.value.problems] == [key]


def test_a_look_with_nothing_new_changes_no_adjusted_estimate():
    often, seldom = (
        summary(
            10,
            n_of_1(
                1,
                monitor={
                    "type": "group_sequential",
                    "spending": "pocock",
                    "looks": {"every": step},
                },
            ),
        )
        for step in ("1 week", "2 weeks")
    )
    assert often["adjusted_mean"] == pytest.approx(seldom["adjusted_mean"])
    assert often["adjusted_mean"] < often["estimate"]


def test_a_series_pools_those_whom_a_second_monitor_stopped():
    futility = {"type": "group_sequential", "efficacy": False, "futility": {"z": 1}, "looks": [4]}
    source = n_of_1(monitor=[GS, futility], series={"patients": 5, "rate": "1/month"})
    assert summary(4, source)["patients_pooled"] == 5
