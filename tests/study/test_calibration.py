import pytest
from statsmodels.stats.power import TTestIndPower

import trialconduct as tc
from tests.helpers import ROOT, arms, scenario

SIZE = {"vary": "accrual.max_patients", "workers": 1}


@pytest.mark.slow
def test_the_first_reference_design_needs_a_wait_near_20():
    found = tc.calibrate(
        ROOT / "benchmarks/scenarios/sgpv_no_lag.yaml",
        vary="monitor.looks.first",
        between=(10, 42),
        target="reject<=0.05",
        replicates=40_000,
        workers=1,
    )
    # The error is 0.0011, and one more outcome of wait takes off 0.0013: four errors are 3.4.
    assert found.value == pytest.approx(20, abs=3.4)
    check = found.to_dict()["confirmation"]
    assert check["seed"] not in set(found.tries.seed)
    assert found.to_dict()["safe_value"] >= found.value


def test_the_size_for_90_percent_power_is_that_of_the_t_test():
    found = tc.calibrate(
        scenario(arms=arms(0.8)),
        **SIZE,
        between=(20, 120),
        step=2,
        target="reject >= 90%",
        replicates=20_000,
    )
    power = TTestIndPower().power(0.8, found.value / 2, 0.05)
    assert -4 * 0.0021 < power - 0.9 < 4 * 0.0021 + 0.009  # a step adds 0.009


def test_a_rate_keeps_its_unit_and_either_direction_is_searched():
    for vary, between, value in (
        ("accrual.rate", ("1/day", "9/day"), "4/day"),
        ("accrual.max_patients", (100, 3), 10),
    ):
        found = tc.calibrate(
            scenario(), vary=vary, between=between, target="duration_days<=10", replicates=5
        )
        assert found.value == value


def test_it_says_so_when_no_value_will_do_or_every_value_does():
    never = tc.calibrate(scenario(), **SIZE, between=(10, 40), target="reject>=0.9")
    assert never.value is None
    assert "No value that was tried will do" in str(never)
    always = tc.calibrate(scenario(), **SIZE, between=(10, 40), target="reject<=0.5", replicates=50)
    assert always.value == 10
    assert "both ends" in " ".join(str(always).split())


def test_a_value_that_was_only_lucky_is_not_confirmed(monkeypatch):
    from trialconduct.study import calibration

    def lucky_once(scenario, value, *_):
        return calibration.Try(value, scenario.seed, 9, 0.5, 0.1, 1 if scenario.seed == 1 else -3)

    monkeypatch.setattr(calibration, "_simulate", lucky_once)
    found = tc.calibrate(scenario(), **SIZE, between=(10, 40), target="reject>=0.4")
    assert found.value is None
    assert "No value is confirmed" in str(found)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "reject"}, "not a target"),
        ({"target": "reject>=90"}, "is a share"),
        ({"target": "rejct>=0.9"}, "did you mean 'reject'"),
        ({"between": ("1 day", "2 years")}, "one unit"),
        ({"vary": "accrual.max_patient"}, "did you mean 'max_patients'"),
        ({"vary": "seed"}, "no part of the design"),
        ({"arm": "control"}, "no experimental arm"),
        ({"step": 0}, "does not fit"),
    ],
)
def test_a_faulty_request_is_refused(options, message):
    with pytest.raises(tc.InputError, match=message):
        tc.calibrate(scenario(), **SIZE | {"between": (10, 40), "target": "reject>=0.9"} | options)


def test_an_arm_s_setting_is_judged_by_that_arm():
    source = scenario(arms=arms() | {"other": {}})
    found = tc.calibrate(
        source,
        vary="arms.other.effect",
        between=(0, 4),
        step=1,
        target="reject>=0.9",
        replicates=40,
    )
    assert (found.value, found.to_dict()["arm"]) == (2, "other")
