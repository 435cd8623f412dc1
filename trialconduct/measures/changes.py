"""What the committee changed, and what the calendar made of that."""

from collections.abc import Sequence

from trialconduct.core.change_rules import (
    ExtendSettings,
    KeepSettings,
    ResizeSettings,
    RestrictSettings,
    ReweightSettings,
)
from trialconduct.core.changes import Extend, Keep, Resize, Restrict, Reweight
from trialconduct.core.rows import Row
from trialconduct.measures.definition import Measure
from trialconduct.plan.finished import Amendment, Finished, FinishedArm
from trialconduct.plan.plan import Plan

MEASURES = (
    Measure(
        "resized", "share", "Resized", "the committee decided on another size than the planned"
    ),
    Measure(
        "resized_too_late",
        "share",
        "  after enrollment had closed",
        "it asked for more patients, but enrollment had closed before that could take effect",
    ),
    Measure(
        "patients_wanted",
        "count",
        "Patients asked for",
        "the patients in all that a review asked for, if one was held",
        True,
    ),
    Measure(
        "events_wanted",
        "count",
        "Events asked for",
        "the events in all that a review asked for, if one was held",
        True,
    ),
    Measure("extended", "share", "Follow-up extended", "the planned end was put off"),
    Measure("kept", "share", "Arm kept", "this arm was not dropped in favour of others"),
    Measure(
        "dropped_arm_patients",
        "count",
        "Patients on dropped arms",
        "of the whole trial: those randomized to an arm that was dropped",
    ),
    Measure(
        "dropped_arm_patients_late",
        "count",
        "  randomized while the committee sat",
        "of those, the ones who came between the look and the day that its decision took effect",
    ),
    Measure(
        "restricted",
        "share",
        "Restricted to the subgroup",
        "the committee decided to take only the subgroup",
    ),
    Measure("reweighted", "share", "Ratio changed", "the committee decided on a new ratio"),
    Measure(
        "changed_too_late",
        "share",
        "Decided after enrollment had closed",
        "a selection or a new ratio took effect when no patient was left to enroll",
    ),
    Measure(
        "first_stage_weight",
        "share",
        "Weight of the first stage",
        "under the combination test, the first stage's share of the information",
    ),
    Measure(
        "unprotected_change",
        "share",
        "Second unblinded change",
        "a plugin made a further unblinded change, which can inflate the type I error",
    ),
)


def changes(trial: Plan, finished: Finished, arm: FinishedArm) -> Row:
    """The measures of each kind of change that the `trial` can make, whether or not it did."""
    assert finished.adaptation is not None
    amendments = finished.adaptation.amendments
    by_plugin = any(each.kind.changes_the_trial for each in trial.all_monitors)
    rules = set(map(type, trial.change_rules))
    made = [each for each in amendments if each.alters]

    def has(kind: type) -> bool:
        return any(isinstance(each.change, kind) for each in made)

    is_late = any(
        not each.in_time and not isinstance(each.change, Resize | Extend) for each in made
    )
    late = {"changed_too_late": is_late}
    by_rule: dict[type, Row] = {
        ResizeSettings: {"resized": has(Resize)} | _sizes(amendments),
        ExtendSettings: {"extended": has(Extend)},
        KeepSettings: _selection(made, finished, arm) | late,
        RestrictSettings: {"restricted": has(Restrict)} | late,
        ReweightSettings: {"reweighted": has(Reweight)} | late,
    }
    row: Row = {"unprotected_change": finished.adaptation.is_unprotected} if by_plugin else {}
    for rule, measured in by_rule.items():
        row |= measured if by_plugin or rule in rules else {}
    return row if arm.first_stage is None else row | {"first_stage_weight": arm.first_stage}


def _sizes(amendments: Sequence[Amendment]) -> Row:
    row: Row = {"resized_too_late": False}
    for each in amendments:
        if isinstance(change := each.change, Resize):
            row["resized_too_late"] |= each.alters and not each.in_time
            wanted = {"patients_wanted": change.patients, "events_wanted": change.events}
            row |= {name: size for name, size in wanted.items() if size}
    return row


def _selection(made: Sequence[Amendment], finished: Finished, arm: FinishedArm) -> Row:
    sizes = {each.arm: each.randomized for each in finished.arms}
    dropped: dict[int, int] = {}
    for each in made:
        if isinstance(each.change, Keep):
            now = {k: each.meanwhile[k] for k in sizes if k not in each.change.arms}
            dropped = now | dropped
    return {
        "kept": arm.arm not in dropped,
        "dropped_arm_patients": sum(sizes[each] for each in dropped),
        "dropped_arm_patients_late": sum(dropped.values()),
    }
