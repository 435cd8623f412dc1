"""What a platform adds: when its arms were open, and what controls they had."""

from collections.abc import Sequence

import numpy as np

from trialconduct.core.design import CONTROL
from trialconduct.core.rows import Row
from trialconduct.core.units import NEVER, TICKS_PER_DAY
from trialconduct.measures.definition import Measure, only_if
from trialconduct.plan.finished import Finished, FinishedArm, InPlatform
from trialconduct.stats.arrays import Floats, Ints

MEASURES = (
    Measure("opened", "share", "Arm opened", "this arm of a platform ever opened"),
    Measure("opened_day", "days", "Month it opened", "when, if it did"),
    Measure("closed_day", "days", "Month it closed", "when it last took patients"),
    Measure(
        "controls_concurrent",
        "count",
        "Concurrent controls",
        "controls who were eligible for this arm, and randomized while it was open",
    ),
    Measure("controls_used", "count", "Controls in its analysis", "those, and any borrowed"),
    *(
        Measure(
            f"allocation_ratio_{share}",
            "effect",
            "Ratio to its controls" if share == 100 else f"  after {share}% of them",
            f"this arm's size over its concurrent controls', once {share}% of both are in",
        )
        for share in (100, 25, 50, 75)
    ),
    Measure(
        "ratio_disturbance",
        "effect",
        "  disturbed by a new arm",
        "its mean squared miss of the target, over the 25 patients after another arm opens",
    ),
    Measure(
        "familywise_error",
        "share",
        "Any false rejection",
        "of the whole trial: a hypothesis with no effect on a tested side is finally rejected, "
        "or with a posterior rule found not trivial",
    ),
    Measure(
        "found_any",
        "share",
        "Some effective arm found",
        "benefit is shown, by the design's own rule, for an arm that has one",
    ),
    Measure(
        "found_all",
        "share",
        "Every effective arm found",
        "benefit is shown for all that have one",
    ),
    Measure("control_share", "share", "Share on control", "of everyone randomized"),
    Measure(
        "control_share_expected",
        "share",
        "  by the formula",
        "the mean of 1 / (j + 1) for patients eligible for j open arms, or its weighted form",
    ),
    Measure(
        "patients_saved",
        "count",
        "Patients saved by sharing",
        "against separate trials, each with as many controls as its arm has concurrent ones",
    ),
)

# Selukar et al. judge an arm's opening by the patients who come this soon after it.
_SETTLING_PATIENTS = 25
_NEED_AN_OPENING = ("duration_days", "no_estimate", "target_missed")


def in_platform(finished: Finished, rows: Sequence[Row]) -> list[Row]:
    """Each arm's row, with the measures of the arm and of the whole platform added."""
    whole = _sharing(finished) if len(rows) > 1 else {}
    return [_of_arm(finished, *each) | whole for each in zip(finished.arms, rows, strict=True)]


def _facts(arm: FinishedArm) -> InPlatform:
    assert arm.in_platform
    return arm.in_platform


def _of_arm(finished: Finished, arm: FinishedArm, row: Row) -> Row:
    facts = _facts(arm)
    has_opened = facts.opened < NEVER
    own = {name: row[name] for name in _NEED_AN_OPENING if name in row}
    own |= {"opened_day": facts.opened / TICKS_PER_DAY, "closed_day": facts.closed / TICKS_PER_DAY}
    if not finished.plan.design.is_single_arm:
        own |= _controls(finished, arm)
    return row | {k: only_if(has_opened, v) for k, v in own.items()} | {"opened": has_opened}


def _controls(finished: Finished, arm: FinishedArm) -> Row:
    count, treated, _ = arm.assignments
    concurrent = count - arm.randomized
    row = {"controls_concurrent": concurrent}
    row["controls_used"] = concurrent + _facts(arm).borrowed_controls
    if not np.any(concurrent):
        return row
    counts, on_arm = np.atleast_1d(count), np.atleast_2d(treated).cumsum(axis=1)
    found = {
        f"allocation_ratio_{share}": _ratios(on_arm, (counts[:, None] - 1) * share // 100)[:, 0]
        for share in (25, 50, 75, 100)
    }
    found |= _disturbance(finished, arm, on_arm)
    return row | {name: values.reshape(np.shape(count)) for name, values in found.items()}


def _ratios(on_arm: Ints, patients: Ints) -> Floats:
    """The arm's size over its controls', once each of these patients of the comparison is in."""
    treated = np.take_along_axis(on_arm, patients, axis=1)
    controls = patients + 1 - treated
    ratios: Floats = treated / only_if(controls > 0, controls)
    return ratios


def _disturbance(finished: Finished, arm: FinishedArm, on_arm: Ints) -> Row:
    counts, places = np.atleast_1d(arm.assignments.count), np.atleast_2d(_facts(arm).places)
    openings = np.sort(np.column_stack([_facts(each).randomized_before for each in finished.arms]))
    last = np.take_along_axis(places, counts[:, None] - 1, axis=1)
    counts_too = (places[:, :1] < openings) & (openings <= last) & (counts[:, None] > 0)
    counts_too[:, 1:] &= openings[:, 1:] > openings[:, :-1]  # arms that open together are one
    if not counts_too.any():
        return {}
    weights, disturbance = finished.plan.design.weights, np.full(len(counts), np.nan)
    for row in np.flatnonzero(counts_too.any(axis=1)):
        watched = openings[row, counts_too[row], None] + np.arange(_SETTLING_PATIENTS)
        patients = places[row, : counts[row]].searchsorted(watched.reshape(1, -1), "right") - 1
        misses = _ratios(on_arm[row, None], patients) - weights[arm.arm] / weights[CONTROL]
        disturbance[row] = np.mean(misses**2)
    return {"ratio_disturbance": disturbance}


def _sharing(finished: Finished) -> Row:
    flow, offered = finished.patients, finished.offered_weights
    assert offered is not None
    total = only_if(flow.randomized > 0, flow.randomized)
    is_in = np.arange(offered.shape[-1]) < total[..., None]
    shares = finished.plan.design.weights[CONTROL] / np.where(is_in, offered, np.inf)
    return {
        "control_share": flow.controls / total,
        "control_share_expected": shares.sum(axis=-1) / total,
        "patients_saved": sum(arm.assignments.count for arm in finished.arms) - total,
    }
