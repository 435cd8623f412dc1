"""Short ways to run a small scenario."""

from pathlib import Path

import pytest
from hypothesis import reject

import trialconduct as tc

ROOT = Path(__file__).parents[1]
BASE = {
    "arms": {"control": {}, "treated": {}},
    "accrual": {"rate": "1/day", "process": "even", "max_patients": 40},
    "outcome": {"type": "continuous"},
}
SGPV = {"type": "sgpv", "trivial": [-0.15, 0.15], "meaningful": [-0.5, 0.5]}


def scenario(**sections):
    """BASE, with keys added to its sections. A key set to None is left out."""
    merged = dict(BASE)
    for name, section in sections.items():
        if name in ("accrual", "outcome"):
            section = {k: v for k, v in (BASE[name] | section).items() if v is not None}
        merged[name] = section
    return merged


def arms(effect=0, **more):
    return {"control": {}, "treated": {"effect": effect, **more}}


def trace(replicate=1, plugins=(), **sections):
    return tc.trace(scenario(**sections), replicate=replicate, plugins=plugins)


def run(replicates, plugins=(), **sections):
    return tc.run(scenario(**sections), replicates=replicates, workers=1, plugins=plugins)


def row(replicates, plugins=(), **sections):
    (only,) = run(replicates, plugins, **sections).to_dict()["rows"]
    return only


def assert_agrees(summary, measure, expected):
    """Within four Monte Carlo standard errors."""
    assert summary[measure] == pytest.approx(expected, abs=4 * summary[f"{measure}_mcse"])


def problems(plugins=(), **sections):
    """What `load` refuses, by dotted key."""
    with pytest.raises(tc.InputError) as refusal:
        tc.load(scenario(**sections), plugins=plugins)
    return {".".join(map(str, p.key)): f"{p.what} | {p.mend}" for p in refusal.value.problems}


def valid(source, **options):
    """A generated scenario, loaded. One that is refused does not count as a case."""
    try:
        return tc.load(source, **options)
    except tc.InputError:
        reject()


class StopAtFirstLook(tc.Monitor):
    name = "stop_at_once"

    def decide(self, look, view):
        return tc.Stop("at once")


class NeverStop(tc.Monitor):
    name = "never"

    def decide(self, look, view):
        return None


HOSTILE = "</script><img src=x onerror=alert(1)> $\\frac{$ {{7*7}} [red]"


def hostile(**sections):
    """Markup, in every place that takes a user's own words."""
    labels = {HOSTILE: "1 week", "=1+1": "9 days", "_hidden": 0}
    return scenario(
        name=HOSTILE,
        arms={"<b>control": {}, HOSTILE: {"effect": 0.5}},
        monitor=SGPV | {"looks": {"every": 10}},
        costs={"per_month": 1, "currency": HOSTILE},
        what_if={"outcome.delay": labels},
        **sections,
    )
