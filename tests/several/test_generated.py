"""What must hold of any trial with several outcomes, shared alpha or changes."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import valid
from tests.several.designs import Played
from trialconduct.core.units import ticks

OUTCOMES = {
    "score": {"type": "continuous", "delay": "9 days"},
    "response": {"type": "binary", "risk": 0.4, "delay": {"type": "exponential", "mean": "4 days"}},
    "pfs": {"type": "survival", "median": "15 days", "entry_lag": "1 day"},
    "os": {"type": "survival", "median": "30 days", "max_events": 20, "follow_up": "30 days"},
    "flares": {"type": "count", "rate": "1/week", "exposure": "10 days"},
}
HELPFUL = {"score": -1.5, "response": 0.15, "pfs": 0.3, "os": 0.3, "flares": 0.3}
RULES = {
    "resize": [{"conditional_power": 0.8, "max": 70}, {"power": 0.9, "assuming": 0.5, "max": 70}],
    "extend": [{"if_fewer_than": 30, "by": "9 days"}],
    "keep": [{}],
    "restrict": [{"to": {"age": {"above": 0}}, "if_others_z_below": 1}],
    "reweight": [{"weights": {"a": 2}}],
}


@st.composite
def monitors(draw, names):
    looks = [[8], ["20 days"], [{"count": 10, "outcome": draw(st.sampled_from(names))}], [6, 14]]
    kinds = [
        {"type": "group_sequential"},
        {"type": "group_sequential", "planned_outcomes": 24, "futility": {"z": 0}},
        {"type": "group_sequential", "efficacy": False, "futility": {"z": 0.5}},
    ]
    if key := draw(st.sampled_from([None, None, *RULES])):
        rule = {key: draw(st.sampled_from(RULES[key]))}
        kinds = [each | rule for each in (*kinds, {"type": "review"}, {"type": "review"})]
    delays = [{}, {"decision_delay": "6 days"}, {"meetings": {"every": "7 days"}}]
    own = {"outcome": draw(st.sampled_from(names)), "looks": draw(st.sampled_from(looks))}
    return draw(st.sampled_from(kinds)) | draw(st.sampled_from(delays)) | own


@st.composite
def scenarios(draw):
    names = draw(st.lists(st.sampled_from(list(OUTCOMES)), min_size=1, max_size=3, unique=True))
    arms = {"control": {}}
    for arm in "ab"[: draw(st.integers(1, 2))]:
        arms[arm] = {"effects": {name: HELPFUL[name] for name in names if draw(st.booleans())}}
    extras = [
        {},
        {"start": "2027-01-04", "costs": {"per_patient": 1}},
        {"max_duration": "45 days"},
        {"enrollment": {"batch_every": "5 days", "screen_failure": 0.2}},
    ]
    return draw(st.sampled_from(extras)) | {
        "arms": arms,
        "population": {"covariates": {"age": {"type": "normal", "mean": 0, "sd": 1}}},
        "accrual": {"rate": "1/day", "max_patients": 42},
        "outcomes": {name: OUTCOMES[name] for name in names},
        "analysis": {
            "alternative": "less",
            "multiplicity": draw(st.sampled_from([None, "holm", "dunnett", "bonferroni"])),
        },
        "monitor": draw(st.lists(monitors(names), max_size=2)),
    }


@pytest.mark.slow
@given(scenarios(), st.integers(1, 1000))
def test_any_such_trial_ends_and_its_records_agree(source, replicate):
    plan = valid(source).variants[0].plan
    played = Played(plan, replicate)
    days = [event.day for _, event in played.events]
    assert days == sorted(days)
    assert len(played.of_kind("FinalAnalysis")) == len(plan.rows)
    for name, look, *_ in played.looks:
        ledger = played.ledger.by_outcome[name]
        reported = [ledger.reported[each] for each in ledger.comparisons[look.arm].observed]
        assert look.outcomes == sum(tick <= ticks(look.day) for tick in reported)
    closed = {event.arm: ticks(event.day) for event in played.of_kind("ArmClosed")}
    for patient, arm in played.ledger.arm.items():
        assert not arm or played.ledger.randomized[patient] <= closed[arm]
    for row in played.rows.values():
        assert row["reject"] <= row.get("reject_unadjusted", True)
        assert row["reject"] <= row.get("reject_any", True)
        assert row["randomized_total"] <= row.get("patients_wanted", 42)
        assert row["duration_days"] <= row.get("trial_days", row["duration_days"])
