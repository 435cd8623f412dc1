"""The compiled path gives, replicate by replicate, what the event engine gives."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import trialconduct as tc
from tests.helpers import ROOT, SGPV, arms, scenario, valid
from tests.strategies import compilable, with_operations


def assert_same(source, replicates, **options):
    loaded = tc.load(source, replicates=replicates, **options)
    compiled, events = (
        tc.run(loaded, engine=engine, workers=1).replicates for engine in ("compiled", "events")
    )
    assert compiled.dtypes.to_dict() == events.dtypes.to_dict()
    floats = events.select_dtypes("float64").columns
    pd.testing.assert_frame_equal(
        compiled.drop(columns=floats), events.drop(columns=floats), check_exact=True
    )
    for name in floats:
        np.testing.assert_allclose(compiled[name], events[name], 1e-9, 1e-9, err_msg=name)
    return compiled


@pytest.mark.slow
@settings(max_examples=2 * settings().max_examples)
@given(compilable() | with_operations(compilable()))
def test_generated_scenarios(source):
    assert_same(valid(source), 6)


SEQUENTIAL = {"type": "group_sequential", "looks": [15, 30]}
SURVIVAL = {"type": "survival", "median": "20 days"}
CASES = {
    "no cap": scenario(
        accrual={"max_patients": "unlimited", "process": "poisson"},
        outcome={"delay": "100 days"},
        monitor=SGPV | {"looks": {"first": 20, "every": 1}, "decision_delay": "1 week"},
    ),
    "no cap, and a last look that ends it": scenario(
        accrual={"max_patients": "unlimited"},
        outcome={"delay": "20 days"},
        monitor=SEQUENTIAL | {"looks": [100, 300], "decision_delay": "1 week"},
    ),
    "too many patients to sort by their bits": scenario(
        accrual={"max_patients": 17_000, "rate": "100/day"},
        outcome={"delay": {"type": "exponential", "mean": "1 day"}, "dropout": 0.1},
    ),
    "a batch longer than what is laid out": scenario(
        accrual={"max_patients": 256, "rate": "20/day"}, enrollment={"batch_every": "1 month"}
    ),
    "one batch of everybody": scenario(
        accrual={"max_patients": 300}, enrollment={"batch_size": 300}
    ),
    "one site far ahead of the others": scenario(
        accrual={
            "rate": None,
            "max_patients": 700,
            "process": "poisson",
            "sites": {"big": {"rate": "9/day"}, "small": {"count": 5, "rate": "1/month"}},
        },
        randomizer={"type": "blocks", "strata": ["site"]},
    ),
    "nobody comes": scenario(
        accrual={"rate": [{"from": 0, "rate": "1/year"}, {"from": "1 month", "rate": 0}]},
        monitor=SGPV | {"looks": {"every": "1 week"}},
    ),
    "a classical boundary with binding futility": scenario(
        arms=arms(0.6),
        analysis={"alternative": "greater"},
        monitor=SEQUENTIAL | {"boundary": "pocock", "futility": {"z": 0, "binding": True}},
    ),
    "futility alone, under an assumed effect": scenario(
        monitor=SEQUENTIAL
        | {"efficacy": False, "futility": {"conditional_power": 0.3, "assuming": 0.5}}
    ),
    "the cured leave nothing to wait for but a date": scenario(
        arms=arms(0.7),
        outcome=SURVIVAL | {"cure_fraction": 0.5},
        monitor=SEQUENTIAL | {"looks": [10, "2 years", 39], "planned_outcomes": 39},
    ),
    "a late value that nothing uses": scenario(
        population={"covariates": {"lab": {"type": "normal", "available_after": "9 days"}}}
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_what_is_rarely_generated(case):
    assert_same(CASES[case], 2 if "bits" in case else 25)


@pytest.mark.slow
@pytest.mark.parametrize(
    "outcome",
    [
        {"column": "y"},
        {"type": "binary", "column": "failed"},
        {"type": "survival", "column": "days", "event_column": "failed", "unit": "days"},
    ],
)
@pytest.mark.parametrize("accrual", [{"max_patients": 300}, {"dates": "entered"}])
def test_real_patients_dates_and_outcomes(tmp_path, outcome, accrual):
    rng = np.random.default_rng(1)
    days = pd.to_datetime("2020-01-01") + pd.to_timedelta(rng.integers(0, 90, 280), "D")
    columns = {"site": rng.integers(0, 4, 280), "entered": days, "failed": rng.integers(0, 2, 280)}
    columns |= {"y": np.where(rng.random(280) < 0.1, np.nan, rng.normal(size=280))}
    pd.DataFrame(columns | {"days": rng.integers(1, 40, 280)}).to_csv(
        tmp_path / "p.csv", index=False
    )
    source = scenario(
        arms=arms(0.7),
        population={"file": tmp_path / "p.csv", "columns": ["site"]},
        enrollment={"batch_every": "1 week"},
        outcome=outcome,
        randomizer={"type": "minimization", "factors": ["site"]},
        monitor=SEQUENTIAL | {"looks": [40, 80], "planned_outcomes": 120},
    )
    assert_same(
        source | {"accrual": accrual | {"rate": "2/day"} if "dates" not in accrual else accrual}, 8
    )


def test_variants_that_share_a_path_get_what_they_would_alone():
    grid = ROOT / "benchmarks/scenarios/sgpv_grid.yaml"
    assert len(assert_same(grid, 12).groupby("variant")) == 24
