"""A run's findings in a few sentences."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trialconduct.report.so_far import power_so_far
from trialconduct.report.text import months, plural
from trialconduct.report.words import (
    capital,
    change_name,
    currency_of,
    spaced,
    spoken,
    stated,
)
from trialconduct.scenario.load import Variant
from trialconduct.study.comparisons import (
    HEADLINES,
    OF_THE_TRIAL,
    baseline_for,
    differences,
    replicates_of,
    single_changes,
)
from trialconduct.study.results import Study
from trialconduct.study.success import (
    NOT_TRIVIAL,
    REJECTION,
    Success,
    rule_for_success,
    success_of,
)
from trialconduct.study.summary import CLEAR_MARGIN, SummaryRow, mean_and_mcse

MOST_CHANGES, _MOST_ARMS = 8, 4


def centre_of(study: Study) -> Variant:
    """The variant that the findings start from."""
    return baseline_for(study.scenario, study.scenario.usual)


def findings(study: Study, variant: Variant) -> Iterator[str]:
    """Sentences on one variant: its chance of success, size, length, stops and cost."""
    rows = study.rows_of(variant)
    yield from chances(study, variant)
    yield from _size_and_length(study, variant)
    row = rows[0]
    if len(rows) == 1 and row["stopped_early"]:
        yield from _stopping(row)
    for measure, sentence in _OTHER_FINDINGS.items():
        if row[measure] and (len(rows) == 1 or measure == "familywise_error"):
            yield capital(sentence.format(stated(row, measure))) + "."
    if len(rows) == 1 and row.get("rmst_gain") is not None:
        yield f"On average the arm gains {stated(row, 'rmst_gain', 'days')} of restricted mean."
    if row["cost"] is not None:
        yield f"A trial costs {stated(row, 'cost', currency_of(variant))} on average."
    if not variant.plan.truth_is_known:
        yield "These are one finished trial's own outcomes and arms, so this is no error rate."


def chances(study: Study, variant: Variant) -> Iterator[str]:
    """Sentences on the chance of success, if the trial has arms."""
    rows = study.rows_of(variant)
    if len(rows) > 1:
        yield from _of_arms(variant, rows)
    elif not variant.plan.is_enrollment_alone:
        yield _headline(variant, rows[0]) + "."
    if not variant.plan.is_enrollment_alone:
        yield from power_so_far(variant.plan, rows[0])


_OTHER_FINDINGS = {
    "inconclusive": "in the end, {} of trials are inconclusive",
    "sufficient": "follow-up is found sufficient in {} of trials",
    "familywise_error": "the null is falsely rejected for some arm in {} of trials",
    "timed_out": "the time limit cuts off {} of trials",
    "accrual_ran_out": "patients run out in {} of trials",
    "target_missed": "the event target is missed in {} of trials",
}
_OF_AN_ARM = {
    "stopped_early": "is stopped early",
    "inconclusive": "ends inconclusive",
    "timed_out": "is cut off by the time limit",
    "accrual_ran_out": "runs out of patients",
    "target_missed": "misses its event target",
}


def _headline(variant: Variant, row: SummaryRow) -> str:
    success = success_in(variant, row)
    rate = stated(row, success.measure)
    sentence = f"For {spaced(row['arm'])}, {success.event} in {rate} of trials"
    if success.error_rate and row["opened"] in (None, 1):
        sentence += f": this is the {success.error_rate}"
    if success.measure == "benefit" and row["harm"]:
        harm = "An effect worse than the margin" if variant.plan.design.null else "Harm"
        sentence += f". {harm} is shown in {stated(row, 'harm')}"
    elif success == NOT_TRIVIAL and row["harm"]:
        sentence += (
            ". That need not mean benefit: the credible interval shows harm in "
            f"{stated(row, 'harm')}"
        )
    return sentence


def success_in(variant: Variant, row: SummaryRow) -> Success:
    """What counts as success in this row. A run saved without `benefit` has only rejections."""
    success = success_of(variant.plan, _arm_number(variant, row["arm"]))
    return REJECTION if row[success.measure] is None else success


def _arm_number(variant: Variant, arm: str) -> int:
    return variant.plan.design.arms.index(arm, 1) if len(variant.plan.arms) > 1 else 1


def _of_arms(variant: Variant, rows: list[SummaryRow]) -> Iterator[str]:
    if len(rows) > _MOST_ARMS:
        rule = rule_for_success(variant.plan)
        rule = REJECTION if rows[0][rule.measure] is None else rule
        yield f"Of the {len(rows)} arms, these two have the highest and lowest {rule.chance}."
        by_rate = sorted(rows, key=lambda row: row[rule.measure])
        rows = [by_rate[-1], by_rate[0]]
    for row in rows:
        parts = [f"opens in only {stated(row, 'opened')}"] if row["opened"] < 1 else []
        parts += [
            f"{words} in {stated(row, name)}" for name, words in _OF_AN_ARM.items() if row[name]
        ]
        details = f" The arm {_joined(parts, 'and')}." if parts else ""
        yield f"{_headline(variant, row)}.{details}"


def _joined(parts: list[str], last: str) -> str:
    return f" {last} ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))


def _size_and_length(study: Study, variant: Variant) -> Iterator[str]:
    row, days = dict(study.rows_of(variant)[0]), study.of_trials(variant, "duration_days")
    row["duration_days"], row["duration_days_mcse"] = mean_and_mcse(days)
    if variant.plan.n_of_1:
        whole = "the series" if variant.plan.series else "the trial"
        size = f"patient uses {stated(row, 'blocks_used', 'blocks')}, and {whole}"
    else:
        size = f"trial randomizes {stated(row, 'randomized_total', 'patients')} and"
    low, high = (
        spoken(months(each))[0] for each in np.percentile(days, (10, 90), method="inverted_cdf")
    )
    spread = f"; four in five take from {low} to {high}" if low != high else ""
    yield f"On average a {size} takes {stated(row, 'duration_days', 'months')}{spread}."


def _stopping(row: SummaryRow) -> Iterator[str]:
    sentence = f"The monitor stops {stated(row, 'stopped_early')} of trials early."
    if row["overrun"]:
        later, lost, gained = (
            stated(row, name) for name in ("overrun", "reversal_lost", "reversal_gained")
        )
        sentence += (
            f" Averaged over all trials, {later} more outcomes come in after the stop. This "
            f"overrun loses a rejection in {lost} of trials, and gains one in {gained}."
        )
    yield sentence


def _shared_success(row: SummaryRow, ours: Variant, theirs: Variant, arm: str) -> Success:
    """The one headline on which two variants can be compared."""
    variants = ours, theirs
    for ways in (
        {success_of(each.plan, _arm_number(each, arm)) for each in variants},
        {rule_for_success(each.plan) for each in variants},
    ):
        if len(ways) == 1 and row[(success := ways.pop()).measure] is not None:
            return success
    return REJECTION


def changes(study: Study) -> Iterator[str]:
    """Sentences on what each other choice does, one what-if key at a time."""
    scenario, centre = study.scenario, centre_of(study)
    base = replicates_of(scenario, study.store, centre)
    others, left_out = single_changes(scenario, centre, MOST_CHANGES)
    for key, variant in others:
        found = differences(replicates_of(scenario, study.store, variant), base, HEADLINES)
        heading = change_name(key, variant, centre)
        heading += ", with early stops" if centre.plan.to_its_end else ""
        yield from changes_in_words(heading, found, variant, centre)
    if left_out:
        yield f"The tables have {plural(left_out, 'more choice')}."


def changes_in_words(
    heading: str, found: dict[str, SummaryRow], ours: Variant, theirs: Variant
) -> Iterator[str]:
    """Sentences, each led by `heading`, on how our variant differs from theirs.

    `found` is what `differences` gives for the arms that they share.
    """
    if not found:
        yield f"{heading}: they have no experimental arm in common; see the tables."
    for number, (arm, row) in enumerate(list(found.items())[:_MOST_ARMS]):
        if len(ours.plan.arms) == len(theirs.plan.arms) == 1:
            yield f"{heading}: {_in_words(row, ours, theirs, arm)}."
            continue
        if not number:
            whole = dict.fromkeys(row) | {
                name: value for name, value in row.items() if name.startswith(OF_THE_TRIAL)
            }
            yield f"{heading}, for the whole trial: {_in_words(whole, ours, theirs, arm)}."
        own = row | dict.fromkeys(OF_THE_TRIAL)
        yield f"{heading}, for {spaced(arm)}: {_in_words(own, ours, theirs, arm)}."
    if len(found) > _MOST_ARMS:
        yield f"The tables have {plural(len(found) - _MOST_ARMS, 'more arm')}."


class _Wording(NamedTuple):
    """How a change in one measure is put. `{}` in `more` and `less` stands for its size."""

    measure: str
    scale: float
    """From the measure's own unit to that of the words."""
    more: str
    less: str
    noun: str = ""
    """What to call it when it has not clearly changed. With none, it then goes unmentioned."""


