"""A run's findings in a few sentences."""

from collections.abc import Iterator

from trialconduct.report.text import fixed, months
from trialconduct.report.words import (
    capital,
    choice_name,
    decimals_beside,
    setting_name,
    spaced,
    stated,
)
from trialconduct.scenario.load import Variant
from trialconduct.study.comparisons import HEADLINES, along, baseline_for, differences, side
from trialconduct.study.results import Study
from trialconduct.study.summary import SummaryRow

_MOST_CHANGES, _MOST_ARMS = 8, 4
# A difference within this many of its errors is not called one.
_CLEAR = 2


def centre_of(study: Study) -> Variant:
    """The variant that the findings start from."""
    return baseline_for(study.scenario, study.scenario.usual)


def findings(study: Study, variant: Variant) -> Iterator[str]:
    rows = study.rows_of(variant)
    for row in rows[:_MOST_ARMS]:
        rate = rate_name(variant, row["arm"])
        yield (
            f"For {spaced(row['arm'])}, the null is rejected in {stated(row, 'reject')} of trials"
            + (f": this is the {rate}." if rate != _NEITHER else ".")
        )
    yield from _size_and_length(variant, rows)
    row = rows[0]
    if len(rows) == 1 and row["stopped_early"]:
        yield from _stopping(row)
    for measure, sentence in {
        "inconclusive": "In the end, {} of trials are inconclusive.",
        "sufficient": "Follow-up is found sufficient in {} of trials.",
        "familywise_error": "Some arm is falsely found to work in {} of trials.",
        "timed_out": "The time limit cuts off {} of trials.",
        "accrual_ran_out": "Patients run out in {} of trials.",
        "target_missed": "The event target is missed in {} of trials.",
    }.items():
        if row[measure] and (len(rows) == 1 or measure == "familywise_error"):
            yield sentence.format(stated(row, measure))
    if row["cost"] is not None:
        yield f"A trial costs {stated(row, 'cost', _currency(variant))} on average."


def _size_and_length(variant: Variant, rows: list[SummaryRow]) -> Iterator[str]:
    row = max(rows, key=lambda row: row["duration_days"] or 0)
    if row["duration_days"] is None:
        return
    size = (
        f"randomizes {stated(row, 'randomized_total', 'patients')}"
        if not variant.plan.n_of_1
        else f"uses {stated(row, 'blocks_used', 'blocks')}"
    )
    low, high = (fixed(months(row[f"duration_days_p{p}"]), 1) for p in (10, 90))
    takes = "takes" if len(rows) == 1 else f"its slowest arm, {spaced(row['arm'])}, takes"
    yield f"On average a trial {size} and {takes} {stated(row, 'duration_days', 'months')}" + (
        f"; four in five take from {low} to {high}." if low != high else "."
    )


def _stopping(row: SummaryRow) -> Iterator[str]:
    sentence = f"The monitor stops {stated(row, 'stopped_early')} of trials early."
    if row["overrun"]:
        later, lost, gained = (
            stated(row, n) for n in ("overrun", "reversal_lost", "reversal_gained")
        )
        sentence += (
            f" Averaged over all trials, {later} more outcomes come in after the stop. This "
            f"overrun loses a rejection in {lost} of trials, and gains one in {gained}."
        )
    yield sentence


_NEITHER = "chance of rejecting the null"


def rate_name(variant: Variant, arm: str) -> str:
    plan = variant.plan
    effect = plan.effects[plan.design.arms.index(arm, 1)]
    if not (isinstance(effect, float) and plan.truth_is_known) or plan.design.is_single_arm:
        return _NEITHER
    if not (size := plan.design.analyzed(effect)):
        return "type I error"
    is_tested = plan.design.alternative != ("greater" if size < 0 else "less")
    return "power" if is_tested else _NEITHER


def changes(study: Study) -> Iterator[str]:
    """What each other choice does, one what-if key at a time."""
    scenario, centre = study.scenario, centre_of(study)
    base = side(scenario, study.store, centre)
    others = [
        (key, v) for key in centre.choices for v in along(scenario, centre, key) if v is not centre
    ]
    for key, variant in others[:_MOST_CHANGES]:
        found = differences(side(scenario, study.store, variant), base, HEADLINES)
        ours, theirs = (choice_name(each.choices[key]) for each in (variant, centre))
        for arm, row in list(found.items())[:_MOST_ARMS]:
            whose = f", for {spaced(arm)}" * (len(found) > 1)
            what = change_in_words(row, variant, centre, arm)
            yield f"{capital(setting_name(key))} {ours} rather than {theirs}{whose}: {what}."
    if len(others) > _MOST_CHANGES:
        yield f"There are {len(others) - _MOST_CHANGES} more choices, in the tables."


def change_in_words(row: SummaryRow, ours: Variant, theirs: Variant, arm: str) -> str:
    names = {rate_name(each, arm) for each in (ours, theirs)}
    rate = names.pop() if len(names) == 1 else _NEITHER
    in_weeks = abs(row["duration_days"] or 0) < 182
    length, unit = (1 / 7, "weeks") if in_weeks else (months(1), "months")
    whom = "periods" if ours.plan.n_of_1 else "patients"
    currency = _currency(ours) and f" {_currency(ours)}"
    terms = [
        ("duration_days", length, f"{{}} {unit} longer", f"{{}} {unit} shorter", "duration"),
        ("randomized_total", 1, f"{{}} more {whom}", f"{{}} fewer {whom}", "size"),
        ("reject", 100, f"{rate} up {{}} points", f"{rate} down {{}} points", rate),
        ("inconclusive", 100, "inconclusive up {} points", "inconclusive down {} points", ""),
        (
            "sufficient",
            100,
            "sufficient follow-up up {} points",
            "sufficient follow-up down {} points",
            "",
        ),
        ("wait_days", 1, "patients wait {} days longer", "patients wait {} days less", ""),
        (
            "smd_mean",
            100,
            "covariates {}% of an sd further apart",
            "covariates {}% of an sd closer",
            "",
        ),
        ("cost", 1, "costs {} more", "costs {} less", "cost"),
    ]
    said, unchanged = [], []
    for measure, scale, more, less, noun in terms:
        if row[measure] is None:
            continue
        change, error = row[measure] * scale, (row[f"{measure}_mcse"] or 0) * scale
        decimals = decimals_beside(error) * (abs(change) < 1000)
        if row[f"{measure}_mcse"] is None or abs(change) <= max(
            _CLEAR * error, 0.05 if noun else 0.5
        ):
            # The error says how large a change could have been missed.
            doubt = f" ({change:+z.1f} ±{error:.1f} points)" * (measure == "reject" and error > 0)
            unchanged += [noun + doubt] * bool(noun)
            continue
        amount = fixed(abs(change), decimals) + currency * (measure == "cost")
        said.append(
            f"{(more if change > 0 else less).replace('{}', amount)} (±{fixed(error, decimals)})"
        )
    if unchanged:
        listed = " or ".join(filter(None, (", ".join(unchanged[:-1]), unchanged[-1])))
        said.append(f"no clear change in {listed}")
    return "; ".join(said)


def _currency(variant: Variant) -> str:
    return (variant.settings.costs and variant.settings.costs.currency) or ""
