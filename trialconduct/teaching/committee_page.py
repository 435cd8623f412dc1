"""The page of the committee's exercise. Its figures are rounded here, and only shown there."""

import math
from typing import Any

from trialconduct.core.events import Look
from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.plan.plan import Plan
from trialconduct.report.html import render
from trialconduct.report.text import decimals_for, fixed, months
from trialconduct.report.words import moment_name, percent, spaced
from trialconduct.scenario.planning.effects import typical_effect
from trialconduct.teaching.committee import ArmSoFar, CommitteeDeck, CommitteeTrial, Ending, Meeting

_SCALES = {
    "difference": "the difference in the average outcome, {treated} minus {control}",
    "risk_difference": "the difference in the share of patients with the outcome, "
    "{treated} minus {control}",
    "odds_ratio": "an odds ratio: the odds of the outcome on {treated}, "
    "divided by those on {control}",
    "risk_ratio": "a risk ratio: the risk on {treated}, divided by that on {control}",
    "hazard_ratio": "a hazard ratio: how fast events happen on {treated}, "
    "divided by how fast they happen on {control}",
    "rate_ratio": "a rate ratio: how often a patient has an event on {treated}, "
    "divided by how often on {control}",
}
_SUMMARIES = {
    "continuous": "Average outcome",
    "binary": "Share with the outcome",
    "count": "Average events of those who finished",
}
_REASONS = {
    "efficacy": "the evidence had passed its bar for benefit",
    "harm": "the evidence had passed its bar for harm",
    "futility": "success had become too unlikely",
    "not trivial": "the data ruled out effects too small to matter",
    "not meaningful": "the data ruled out effects large enough to matter",
    "not trivial and not meaningful": "the data ruled out both a tiny effect and a large one",
}


def committee_html(name: str, deck: CommitteeDeck) -> str:
    """The whole page, which needs no network."""
    plan, design = deck.plan, deck.plan.design
    words = _Words(plan)
    control, treated = map(spaced, design.arms)
    is_drawn = not isinstance(plan.effects[1], float)
    data = {
        "arms": [control, treated],
        "noun": words.noun,
        "isRatio": design.is_ratio,
        "side": plan.benefit_side,
        "summary": _SUMMARIES.get(design.outcome),
        "trials": [words.trial(each) for each in deck.trials],
    }
    return render(
        "committee.html",
        name=name,
        data=data,
        control=control,
        treated=treated,
        noun=words.noun,
        scale=_SCALES[design.scale].format(control=control, treated=treated),
        no_effect=f"{design.reported(0):g}",
        better="higher" if plan.benefit_side > 0 else "lower",
        hoped_for=("about " if is_drawn else "") + words.effect(words.hoped_for),
        level=f"{design.level * 100:.4g}%",
        most_patients=design.most_patients,
        delay=round(plan.monitors[0].decision_ticks / TICKS_PER_DAY),
    )


class _Words:
    """Puts one plan's trials into the page's figures and sentences."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._design = plan, plan.design
        self.noun = "event" if plan.design.outcome == "survival" else "outcome"
        self.hoped_for = typical_effect(plan.effects[1], plan.design)
        self._decimals = max(decimals_for(abs(self.hoped_for) / 10, 2), 2)

    def effect(self, value: float) -> str:
        """An effect as users write it."""
        return fixed(self._design.reported(value), self._decimals)

    def trial(self, trial: CommitteeTrial) -> dict[str, Any]:
        """All that the page knows of one trial."""
        monitor = trial.by_monitor
        return {
            "replicate": trial.replicate,
            "effect": trial.effect,
            "effectText": self.effect(trial.effect),
            "works": bool(trial.effect * self._plan.benefit_side > 0),
            "meetings": [
                self._meeting(meeting) | {"ending": self._ending(ending)}
                for meeting, ending in zip(trial.meetings, trial.if_stopped, strict=True)
            ],
            "end": self._ending(trial.if_never_stopped),
            "monitor": self._ending(monitor)
            | {"reason": _REASONS.get(monitor.reason, f"its rule said “{monitor.reason}”")},
        }

    def _look(self, look: Look) -> dict[str, Any]:
        value, _, lower, upper, *_ = estimate = look.estimate
        text = "not yet possible"
        if estimate.informative:
            text = f"{self.effect(value)} ({self.effect(lower)} to {self.effect(upper)})"
        return {
            "month": months(look.day),
            "when": moment_name(look.day, self._plan.start),
            "outcomes": look.outcomes,
            "interval": [lower, value, upper] if estimate.informative else None,
            "estimate": text,
            "z": self._toward_benefit(estimate.z),
            "isClear": bool(min(each * self._plan.benefit_side for each in (lower, upper)) > 0),
        }

    def _toward_benefit(self, z: object) -> str | None:
        if isinstance(z, float) and math.isfinite(z):
            return fixed(z * self._plan.benefit_side, 2)
        return None

    def _meeting(self, meeting: Meeting) -> dict[str, Any]:
        bar = "upper_bound" if self._plan.benefit_side > 0 else "lower_bound"
        return self._look(meeting.look) | {
            "arms": list(map(self._arm, meeting.arms)),
            "bar": self._toward_benefit(meeting.bounds.get(bar)),
        }

    def _arm(self, arm: ArmSoFar) -> dict[str, Any]:
        summary = "none yet"
        if arm.outcomes:
            mean, is_share = arm.total / arm.outcomes, self._design.outcome == "binary"
            summary = percent(mean) if is_share else fixed(mean, self._decimals)
        return {
            "randomized": arm.randomized,
            "outcomes": arm.outcomes,
            "left": arm.dropped_out,
            "pending": arm.pending,
            "summary": summary,
        }

    def _ending(self, ending: Ending) -> dict[str, Any]:
        return {
            "stop": ending.stop and self._look(ending.stop),
            "final": self._look(ending.final),
            "patients": ending.patients,
            "findsBenefit": ending.finds_benefit,
        }
