"""Minimization's scores and chances, for a control and any number of arms."""

from collections.abc import MutableSequence, Sequence

from trialconduct.stats.kernels import inlined

_TIE = 1e-9


@inlined
def imbalance_scores(
    leads: Sequence[float],
    importance: Sequence[float],
    steps: Sequence[float],
    squared: bool,
    scores: MutableSequence[float],
) -> None:
    """Fill in the imbalance if the patient went to control, then to each experimental arm.

    `leads` has, factor by factor, how far each experimental arm leads its own controls at the
    patient's level; NaN if it does not balance on that factor. A patient counts as `steps` of that.
    """
    arms = len(steps) - 1
    for candidate in range(arms + 1):
        score = 0.0
        for factor in range(len(importance)):
            worst = 0.0
            for arm in range(1, arms + 1):
                move = -steps[0] if candidate == 0 else steps[arm] if candidate == arm else 0.0
                gap = abs(leads[factor * arms + arm - 1] + move)
                if gap > worst:  # never so of NaN
                    worst = gap
            score += importance[factor] * (worst * worst if squared else worst)
        scores[candidate] = score


@inlined
def chance_by_rank(
    scores: Sequence[float], ranks: Sequence[float], place: int, weight: float
) -> float:
    """The chance of the arm at `place`, in proportion to the other arms'.

    The lowest score gets the first of `ranks`, and tied arms share theirs. It is then multiplied by
    the arm's weight, so that no ratio can outweigh the pull to balance.
    """
    better = tied = 0
    for other in range(len(scores)):
        better += scores[other] < scores[place] - _TIE
        tied += abs(scores[other] - scores[place]) <= _TIE
    shared = 0.0
    for rank in range(better, better + tied):
        shared += ranks[rank]
    return weight * shared / tied


def rank_chances(rule: str, p: float, arms: int) -> list[float]:
    """The chance of each rank, best first, under the rule `linear`, `telescoping` or `best`."""
    if rule == "linear":
        return [rank / (arms * (arms + 1) / 2) for rank in range(arms, 0, -1)]
    if rule == "telescoping":
        return [p * (1 - p) ** rank for rank in range(arms - 1)] + [(1 - p) ** (arms - 1)]
    return [p] + [(1 - p) / (arms - 1)] * (arms - 1)
