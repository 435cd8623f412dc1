"""A bundled scenario and its seed give the same trials in every version, on both engines.

`python -m tests.test_kept_trials NAME` stores the trials of a new scenario. Store an old one's
again only to correct a result, and list the correction in docs/upgrading.md.
"""

import sys

import numpy as np
import pandas as pd
import pytest

import trialconduct as tc
from tests.helpers import ROOT

KEPT = ROOT / "tests" / "fixtures" / "kept_trials"
NAMES = sorted(file.stem for file in (ROOT / "scenarios").glob("*.yaml"))
# These rerun randomizers, or compile an analysis of their own.
SLOW = {"balance_and_power", "delayed_effect", "exacerbations"}
SLOW |= {"enrichment", "pfs_then_os", "reestimation", "seamless"}
KEYS = ["variant", "replicate", "arm"]


def first_trials(name, engine):
    results = tc.run(ROOT / "scenarios" / f"{name}.yaml", replicates=3, workers=1, engine=engine)
    rows = results.replicates.dropna(axis="columns", how="all")
    measures = rows.columns[rows.columns.get_loc("replicate") + 1 :]
    return rows[KEYS].join(rows[measures].astype(float))


@pytest.mark.parametrize("engine", ["auto", pytest.param("events", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in NAMES]
)
def test_the_first_trials_are_those_that_were_kept(name, engine):
    kept, now = pd.read_csv(KEPT / f"{name}.csv"), first_trials(name, engine)
    assert now[KEYS].to_numpy().tolist() == kept[KEYS].to_numpy().tolist()
    for measure in kept.columns.drop(KEYS):
        # Fits that iterate end a little differently on other machines.
        np.testing.assert_allclose(now[measure], kept[measure], 1e-6, 1e-8, err_msg=measure)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        first_trials(name, "events").to_csv(KEPT / f"{name}.csv", index=False, float_format="%.10g")