def _wordings(row: SummaryRow, success: Success, variant: Variant) -> list[_Wording]:
    rate = success.name
    in_weeks = abs(row["duration_days"] or 0) < 182
    per_day, unit = (1 / 7, "weeks") if in_weeks else (months(1), "months")
    whom = "periods" if variant.plan.n_of_1 else "patients"
    return [
        _Wording(
            "duration_days", per_day, f"{{}} {unit} longer", f"{{}} {unit} shorter", "duration"
        ),
        _Wording("randomized_total", 1, f"{{}} more {whom}", f"{{}} fewer {whom}", "size"),
        _in_points(success.measure, rate, noun=rate),
        _in_points("inconclusive", "inconclusive"),
        _in_points("sufficient", "sufficient follow-up"),
        _Wording("wait_days", 1, "patients wait {} days longer", "patients wait {} days less"),
        _Wording(
            "smd_mean",
            100,
            "covariates {}% of an sd further apart",
            "covariates {}% of an sd closer",
        ),
        _Wording("cost", 1, "costs {} more", "costs {} less", "cost"),
    ]


def _in_points(measure: str, subject: str, noun: str = "") -> _Wording:
    return _Wording(measure, 100, f"{subject} up {{}} points", f"{subject} down {{}} points", noun)


def _in_words(row: SummaryRow, ours: Variant, theirs: Variant, arm: str) -> str:
    """The clear changes in a row of differences, and then what has not clearly changed."""
    success = _shared_success(row, ours, theirs, arm)
    said, unchanged = [], []
    for measure, scale, more, less, noun in _wordings(row, success, ours):
        if row[measure] is None:
            continue
        mcse = row[f"{measure}_mcse"]
        change, error = row[measure] * scale, (mcse or 0) * scale
        negligible = 0.05 if noun else 0.5
        if abs(change) <= max(CLEAR_MARGIN * error, negligible):
            if measure == success.measure and error > 0:
                # The error says how large a change could have been missed.
                unchanged.append(f"{noun} ({change:+z.1f} ±{error:.1f} points)")
            elif noun:
                unchanged.append(noun)
            continue
        amount, margin = spoken(abs(change), error)
        if measure == "cost" and (currency := currency_of(ours)):
            amount += f" {currency}"
        margin = "in one trial" if mcse is None else margin
        phrase = (more if change > 0 else less).replace("{}", amount)
        if amount == "1":
            phrase = re.sub(r"\b(1 (?:more |fewer )?\w+)s\b", r"\1", phrase)
        said.append(f"{phrase} ({margin})" if margin else phrase)
    if unchanged:
        said.append(f"no clear change in {_joined(unchanged, 'or')}")
    return "; ".join(said)
