"""Short ways to play a scenario about operations. Day 0 is Monday 2 March 2026."""

import pandas as pd
import pytest

import trialconduct as tc

START = "2026-03-02"
TRIAL = {"arms": {"control": {}, "treated": {}}, "outcome": {"type": "continuous"}}


def enrollment(patients=10, *, sections=None, **accrual):
    """Enrollment alone, evenly spaced so that it can be worked out by hand."""
    source = {} if {"sites", "site_list"} & accrual.keys() else {"rate": "1/day"}
    accrual = {"process": "even", "max_patients": patients} | source | accrual
    return {"start": START, "accrual": accrual} | (sections or {})


def one_trial(source, **options):
    """The first replicate's row, once both engines have given the same."""
    compiled, events = (
        tc.run(source, replicates=1, workers=1, engine=engine, **options).replicates
        for engine in ("compiled", "events")
    )
    pd.testing.assert_frame_equal(compiled, events)
    return compiled.iloc[0]


def days_in(source):
    """The day on which each patient is randomized. The compiled engine agrees on the last."""
    days = tc.trace(source).patients.randomized_day.tolist()
    assert one_trial(source).enrollment_days == days[-1]
    return days


def summary(source, replicates):
    (only,) = tc.run(source, replicates=replicates, workers=1).to_dict()["rows"]
    return only


def refusal(source, **options):
    """The one problem that `load` finds, as it is shown."""
    with pytest.raises(tc.InputError) as error:
        tc.load(source, **options)
    (problem,) = error.value.problems
    return str(problem)
