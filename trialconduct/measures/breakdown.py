"""The final analysis broken down: its outcomes by arm, and its results by subgroup."""

import re

import numpy as np

from trialconduct.core.rows import Row
from trialconduct.measures.conclusions import rejects
from trialconduct.measures.definition import Kind, Measure, only_if
from trialconduct.plan.finished import FinishedArm
from trialconduct.plan.plan import Plan
from trialconduct.plan.subgroups import Subgroup

MEASURES = (
    Measure(
        "outcomes_arm",
        "count",
        "Outcomes on this arm",
        "those in the final analysis; for survival, events",
    ),
    Measure(
        "outcomes_control",
        "count",
        "Outcomes on control",
        "the same of this arm's controls, with any that its analysis borrows",
    ),
    Measure(
        "events_arm", "count", "Events on this arm", "of its binary outcomes, those that are 1"
    ),
    Measure("events_control", "count", "Events on control", "the same of this arm's controls"),
)
OF_A_SUBGROUP: dict[str, tuple[Kind, str]] = {
    "patients": ("count", "Patients"),
    "outcomes": ("count", "Outcomes"),
    "estimate": ("effect", "Estimate"),
    "reject": ("share", "Null rejected"),
    "inestimable": ("share", "No finite estimate"),
}
"""The kind and the label of each measure that a subgroup has, by the end of its name."""
_NAME = re.compile(rf"subgroup_(\w+)_({'|'.join(OF_A_SUBGROUP)})")


def breakdown(plan: Plan, arm: FinishedArm) -> Row:
    """The outcomes on the arm and on its controls, and each subgroup's own final analysis."""
    if (found := arm.breakdown) is None:
        return {}
    row = {"outcomes_arm": found.on_arm.outcomes, "outcomes_control": found.on_control.outcomes}
    if plan.design.outcome == "binary":
        row |= {"events_arm": found.on_arm.total, "events_control": found.on_control.total}
    if plan.design.is_single_arm:
        row = {name: values for name, values in row.items() if name.endswith("_arm")}
    for subgroup, (patients, outcomes, estimate) in zip(
        plan.subgroups, found.subgroups, strict=True
    ):
        own = {
            "patients": patients,
            "outcomes": outcomes,
            "estimate": only_if(estimate.informative, estimate.value),
            "reject": rejects(plan, estimate),
            "inestimable": only_if(arm.assignments.count, np.logical_not(estimate.informative)),
        }
        row |= {name_in(subgroup, part): values for part, values in own.items()}
    return row


def name_in(subgroup: Subgroup, part: str) -> str:
    """The name of one of a subgroup's measures, as in `subgroup_sex_f_estimate`."""
    return f"subgroup_{subgroup.name}_{part}"


def subgroup_measures(plan: Plan) -> list[str]:
    """The names of all the measures of this plan's subgroups."""
    return [name_in(subgroup, part) for subgroup in plan.subgroups for part in OF_A_SUBGROUP]


def subgroup_and_part(name: str) -> tuple[str, str] | None:
    """For a subgroup's measure, the subgroup in words and the key in `OF_A_SUBGROUP`."""
    found = _NAME.fullmatch(name)
    return (found[1].replace("_", " "), found[2]) if found else None


def of_a_subgroup(name: str) -> Measure | None:
    """The measure of this name, if it is a subgroup's."""
    if (found := subgroup_and_part(name)) is None:
        return None
    kind, label = OF_A_SUBGROUP[found[1]]
    return Measure(name, kind, f"{label}: {found[0]}", "")
