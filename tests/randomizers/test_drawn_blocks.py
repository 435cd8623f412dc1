"""Allocation ratios that no small block can hold."""

import numpy as np
import pytest

import trialconduct as tc
from tests.fast.test_equality import assert_same
from tests.forecasting.test_so_far import LOG, SURVIVAL, under_way
from tests.helpers import arms, problems, scenario, trace
from tests.strategies import POPULATION
from trialconduct.randomizers.drawn_blocks import DrawnBlocks, least_size

ROOT_3 = 3**0.5


@pytest.mark.parametrize("weights", [(1, ROOT_3), (ROOT_3, 1, 1, 1), (0.37, 2.9, 0.41, 1.01)])
def test_every_block_has_each_arm_s_share_on_average_and_ends_within_one_of_its_target(weights):
    size, shares = least_size(weights), np.array(weights) / sum(weights)
    sizes = np.array([size, size + 1, size, size + 3] * 5)
    strata = [DrawnBlocks(weights, offset) for offset in (np.arange(1000) + 0.5) / 1000]
    places = np.array([[each.next_block(size) for size in sizes] for each in strata])
    assert places.min() >= 0
    np.testing.assert_allclose(places.mean(axis=0), np.outer(sizes, shares), atol=2e-3)
    assert abs(places.cumsum(axis=1) - np.outer(sizes.cumsum(), shares)).max() < 1


@pytest.mark.parametrize("weight", [1.732, "sqrt(3)", "√3"])
def test_it_needs_no_randomizer_section(weight):
    patients = trace(arms=arms(weight=weight), accrual={"max_patients": 600}).patients
    lead = ((patients.arm == "treated") - ROOT_3 / (1 + ROOT_3)).cumsum().to_numpy()
    assert abs(lead[5::6]).max() < 1.01
    assert abs(lead).max() < 2.5


def test_a_platform_keeps_the_ratio_among_the_arms_that_are_open():
    platform = {"control": {"weight": "sqrt(2)"}, "a": {}, "b": {"opens": {"after_patients": 100}}}
    patients = trace(arms=platform, accrual={"max_patients": 450}).patients
    for period, others in ((patients[:100], 1), (patients[100:], 2)):  # blocks of 5, then of 7
        assert abs((period.arm == "a").sum() - len(period) / (2**0.5 + others)) < 1


@pytest.mark.slow
def test_each_patient_s_chance_is_the_target_wherever_they_stand_in_line():
    what_if = {"accrual.max_patients": list(range(1, 9))}
    source = scenario(arms=arms(weight=1.732), what_if=what_if, replicates=20_000)
    on_arm = tc.run(source, workers=1).replicates.groupby("variant").randomized_arm.mean()
    np.testing.assert_allclose(np.diff([0, *on_arm]), 1.732 / 2.732, atol=4 * 0.482 / 20_000**0.5)


@pytest.mark.slow
@pytest.mark.parametrize("blocks", [{}, {"size": [3, 5, 8], "strata": ["sex", "stage"]}])
def test_the_engines_agree(blocks):
    randomizer = {"type": "blocks", **blocks}
    assert_same(scenario(arms=arms(weight=1.732), population=POPULATION, randomizer=randomizer), 30)


def test_a_trial_under_way_makes_up_for_a_past_that_fits_no_block():
    source = SURVIVAL | {"arms": arms(1, weight=1.732), "outcome": {"type": "survival"}}
    source["accrual"] = {"rate": "1/day", "max_patients": 420}
    patients = tc.trace(under_way(source, arm="arm")).patients
    assert (patients.arm[: len(LOG)] == "treated").mean() < 0.6
    assert abs((patients.arm == "treated").sum() - 420 * 1.732 / 2.732) < 1


def test_what_is_refused():
    small = problems(arms=arms(weight=1.732), randomizer={"type": "blocks", "size": 2})
    assert "use 3 or more" in small["randomizer.size"]
    for weight in ("sqrt(-3)", "sqrt(x)", "sqrt()", "sqrt(0)"):
        assert list(problems(arms=arms(weight=weight))) == ["arms.treated.weight"]


def test_a_platform_that_rounds_a_block_up_to_hundreds_says_so():
    sections = {
        "arms": arms(weight=1.732, opens="1 day"),
        "randomizer": {"type": "blocks", "size": 6},
    }
    assert "683 patients" in " ".join(tc.load(scenario(**sections)).notes)
