import math

import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

import trialconduct as tc
from tests.helpers import arms, scenario
from tests.own_results.commands import assert_twins, refusal, words
from trialconduct.stats.after_stopping import ESTIMATES

FIGURES = [f"{name}{part}" for name in ESTIMATES for part in ("", "_se")]
SURVIVAL = {"sides": 1, "alpha": 0.025, "better": "lower", "futility": [0, 0.5], "binding": True}


@pytest.mark.slow
def test_the_reference_figures():
    answer = tc.after_stop([0.5, 1], boundary=[2.7965, 1.9774], look=2, estimate=0.25, se=200**-0.5)
    found = answer.to_dict()
    assert found["adjusted_mean"] == pytest.approx(0.23218, abs=5e-6)
    assert found["median_by_time"] == pytest.approx(0.23598, abs=5e-6)
    assert "the effect is estimated at 0.2322" in words(answer)
    design = "--at 0.5,1 --boundary 2.7965,1.9774"
    assert_twins(f"after-stop {design} --look 2 --estimate 0.25 --se {200**-0.5}", answer)


@pytest.mark.slow
def test_a_hazard_ratio_with_binding_futility_agrees_with_rpact():
    """rpact 3.3.4: getDesignGroupSequential, and getFinalConfidenceInterval at a z of -2.9."""
    se = 2 / math.sqrt(240)
    trial = {"look": 2, "estimate": math.exp(-2.9 * se), "se": se, "ratio": True, **SURVIVAL}
    found = tc.after_stop([160, 240, 320], **trial).to_dict()
    assert found["ending"] == "efficacy"
    assert found["upper"] == pytest.approx([2.962588, 2.358961, 2.008061], abs=1e-4)
    assert found["median_by_time"] == pytest.approx(0.6923502, abs=1e-4)
    classical = tc.after_stop([160, 240, 320], boundary="pocock", **trial).to_dict()
    assert classical["upper"] == pytest.approx([2.248366] * 3, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("effect", "alternative", "rule", "futility"),
    [
        (0.5, "two_sided", {"spending": "pocock"}, {}),
        (-0.4, "two_sided", {"boundary": {"type": "wang_tsiatis", "delta": 0.25}}, {"z": 0.5}),
        (-0.4, "less", {"spending": "linear"}, {"z": [None, 1], "binding": True}),
        (0.4, "greater", {"boundary": [2.5, 2.2, 2]}, {"z": 0.5}),
    ],
)
def test_it_equals_what_a_simulated_trials_monitor_gives(effect, alternative, rule, futility):
    at = [30, 70, 100]
    monitor = {
        "type": "group_sequential",
        "looks": at,
        "estimates": True,
        "scale": "normal",
        **rule,
    }
    source = scenario(
        arms=arms(effect),
        accrual={"max_patients": 100},
        analysis={"alternative": alternative},
        monitor=monitor | ({"futility": futility} if futility else {}),
    )
    design = rule | {"futility": futility.get("z"), "binding": "binding" in futility}
    if alternative != "two_sided":
        design |= {"sides": 1, "better": "higher" if effect > 0 else "lower"}
        design |= {"alpha": 0.025} if "spending" in rule else {}
    endings = set()
    for replicate in range(1, 31):
        trial = tc.trace(source, replicate=replicate)
        last = trial.looks.iloc[-1]
        found = tc.after_stop(at, look=last.stage, estimate=last.estimate, se=last.se, **design)
        ours = found.to_dict()
        assert [ours[name] for name in FIGURES] == pytest.approx(
            trial.result[FIGURES].iloc[0].tolist()
        )
        endings.add(ours["ending"])
    assert len(endings) == (3 if futility else 2)


@pytest.mark.slow
@given(
    st.lists(st.integers(1, 20), min_size=1, max_size=4, unique=True).map(sorted),
    st.integers(0, 3),
    st.floats(-4, 4),
    st.sampled_from([0.001, 0.1, 1]),
    st.sampled_from([1, 2]),
)
def test_a_mirrored_ratio_in_another_unit_gives_the_same_answer(at, back, z, se, sides):
    design = {"look": max(len(at) - back, 1), "spending": "pocock", "sides": sides}
    try:
        plain = tc.after_stop(at, estimate=z, se=1, better="higher", **design).to_dict()
    except tc.InputError:
        reject()
    ratio = math.exp(-z * se)
    other = tc.after_stop(at, estimate=ratio, se=se, better="lower", ratio=True, **design).to_dict()
    assert other["ending"] == plain["ending"]
    for name in ("adjusted_mean", "median_by_mean", "median_by_ratio"):
        assert -math.log(other[name]) / se == pytest.approx(plain[name], abs=1e-4)
    assert other["adjusted_mean_se"] / se == pytest.approx(plain["adjusted_mean_se"], rel=1e-3)


