"""A trial's family of hypotheses, and how they share alpha."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from trialconduct.core.design import CONTROL, Design
from trialconduct.core.events import Look
from trialconduct.core.ledger import Ledger
from trialconduct.core.units import ticks
from trialconduct.stats.arrays import Floats, Ints
from trialconduct.stats.dunnett import dunnett_share
from trialconduct.stats.graphs import Graph


class Hypothesis(NamedTuple):
    """That this arm has no effect on the outcome of this name."""

    outcome: str
    arm: int


def name_of(hypothesis: Hypothesis, among: Sequence[Hypothesis], arms: Sequence[str]) -> str:
    """As a scenario writes it: by its outcome, by its arm, or where both vary as `arm/outcome`."""
    if hypothesis.outcome and len(arms) == 2:
        return hypothesis.outcome
    if len({each.outcome for each in among}) == 1:
        return arms[hypothesis.arm]
    return f"{arms[hypothesis.arm]}/{hypothesis.outcome}"


class Multiplicity(NamedTuple):
    """The hypotheses, in the order that the graph has them."""

    method: str
    hypotheses: tuple[Hypothesis, ...]
    graph: Graph
    """For Dunnett, each hypothesis's share as planned, and no edges."""
    goes_by_each_trial: bool = False
    """Whether Dunnett's shares are worked out afresh, from the overlap that each trial had."""

    @property
    def passes_on_harm(self) -> bool:
        """Whether a finding of harm frees alpha too. It opens no gate of an order or a graph."""
        return self.method == "holm"

    def places_by_outcome(self) -> dict[str, list[int]]:
        """For each outcome, the places of its hypotheses."""
        places: dict[str, list[int]] = {}
        for place, hypothesis in enumerate(self.hypotheses):
            places.setdefault(hypothesis.outcome, []).append(place)
        return places


def correlations(ledger: Ledger, finals: Sequence[Look]) -> Floats:
    """Those of the z values of these final analyses, one for each arm."""
    return correlations_among(ledger, {each.arm: _analyzed(ledger, each) for each in finals})


def correlations_among(ledger: Ledger, observed: Mapping[int, Sequence[int]]) -> Floats:
    """Those of the arms' z values, from the controls that they share.

    `observed` has, by arm, the patients whose outcomes are in its analysis.
    """
    controls = [{each for each in own if ledger.arm[each] == CONTROL} for own in observed.values()]
    shared = np.array([[len(ours & theirs) for theirs in controls] for ours in controls])
    comparisons = [ledger.comparisons[arm] for arm in observed]
    on_arm = np.array([ledger.arm_sizes[arm] for arm in observed])
    compared = np.array([len(each.patients) + len(each.borrowed) for each in comparisons])
    return correlations_from(shared, on_arm, compared)


def correlations_from(shared: Floats, on_arm: Ints, compared: Ints) -> Floats:
    """The same, from a table of the controls that each two arms' analyses have in common.

    By arm, so many patients are `on_arm`, of so many who are `compared` in all.
    """
    scale = np.sqrt(on_arm / np.maximum(compared, 1) / np.maximum(shared.diagonal(), 1))
    found: Floats = shared * np.outer(scale, scale)
    np.fill_diagonal(found, 1)
    return found


def _analyzed(ledger: Ledger, final: Look) -> list[int]:
    return ledger.analyzed(ledger.comparisons[final.arm], final.outcomes, ticks(final.day))


def dunnett_for(design: Design, found: Floats, share_of_outcome: float) -> float:
    """The share of alpha for each arm's one test. Rounding lets trials that are alike share it."""
    rounded = np.round(found, 2)
    if np.linalg.eigvalsh(rounded)[0] <= 0:
        rounded = found
    alpha = share_of_outcome * design.alpha_a_side
    table = tuple(map(tuple, rounded.tolist()))
    return share_of_outcome * dunnett_share(table, alpha, len(design.tested_sides))
