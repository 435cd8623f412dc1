"""The compiled path gives, replicate by replicate, what the event engine gives."""

import numpy as np
import pandas as pd
from hypothesis import assume, given, settings

import trialconduct as tc
from tests.strategies import compilable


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


@settings(max_examples=3 * settings().max_examples)
@given(compilable())
def test_generated_scenarios(source):
    try:
        tc.load(source)
    except tc.InputError:
        assume(False)
    assert_same(source, 6)
