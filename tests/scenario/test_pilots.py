"""Pilots that are laid out as arrays find what the event engine's do."""

import pytest
from hypothesis import assume, given, settings

import trialconduct as tc
from tests.helpers import ROOT, valid
from tests.strategies import compilable, with_operations
from trialconduct.engine.replicate import play
from trialconduct.plan.schedule import Milestone
from trialconduct.scenario.planning import pilots

REPLICATES = 4


def assert_as_played(plan):
    end = plan.end.look if plan.end.look != Milestone() else None
    plain = pilots.unmonitored(plan, end)
    assert pilots.can_be_laid_out(plain)
    ledgers = [play(plain, replicate)[0].ledger for replicate in range(REPLICATES)]
    played = [
        [ledger.reported[patient] for patient in ledger.comparisons[1].observed]
        for ledger in ledgers
        if ledger.comparisons[1].patients
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pilots, "PILOT_REPLICATES", REPLICATES)
        patch.setattr(pilots, "_pilots", {})
        assert sorted(pilots.pilot(plan, end)[1]) == sorted(played)


@pytest.mark.slow
def test_a_trial_that_ends_at_a_count_of_events_or_a_date():
    assert_as_played(tc.load(ROOT / "scenarios" / "cancer_events.yaml").usual.plan)


@pytest.mark.slow
@settings(max_examples=2 * settings().max_examples)
@given(compilable() | with_operations(compilable()))
def test_generated_scenarios(source):
    plan = tc.load(valid(source)).usual.plan
    assume(plan.design.max_patients and not plan.is_enrollment_alone)
    assume(pilots.can_be_laid_out(pilots.unmonitored(plan, None)))
    assert_as_played(plan)
