"""The figures to compare designs on, where they have several hypotheses or can be changed."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from trialconduct.plan.multiplicity import Hypothesis, name_of
from trialconduct.report.words import spaced, title_of
from trialconduct.scenario.load import Variant
from trialconduct.study.comparisons import (
    Replicates,
    differences_by_row,
    differences_of_trials,
    replicates_of,
)
from trialconduct.study.hypotheses import RowName, hypothesis_places
from trialconduct.study.results import Study
from trialconduct.study.success import REJECTION, Success, rule_for_success, success_in
from trialconduct.study.summary import SummaryRow

MOST_NAMED = 6
"""More hypotheses or arms than this are left to the tables."""
_OF_CHANGES = (
    *("resized", "resized_too_late", "patients_wanted", "events_wanted", "extended"),
    *("dropped_arm_patients", "dropped_arm_patients_late", "restricted", "reweighted"),
    "changed_too_late",
)


class Side(NamedTuple):
    """One of the designs that are compared. On the live page each has a study of its own."""

    study: Study
    variant: Variant

    @property
    def replicates(self) -> Replicates:
        """Its stored replicates."""
        return replicates_of(self.study.scenario, self.study.store, self.variant)


class Headline(NamedTuple):
    """A measure of the whole trial, or of one of its rows."""

    measure: str
    of: RowName | None = None
    whose: str = ""
    """The hypothesis or arm in words, if there are others to tell it from."""
    success: Success | None = None
    """If it is a hypothesis's chance of success, what that may be called."""

    @property
    def title(self) -> str:
        """In words that can stand alone."""
        return title_of(self.measure) + (f": {self.whose}" if self.whose else "")

    def row_in(self, side: Side) -> SummaryRow | None:
        """The row that has it; None if it does not apply to this design."""
        study, variant = side
        row = study.row(variant, *self.of) if self.of else study.trial_row(variant)
        return row if row and row.get(self.measure) is not None else None

    def difference(self, ours: Replicates, theirs: Replicates) -> SummaryRow | None:
        """Ours less theirs, paired; None unless it applies to both."""
        if self.of:
            row = differences_by_row(ours, theirs, [self.measure]).get(self.of)
        else:
            row = differences_of_trials(ours, theirs, [self.measure])
        return row if row and row[self.measure] is not None else None


def names_for(rows: Iterable[RowName]) -> dict[RowName, str]:
    """Each row in words, as a scenario would name its hypothesis among these."""
    distinct = list(dict.fromkeys(rows))
    arms = ["", *dict.fromkeys(arm for arm, _ in distinct)]
    among = [Hypothesis(outcome, arms.index(arm, 1)) for arm, outcome in distinct]
    return {
        row: spaced(name_of(each, among, arms)) for row, each in zip(distinct, among, strict=True)
    }


def hypotheses_of(sides: Sequence[Side]) -> dict[RowName, str]:
    """Those of any of these designs, each in words. One that is alone needs none."""
    plans = [side.variant.plan for side in sides]
    names = names_for(plan.rows[place] for plan in plans for place in hypothesis_places(plan))
    return names if len(names) > 1 else dict.fromkeys(names, "")


def headlines(sides: Sequence[Side]) -> list[Headline]:
    """Those that apply to any of these designs. The first is the chance that a trial succeeds."""
    return [each for each in _candidates(sides) if any(map(each.row_in, sides))]


def _candidates(sides: Sequence[Side]) -> Iterator[Headline]:
    named = hypotheses_of(sides)
    successes = [_chance_of_success(sides, row, whose) for row, whose in named.items()]
    has_overall = all(map(Headline("reject_any").row_in, sides))
    yield from [Headline("reject_any")] if has_overall else successes[:MOST_NAMED]
    yield Headline("familywise_error")
    if any(side.variant.plan.can_change for side in sides):
        yield from map(Headline, _OF_CHANGES)
    if len(named) <= MOST_NAMED:
        yield from successes if has_overall else []
        for measure in ("reject_all_comers", "reject_subgroup", "inconclusive", "sufficient"):
            yield from (Headline(measure, row, whose) for row, whose in named.items())
    yield Headline("reject_all")
    by_arm = {arm: (arm, outcome) for arm, outcome in named}
    if len(by_arm) <= MOST_NAMED:
        selects = any(Headline("dropped_arm_patients").row_in(side) for side in sides)
        for arm, row in by_arm.items():
            yield Headline("kept" if selects else "given_up", row, spaced(arm) * (len(by_arm) > 1))
    yield from map(Headline, ("trial_days", "randomized_total", "cost", "wait_days"))
    yield Headline("smd_mean", next(iter(named)))


def _chance_of_success(sides: Sequence[Side], which: RowName, whose: str) -> Headline:
    """On the one measure, and under the one name, that is right for every design that has it."""
    found = [
        (variant.plan, variant.plan.rows.index(which), row)
        for study, variant in sides
        if (row := study.row(variant, *which))
    ]
    for ways in (
        {success_in(*each) for each in found},
        {rule_for_success(plan.of_row(place)) for plan, place, _ in found},
    ):
        success = ways.pop()
        if not ways and all(row[success.measure] is not None for *_, row in found):
            return Headline(success.measure, which, whose, success)
    return Headline(REJECTION.measure, which, whose, REJECTION)
