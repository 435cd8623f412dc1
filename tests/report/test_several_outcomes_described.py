"""`check`, `schema` and `exercise` on trials with several outcomes, shared alpha or changes."""

import math
import re

import jsonschema
import numpy as np
import pytest
from scipy.linalg import expm

import trialconduct as tc
from tests.helpers import ROOT, scenario
from trialconduct.scenario.reading.document import read_document

TWO = {
    "arms": {"control": {}, "drug": {"effects": {"early": 0.5, "late": 0.4}}},
    "accrual": {"rate": "1/day", "process": "even", "max_patients": 60},
    "outcomes": {
        "early": {"type": "continuous"},
        "late": {"type": "continuous", "delay": "9 days"},
    },
    "analysis": {"alternative": "greater"},
}
ILLNESS = TWO | {
    "arms": {"control": {}, "drug": {"effects": {"pfs": 0.5, "os": 0.75}}},
    "outcomes": {
        "pfs": {"type": "survival", "median": "6 months"},
        "os": {"type": "survival", "median": "15 months", "max_events": 30},
    },
    "dependence": [{"between": ["pfs", "os"], "type": "illness_death", "death_first": "15%"}],
    "analysis": {"alternative": "less"},
}
REVIEW = {"type": "review", "looks": [20]}
SEQUENTIAL = {"type": "group_sequential", "looks": [20, 40]}


def said(source, topic):
    table = tc.check(source)
    return table.description[table.topic == topic].tolist()


@pytest.mark.slow
def test_the_three_hazards_of_each_arm_give_its_medians():
    (text,) = said(ILLNESS, "Dependence")
    found = re.findall(
        r"progression ([\d.]+), death before it ([\d.]+), death after it ([\d.]+)", text
    )
    for hazards, (pfs, os) in zip(found, [(6, 15), (12, 20)], strict=True):
        ill, before, after = map(float, hazards)
        assert math.log(2) / (ill + before) == pytest.approx(pfs, rel=0.005)
        assert before / (ill + before) == pytest.approx(0.15, rel=0.01)
        alive = expm(np.array([[-ill - before, ill], [0, -after]]) * os)[0].sum()
        assert alive == pytest.approx(0.5, abs=0.003)
    assert said(ILLNESS, "Effects")[1] == "os: drug (median divided by 0.75)"


@pytest.mark.slow
def test_an_outcome_with_no_end_names_the_one_that_it_ends_with():
    pfs, os, _ = said(ILLNESS, "End")
    assert "at the planned end of os" in pfs
    assert "at 30 events" in os


def test_one_dropout_is_given_once_with_what_it_takes_from_a_measurement():
    outcomes = {
        "early": {"type": "continuous", "delay": "6 months"},
        "late": {
            "type": "survival",
            "median": "1 year",
            "dropout": {"share": 0.19, "by": "1 year"},
        },
    }
    (text,) = said(TWO | {"outcomes": outcomes}, "Dropout")
    assert text.startswith("19% drop out by 1 year")
    assert text.endswith("10% have left before early is measured")  # 0.9 x 0.9 = 0.81


def test_each_hypothesis_has_its_share_and_where_it_passes():
    graph = {"weights": {"early": 0.2, "late": 0.8}, "edges": {"early": {"late": 0.5}}}
    analysis = {"alternative": "greater", "level": 0.9, "multiplicity": {"type": "graph", **graph}}
    assert said(TWO | {"analysis": analysis}, "Hypothesis") == [
        "early: starts with 20% of alpha (1% a side); once rejected, it passes what it has on: "
        "50% to late",
        "late: starts with 80% of alpha (4% a side); it passes nothing on",
    ]


@pytest.mark.slow
def test_a_look_says_which_outcome_it_counts():
    monitor = SEQUENTIAL | {"outcome": "late", "looks": [{"count": 30, "outcome": "early"}, 60]}
    _, late = said(TWO | {"monitor": monitor}, "Monitor")
    assert "looks at 30 early outcomes, 60 outcomes" in late


BLINDED = {"resize": {"power": 0.8, "assuming": 0.5, "max": 80}}
UNBLINDED = {"resize": {"conditional_power": 0.8, "max": 80}}


@pytest.mark.parametrize(
    ("monitor", "words", "weight"),
    [
        (REVIEW | BLINDED, "the test stays as it was", None),
        (SEQUENTIAL | BLINDED, "the data up to that look", 20 / 40),
        (REVIEW | UNBLINDED, "the data up to that look", 20 / 40),
        (REVIEW | {"reweight": {"weights": {"treated": 2}}}, "the patients randomized", 30 / 40),
    ],
)
def test_the_test_that_is_described_is_the_one_that_is_used(monitor, words, weight):
    source = scenario(monitor=monitor | {"decision_delay": "10.5 days"}, analysis=TWO["analysis"])
    (text,) = said(source, "Change")
    assert words in text
    used = tc.trace(source).result.astype(object).iloc[0].get("first_stage_weight")
    assert used == weight


def test_the_schema_takes_outcomes_and_refuses_their_slips():
    validator = jsonschema.Draft202012Validator(tc.schema())
    for name in ("pfs_then_os", "seamless", "reestimation", "enrichment"):
        validator.validate(read_document(ROOT / "scenarios" / f"{name}.yaml").data)
    for slip in ({"hypotesis": False}, {"analysis": {"levle": 0.9}}, {"median": "1 year"}):
        assert not validator.is_valid(TWO | {"outcomes": {"a": {"type": "continuous"} | slip}})
    assert not validator.is_valid(scenario(outcome={"hypothesis": False}))


@pytest.mark.parametrize(
    ("role", "source", "why"),
    [
        ("committee", TWO | {"monitor": SEQUENTIAL}, "it has `outcomes`"),
        ("committee", scenario(monitor=SEQUENTIAL | UNBLINDED), "can change the trial"),
        ("operations", scenario(monitor=REVIEW | UNBLINDED), "can change the trial"),
    ],
)
def test_an_exercise_refuses_what_it_cannot_serve(role, source, why):
    with pytest.raises(tc.InputError, match=why):
        tc.exercise(source, role=role)


@pytest.mark.slow
def test_the_enrollment_exercise_takes_several_outcomes():
    accrual = {"max_patients": 20, "sites": {"town": {"count": 2, "rate": "1/month"}}}
    source = TWO | {"accrual": accrual, "monitor": SEQUENTIAL | {"looks": [10, 20]}}
    alone = scenario(outcome=TWO["outcomes"]["late"]) | {"accrual": accrual}
    pages = [tc.exercise(each, role="operations", trials=1).html for each in (source, alone)]
    ours, theirs = (re.search(r'"plan": \[\[.*?\]\]', page)[0] for page in pages)
    assert ours == theirs
