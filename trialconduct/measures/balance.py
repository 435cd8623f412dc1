"""How alike the arms are, and how predictable their allocation was.

A matching randomizer reports its own pairs, and the gain in effective size comes from a whole run.
"""

import numpy as np

from trialconduct.core.design import CONTROL
from trialconduct.core.rows import Row
from trialconduct.measures.covariates import covariate_measures
from trialconduct.measures.definition import Measure, only_if
from trialconduct.plan.finished import (
    FinishedArm,
    PatientFlow,
    Values,
)
from trialconduct.plan.plan import Plan
from trialconduct.randomizers.matching import TENTHS
from trialconduct.stats.arrays import Flags, Floats, Ints
from trialconduct.stats.balance import predictability, standardized_differences
from trialconduct.stats.kernels import compiled, kernel

GAIN_BY_POWER = Measure(
    "effective_size_gain_by_power",
    "count",
    "Extra patients, by power",
    "those that the `reference` variant must add to have this one's power",
)
MEASURES = (
    Measure(
        "effective_size_gain",
        "count",
        "Worth in extra patients",
        "n x ((the `reference` variant's mean interval width / this one's)^2 - 1)",
    ),
    GAIN_BY_POWER,
    Measure(
        "pair_distance",
        "number",
        "Total distance of pairs",
        "under matching, with those left over paired at random",
    ),
    Measure("pair_distance_random", "number", "  if paired at random", "as with no matching"),
    Measure("pair_percentile", "number", "Pairs' percentile", "their mean, among random pairs"),
    Measure("rematches", "count", "Pairs broken to rematch", "over the whole trial"),
    Measure("reservoir_max", "count", "Most in the reservoir", "unmatched after any batch"),
    *(
        Measure(
            f"reservoir_{share}",
            "count",
            "  at the end" if share == 100 else f"  with {share}% enrolled",
            f"unmatched once {share}% of the trial's patients are randomized",
        )
        for share in (25, 50, 75, 100)
    ),
    Measure(
        "smd_mean",
        "effect",
        "Mean std. difference",
        "the mean absolute standardized difference between the arms, over the covariates",
    ),
    Measure(
        "smd_max", "effect", "Largest std. difference", "the largest such difference", spread=True
    ),
    Measure(
        "imbalance_final",
        "number",
        "Final gap in arm sizes",
        "how far this arm's size ends from the ratio times its controls",
    ),
    Measure("imbalance_max", "number", "Largest gap in arm sizes", "the most that it ever was"),
    Measure(
        "guess_rate",
        "share",
        "Next arm guessed",
        "the success of always guessing the arm that is behind; a tie counts a half",
    ),
)
LEFT_TO_CHANCE = Measure(
    "left_to_chance", "share", "Left to chance", "assignments that were not forced"
)
# These are for charts, and only a run that matches has their columns.
OVER_ENROLLMENT = (
    *(
        Measure(f"reservoir_{share}", "count", f"Reservoir with {share}% enrolled", "")
        for share in TENTHS
    ),
    *(
        Measure(
            f"pair_percentile_{share}",
            "number",
            f"Pairs' percentile, {share - 10}% to {share}% enrolled",
            "",
        )
        for share in TENTHS
    ),
)


def balance(plan: Plan, flow: PatientFlow, arm: FinishedArm) -> Row:
    """The balance of the arm against its controls. A trial of one arm has none."""
    if plan.design.is_single_arm:
        return {}
    if plan.past and plan.past.arm_chances is not None and not plan.past.is_unblinded:
        return {}  # the arms so far are drawn from the outcomes, and not by the randomizer
    count, treated, baselines = arm.assignments
    counts, treated = np.atleast_1d(count), np.atleast_2d(treated)
    ratio = plan.design.weights[arm.arm] / plan.design.weights[CONTROL]
    # One trial is not worth the wait for the compiler.
    of_sequences = compiled(_of_sequences) if np.ndim(count) else _of_sequences
    names = ["guess_rate", "imbalance_final", "imbalance_max"]
    found = [*of_sequences(treated, counts, ratio)]
    if plan.balance.width and treated.size:
        columns = plan.balance.of(baselines.reshape(treated.size, -1))
        columns = np.ascontiguousarray(columns).reshape(*treated.shape, -1)
        names += ["smd_mean", "smd_max", *covariate_measures(plan)]
        found += [*compiled(_of_covariates)(columns, treated, counts)]
    row = {name: each.reshape(np.shape(count)) for name, each in zip(names, found, strict=True)}
    if not treated.size:  # a trial of nobody has the same columns as any other
        row |= dict.fromkeys(covariate_measures(plan), np.nan)
    return row | {"left_to_chance": 1 - flow.forced / only_if(flow.randomized, flow.randomized)}


@kernel
def _of_sequences(treated: Flags, counts: Ints, ratio: float) -> Floats:
    found = np.full((3, len(counts)), np.nan)
    for row in range(len(counts)):
        if counts[row]:
            arms: Values = treated[row, : counts[row]]
            found[0, row], found[1, row], found[2, row] = predictability(arms, ratio)
    return found


@kernel
def _of_covariates(columns: Floats, treated: Flags, counts: Ints) -> Floats:
    found = np.full((2 + columns.shape[2], len(counts)), np.nan)
    for row in range(len(counts)):
        arms = treated[row, : counts[row]]
        found[0, row], found[1, row] = standardized_differences(columns[row], arms, found[2:, row])
    return found
