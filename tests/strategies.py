"""Generated scenarios, with round numbers so that events often share an instant."""

from hypothesis import strategies as st

one_of = st.sampled_from
DAYS = one_of([0, "1 day", "3 days", "1 week", "0.5 months"])
TIMES = DAYS | one_of(
    [
        {"type": "uniform", "min": 0, "max": "3 weeks"},
        {"type": "exponential", "mean": "5 days"},
        {"type": "gamma", "mean": "1 week", "sd": "3 days"},
    ]
)
RATES = one_of(
    [
        "1/day",
        "3/day",
        "6/week",
        [{"from": 0, "rate": "1/day"}, {"from": "10 days", "rate": "4/day"}],
        [{"from": 0, "rate": "2/day"}, {"from": "12 days", "rate": 0}],
    ]
)
POPULATION = {
    "covariates": {
        "age": {"type": "normal", "mean": 60, "sd": 10},
        "sex": {"type": "bernoulli", "p": 0.4},
        "stage": {"type": "categorical", "levels": {"early": 0.5, "mid": 0.3, "late": 0.2}},
    }
}
FACTORS = ["sex", "stage", {"covariate": "age", "cuts": [60]}]
RANDOMIZERS = [
    {"type": "complete"},
    {"type": "blocks", "size": [2, 4]},
    {"type": "blocks", "strata": FACTORS},
    {"type": "big_stick", "max_imbalance": 2},
]
LOOKS = one_of(
    [
        {"first": 6, "every": 1},
        {"first": 8, "every": 5},
        {"first": "2 weeks", "every": "1 week"},
        {"first": 10, "every": "4 days"},
        [10, "1 month", 25],
    ]
)


@st.composite
def accruals(draw):
    site = st.fixed_dictionaries(
        {
            "count": st.integers(1, 3),
            "rate": RATES | st.just({"type": "gamma", "mean": "1/day", "cv": 0.5}),
            "opens": TIMES,
            "ramp_up": DAYS,
        }
    )
    source = draw(
        st.fixed_dictionaries({"rate": RATES})
        | st.fixed_dictionaries({"sites": st.dictionaries(one_of("ab"), site, min_size=1)})
    )
    return source | {
        "process": draw(one_of(["even", "poisson"])),
        "max_patients": draw(st.integers(1, 70)),
        "holds": draw(one_of([[], [{"from": "1 week", "to": "2 weeks"}]])),
    }


@st.composite
def monitors(draw, instant):
    return {
        "type": "sgpv",
        "trivial": [-0.3, 0.3],
        "meaningful": [-0.9, 0.9],
        "looks": draw(LOOKS),
        "affirm": draw(one_of([0, 3, "5 days"])),
        "affirmation": draw(one_of(["forward", "backward"])),
        "decision_delay": 0 if instant else draw(DAYS),
        "after_stop": draw(one_of(["follow", "end"])),
    }


@st.composite
def scenarios(draw, instant=False):
    """`instant`: with no delay and no batches."""
    batches = [{}] if instant else [{}, {"batch_every": "1 week"}, {"batch_size": 5}]
    scenario = {
        "seed": draw(st.integers(0, 10**6)),
        "arms": {"control": {}, "treated": {"effect": draw(one_of([0, 0.6, 2]))}},
        "population": POPULATION,
        "accrual": draw(accruals()),
        "enrollment": draw(one_of(batches))
        | {"screen_failure": draw(one_of([0, 0.3])), "screening_time": draw(TIMES)},
        "outcome": {
            "type": "continuous",
            "coefficients": {"sex": 0.5},
            "delay": 0 if instant else draw(TIMES),
            "entry_lag": 0 if instant else draw(TIMES),
            "dropout": draw(one_of([0, 0.2])),
        },
        "randomizer": draw(one_of(RANDOMIZERS)),
        "analysis": {"adjust_for": draw(one_of([[], ["sex", "stage"]]))},
        "monitor": draw(monitors(instant)),
    }
    return scenario | draw(one_of([{}, {}, {"max_duration": "5 weeks"}]))
