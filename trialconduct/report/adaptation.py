"""What a run's committees changed, and what the calendar made of that, in sentences."""

from collections.abc import Iterator

from trialconduct.report.headlines import MOST_NAMED
from trialconduct.report.hypotheses import in_turn
from trialconduct.report.words import joined, spaced, stated
from trialconduct.scenario.load import Variant
from trialconduct.study.hypotheses import tested_outcomes
from trialconduct.study.results import Study
from trialconduct.study.summary import SummaryRow

_DECISIONS = {
    "extended": "extend follow-up",
    "restricted": "restrict the trial to the subgroup",
    "reweighted": "change the allocation ratio",
}


def adaptation_findings(study: Study, variant: Variant) -> Iterator[str]:
    """How often each change is made, and how often it comes too late. None if there are none."""
    if not variant.plan.can_change:
        return
    rows = study.rows_on(variant, tested_outcomes(variant.plan)[0])
    row = rows[0]
    if _is_told(row, "resized"):
        yield from _resizing(row)
    if _is_told(row, "dropped_arm_patients"):
        yield from _selection(rows)
    for measure, decision in _DECISIONS.items():
        if _is_told(row, measure):
            yield f"The committee decides to {decision} in {stated(row, measure)} of trials."
    if row.get("changed_too_late"):
        yield (
            f"In {stated(row, 'changed_too_late')} of trials the decision takes effect after "
            "enrollment has closed, too late to change it."
        )


def by_population(row: SummaryRow) -> Iterator[str]:
    """Where the trial may be restricted to a subgroup, the chance of success in each population."""
    if row.get("reject_subgroup") is not None:
        everyone, subgroup = stated(row, "reject_all_comers"), stated(row, "reject_subgroup")
        yield f"It is shown in all comers in {everyone}, and in the subgroup in {subgroup}."


def _is_told(row: SummaryRow, measure: str) -> bool:
    """A plugin might make any change, so of its changes only those that it does make are told."""
    is_by_plugin = row.get("unprotected_change") is not None
    return bool(row.get(measure)) if is_by_plugin else row.get(measure) is not None


def _resizing(row: SummaryRow) -> Iterator[str]:
    sizes = [
        stated(row, f"{unit}_wanted", unit)
        for unit in ("patients", "events")
        if row.get(f"{unit}_wanted") is not None
    ]
    asked = f" On average it asks for {joined(sizes, 'and')}." if sizes else ""
    yield f"The committee calls for a new size in {stated(row, 'resized')} of trials.{asked}"
    if row["resized_too_late"]:
        yield (
            f"In {stated(row, 'resized_too_late')} of trials the call for more patients comes "
            "after enrollment has closed, and is lost."
        )
    elif row["resized"] and row.get("patients_wanted") is not None:
        yield "No increase comes after enrollment has closed."


def _selection(rows: list[SummaryRow]) -> Iterator[str]:
    most = sorted(rows, key=lambda row: -row["kept"])[:MOST_NAMED]
    kept = in_turn({spaced(row["arm"]): row for row in rows if row in most}, "kept")
    yield f"The committee keeps {kept}{', and no other more often' * (len(most) < len(rows))}."
    if rows[0]["dropped_arm_patients"]:
        total = stated(rows[0], "dropped_arm_patients", "patients")
        late = stated(rows[0], "dropped_arm_patients_late")
        yield f"The dropped arms take {total}, {late} of them while the committee sits."
