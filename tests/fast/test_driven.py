"""Randomizers that the compiled engine runs by their own code give the event engine's trials."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import trialconduct as tc
from tests.fast.test_equality import assert_same
from tests.helpers import SGPV, scenario, valid
from tests.strategies import FACTORS, POPULATION, compilable, one_of, with_operations
from trialconduct.randomizers.matching import Matching

COVARIATES = {"covariates": ["age", "stage"]}
MATCHING, PAIRWISE = {"type": "matching"} | COVARIATES, {"type": "pairwise"} | COVARIATES
CHEAP = [
    {"type": "big_stick", "max_imbalance": 2},
    {"type": "biased_coin", "strata": ["sex"]},
    {"type": "urn", "factors": FACTORS},
    {"type": "begg_iglewicz", "factors": ["sex", "stage"]},
]
COSTLY = [
    {"type": "atkinson"} | COVARIATES,
    MATCHING,
    MATCHING | {"rematch": True, "max_imbalance": 2},
    MATCHING | {"covariates": ["sex", "stage"], "threshold": 0.3, "max_imbalance": 1},
    PAIRWISE,
    PAIRWISE | {"odd_patient": "coin", "max_imbalance": 2},
]
BATCHES = [{}, {"batch_every": "1 week"}, {"batch_size": 1}, {"batch_size": 4}, {"batch_size": 5}]
RUNS_OUT = [{"from": 0, "rate": "2/day"}, {"from": "9 days", "rate": 0}]


@st.composite
def driven(draw):
    source = draw(compilable() | with_operations(compilable()))
    source["arms"]["treated"].pop("weight", None)
    source["analysis"].pop("variance", None)
    source["randomizer"] = draw(one_of(CHEAP + COSTLY + [PAIRWISE] * 3))
    if source["randomizer"] in COSTLY:
        source["monitor"] = None
        source.pop("max_duration", None)
        source["outcome"].pop("max_events", None)
    return source


@pytest.mark.slow
@given(driven())
def test_generated_scenarios(source):
    assert_same(valid(source), 3)


@pytest.mark.slow
@pytest.mark.parametrize("randomizer", CHEAP + COSTLY)
def test_each_randomizer_in_weekly_batches(randomizer):
    enrollment = {"batch_every": "1 week", "screen_failure": 0.2}
    assert_same(scenario(population=POPULATION, randomizer=randomizer, enrollment=enrollment), 3)


@pytest.mark.parametrize("randomizer", [MATCHING, PAIRWISE])
@pytest.mark.parametrize("batches", BATCHES)
@pytest.mark.parametrize(
    "accrual", [{"max_patients": 1}, {"max_patients": 21}, {"rate": RUNS_OUT, "process": "poisson"}]
)
def test_the_last_batch_may_be_short_or_odd(randomizer, batches, accrual):
    sections = {"accrual": accrual, "enrollment": batches, "randomizer": randomizer}
    assert_same(scenario(population=POPULATION, **sections), 4)


@pytest.mark.parametrize("randomizer", [MATCHING, PAIRWISE])
@pytest.mark.parametrize("batches", BATCHES)
def test_sites_that_bring_patients_at_one_instant(randomizer, batches):
    sites = {"all": {"count": 7, "rate": "1/week"}}
    accrual = {"rate": None, "sites": sites, "process": "even", "max_patients": 27}
    sections = {"accrual": accrual, "enrollment": batches, "randomizer": randomizer}
    assert_same(scenario(population=POPULATION, **sections), 2)


def test_a_trial_that_is_laid_out_again_is_matched_once(monkeypatch):
    accrual, enrollment = {"max_patients": 256, "rate": "20/day"}, {"batch_every": "1 week"}
    source = scenario(
        population=POPULATION, accrual=accrual, enrollment=enrollment, randomizer=MATCHING
    )
    columns = assert_same(source, 2).columns
    assert list(columns) == list(tc.run(source, replicates=2, engine="events").replicates)
    concluded = []
    monkeypatch.setattr(Matching, "conclude", lambda self: concluded.append(self) or {})
    tc.run(source, replicates=2, engine="compiled", workers=1)
    assert len(concluded) == 2


def test_a_stop_cuts_the_allocation_short():
    monitor = SGPV | {"looks": {"first": 10, "every": 1}}
    accrual = {"max_patients": "unlimited"}
    assert_same(scenario(accrual=accrual, randomizer="big_stick", monitor=monitor), 10)


def test_pairs_are_measured_where_the_calendar_ends():
    accrual = {"rate": "0.02/year", "max_patients": 60}
    source = scenario(population=POPULATION, accrual=accrual, randomizer=MATCHING)
    assert assert_same(source, 3).randomized_total.between(2, 59).all()


@pytest.mark.parametrize(
    "sections", [{"monitor": SGPV | {"looks": [10]}}, {"max_duration": "1 week"}]
)
def test_matching_is_left_to_the_event_engine_if_the_trial_may_end_sooner(sections):
    source = scenario(population=POPULATION, randomizer=MATCHING, **sections)
    with pytest.raises(tc.InputError, match="may end before it is full"):
        tc.run(source, engine="compiled")
