import numpy as np
import pytest

import trialconduct as tc
from tests.helpers import NeverStop, arms, row, run, scenario

WEIBULL = {"type": "weibull", "shape": 2, "scale": "1 year"}
FAST = {"rate": "400/year", "max_patients": 250}


def design(cured, years, distribution=WEIBULL, **monitor):
    return {
        "accrual": FAST,
        "outcome": {"type": "survival", "distribution": distribution, "cure_fraction": cured},
        "monitor": {"type": "follow_up", "looks": [f"{years} years"], **monitor},
        "max_duration": f"{years} years",
    }


def refitted(sections, replicate, **options):
    """What the command finds in a trial's data."""
    patients = tc.trace(scenario(**sections), replicate=replicate).patients
    return tc.follow_up(patients, time="followed_days", event="event", **options).to_dict()


@pytest.mark.slow
def test_the_measures_over_all_trials_are_those_of_each_trials_data_judged_again():
    sections = design(0.3, 1.75)
    found = [refitted(sections, replicate) for replicate in range(1, 41)]
    estimates = np.array([each["cure_fraction"] for each in found])
    sufficient = np.array([each["sufficient"] for each in found])
    assert sufficient.any()
    assert not estimates.all()
    covered = [(each["cure_lower"] or 0) <= 0.3 <= (each["cure_upper"] or 0) for each in found]
    expected = {
        "cure_fraction_all": estimates.mean(),
        "cure_bias_all": estimates.mean() - 0.3,
        "cure_mse_all": ((estimates - 0.3) ** 2).mean(),
        "cure_coverage_all": np.mean(covered),
        "no_cure_found": (estimates == 0).mean(),
        "no_cure_estimate": 0,
        "cure_bias": estimates[sufficient].mean() - 0.3,
        "cure_coverage": np.mean(covered, where=sufficient),
    }
    summary = row(40, **sections)
    assert {name: summary[name] for name in expected} == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["aic", "gamma"])
def test_with_nobody_cured_a_trial_that_finds_nobody_cured_is_right(model):
    trials = run(20, **design(0, 2, WEIBULL | {"type": "gamma"}, model=model)).replicates
    found_none = trials[trials.no_cure_found.astype(bool)]
    assert len(found_none)
    assert (found_none.cure_coverage_all == 1).all()
    assert (found_none.cure_mse_all == 0).all()


@pytest.mark.slow
def test_by_arm_the_errors_are_squared_before_they_are_averaged():
    sections = design(0.3, 3, by_arm=True, model="weibull") | {"arms": arms(0.5)}
    groups = refitted(sections, 1, by="arm", model="weibull")["groups"]
    errors = np.array([each["cure_fraction"] for each in groups]) - [0.3, 0.3**0.5]
    assert row(1, **sections)["cure_mse_all"] == pytest.approx((errors**2).mean())


@pytest.mark.parametrize("look", ["1 hour", 240])
def test_trials_that_were_never_assessed_are_counted_and_noted(look):
    sections = design(0.3, 1, looks=[look])
    results = run(2, **sections)
    (summary,) = results.to_dict()["rows"]
    assert (summary["no_cure_estimate"], summary["cure_bias_all"]) == (1, None)
    assert "100% of trials have no estimate of the cure fraction" in " ".join(results.notes)


def test_a_released_plugin_or_what_if_keeps_its_own_use_of_a_newer_name():
    class Own(NeverStop):
        name = "own"

        def conclude(self, stop, final):
            return {"no_cure_estimate": 2.5}

    sections = design(0.3, 1, looks=[240])
    named = run(
        1, **sections, what_if={"no_cure_estimate": {"a": {}, "b": {"accrual.max_patients": 99}}}
    )
    assert named.summary.no_cure_estimate.tolist() == ["a", "b"]
    assert "Cure" not in str(named)
    sections["monitor"] = [sections["monitor"], {"type": "own", "looks": [9]}]
    assert row(1, [Own], **sections)["no_cure_estimate"] == 2.5
