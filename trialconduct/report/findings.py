"""A run's findings in a few sentences."""

from collections.abc import Iterator

import numpy as np

from trialconduct.report.adaptation import adaptation_findings, by_population
from trialconduct.report.hypotheses import family_chances, familywise_error, settling
from trialconduct.report.so_far import power_so_far
from trialconduct.report.text import months
from trialconduct.report.words import capital, currency_of, joined, spaced, spoken, stated
from trialconduct.scenario.load import Variant
from trialconduct.study.comparisons import baseline_for
from trialconduct.study.hypotheses import has_family, hypothesis_places
from trialconduct.study.results import Study
from trialconduct.study.success import NOT_TRIVIAL, REJECTION, rule_for_success, success_in
from trialconduct.study.summary import SummaryRow, mean_and_mcse

MOST_CHANGES, MOST_ARMS = 8, 4


def centre_of(study: Study) -> Variant:
    """The variant that the findings start from."""
    return baseline_for(study.scenario, study.scenario.usual)


def findings(study: Study, variant: Variant) -> Iterator[str]:
    """Sentences on one variant: its chance of success, size, length, stops, changes and cost."""
    rows = study.rows_of(variant)
    yield from chances(study, variant)
    yield from _size_and_length(study, variant)
    yield from settling(study, variant) if has_family(variant.plan) else _course(rows)
    yield from adaptation_findings(study, variant)
    row = rows[0]
    if row["cost"] is not None:
        yield f"A trial costs {stated(row, 'cost', currency_of(variant))} on average."
    if not variant.plan.truth_is_known:
        yield "These are one finished trial's own outcomes and arms, so this is no error rate."


def chances(study: Study, variant: Variant) -> Iterator[str]:
    """Sentences on the chance of success, if the trial has arms."""
    rows = study.rows_of(variant)
    if has_family(variant.plan):
        yield from family_chances(study, variant)
    elif len(rows) > 1:
        yield from _of_arms(variant, rows)
    elif not variant.plan.is_enrollment_alone:
        yield _headline(variant, rows[0]) + "."
    if variant.plan.can_change and len(places := hypothesis_places(variant.plan)) == 1:
        yield from by_population(rows[places[0]])
        yield from familywise_error(rows[places[0]])
    if not variant.plan.is_enrollment_alone:
        yield from power_so_far(variant.plan, rows[0])


_OTHER_FINDINGS = {
    "inconclusive": "in the end, {} of trials are inconclusive",
    "sufficient": "follow-up is found sufficient in {} of trials",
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


def _course(rows: list[SummaryRow]) -> Iterator[str]:
    """Stops and mishaps, where there is one outcome and each arm is tested by itself."""
    row = rows[0]
    if len(rows) > 1:
        if row["familywise_error"]:
            rate = stated(row, "familywise_error")
            yield f"The null is falsely rejected for some arm in {rate} of trials."
        return
    if row["stopped_early"]:
        yield from _stopping(row)
    for measure, sentence in _OTHER_FINDINGS.items():
        if row[measure]:
            yield capital(sentence.format(stated(row, measure))) + "."
    if row.get("rmst_gain") is not None:
        yield f"On average the arm gains {stated(row, 'rmst_gain', 'days')} of restricted mean."


def _headline(variant: Variant, row: SummaryRow) -> str:
    place = variant.plan.design.arms[1:].index(row["arm"])
    success = success_in(variant.plan, place, row)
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


def _of_arms(variant: Variant, rows: list[SummaryRow]) -> Iterator[str]:
    if len(rows) > MOST_ARMS:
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
        details = f" The arm {joined(parts, 'and')}." if parts else ""
        yield f"{_headline(variant, row)}.{details}"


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
