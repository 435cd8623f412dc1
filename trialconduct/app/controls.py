"""Which of a scenario's settings the page offers, and how they are read back."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from trialconduct.core.dates import is_meant_as_date
from trialconduct.core.errors import InputError, Problem
from trialconduct.report.words import capital, spaced
from trialconduct.scenario.load import Variant
from trialconduct.scenario.reading.document import read_value
from trialconduct.scenario.reading.what_if import label_text
from trialconduct.scenario.settings.resolved import resolved
from trialconduct.tables.errors import FileError
from trialconduct.tables.numbers import split_amount

# By group: each setting's label, and what an empty box stands for.
_OFFERED = {
    "Accrual": {
        "accrual.rate": ("Rate", ""),
        "accrual.sites": ("", ""),
        "accrual.countries": ("", ""),
        "accrual.seasons": ("Season", ""),
        "accrual.rate_uncertainty": ("Uncertainty of all rates", ""),
        "so_far.drift": ("Drift of the pace to come", ""),
        "so_far.more_sites": ("More sites", "none; try {count: 10, opens: 2 months}"),
        "accrual.max_patients": ("Most patients", "no cap"),
        "accrual.holds": ("Hold", "none; try {from: 1 month, to: 1 year}"),
        "n_of_1.blocks": ("Blocks", ""),
        "n_of_1.period": ("Period", ""),
        "n_of_1.washout": ("Washout", "none"),
    },
    "Batching and screening": {
        "enrollment.batch_every": ("Batch every", "on arrival"),
        "enrollment.batch_on": ("on", ""),
        "enrollment.batch_size": ("or batches of", "on arrival"),
        "enrollment.screening_time": ("Screening takes", "no time"),
        "enrollment.screen_failure": ("Share who fail it", "0"),
    },
    "Delays": {
        "outcome.delay": ("Outcome after", "at once"),
        "outcome.entry_lag": ("Data entry takes", "no time"),
        "outcome.follow_up": ("Follow-up after the last patient", "no limit"),
        "outcome.dropout": ("Dropout", "none"),
        "closeout.lock_after": ("Database lock after", ""),
    },
}
_OF_A_MONITOR = {
    "looks": ("Looks", ""),
    "trivial": ("Trivial effects end at", ""),
    "meaningful": ("Meaningful ones begin at", ""),
    "affirm": ("Affirm after", ""),
    "alpha": ("Alpha", ""),
    "meetings": ("Meetings", ""),
    "data_cut": ("Data cut before each", ""),
    "decision_delay": ("Decision takes", ""),
}
_OF_AN_ARM = {"opens": ("opens", "at once"), "max_patients": ("most patients", "no cap")}
_NEW_LOOKS = "monitor"
_WORDS = {"min": "least", "max": "most", "cv": "spread (cv)", "count": "how many"}
# The last part of a setting's path says what kind of slider suits it.
_WAITS = ("delay", "entry_lag", "screening_time", "decision_delay", "batch_every")
_SHARES = ("dropout", "screen_failure", "share", "alpha")
_COUNTS = ("max_patients", "first", "every", "affirm", "count", "blocks", "batch_size")


class Control(NamedTuple):
    """One box on the page: the setting at `path`, with its present value as `text`.

    `hint` is shown while the box is empty, and `slider` is the range of its slider, if any.
    """

    group: str
    path: str
    label: str
    text: str
    hint: str
    slider: dict[str, Any] | None


def controls(variant: Variant) -> list[Control]:
    """The boxes to offer for this variant, in the order that the page shows them."""
    settings, design = variant.settings, variant.plan.design
    known, is_survival = resolved(settings), design.outcome == "survival"
    idle = {"outcome.delay" if is_survival else "outcome.follow_up"}
    sections = ["n_of_1"] if settings.n_of_1 else ["accrual", "enrollment"]
    sections += [] if settings.is_enrollment_alone else ["outcome", "closeout"]
    sections += ["so_far"] if settings.so_far else []
    if settings.so_far and not settings.so_far.site:
        idle.add("so_far.more_sites")
    if settings.n_of_1:
        idle.add("outcome.dropout")
    found: list[Control] = []
    for group, offered in _OFFERED.items():
        for path, (label, hint) in offered.items():
            section, key = path.split(".")
            if section in sections and path not in idle:
                value = _written(variant.data.get(section), known.get(section), key)
                if value is not None or hint:
                    found += _leaves(group, path, label, value, hint)
    if settings.is_enrollment_alone:
        return found
    return [*found, *_arm_controls(variant), *_monitor_controls(variant)]


def _arm_controls(variant: Variant) -> Iterator[Control]:
    design, arms = variant.plan.design, list(variant.data["arms"].items())
    experimental = arms if design.is_single_arm else arms[1:]
    for name, arm in experimental:
        effect = (arm or {}).get("effect", int(design.reported(0)))
        scale = "" if design.scale == "difference" else f" ({spaced(design.scale)})"
        yield from _leaves(
            "Effect", f"arms.{name}.effect", capital(spaced(name)) + scale, effect, ""
        )
    if design.is_platform:
        for name, arm in arms[1:]:
            for part, (label, hint) in _OF_AN_ARM.items():
                value, label = (arm or {}).get(part), f"{capital(spaced(name))}: {label}"
                yield from _leaves("Arms", f"arms.{name}.{part}", label, value, hint)


def _monitor_controls(variant: Variant) -> Iterator[Control]:
    monitors = variant.settings.monitors()
    for key, monitor in monitors:
        written = variant.data["monitor"][key[1]] if len(key) > 1 else variant.data["monitor"]
        path = ".".join(map(str, key))
        group = f"Monitoring: {spaced(monitor.type).replace('sgpv', 'SGPV')}"
        for name, (label, hint) in _OF_A_MONITOR.items():
            is_idle = name == "data_cut" and "meetings" not in written
            if (
                value := written.get(name, resolved(monitor).get(name))
            ) is not None and not is_idle:
                yield from _leaves(group, f"{path}.{name}", label, value, hint)
    if not monitors:
        yield Control("Monitoring", _NEW_LOOKS, "Group sequential looks", "", "100, 200", None)


def _written(data: Any, known: Any, key: str) -> Any:
    """As the file has it; a default only if it says something."""
    default = (known or {}).get(key)
    # Sites that only a spreadsheet has are changed there.
    return (data or {}).get(key, None if default in (0, "0 days") or key == "sites" else default)


def _leaves(group: str, path: str, label: str, value: Any, hint: str) -> Iterator[Control]:
    is_nested = isinstance(value, list) and value and all(isinstance(each, dict) for each in value)
    if isinstance(value, dict) or is_nested:
        for key, inner in enumerate(value) if is_nested else value.items():
            part = f" {key + 1}" if is_nested else f", {spaced(_WORDS.get(str(key), str(key)))}"
            if key != "type":
                words = label if is_nested and len(value) == 1 else label + part
                yield from _leaves(group, f"{path}.{key}", capital(words.lstrip(", ")), inner, "")
        return
    text = "" if value in (None, []) else label_text(value)
    yield Control(group, path, label, text, hint, _slider(path, text))


def _slider(path: str, text: str) -> dict[str, Any] | None:
    amount, unit = split_amount(text)
    name = path.rpartition(".")[2]
    if not amount and name in _WAITS:
        return {
            "min": 0,
            "max": 52 if name == "delay" else 12,
            "step": 1,
            "unit": " weeks",
            "value": 0,
        }
    if not amount and name == "affirm":
        return {"min": 0, "max": 100, "step": 1, "unit": "", "value": 0}
    if amount is None or "%" in text or is_meant_as_date(text):
        return None
    reach = 3 * abs(amount) or 1
    if name in _SHARES:
        reach = min(reach, 0.9)
    step = 10.0 ** math.floor(math.log10(reach / 10))
    if name in _COUNTS and not unit:
        step = max(step / 10, 1)
    low, high = (-reach, 0) if amount < 0 else (0, reach)
    return {"min": low, "max": high, "step": step, "unit": unit, "value": amount}


def read_settings(texts: Mapping[str, Any], offered: list[Control]) -> dict[str, Any]:
    """The boxes that have been changed, as overrides. The page can set nothing else."""
    settings = {}
    for control in offered:
        text = str(texts.get(control.path, control.text)).strip()
        if text == control.text:
            continue
        is_list = control.path == _NEW_LOOKS or control.text.startswith("[")
        try:
            value = read_value(f"[{text}]" if is_list and text and text[0] not in "[{" else text)
        except FileError as error:
            raise InputError(Problem((control.path,), error.what, error.mend)) from None
        if control.path == _NEW_LOOKS:
            value = {"type": "group_sequential", "looks": value}
        is_none = control.path.endswith("batch_every") and split_amount(text)[0] == 0
        settings[control.path] = None if is_none else value
    return settings
