"""A long run takes up kernels that a short one does without. Its trials are the same."""

import pandas as pd
import pytest

import trialconduct as tc
from tests.helpers import ROOT
from trialconduct.stats.break_even import BreakEven


@pytest.mark.slow
@pytest.mark.parametrize("name", ["enrollment_delays", "cancer_events", "forty_sites"])
def test_the_kernels_change_no_bit_of_any_trial(monkeypatch, name):
    scenario, found = tc.load(ROOT / "scenarios" / f"{name}.yaml", replicates=12), []
    for is_long in (False, True):
        monkeypatch.setattr(BreakEven, "is_passed", lambda *_, answer=is_long: answer)
        found.append(tc.run(scenario, workers=1).replicates)
    pd.testing.assert_frame_equal(*found, check_exact=True)
