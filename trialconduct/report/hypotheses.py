"""What a run finds of a trial's hypotheses, each and together, in sentences and a table."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from trialconduct.plan.plan import Plan
from trialconduct.report.family_words import METHODS
from trialconduct.report.grid import Grid
from trialconduct.report.headlines import MOST_NAMED, names_for
from trialconduct.report.summary import measure_cells
from trialconduct.report.text import months, plural
from trialconduct.report.words import capital, joined, spaced, spoken, stated, variant_name
from trialconduct.scenario.load import Variant
from trialconduct.study.hypotheses import has_family, hypothesis_places, tested_outcomes
from trialconduct.study.results import Study
from trialconduct.study.success import Success, success_in, success_of
from trialconduct.study.summary import SummaryRow
from trialconduct.study.tidy import any_measure

_MISHAPS = {
    "harm": "harm is shown",
    "reversal_lost": "outcomes that come in after the stop undo a rejection",
    "inconclusive": "the result is inconclusive",
    "timed_out": "the time limit cuts follow-up off",
    "accrual_ran_out": "patients run out",
    "target_missed": "the event target is missed",
}
_COLUMNS = {
    "reject": "Rejected",
    "reject_unadjusted": "Unadjusted",
    "stopped_early": "Stopped early",
    "duration_days": "Months to settle",
}
_MOST_LINES = 16


class Tested(NamedTuple):
    """One hypothesis of one variant, with its results."""

    name: str
    row: SummaryRow
    success: Success
    is_null: bool
    """Whether the scenario's effect makes the null true."""


def tested(study: Study, variant: Variant) -> list[Tested]:
    """The variant's hypotheses, in the order of its rows."""
    plan, rows, found = variant.plan, study.rows_of(variant), []
    places = hypothesis_places(plan)
    names = names_for(plan.rows[place] for place in places)
    for place in places:
        row, success = rows[place], success_in(plan, place, rows[place])
        if row["opened"] not in (None, 1):
            success = success._replace(error_rate=None)
        alone = success_of(plan.of_row(place), place % len(plan.arms) + 1)
        is_null = alone.error_rate == "type I error"
        found.append(Tested(names[plan.rows[place]], row, success, is_null))
    return found


def family_chances(study: Study, variant: Variant) -> Iterator[str]:
    """The chance of rejecting any hypothesis and all, how they share alpha, and each one's."""
    hypotheses = tested(study, variant)
    row, count = hypotheses[0].row, len(hypotheses)
    if count == 1:
        name, _, success, _ = hypotheses[0]
        rate = f": this is the {success.error_rate}" if success.error_rate else ""
        chance = stated(row, success.measure)
        yield f"On {name}, the only outcome tested, {success.event} in {chance} of trials{rate}."
        return
    some = stated(row, "reject_any")
    sentence = f"At least one of the {count} hypotheses is rejected in {some} of trials"
    if row["reject_all"] or not row.get("dropped_arm_patients"):  # else it goes without saying
        sentence += f", and {'both' if count == 2 else 'all'} are in {stated(row, 'reject_all')}"
    yield sentence + "."
    yield sharing(variant.plan)
    yield from familywise_error(row)
    if count > MOST_NAMED:
        yield "These two have the highest and the lowest chance."
        by_rate = sorted(hypotheses, key=lambda each: each.row[each.success.measure])
        hypotheses = [by_rate[-1], by_rate[0]]
    alike: dict[tuple[Success, bool], list[Tested]] = {}
    for each in hypotheses:
        alike.setdefault((each.success, each.is_null), []).append(each)
    for (success, is_null), group in alike.items():
        rates = in_turn({f"for {each.name}": each.row for each in group}, success.measure)
        whose = "the power of each" if len(group) > 1 else "its power"
        name = f": this is {whose}" if success.error_rate == "power" else ""
        where = "Where the null is true, " if is_null else ""
        event = success.event.replace("the null", "it") if is_null else success.event
        yield capital(f"{where}{event} {rates}{name}.")


def in_turn(rows: Mapping[str, SummaryRow], measure: str) -> str:
    """A share in each of these rows, as in "low in 5% of trials and high in 80%"."""
    parts = [f"{name} in {stated(row, measure)}" for name, row in rows.items()]
    return joined([f"{parts[0]} of trials", *parts[1:]], "and")


