"""Platforms and response-adaptive trials are the same on both engines, replicate by replicate."""

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tests.fast.test_equality import assert_same
from tests.helpers import ROOT, scenario, valid
from tests.strategies import FACTORS, compilable, one_of, platforms, with_operations
from trialconduct.fast.scope import obstacle

ADAPTIVE = {"type": "response_adaptive", "burn_in": 2}
RANDOMIZERS = [
    {"type": "blocks", "size": [3, 6], "strata": ["sex"]},
    {"type": "minimization", "factors": FACTORS, "imbalance": "variance"},
    ADAPTIVE | {"tempering": 1, "floor": 0.2},
    ADAPTIVE | {"update_every": 7},
    ADAPTIVE | {"update_every": "1 week"},
]


def _has_a_rule(monitor):
    return any(word in str(monitor["looks"]) for word in ("where", "after_patients"))


def _share_alpha(trial, method):
    """It leaves out what `multiplicity` refuses, or has no compiled form with."""
    trial["analysis"]["multiplicity"], monitor = method, trial["monitor"]
    if not monitor or monitor["type"] != "group_sequential":
        trial["monitor"] = None
        return
    monitor |= {"estimates": False, "overrun": "ignore" if "overrun" in monitor else "recheck"}
    monitor["futility"] = {"z": 0}
    if method == "holm":
        monitor["efficacy"] = False
        for key in ("alpha", "spending", "skip_looks"):
            monitor.pop(key, None)


@st.composite
def walked(draw):
    """A scenario of `compilable`, with a platform's arms, or with chances that adapt."""
    trial = draw(compilable().filter(lambda s: not (s["monitor"] and _has_a_rule(s["monitor"]))))
    platform, own = draw(platforms()), trial["arms"]["treated"]
    trial["enrollment"].pop("batch_size", None)
    trial["analysis"].pop("variance", None)
    if draw(st.integers(0, 7)) == 0:
        return trial | {"randomizer": draw(one_of(RANDOMIZERS[2:]))}
    control, *others = platform["arms"].items()
    others = others[: draw(one_of([1, 4, 4, 4]))]
    arms = {name: terms | {"effect": own["effect"]} for name, terms in others}
    arms["a"] |= own
    for terms in list(arms.values())[1:]:
        if draw(st.booleans()):
            del terms["effect"]
        terms["weight"] = draw(one_of([1, 1, 3]))
    trial["arms"] = {"control": trial["arms"]["control"] | control[1]} | arms
    trial["accrual"]["max_patients"] = draw(st.integers(10, 120) | one_of([256, 300]))
    trial["enrollment"]["max_open_arms"] = platform["enrollment"]["max_open_arms"]
    if "subgroups" not in trial["analysis"] and draw(st.booleans()):
        trial["analysis"]["controls"] = platform["analysis"]["controls"]
    if len(arms) > 1 and draw(st.integers(0, 2)) == 0:
        _share_alpha(trial, draw(one_of(["bonferroni", "dunnett", "holm"])))
    return trial | {"randomizer": draw(one_of([platform["randomizer"]] * 7 + RANDOMIZERS))}


@st.composite
def with_a_calendar(draw):
    trial = draw(with_operations(walked()))
    for site in trial["accrual"]["sites"].values():
        site.pop("max_patients", None)
        site["opens"] = 0 if "if_behind" in str(site["opens"]) else site["opens"]
    for country in trial["accrual"]["countries"].values():
        country.pop("max_patients", None)
    return trial


@pytest.mark.slow
@settings(max_examples=3 * settings().max_examples)
@given(walked() | with_a_calendar())
def test_generated_scenarios(source):
    loaded = valid(source)
    assume(not obstacle(loaded.usual.plan))
    assert_same(loaded, 6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "file",
    [
        "scenarios/adding_an_arm",
        "scenarios/leukemia_platform",
        "scenarios/nonconcurrent_controls",
        "scenarios/response_adaptive",
        "benchmarks/scenarios/adaptive",
        "benchmarks/scenarios/multi_arm",
    ],
)
def test_the_bundled_scenarios(file):
    assert_same(ROOT / f"{file}.yaml", 10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "changes"),
    [
        ("bonferroni", {"monitor.decision_delay": "4 weeks"}),
        ("dunnett", {"outcome.delay": "8 weeks"}),
        ("dunnett", {"monitor": None, "randomizer": "complete", "outcome.dropout": 0.2}),
        ("holm", {"monitor": None}),
        ({"type": "in_order", "order": ["b", "a", "c"]}, {"monitor": None}),
    ],
)
def test_arms_that_share_alpha(method, changes):
    changes = changes | {"analysis.multiplicity": method}
    rows = assert_same(ROOT / "benchmarks/scenarios/multi_arm.yaml", 25, set=changes)
    assert 0 < rows.reject.sum() < rows.reject_unadjusted.sum()


@pytest.mark.slow
def test_an_empty_cell_is_judged_by_its_own_arms_weight():
    regions = {"trivial": [0.9, 1.1], "meaningful": [0.5, 2]}
    source = scenario(
        arms={"control": {}, "a": {}, "b": {"weight": 4, "effect": 0.01}},
        accrual={"max_patients": 120},
        randomizer="complete",
        outcome={"type": "binary", "risk": 0.3},
        monitor={"type": "sgpv", "looks": {"first": 10, "every": 2}} | regions,
    )
    assert_same(source, 30)


@pytest.mark.slow
def test_a_stop_frees_a_place_and_so_changes_the_other_arms():
    arm = {"max_patients": 30}
    source = scenario(
        arms={"control": {}, "a": arm, "b": arm | {"effect": 0.5}, "c": arm},
        accrual={"max_patients": "unlimited"},
        enrollment={"max_open_arms": 2},
        analysis={"alternative": "greater"},
        monitor={"type": "group_sequential", "looks": [20, 40], "futility": {"z": 0}},
    )
    rows = assert_same(source, 12)
    assert rows[rows.arm == "c"].opened_day.nunique() > 3
