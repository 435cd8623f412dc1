"""Small scenarios with several outcomes, and a way to look inside one of their trials."""

import numpy as np
import pytest

import trialconduct as tc
from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.study.replicates import run_one

MONTH = 30.4375
MEASURED = {"early": {"type": "continuous"}, "late": {"type": "continuous", "delay": "30 days"}}
PFS_AND_OS = {
    "pfs": {"type": "survival", "median": "40 days"},
    "os": {"type": "survival", "median": "100 days", "max_events": 60},
}


def design(outcomes=MEASURED, effects=None, patients=100, **sections):
    base = {
        "arms": {"control": {}, "drug": {"effects": effects} if effects else {}},
        "accrual": {"rate": "1/day", "process": "even", "max_patients": patients},
    }
    return base | ({"outcomes": outcomes} if outcomes else {}) | sections


class Played:
    """One trial: its rows by outcome and arm, and everything that was announced or decided."""

    def __init__(self, plan, replicate):
        self.events, self.looks = [], []
        (self.trial,), rows = run_one(plan, 1, replicate, self)
        self.rows = dict(zip(plan.rows, rows, strict=True))
        self.ledger = self.trial.ledger

    def record_event(self, event, view):
        self.events.append((view.outcome_name, event))

    def record_decision(self, look, monitor, decision):
        self.looks.append((monitor.design.outcome_name, look, decision, monitor.describe(look)))

    def row(self, outcome="", arm="drug"):
        return self.rows[arm, outcome]

    def of_kind(self, kind):
        return [event for _, event in self.events if type(event).__name__ == kind]

    def day_randomized(self, patient):
        return self.ledger.randomized[patient] / TICKS_PER_DAY

    def values(self, outcome, arm, has=lambda patient: True):
        found = self.ledger.by_outcome[outcome].outcome
        return np.array(
            [y for each, y in found.items() if self.ledger.arm[each] == arm and has(each)]
        )


def plays(source, replicates=1, plugins=()):
    plan = tc.load(source, plugins=plugins).variants[0].plan
    return [Played(plan, replicate) for replicate in range(1, replicates + 1)]


def play(source, plugins=()):
    return plays(source, 1, plugins)[0]


def refusals(source, plugins=()):
    with pytest.raises(tc.InputError) as refusal:
        tc.load(source, plugins=plugins)
    return {".".join(map(str, p.key)): f"{p.what} | {p.mend}" for p in refusal.value.problems}
