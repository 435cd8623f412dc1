"""Minimization's scores and chances, for a control and any number of arms."""

import math
from collections.abc import Sequence

from trialconduct.stats.kernels import kernel

_TIE = 1e-9


@kernel
def imbalance_scores(
    leads: Sequence[Sequence[float]],
    importance: Sequence[float],
    steps: Sequence[float],
    squared: bool,
) -> list[float]:
    """The imbalance if the patient went to control, then to each experimental arm.

    `leads[factor][arm]` is how far an experimental arm leads its own controls at the patient's
    level, and NaN if it does not balance on that factor. A patient counts as `steps` of that.
    """
    scores = [0.0] * len(steps)
    for factor, by_arm in enumerate(leads):
        for candidate in range(len(steps)):
            worst = 0.0
            for arm, lead in enumerate(by_arm, 1):
                if not math.isnan(lead):
                    move = -steps[0] if candidate == 0 else steps[arm] if candidate == arm else 0.0
                    worst = max(worst, abs(lead + move))
            scores[candidate] += importance[factor] * (worst * worst if squared else worst)
    return scores


@kernel
def chances_by_rank(
    scores: Sequence[float], ranks: Sequence[float], weights: Sequence[float]
) -> list[float]:
    """The lowest score gets the first of `ranks`, and tied arms share theirs.

    Each is then multiplied by the arm's weight, so that no ratio can outweigh the pull to balance.
    """
    chances = []
    for place, score in enumerate(scores):
        better = tied = 0
        for other in scores:
            better += other < score - _TIE
            tied += abs(other - score) <= _TIE
        chances.append(weights[place] * sum(ranks[better : better + tied]) / tied)
    return chances


def rank_chances(rule: str, p: float, arms: int) -> list[float]:
    """From the best arm to the worst."""
    if rule == "linear":
        return [rank / (arms * (arms + 1) / 2) for rank in range(arms, 0, -1)]
    if rule == "telescoping":
        return [p * (1 - p) ** rank for rank in range(arms - 1)] + [(1 - p) ** (arms - 1)]
    return [p] + [(1 - p) / (arms - 1)] * (arms - 1)
