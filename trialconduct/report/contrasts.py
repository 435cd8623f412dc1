"""How one design differs from another, on the same patients, in sentences."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from trialconduct.report.findings import MOST_ARMS, MOST_CHANGES, centre_of
from trialconduct.report.headlines import Headline, Side, headlines
from trialconduct.report.text import months, plural
from trialconduct.report.words import change_name, currency_of, joined, spaced, spoken
from trialconduct.scenario.load import Variant
from trialconduct.study.comparisons import HEADLINES, differences, single_changes
from trialconduct.study.hypotheses import OF_THE_TRIAL, are_plain
from trialconduct.study.results import Study
from trialconduct.study.success import REJECTION, Success, rule_for_success, success_of
from trialconduct.study.summary import CLEAR_MARGIN, SummaryRow

_SHARES = {
    "familywise_error": "family-wise error",
    "reject_all": "chance of rejecting every hypothesis",
    "reject_all_comers": "success in all comers",
    "reject_subgroup": "success in the subgroup",
    "inconclusive": "inconclusive",
    "sufficient": "sufficient follow-up",
    "resized": "resizing",
    "resized_too_late": "increases that come too late",
    "extended": "extensions",
    "restricted": "restriction to the subgroup",
    "reweighted": "changes of ratio",
    "changed_too_late": "decisions after enrollment has closed",
    "kept": "chance of being kept",
    "given_up": "chance of being given up",
}
_COUNTS = {
    "patients_wanted": "patients asked for",
    "events_wanted": "events asked for",
    "dropped_arm_patients": "patients on dropped arms",
    "dropped_arm_patients_late": "randomized to dropped arms while the committee sits",
}


def _arm_number(variant: Variant, arm: str) -> int:
    return variant.plan.design.arms.index(arm, 1) if len(variant.plan.arms) > 1 else 1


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
    others, left_out = single_changes(scenario, centre, MOST_CHANGES)
    for key, variant in others:
        heading = change_name(key, variant, centre)
        heading += ", with early stops" if centre.plan.to_its_end else ""
        yield from changes_in_words(heading, Side(study, variant), Side(study, centre))
    if left_out:
        yield f"The tables have {plural(left_out, 'more choice')}."


def changes_in_words(heading: str, ours: Side, theirs: Side) -> Iterator[str]:
    """Sentences, each led by `heading`, on how our design differs from theirs."""
    if are_plain([ours.variant.plan, theirs.variant.plan]):
        found = differences(ours.replicates, theirs.replicates, HEADLINES)
        yield from _arm_by_arm(heading, found, ours.variant, theirs.variant)
    else:
        yield f"{heading}: {_said(_of_headlines(ours, theirs), ours.variant)}."


def _arm_by_arm(
    heading: str, found: dict[str, SummaryRow], ours: Variant, theirs: Variant
) -> Iterator[str]:
    """`found` is what `differences` gives for the arms that they share."""
    if not found:
        yield f"{heading}: they have no experimental arm in common; see the tables."
    for number, (arm, row) in enumerate(list(found.items())[:MOST_ARMS]):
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
    if len(found) > MOST_ARMS:
        yield f"The tables have {plural(len(found) - MOST_ARMS, 'more arm')}."


class _Wording(NamedTuple):
    """How a change in one measure is put. `{}` in `more` and `less` stands for its size."""

    measure: str
    scale: float
    """From the measure's own unit to that of the words."""
    more: str
    less: str
    noun: str = ""
    """What to call it when it has not clearly changed. With none, it then goes unmentioned."""
    is_success: bool = False
    """Whether it is the chance of success, whose change is given even if it is not clear."""


def _wordings(row: SummaryRow, success: Success, variant: Variant) -> list[_Wording]:
    whom = "periods" if variant.plan.n_of_1 else "patients"
    return [
        _of_length("duration_days", row),
        _Wording("randomized_total", 1, f"{{}} more {whom}", f"{{}} fewer {whom}", "size"),
        _of_success(success.measure, success.name),
        *(_in_points(measure, _SHARES[measure]) for measure in ("inconclusive", "sufficient")),
        _Wording("wait_days", 1, "patients wait {} days longer", "patients wait {} days less"),
        _Wording(
            "smd_mean",
            100,
            "covariates {}% of an sd further apart",
            "covariates {}% of an sd closer",
        ),
        _Wording("cost", 1, "costs {} more", "costs {} less", "cost"),
    ]


def _of_headlines(ours: Side, theirs: Side) -> Iterator[tuple[_Wording, SummaryRow]]:
    """Each headline that both designs have, with its row of differences."""
    both = ours.replicates, theirs.replicates
    found = headlines([ours, theirs])
    for headline in found:
        if row := headline.difference(*both):
            wording = _wording_of(headline, row, ours.variant)
            # The chance of rejecting any speaks for the hypotheses that have not clearly changed.
            is_minor = headline.success and found[0].measure == "reject_any"
            yield wording._replace(noun="", is_success=False) if is_minor else wording, row


def _wording_of(headline: Headline, row: SummaryRow, variant: Variant) -> _Wording:
    measure, _, name, success = headline
    whose = f" for {name}" if name else ""
    if success:
        return _of_success(measure, success.name + whose)
    if measure == "reject_any":
        return _of_success(measure, "chance of rejecting some hypothesis")
    if measure == "trial_days":
        return _of_length(measure, row)
    if measure in _SHARES:
        return _in_points(measure, _SHARES[measure] + whose)
    if what := _COUNTS.get(measure):
        return _Wording(measure, 1, f"{{}} more {what}", f"{{}} fewer {what}")
    return next(each for each in _wordings(row, REJECTION, variant) if each.measure == measure)


def _of_length(measure: str, row: SummaryRow) -> _Wording:
    in_weeks = abs(row.get(measure) or 0) < 182
    per_day, unit = (1 / 7, "weeks") if in_weeks else (months(1), "months")
    return _Wording(measure, per_day, f"{{}} {unit} longer", f"{{}} {unit} shorter", "duration")


def _of_success(measure: str, rate: str) -> _Wording:
    return _in_points(measure, rate, noun=rate)._replace(is_success=True)


def _in_points(measure: str, subject: str, noun: str = "") -> _Wording:
    return _Wording(measure, 100, f"{subject} up {{}} points", f"{subject} down {{}} points", noun)


def _in_words(row: SummaryRow, ours: Variant, theirs: Variant, arm: str) -> str:
    wordings = _wordings(row, _shared_success(row, ours, theirs, arm), ours)
    return _said([(each, row) for each in wordings], ours)


def _said(differing: Iterable[tuple[_Wording, SummaryRow]], ours: Variant) -> str:
    """The clear changes in these rows of differences, and then what has not clearly changed."""
    said, unchanged = [], []
    for (measure, scale, more, less, noun, is_success), row in differing:
        if row[measure] is None:
            continue
        mcse = row[f"{measure}_mcse"]
        change, error = row[measure] * scale, (mcse or 0) * scale
        negligible = 0.05 if noun else 0.5
        if abs(change) <= max(CLEAR_MARGIN * error, negligible):
            if is_success and error > 0:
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
            units = "patient|period|event|point|week|month|day"
            phrase = re.sub(rf"\b(1 (?:more |fewer )?(?:{units}))s\b", r"\1", phrase)
        said.append(f"{phrase} ({margin})" if margin else phrase)
    if unchanged:
        said.append(f"no clear change in {joined(unchanged, 'or')}")
    return "; ".join(said)