def sharing(plan: Plan) -> str:
    """A sentence that names the method by which several hypotheses share alpha."""
    if not (family := plan.multiplicity):
        return "Each is tested with all of alpha."
    order = ""
    if family.method == "in_order" and len(family.hypotheses) <= MOST_NAMED:
        names = names_for((plan.design.arms[arm], outcome) for outcome, arm in family.hypotheses)
        order = ": " + ", then ".join(names.values())
    return f"They share alpha {METHODS[family.method]}{order}."


def familywise_error(row: SummaryRow) -> Iterator[str]:
    """A sentence on it, if there are several hypotheses and some null is true."""
    if row["familywise_error"] is not None:
        rate = stated(row, "familywise_error")
        yield f"A true null is rejected in {rate} of trials: this is the family-wise error rate."


def settling(study: Study, variant: Variant) -> Iterator[str]:
    """When each outcome is settled, how often arms are given up, and what else goes amiss."""
    outcomes, hypotheses = tested_outcomes(variant.plan), tested(study, variant)
    if len(outcomes) > 1:
        when = [f"{spaced(each)} after {_settled(study, variant, each)}" for each in outcomes]
        yield f"On average it settles {joined(when, 'and')} months."
    arms = {spaced(row["arm"]): row for row in study.rows_on(variant, outcomes[0])}
    for arm, row in arms.items():
        if row["opened"] not in (None, 1) and len(arms) <= MOST_NAMED:
            yield f"The arm {arm} opens in only {stated(row, 'opened')} of trials."
    # That an arm is dropped in favour of others is told with the changes.
    given_up = {
        arm: row
        for arm, row in arms.items()
        if (row.get("given_up") or 0) > (0 if row.get("kept") is None else 1 - row["kept"]) + 1e-9
    }
    if given_up:
        most = sorted(given_up, key=lambda arm: -arms[arm]["given_up"])[:MOST_NAMED]
        rates = in_turn({arm: row for arm, row in given_up.items() if arm in most}, "given_up")
        yield f"The committee gives up on {rates}."
    for measure, what in _MISHAPS.items():
        if having := [each for each in hypotheses if each.row[measure]]:
            worst = max(having, key=lambda each: each.row[measure])
            others = ", and no more often for any other" if len(having) > 1 else ""
            yield f"For {worst.name}, {what} in {stated(worst.row, measure)} of trials{others}."


def _settled(study: Study, variant: Variant, outcome: str) -> str:
    """The mean months to an outcome's last final analysis, over the arms that opened."""
    days = study.store.columns(variant.number, study.scenario.replicates)("duration_days")
    places = [place for place, (_, own) in enumerate(variant.plan.rows) if own == outcome]
    last = np.fmax.reduce(days[:, places], axis=1, initial=0.0)
    return spoken(months(float(last.mean())))[0]


def hypothesis_grids(study: Study, variant: Variant) -> Iterator[Grid]:
    """One table with a line for each hypothesis, if the variant has a family of them."""
    if not has_family(variant.plan):
        return
    hypotheses = tested(study, variant)
    shown = hypotheses[:_MOST_LINES]
    rows = [each.row for each in shown]
    measures = [name for name in _COLUMNS if any(row.get(name) is not None for row in rows)]
    if not any(row["stopped_early"] for row in rows):
        measures = [name for name in measures if name != "stopped_early"]
    cells = zip(*(measure_cells(any_measure(name), rows) for name in measures), strict=True)
    legend = [f"With {variant_name(variant)}."] if variant.choices else []
    if "reject_unadjusted" in measures:
        legend.append("Unadjusted is the same data, tested with all of alpha.")
    if any(row.get("given_up") for row in rows):
        legend.append("What is still open when an arm is given up counts as not rejected.")
    if left_out := len(hypotheses) - len(shown):
        legend.append(f"The full table has {plural(left_out, 'more line')}.")
    lines = [(each.name, own) for each, own in zip(shown, cells, strict=True)]
    yield Grid("Hypothesis", [_COLUMNS[name] for name in measures], lines, " ".join(legend))