@pytest.mark.slow
def test_a_family_is_spelled_as_for_boundaries():
    power = {"type": "power", "rho": 2}
    answer = tc.after_stop([1, 2, 3], look=2, estimate=-3, se=1, spending=power, better="higher")
    table = tc.boundaries([1, 2, 3], spending=power)
    assert answer.to_dict()["lower"] == pytest.approx(table.lower.tolist())
    assert "stopped for harm at look 2 of 3" in words(answer)
    design = "--at 1,2,3 --spending power --rho 2 --better higher"
    assert_twins(f"after-stop {design} --look 2 --estimate -3 --se 1", answer)
    one_sided = {"sides": 1, "better": "lower", "futility": [None, -0.5], "ratio": True}
    assert_twins(
        "after-stop --at 1,2,3 --sides 1 --better lower --futility none,-0.5 --ratio "
        "--look 2 --estimate 1.2 --se 0.2",
        tc.after_stop([1, 2, 3], look=2, estimate=1.2, se=0.2, **one_sided),
    )


@pytest.mark.slow
def test_a_result_far_past_an_earlier_bound_gets_no_misleading_figure():
    design = {"look": 2, "se": 1, "spending": "pocock"}
    far = tc.after_stop([2, 12], estimate=-20.66, **design).to_dict()
    # Half of the trials with this effect stop at the first look, whose se is sqrt(6).
    assert far["median_by_time"] == pytest.approx(far["lower"][0] * 6**0.5, abs=1e-3)
    flat = tc.after_stop([9, 10], estimate=3.5, **design)
    assert flat.to_dict()["median_by_time_se"] < 0.5
    assert "do not use its standard error" in words(flat)
    assert tc.after_stop([5, 10], estimate=2, **design).to_dict()["notes"] == []


@pytest.mark.parametrize(
    ("options", "start"),
    [
        (
            "--estimate 2.9",
            "look: z is 2.9000, and at look 1 the trial goes on for any z from -2.9",
        ),
        ("--sides 1 --better lower", "look: z toward benefit is -4.0000"),
        ("--estimate 1 --futility 0.5", "look: z is 1.0000, and at look 1 the trial goes on"),
        ("--look 3", "look: there is no look 3"),
        ("--look 0", "look: '0' is out of range"),
        ("--se 0", "se: '0.0' is out of range"),
        ("--se 1e-9", "se: it makes z 4e+09"),
        ("--estimate nan", "estimate: 'nan' is not a number"),
        ("--estimate -1 --ratio", "estimate: a ratio cannot be -1"),
        ("--at 0.3,0.6", "at: the estimates depend on every planned look"),
        ("--at 1,0.5", "at: the looks do not rise"),
        ("--sides 3", "sides: there cannot be 3"),
        ("--sides 1", "better: a one-sided design needs"),
        ("--alpha 0", "alpha: '0.0' is out of range"),
        ("--boundary 3,2,2", "boundary: it has 3 values"),
        ("--boundary 3,2 --alpha 0.05", "alpha: the z values in `boundary` fix it"),
        ("--boundary 3,2 --rho 2", "rho: `boundary` lists z values"),
        ("--boundary 3,2 --futility 1 --binding", "binding: the z values"),
        ("--boundary pocock --spending pocock", "boundary: it cannot go with `spending`"),
        ("--rho 2", "spending.rho: there is no such setting"),
        ("--binding", "binding: there is no `futility`"),
        ("--futility 0", "futility: with two sides"),
        ("--futility 1,1", "futility: it has 2 values"),
        ("--futility 3.5", "futility: at look 1 it leaves no z"),
        ("--futility 1 --at 1", "futility: there is no interim look"),
    ],
)
def test_bad_input_is_refused(options, start):
    message = refusal(f"after-stop --at 0.5,1 --look 1 --estimate 4 --se 1 {options}")
    assert message.startswith(start)
    assert "analysis." not in message
