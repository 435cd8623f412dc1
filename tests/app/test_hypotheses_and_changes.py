"""The live page, for several outcomes and for changes under way."""

import pytest

import trialconduct as tc
from tests.helpers import ROOT
from trialconduct.app.controls import controls
from trialconduct.app.exploration import Exploration

pytestmark = pytest.mark.slow

TWO = {
    "replicates": 10,
    "arms": {"control": {}, "drug": {"effects": {"early": 5, "late.score": 0}}},
    "accrual": {"rate": "1/day", "process": "even", "max_patients": 30},
    "outcomes": {"early": {"type": "continuous"}, "late.score": {"type": "continuous"}},
    "analysis": {"alternative": "greater", "multiplicity": "holm", "level": 0.9999},
}


def finished(exploration, texts, pinned):
    while (answer := exploration.step(texts, pinned))["replicates"] < answer["wanted"]:
        pass
    return answer


def test_each_hypothesis_is_compared_with_its_pinned_self():
    texts = {"arms.drug.effects.late.score": "5", "outcomes.late.score.delay": "12 months"}
    answer = finished(Exploration(tc.load(TWO)), texts, {})
    table = {title: [cell.split()[0] for cell in cells] for title, *cells in answer["table"]}
    assert len(table) == len(answer["table"])
    assert table["Benefit shown: early"] == ["100.0%", "100.0%", "0.0%"]
    assert table["Benefit shown: late.score"] == ["100.0%", "0.0%", "100.0%"]
    assert table["Any false rejection"] == ["-", "0.0%", "-"]
    assert table["Months to the trial's end"] == ["13.0", "1.0", "12.0"]
    assert table["Months to final analysis: early"] == ["1.0", "1.0", "0.0"]
    assert "chance of rejecting every hypothesis up 100 points" in answer["changes"][0]
    assert "They share alpha by Holm's method." in answer["findings"]


@pytest.mark.parametrize(
    ("name", "boxes"),
    [
        (
            "pfs_then_os",
            {
                "arms.drug.effects.os": "0.78",
                "outcomes.os.max_events": "340",
                "outcomes.pfs.median": "8 months",
                "outcomes.response.risk": "25%",
                "dependence.0.tau": "0.65",
            },
        ),
        ("seamless", {"arms.high.effects.marker": "0.6", "monitor.keep.best": "1"}),
        ("reestimation", {"arms.drug.effect": "4", "monitor.resize.max": "400"}),
        ("enrichment", {"monitor.restrict.if_others_z_below": "0.5"}),
    ],
)
def test_the_boxes_hold_the_scenario_s_numbers(name, boxes):
    variant = tc.load(ROOT / f"scenarios/{name}.yaml").usual
    offered = {each.path: each.text for each in controls(variant)}
    assert boxes.items() <= offered.items()
    assert any(path.startswith("outcome.") for path in offered) != bool(variant.settings.outcomes)
