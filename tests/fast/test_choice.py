import json
import os
import shutil
import subprocess
import sys

import pytest

import trialconduct as tc
from tests.helpers import ROOT, SGPV, NeverStop, arms, scenario
from trialconduct.fast import blocks

LOOKS = {"looks": [10]}
THREE = arms() | {"third": {}}
SEQUENTIAL = {"type": "group_sequential"} | LOOKS
LATE = {"covariates": {"lab": {"type": "normal", "available_after": "9 days"}}}


@pytest.mark.parametrize(
    ("sections", "reason"),
    [
        ({"arms": THREE, "enrollment": {"batch_size": 6}}, "fixed size"),
        ({"arms": THREE, "monitor": SEQUENTIAL, "analysis": {"multiplicity": "holm"}}, "passes"),
        ({"monitor": SGPV | LOOKS | {"pause": True}}, "pause"),
        ({"monitor": [SGPV | LOOKS] * 2}, "several"),
        ({"monitor": {"type": "never"} | LOOKS}, "never"),
        ({"analysis": {"test": "randomization"}}, "randomization test"),
        ({"population": LATE, "analysis": {"adjust_for": "lab"}}, "imputed"),
    ],
)
def test_what_cannot_be_compiled_says_why(sections, reason):
    loaded = tc.load(scenario(**sections), plugins=[NeverStop])
    said = tc.check(loaded).set_index("topic").description["Engine"]
    assert said.startswith("events")
    assert reason in said
    with pytest.raises(tc.InputError, match=reason):
        tc.run(loaded, engine="compiled")


def test_the_record_says_which_engine_ran_each_variant(tmp_path):
    what_if = {"monitor.pause": [False, True]}
    source = scenario(replicates=3, monitor=SGPV | LOOKS, what_if=what_if)
    for engine, expected in (("auto", ["compiled", "events"]), ("events", ["events", "events"])):
        tc.run(source, out=tmp_path / engine, engine=engine)
        record = json.loads((tmp_path / engine / "run.json").read_text("utf-8"))
        assert [each["engine"] for each in record["variants"]] == expected
    with pytest.raises(tc.InputError, match="different run"):
        tc.run(source, out=tmp_path / "auto", engine="events")
    with pytest.raises(tc.InputError, match="did you mean 'events'"):
        tc.run(source, engine="event")


def test_variants_lay_out_what_they_share_once(monkeypatch):
    calls = []
    for name in ("lay_out_arrivals", "Paths"):
        real = getattr(blocks, name)
        monkeypatch.setattr(blocks, name, lambda *a, n=name, f=real: calls.append(n) or f(*a))
    what_if = {"monitor.affirm": [0, 3, 5], "outcome.delay": [0, "1 week"], "outcome.sd": [1, 2]}
    tc.run(scenario(monitor=SGPV | LOOKS, what_if=what_if), replicates=1)
    assert (calls.count("lay_out_arrivals"), calls.count("Paths")) == (2, 4)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is set as on Linux")
def test_an_install_that_cannot_be_written_to_compiles_once(tmp_path):
    package = tmp_path / "trialconduct"
    shutil.copytree(ROOT / "trialconduct", package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "stats/__pycache__").touch()  # a file in its place stops even root
    program = (
        "from trialconduct.stats import kernels, linear;"
        "kernels.on_compiling.append(lambda *_: print('compiling', end=' '));"
        "print(kernels.compiled(linear.interval_ends)(1.0, 2.0, 3.0))"
    )
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA")}
    environment["XDG_CACHE_HOME"] = str(tmp_path / "cache")
    printed = [
        subprocess.check_output(
            [sys.executable, "-c", program], cwd=tmp_path, env=environment, text=True
        )
        for _ in range(2)
    ]
    assert printed == ["compiling (-5.0, 7.0)\n", "(-5.0, 7.0)\n"]
    assert list((tmp_path / "cache").rglob("*.nbi"))
