import numpy as np
import pytest
from scipy import stats

import trialconduct as tc
from tests.helpers import ROOT, arms, run, trace

MIXTURE = [{"weight": 0.3, "sd": 1}, {"weight": 0.7, "mean": 0.1, "sd": 0.09}]


@pytest.mark.parametrize("replicate", [1, 2, 3])
def test_the_posterior_is_prior_times_likelihood_on_a_grid(replicate):
    monitor = {
        "type": "posterior",
        "trivial": [-0.15, 0.15],
        "meaningful": [-0.5, 0.5],
        "prior": {"type": "mixture", "components": MIXTURE},
        "looks": [40],
    }
    traced = trace(replicate, arms=arms(0.7), monitor=monitor)
    look, result = traced.looks.iloc[0], traced.result.iloc[0]
    effect = np.arange(-4, 4, 1e-4) + 5e-5
    mass = 0.3 * stats.norm.pdf(effect) + 0.7 * stats.norm.pdf(effect, 0.1, 0.09)
    mass *= stats.norm.pdf(look.estimate, effect, look.se)
    mass /= mass.sum()
    assert look.chance_trivial == pytest.approx(mass[abs(effect) < 0.15].sum(), abs=1e-6)
    assert look.chance_meaningful == pytest.approx(mass[abs(effect) > 0.5].sum(), abs=1e-6)
    assert result.estimate == pytest.approx(mass @ effect, abs=1e-6)
    ends = np.interp([0.025, 0.975], mass.cumsum(), effect)
    assert [result.lower, result.upper] == pytest.approx(ends, abs=1e-4)


@pytest.mark.parametrize(
    "outcome", [{"type": "binary", "risk": 0.5}, {"type": "survival", "median": "9 days"}]
)
def test_a_flat_prior_stops_where_sgpv_does_with_z_intervals(outcome):
    shared = {"trivial": 0.9, "meaningful": 0.4, "looks": {"every": 10}, "affirm": 5}
    sections = {
        "arms": arms(0.5),
        "accrual": {"max_patients": 150},
        "outcome": outcome,
        "analysis": {"alternative": "less"},
    }
    by_sgpv, by_posterior = (
        run(40, monitor={"type": kind, **shared}, **sections).replicates
        for kind in ("sgpv", "posterior")
    )
    assert by_sgpv.outcomes_at_stop.nunique() > 3
    same = ["outcomes_at_stop", "not_trivial", "not_meaningful", "reject"]
    assert by_posterior[same].equals(by_sgpv[same])


def test_the_skeptical_prior_loses_power_and_coverage():
    path, effect = ROOT / "scenarios" / "sgpv_and_priors.yaml", {"arms.treated.effect": 0.5}
    _, flat, skeptical = tc.run(path, replicates=400, workers=1, set=effect).to_dict()["rows"]
    assert skeptical["reject"] < flat["reject"]
    assert skeptical["coverage"] < flat["coverage"]
    assert skeptical["not_meaningful"] > flat["not_meaningful"]
