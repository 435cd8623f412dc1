"""Differences between variants. They meet the same patients, so each error is a paired one."""

from collections.abc import Callable, Iterable
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np

from trialconduct.measures.catalog import MEASURES, OF_A_WHOLE_RUN, is_an_effect, measure_named
from trialconduct.measures.ending import of_whole_trials
from trialconduct.scenario.load import Scenario, Variant
from trialconduct.stats.arrays import Floats
from trialconduct.study.store import Store
from trialconduct.study.summary import SummaryRow, mean_and_mcse, measured, row_name

HEADLINES: tuple[str, ...] = ("reject", "inconclusive", "randomized_total", "duration_days", "cost")
HEADLINES += ("benefit", "not_trivial", "sufficient", "wait_days", "smd_mean")


class Replicates(NamedTuple):
    """One variant's replicates."""

    variant: Variant
    column: Callable[[str], Floats]


def replicates_of(scenario: Scenario, store: Store, variant: Variant) -> Replicates:
    """The variant's stored replicates, whose measures are read when they are asked for."""
    return Replicates(variant, store.columns(variant.number, scenario.replicates))


def baseline_for(scenario: Scenario, variant: Variant) -> Variant:
    """What a variant is compared with: its `reference`, or else the scenario's usual variant."""
    return scenario.variants[variant.reference - 1] if variant.reference else scenario.usual


def along(scenario: Scenario, centre: Variant, *axes: str) -> list[Variant]:
    """The variants that differ from this one on these what-if keys alone, and itself."""
    held = [key for key in centre.choices if key not in axes]
    return [
        variant
        for variant in scenario.variants
        if all(variant.choices[key] == centre.choices[key] for key in held)
    ]


def single_changes(
    scenario: Scenario, centre: Variant, most: int
) -> tuple[list[tuple[str, Variant]], int]:
    """The variants that differ from this one on one what-if key, each with that key.

    It gives at most so many, and then how many were left out. Every key has one before any has two.
    """
    by_key = [
        [(key, variant) for variant in along(scenario, centre, key) if variant is not centre]
        for key in centre.choices
    ]
    in_turn = [each for each in chain(*zip_longest(*by_key)) if each]
    chosen = {variant.number for _, variant in in_turn[:most]}
    kept = [(key, variant) for key, variant in chain(*by_key) if variant.number in chosen]
    return kept, len(in_turn) - len(kept)


def differences(
    ours: Replicates, theirs: Replicates, names: Iterable[str]
) -> dict[str, SummaryRow]:
    """For each arm that two variants of one outcome both have, our means less theirs."""
    return {arm: row for (arm, _), row in differences_by_row(ours, theirs, names).items()}


def differences_by_row(
    ours: Replicates, theirs: Replicates, names: Iterable[str]
) -> dict[tuple[str, str], SummaryRow]:
    """For each arm and outcome that both have, our means less theirs. A ratio's is logged."""
    our_plan, their_plan = ours.variant.plan, theirs.variant.plan
    places = {
        row: (place, their_plan.rows.index(row))
        for place, row in enumerate(our_plan.rows)
        if row in their_plan.rows
    }
    if len(our_plan.rows) == len(their_plan.rows) == 1:  # whatever they are called
        places = {our_plan.rows[0]: (0, 0)}
    rows: dict[tuple[str, str], SummaryRow] = {row: {} for row in places}
    for name in names:
        mine, other = measured(ours.column, name), measured(theirs.column, name)
        has_scale = is_an_effect(name) or (name in MEASURES and MEASURES[name].kind == "effect")
        for row, (my_place, other_place) in places.items():
            design = our_plan.of_row(my_place).design
            is_alike = not has_scale or design.scale == their_plan.of_row(other_place).design.scale
            pair = mine[:, my_place], other[:, other_place]
            if is_alike and is_an_effect(name) and design.is_ratio:
                pair = np.log(pair[0]), np.log(pair[1])
            found = paired_difference(*pair) if is_alike else (None, None)
            rows[row][name], rows[row][f"{name}_mcse"] = found
    return rows


def differences_of_trials(ours: Replicates, theirs: Replicates, names: Iterable[str]) -> SummaryRow:
    """Our means less theirs, of measures of the whole trial. They need share no arm or outcome."""
    row: SummaryRow = {}
    for name in names:
        # A trial with one hypothesis stores no `trial_days`, but has a length all the same.
        stored = "duration_days" if name == "trial_days" else name
        pair = (of_whole_trials(each.variant.plan, each.column, stored) for each in (ours, theirs))
        row[name], row[f"{name}_mcse"] = paired_difference(*pair)
    return row


def paired_difference(ours: Floats, theirs: Floats) -> tuple[float | None, float | None]:
    """Of the two means, each over the replicates that it applies to, by the delta method."""
    known = np.isfinite(ours), np.isfinite(theirs)
    if not (known[0].any() and known[1].any()):
        return None, None
    if known[0].all() and known[1].all():
        return mean_and_mcse(ours - theirs)
    means = [float(each[has].mean()) for each, has in zip((ours, theirs), known, strict=True)]
    mine, other = (
        np.where(has, each - mean, 0) / has.mean()
        for each, has, mean in zip((ours, theirs), known, means, strict=True)
    )
    return means[0] - means[1], mean_and_mcse(mine - other)[1]


def compare(scenario: Scenario, store: Store) -> list[SummaryRow]:
    """A row of differences from its baseline, for each other variant and each row they share."""
    known = [*MEASURES, *(name for name in store.extras() if measure_named(name))]
    names = [name for name in known if name not in (*OF_A_WHOLE_RUN, *scenario.usual.choices)]
    rows = []
    theirs: Replicates | None = None
    for variant in scenario.variants:
        baseline = baseline_for(scenario, variant)
        if baseline is variant:
            continue
        # Only the latest baseline is kept, with what it has read, so memory stays flat.
        if theirs is None or theirs.variant is not baseline:
            theirs = replicates_of(scenario, store, baseline)
        found = differences_by_row(replicates_of(scenario, store, variant), theirs, names)
        keys = {"variant": variant.number, **variant.choices}
        rows += [
            keys | row_name(scenario, *row) | {"against": baseline.number} | figures
            for row, figures in found.items()
        ]
    return rows
