"""Settings, measures and their errors in the words of a slide."""

import datetime
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from trialconduct.core.dates import date_of, in_words
from trialconduct.measures.catalog import MEASURES, OF_SOME_DESIGNS, measure_named
from trialconduct.measures.definition import Kind
from trialconduct.measures.milestones import measure_of
from trialconduct.report.text import decimals_for, fixed, months
from trialconduct.scenario.load import Variant
from trialconduct.scenario.reading.what_if import label_text
from trialconduct.study.titles import TITLES_OF_PARTS

_LISTED = MEASURES | OF_SOME_DESIGNS
_PHRASES = {
    r"arms\.(.+)\.effect": r"effect of \1",
    r"arms\.(.+)\.effects\.(.+)": r"effect of \1 on \2",
    r"outcomes\.([^.]+)\.max_events": r"event target of \1",
    r"outcomes\.([^.]+)\.([^.]+)": r"\2 of \1",
    r"arms\.(.+)\.max_patients": r"maximum number of patients on \1",
    r"arms\.(.+)\.opens": r"opening of \1",
    r"accrual\.sites\.(.+)\.count": r"number of \1 sites",
    r"accrual\.countries\.(.+)\.approval": r"approval in \1",
    r"accrual\.sites\.(.+)\.opens": r"opening of \1 sites",
    r"accrual\.sites\.(.+)\.rate(\.mean)?": r"rate of \1 sites",
    r"accrual\.sites\.([^.]+)": r"\1 sites",
    r"accrual\.holds": "enrollment holds",
    r"randomizer\.new_arm": "rule for a new arm",
    r"accrual\.max_patients": "maximum sample size",
    r"enrollment\.batch_every": "time between batches",
    r"monitor\.looks\.first": "first look",
    r"monitor\.looks\.every": "step between looks",
    r"monitor(\.\d+)?\.resize": "rule for resizing",
    r"analysis\.(multiplicity)": r"method for \1",
    r"monitor\.affirm": "wait for affirmation",
    r"monitor\.(decision_delay)": r"\1",
    r"outcome\.(cure_fraction|entry_lag|dropout|drift)": r"\1",
    r"n_of_1\.series\.(.+)": r"series' \1",
    r"n_of_1\.(.+)": r"\1",
    r"so_far\.more_sites(\.count)?": "new sites",
    r"so_far\.(.+)": r"\1",
    "max_duration": "time limit",
    r"analysis\.(controls)": r"\1",
}
TITLES = {
    "reject": "Null rejected in the end",
    "reject_at_stop": "Null rejected at the stop",
    "not_trivial": "Trivial effects ruled out",
    "reversal_lost": "Rejection lost after the stop",
    "reversal_gained": "Rejection gained after the stop",
    "inconclusive_after_stop": "Conclusive at the stop, but not in the end",
    "overrun": "Outcomes after the stop (overrun)",
    "randomized_total": "Patients randomized",
    "randomized_arm": "Patients on the arm",
    "sufficient": "Follow-up found sufficient",
    "sufficient_day": "Months until follow-up is sufficient",
    "smd_mean": "Mean standardized difference",
    "smd_max": "Largest standardized difference",
    "ratio_disturbance": "Disturbance of the allocation ratio",
    **TITLES_OF_PARTS,
}


def setting_name(path: str) -> str:
    """A dotted path as a phrase: `accrual.max_patients` is "maximum sample size"."""
    for pattern, phrase in _PHRASES.items():
        if found := re.fullmatch(pattern, path):
            return spaced(found.expand(phrase))
    return spaced(path.replace(".", " "))


def spaced(name: str) -> str:
    """The name with spaces for its underscores."""
    return name.replace("_", " ")


def capital(text: str) -> str:
    """The text with its first letter in upper case. Unlike `capitalize`, it keeps the rest."""
    return text[:1].upper() + text[1:]


def decapitalized(text: str) -> str:
    """The text with its first letter in lower case, for use within a sentence."""
    return text[:1].lower() + text[1:]


def joined(parts: Sequence[str], last: str) -> str:
    """A list in words, as in "a, b and c", where `last` is "and"."""
    return f" {last} ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))


def choice_name(choice: Any) -> str:
    """A what-if choice as a scenario writes it, but with spaces for underscores."""
    return spaced(label_text(choice))


def variant_name(variant: Variant) -> str:
    """A variant's choices in words, as in "first look: 200". It is empty if it has none."""
    return ", ".join(
        f"{setting_name(key)}: {choice_name(choice)}" for key, choice in variant.choices.items()
    )


def change_name(key: str, ours: Variant, theirs: Variant) -> str:
    """How ours differs from theirs on one key, as in "Changing the alpha from 0.05 to 0.01"."""
    mine, other = (_quoted(choice_name(each.choices[key])) for each in (ours, theirs))
    return f"Changing the {setting_name(key)} from {other} to {mine}"


