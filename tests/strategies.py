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
        [{"from": 0, "rate": "2/day"}, {"from": "17 days", "rate": 0}],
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
    {"type": "biased_coin", "strata": ["sex"]},
    {"type": "urn", "factors": FACTORS},
    {"type": "minimization", "factors": FACTORS},
    {"type": "begg_iglewicz", "factors": ["sex", "stage"]},
    {"type": "atkinson", "covariates": ["age", "stage"]},
    {"type": "matching", "covariates": ["age", "stage"], "rematch": True, "max_imbalance": 2},
    {"type": "pairwise", "covariates": ["age", "stage"]},
]
LOOKS = one_of(
    [
        {"first": 6, "every": 1},
        {"first": 8, "every": 5},
        {"first": "2 weeks", "every": "1 week"},
        {"first": 10, "every": "4 days"},
        [10, "1 month", 25],
        [7, 9, 25],
        ["1 week", "2 weeks", "10 weeks"],
        [{"count": 8, "date": "2 weeks", "whichever": "last"}, {"count": 30, "date": "6 weeks"}],
        [{"count": 4, "where": {"sex": 1}}, {"count": 10, "where": {"sex": 1}}],
        [{"after_patients": 9, "delay": "3 days"}, {"count": 10, "not_before": "5 weeks"}],
        [
            {
                "count": 9,
                "where": {"age": {"below": 62}},
                "over": "all_arms",
                "not_after": "9 days",
            },
            {"count": 10, "not_before": {"follow_up": "1 week"}, "not_after": "11 weeks"},
        ],
        {"first": {"count": 6, "not_before": {"after_patients": 10}}, "every": 5},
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
def outcomes(draw, instant):
    shared = {"coefficients": {"sex": 0.1}, "entry_lag": 0 if instant else draw(TIMES)}
    measured = {"delay": 0 if instant else draw(TIMES), "dropout": draw(one_of([0, 0.2]))}
    kinds = [
        {"type": "continuous", **measured},
        {"type": "binary", "risk": 0.4, **measured},
        {"type": "binary", "risk": 0.2, "scale": "risk_difference", **measured},
    ]
    survival = {
        "type": "survival",
        "median": "10 days",
        "cure_fraction": draw(one_of([0, 0.3])),
        "dropout": draw(one_of([0, {"share": 0.2, "by": "1 month"}])),
        **draw(one_of([{}, {"follow_up": "2 weeks"}, {"max_events": 20}])),
    }
    count = {
        "type": "count",
        "rate": draw(one_of(["0.2/week", "1/week"])),
        "dispersion": draw(one_of([0, 0.6])),
        "exposure": "10 days",
        "dropout": survival["dropout"],
    }
    return shared | draw(one_of(kinds if instant else [*kinds, count, survival, survival]))


def is_ratio(outcome):
    return outcome["type"] != "continuous" and "scale" not in outcome


@st.composite
def monitors(draw, outcome, instant):
    regions = {"trivial": [-0.1, 0.1], "meaningful": [-0.9, 0.9]}
    alerting = (
        {"trivial": [0.9, 1.1], "meaningful": [0.2, 5]} if is_ratio(outcome) else regions
    ) | {
        "affirm": draw(one_of([0, 3, "5 days"])),
        "affirmation": draw(one_of(["forward", "backward"])),
    }
    sequential = {"type": "group_sequential", "alpha": 0.3, "planned_outcomes": 40}
    kinds = [
        {"type": "sgpv", **alerting},
        {"type": "posterior", "alpha": 0.2, "prior": {"type": "normal", "sd": 1}, **alerting},
        sequential | {"spending": "pocock"},
        sequential | {"futility": {"conditional_power": 0.2, "binding": False}},
        sequential | {"futility": {"spending": "pocock", "power": 0.7}},
    ]
    pauses = [False, False, "10 days"] + [True] * (outcome["type"] != "survival")
    monitor = draw(one_of(kinds)) | {
        "looks": draw(LOOKS),
        "decision_delay": 0 if instant else draw(DAYS),
        "after_stop": draw(one_of(["follow", "end"])),
        "pause": draw(one_of(pauses)),
    }
    if not monitor["pause"]:
        rules = ["recheck", "ignore"] + ["deletion"] * (monitor["type"] == "group_sequential")
        monitor["overrun"] = draw(one_of(rules))
    return monitor


@st.composite
def _two_arms(draw, outcome, effects):
    """At times with an effect that varies, or with a dropout or an sd of an arm's own."""
    first, second = draw(one_of(effects)), draw(one_of(effects))
    varying = [
        {"by": "sex", "levels": {0: first, 1: second}},
        {"by": "stage", "levels": {"late": first}, "others": second},
    ]
    dropouts = [0, 0.4]
    if outcome["type"] in ("survival", "count"):
        dropouts[1] = {"share": 0.4, "by": "10 days"}
    if outcome["type"] == "survival":
        varying += [
            [{"from": 0, "effect": 2}, {"from": "4 days", "effect": each}]
            for each in (first, varying[0])
        ]
        varying.append({"by": "stage", "levels": {"mid": varying[2]}, "others": second})
    own = [{}] * 4 + [{"dropout": each} for each in dropouts]
    own += [{"sd": 3}] * (outcome["type"] == "continuous")
    effect = draw(st.just(first) | one_of([first, *varying]))
    return {"control": dict(draw(one_of(own))), "treated": {"effect": effect} | draw(one_of(own))}


@st.composite
def scenarios(draw, instant=False):
    """`instant`: with no delay and no batches."""
    batches = [{}] if instant else [{}, {"batch_every": "1 week"}, {"batch_size": 5}]
    outcome = draw(outcomes(instant))
    effects = [1, 0.5, 8] if is_ratio(outcome) else [0, 0.3, 0.7]
    scenario = {
        "seed": draw(st.integers(0, 10**6)),
        "arms": draw(_two_arms(outcome, effects)),
        "population": POPULATION,
        "accrual": draw(accruals()),
        "enrollment": draw(one_of(batches))
        | {"screen_failure": draw(one_of([0, 0.3])), "screening_time": draw(TIMES)},
        "outcome": outcome,
        "randomizer": draw(one_of(RANDOMIZERS[:-1] if instant else RANDOMIZERS)),
        "analysis": {"adjust_for": draw(one_of([[], ["sex", "stage"]]))},
        "monitor": draw(monitors(outcome, instant)),
    }
    if "where" in str(looks := scenario["monitor"]["looks"]) or "not_before" in str(looks):
        # A rule may not wait for more patients than the trial takes.
        scenario["accrual"]["max_patients"] += 10
    return scenario | draw(one_of([{}, {}, {"max_duration": "5 weeks"}]))


@st.composite
def platforms(draw):
    scenario = draw(scenarios())
    effect, names = scenario["arms"]["treated"]["effect"], "abcd"[: draw(st.integers(2, 4))]
    eligibility = [1, 1, 0.6, {"age": {"below": 62}}, {"stage": ["early", "mid"], "sex": 1}]
    arms = {"control": {"weight": draw(one_of([1, 2]))}}
    for number, name in enumerate(names):
        later = [
            {"after_patients": 9},
            {"after_experimental_patients": 6},
            {"after_closing": names[number - 1]},
        ] * bool(number)
        arms[name] = {
            "effect": effect,
            "opens": draw(TIMES | one_of([0, *later])),
            "eligible": draw(one_of(eligibility)),
            "max_patients": draw(one_of([3, 12, "unlimited"])),
            **draw(one_of([{}, {}, {"closes": "20 days"}])),
        }
    minimization = {"type": "minimization", "factors": FACTORS, "arm_factors": {"a": ["sex"]}}
    randomizers = [
        *RANDOMIZERS[:3],
        minimization | {"chances": "telescoping"},
        minimization | {"chances": "linear", "new_arm": "restart"},
        {"type": "response_adaptive", "burn_in": 2, "control_share": 0.3},
    ]
    scenario["accrual"]["max_patients"] = draw(st.integers(10, 90))
    if randomizer := draw(one_of([None, None, None, {"type": "blocks", "strata": ["sex"]}])):
        arms["control"]["weight"], randomizers = "sqrt(3)", [randomizer]
    scenario["enrollment"]["max_open_arms"] = draw(one_of([1, 2, 9]))
    scenario["analysis"]["controls"] = draw(one_of(["concurrent", "all", "period_adjusted"]))
    return scenario | {"arms": arms, "randomizer": draw(one_of(randomizers))}


COMPILED_RANDOMIZERS = [
    *RANDOMIZERS[:3],
    {"type": "minimization", "factors": FACTORS},
    {"type": "minimization", "factors": FACTORS, "p": 1, "imbalance": "variance"},
    {"type": "minimization", "factors": ["sex", "stage"], "weights": {"sex": 3}},
]
DRIFTS = [
    {"type": "linear", "change": 0.02, "per": "100 days"},
    {"type": "step", "at": "2 weeks", "change": 0.05},
    {"type": "seasonal", "amplitude": 0.05, "period": "20 days"},
    {"type": "inverted_u", "change": 0.05, "peak": "10 days"},
]
LIFETIMES = [
    {"type": "exponential"},
    {"type": "weibull", "shape": 2},
    {"type": "gamma", "shape": 0.7},
    {"type": "log_logistic", "shape": 3},
]


_TESTS = {
    "binary": [{"test": "score"}, {"test": "score", "strata": ["stage"]}],
    "survival": [
        {"test": {"type": "weighted_log_rank", "gamma": 1}},
        {"test": {"type": "weighted_log_rank", "rho": 0.5}, "strata": ["stage"]},
        {"test": {"type": "rmst", "at": "8 days"}},
    ],
}


@st.composite
def compilable(draw):
    """Two-arm scenarios with every logistic, analysis and monitor that the compiled path has."""
    scenario = draw(scenarios())
    accrual, outcome, monitor = (scenario[key] for key in ("accrual", "outcome", "monitor"))
    del monitor["pause"]
    accrual["max_patients"] = draw(st.integers(1, 70) | one_of([255, 256, 257, 300, 600]))
    scenario["randomizer"] = draw(one_of(COMPILED_RANDOMIZERS))
    if scenario["randomizer"].get("size") is None:
        scenario["arms"]["treated"]["weight"] = draw(one_of([1, 1, 2, 1.732]))
    if draw(st.integers(0, 3)) == 0:
        low, high = (0.5, 2) if is_ratio(outcome) else (0, 0.5)
        scenario["arms"]["treated"]["effect"] = {"type": "uniform", "min": low, "max": high}
    if "scale" not in outcome:
        outcome["drift"] = draw(one_of([[], [], *([each] for each in DRIFTS)]))
    drifting = {
        name: each | {"drift": DRIFTS[1]} for name, each in POPULATION["covariates"].items()
    }
    scenario["population"] = draw(
        one_of([POPULATION, POPULATION | {"fixed": True}, {"covariates": drifting}])
    )
    analyses = [{}, {}, {"adjust_for": ["age", "stage"]}, {"strata": ["stage"]}]
    if "sites" in accrual and "scale" not in outcome:
        outcome["coefficients"] = {"sex": 0.1, "site": {next(iter(accrual["sites"])): 0.3}}
        analyses.append({"strata": ["site"], "adjust_for": ["sex"]})
    if outcome["type"] == "survival":
        outcome["distribution"] = draw(one_of(LIFETIMES))
        if "from" not in str(scenario["arms"]):  # the effect has no steps
            outcome["effect_starts"] = draw(one_of([0, 0, "3 days"]))
    elif outcome["type"] == "continuous" and scenario["randomizer"]["type"] == "minimization":
        analyses.append({"variance": "design_adjusted"})
    scenario["analysis"] = draw(one_of([*analyses, *_TESTS.get(outcome["type"], [])]))
    margin = {"margin": 1.05 if is_ratio(outcome) else -0.05}
    scenario["analysis"] = scenario["analysis"] | draw(one_of([{}, {}, margin]))
    scenario["analysis"] |= draw(one_of([{}, {}, {"subgroups": FACTORS[1:]}]))
    if monitor["type"] == "group_sequential":
        is_of_curves = isinstance(scenario["analysis"].get("test"), dict)
        monitor["estimates"] = draw(one_of([False, False, False, True])) and not is_of_curves
        if draw(st.booleans()):
            del monitor["planned_outcomes"]
        if "futility" in monitor:
            monitor["futility"] = monitor["futility"] | {"binding": draw(st.booleans())}
        monitor |= draw(one_of([{}, {}, {}, {"skip_looks": [1]}]))
    else:
        monitor["stop_for"] = draw(one_of(["either", "either", "not_trivial"]))
    if monitor["type"] == "posterior":
        mixture = [{"weight": 0.3, "sd": 0.2}, {"weight": 0.7, "sd": 1}]
        monitor["prior"] = draw(
            one_of(["flat", monitor["prior"], {"type": "mixture", "components": mixture}])
        )
    return scenario | draw(one_of([{}, {}, {}, {}, {"monitor": None}]))


@st.composite
def _operational_sites(draw, countries):
    rescue = st.fixed_dictionaries(
        {
            "if_behind": st.fixed_dictionaries(
                {"at": one_of(["4 days", "2026-03-16"]), "randomized": one_of([3, 12, 30])}
            ),
            "delay": TIMES,
        }
    )
    fading = [{"to": 0.5, "over": "10 days"}, {"to": 0, "over": "3 weeks"}]
    site = st.fixed_dictionaries(
        {
            "count": st.integers(0, 4),
            "rate": RATES | RATES.map(lambda mean: {"type": "gamma", "mean": mean, "cv": 0.5}),
            "opens": TIMES | rescue | st.just("6 March 2026"),
            **({"country": one_of(countries)} if countries else {}),
        },
        optional={
            "ramp_up": DAYS,
            "fade": one_of(fading),
            "closes": one_of(["2026-03-23", "7 weeks"]),
            "never_enroll": st.just(0.3),
            "screen_failure": one_of([0, 0.5]),
            "max_patients": one_of([1, 5, 20]),
        },
    )
    return draw(st.dictionaries(one_of("abc"), site, min_size=1))


@st.composite
def with_operations(draw, trials):
    """Scenarios of `trials`, with dates, countries, caps, rescue sites, meetings and closeout."""
    scenario = draw(trials) | {"start": "2026-03-02"}
    country = st.fixed_dictionaries(
        {},
        optional={
            "approval": TIMES,
            "max_patients": one_of([8, 40]),
            "seasons": one_of([{"march": 0}, {"april": 2}]),
        },
    )
    countries = draw(st.dictionaries(one_of(["north", "south"]), country))
    sites = draw(_operational_sites(list(countries)))
    accrual = {key: scenario["accrual"][key] for key in ("process", "holds", "max_patients")}
    accrual |= {"sites": sites, "countries": countries}
    accrual |= draw(one_of([{}, {"rate_uncertainty": 0.4}, {"seasons": {"april": 0.5}}]))
    if draw(st.booleans()):
        accrual["holds"] = [*accrual["holds"], {"from": "12 March", "to": "19 March"}]
    if countries or any("max_patients" in site for site in sites.values()):
        accrual["max_patients"] = draw(one_of([5, 20, accrual["max_patients"]]))
    scenario["accrual"] = accrual
    scenario["outcome"].get("coefficients", {}).pop("site", None)
    if countries and "scale" not in scenario["outcome"]:
        scenario["outcome"]["coefficients"] |= {"country": {next(iter(countries)): 0.3}}
    if "batch_size" not in scenario["enrollment"] and draw(st.booleans()):
        scenario["enrollment"]["batch_on"] = draw(one_of(["monday", "friday"]))
    meetings = [{"every": "1 week"}, {"first": "2026-03-12", "every": "10 days"}]
    meetings.append(["2 weeks", "2026-03-30", "5 weeks"])
    if scenario["monitor"] and draw(st.booleans()):
        scenario["monitor"] |= {
            "meetings": draw(one_of(meetings)),
            "data_cut": draw(one_of([0, "3 days", "1 week"])),
        }
    milestone = draw(one_of(["enrolled_50", "last_patient", "lock"]))
    return scenario | {
        "closeout": {"lock_after": draw(TIMES)},
        "deadlines": {"spring": {"milestone": milestone, "by": "2026-04-06"}},
        "costs": {"per_site": 100, "per_country": 1000, "per_screen_failure": 1, "per_month": 30},
    }