def _quoted(choice: str) -> str:
    """A choice in words needs quotes within a sentence, and a number or a time does not."""
    return f"'{choice}'" if choice[:1].isalpha() else choice


def single_choice(key: str, variant: Variant) -> str:
    """A variant's choice on one what-if key, as in "First look: 200"."""
    return f"{capital(setting_name(key))}: {choice_name(variant.choices[key])}"


def currency_of(variant: Variant) -> str:
    """What its costs are in; empty if the scenario does not say."""
    return (variant.settings.costs and variant.settings.costs.currency) or ""


def milestone_name(milestone: str) -> str:
    """A milestone in words that can stand alone, as in "Last patient in"."""
    if milestone == "last_patient":
        return "Last patient in"
    measure = measure_named(measure_of(milestone))
    return measure.label if measure else milestone


def moment_name(days: float, start: datetime.date | None) -> str:
    """A moment as its date or, with no `start`, as "month 14.2". An infinite one is "never"."""
    if days == math.inf:
        return "never"
    return in_words(date_of(start, days)) if start else f"month {fixed(months(days), 1)}"


def percent(share: float) -> str:
    """A share in whole per cents, but with a decimal where it would round to none or to all."""
    return f"{share:.1%}" if 0 < min(share, 1 - share) < 0.01 else f"{share:.0%}"


def title_of(measure: str) -> str:
    """A built-in measure's name in words that can stand alone, as above a chart."""
    return TITLES.get(measure) or capital(_LISTED[measure].label.strip())


def kind_of(measure: str) -> Kind:
    """The kind of a built-in measure."""
    return _LISTED[measure].kind


def scale_of(measure: str) -> float:
    """What to multiply a measure by to show it: shares are in percent, and days in months."""
    return scale_of_kind(kind_of(measure))


def scale_of_kind(kind: Kind) -> float:
    """The same for any measure of this kind."""
    return {"share": 100.0, "days": months(1)}.get(kind, 1.0)


def decimals_beside(error: float) -> int:
    """The decimals for a figure with this error: 0 from 10 up, 2 if under 0.05 but not 0, or 1."""
    if 0 < error < 0.05:
        return 2
    return 1 if error < 10 else 0


def rounded(row: Mapping[str, Any], measure: str) -> tuple[str, str]:
    """A measure and its Monte Carlo error as text, rounded alike: "80.1%" and "±1.3".

    The second is empty if the row has no error for it.
    """
    kind, scale = kind_of(measure), scale_of(measure)
    error = (row[f"{measure}_mcse"] or 0) * scale
    decimals = max(decimals_for(error, 3), 2) if kind == "effect" else decimals_beside(error)
    if measure == "cost" and abs(row[measure]) >= 1000:
        decimals = 0
    value = fixed(row[measure] * scale, decimals) + ("%" if kind == "share" else "")
    return value, "" if row[f"{measure}_mcse"] is None else f"±{fixed(error, decimals)}"


def stated(row: Mapping[str, Any], measure: str, unit: str = "") -> str:
    """A measure for use in a sentence, as in "80.1% (±1.3)" or "14 months"."""
    if kind_of(measure) in ("share", "effect"):
        value, error = rounded(row, measure)
    else:
        scale = scale_of(measure)
        value, error = spoken(row[measure] * scale, (row[f"{measure}_mcse"] or 0) * scale)
        unit = unit.removesuffix("s") if value == "1" else unit
    return " ".join(filter(None, (value, unit, error and f"({error})")))


def spoken(value: float, error: float = 0) -> tuple[str, str]:
    """A figure as a person would say it, such as 2.5, 11, 230,000 or 4.8 million, and its error.

    The error is empty if it is too small to show at that rounding.
    """
    size = abs(value)
    decimals = 1 if size < 10 else 0
    if size >= 10_000:  # two digits, and the rest zeros
        decimals = 1 - math.floor(math.log10(size))

    def text(figure: float) -> str:
        figure = round(figure, decimals)
        if abs(figure) >= 1e6:
            return f"{figure / 1e6:,g} million"
        return fixed(figure, max(decimals, 0)).removesuffix(".0")

    return text(value), f"±{text(error)}" if round(error, decimals) else ""


def amount_cell(amount: float, error: float, least: float) -> str:
    """A large amount for a table, as in "4.78 million" or "231,000 ±2,000".

    It is rounded so that `least`, the smallest in its column, keeps three digits. An error that is
    too small to show at that rounding is left out.
    """
    digits = 2 - math.floor(math.log10(least))
    unit, word, decimals = (1e6, " million", max(digits + 6, 0)) if least >= 1e6 else (1, "", 0)
    value, margin = (fixed(round(each, digits) / unit, decimals) for each in (amount, error))
    return f"{value} ±{margin}{word}" if round(error, digits) else value + word
