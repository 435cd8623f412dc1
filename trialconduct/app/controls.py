"""Which of a scenario's settings the page offers, and how they are read back."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal, NamedTuple

from trialconduct.app.labels import label_within
from trialconduct.app.sliders import Slider, slider_for
from trialconduct.core.dates import date_of, is_meant_as_date, read_date
from trialconduct.core.errors import InputError, Problem
from trialconduct.core.settings import SettingError
from trialconduct.report.text import months
from trialconduct.report.words import capital, spaced
from trialconduct.scenario.load import Variant
from trialconduct.scenario.reading.document import read_value
from trialconduct.scenario.reading.overrides import look_up, resolve
from trialconduct.scenario.reading.what_if import label_text
from trialconduct.scenario.settings.resolved import resolved
from trialconduct.tables.errors import FileError
from trialconduct.tables.numbers import split_amount

_HOLDS, _NEW_LOOKS, _CONTROLS = "accrual.holds", "monitor", "analysis.controls"
# By group: each setting's label, and what an empty box stands for.
_OFFERED = {
    "Accrual": {
        "accrual.rate": ("Patients arriving", ""),
        "accrual.max_patients": ("Maximum number of patients", "no limit"),
        "accrual.seasons": ("Rate multiplier", ""),
        "accrual.rate_uncertainty": ("Uncertainty shared by all rates", ""),
        "so_far.drift": ("How much the future rate may drift", ""),
        "so_far.more_sites.count": ("Number of new sites", "none"),
        "so_far.more_sites.opens": ("Opening of the new sites", "at once"),
        _HOLDS: ("Holds on enrollment", "none"),
        "n_of_1.blocks": ("Number of treatment blocks", ""),
        "n_of_1.period": ("Length of each period", ""),
        "n_of_1.washout": ("Washout between periods", "none"),
    },
    "Screening and randomization": {
        "enrollment.screening_time": ("Time in screening", "none"),
        "enrollment.screen_failure": ("Share who fail screening", "0"),
        "enrollment.batch_every": ("Randomize a batch every", "on arrival"),
        "enrollment.batch_on": ("Day of each batch", ""),
        "enrollment.batch_size": ("Or randomize in batches of", "on arrival"),
    },
    "Follow-up": {
        "outcome.delay": ("Time until the outcome", "none"),
        "outcome.exposure": ("Time that each patient is followed", ""),
        "outcome.entry_lag": ("Time for data entry", "none"),
        "outcome.follow_up": ("Follow-up after the last patient in", "no limit"),
        "outcome.dropout": ("Share who drop out", "0"),
        "outcome.cure_fraction": ("Share who are cured", ""),
        "closeout.lock_after": ("Time to database lock", ""),
    },
}
_OF_A_MONITOR = {
    "looks": "Interim analyses",
    "trivial": "Largest trivial effect",
    "meaningful": "Smallest meaningful effect",
    "affirm": "Further outcomes needed to affirm a stop",
    "alpha": "Significance level (alpha)",
    "meetings": "Committee meetings",
    "data_cut": "Time from data cut to meeting",
    "decision_delay": "Time to act on a decision",
}
_OF_AN_ARM = {
    "opens": ("Opening", "at once"),
    "max_patients": ("Maximum number of patients", "no limit"),
}
_WHICH_CONTROLS = {
    "concurrent": "Those randomized while the arm was open",
    "all": "All of them",
    "period_adjusted": "All, adjusted for period",
}


class Control(NamedTuple):
    """One box on the page: the setting at `path`, with its present value as `text`."""

    group: str
    path: str
    label: str
    text: str
    hint: str = ""
    """Shown while the box is empty."""
    kind: Literal["text", "list", "date", "choice", "holds"] = "text"
    slider: Slider | None = None
    options: Any = None
    """A choice's words by their values, or what the editor of holds starts with."""


def controls(variant: Variant, others: Sequence[Variant] = ()) -> list[Control]:
    """The boxes to offer for this variant, in order. Sliders reach the values of the `others`."""
    found = list(_trial_controls(variant))
    # The sites come straight after the rest of accrual.
    after = sum(each.group == "Accrual" for each in found)
    found[after:after] = _site_controls(variant)
    if not variant.settings.is_enrollment_alone:
        found += [*_arm_controls(variant), *_monitor_controls(variant)]
    return [
        each._replace(slider=slider_for(each.path, each.text, _values(others, each.path)))
        if each.kind == "text"
        else each
        for each in found
    ]


def _values(variants: Sequence[Variant], path: str) -> Iterator[str]:
    for variant in variants:
        with suppress(InputError):  # a list that is shorter in this variant
            if isinstance(
                value := look_up(variant.data, resolve(variant.data, path)), str | int | float
            ):
                yield str(value)


def _trial_controls(variant: Variant) -> Iterator[Control]:
    settings, known = variant.settings, resolved(variant.settings)
    idle = ["outcome.delay" if variant.plan.design.outcome == "survival" else "outcome.follow_up"]
    idle += ["outcome.delay"] if variant.plan.design.outcome == "count" else []
    idle += ["accrual", "enrollment", "outcome.dropout"] if settings.n_of_1 else ["n_of_1"]
    idle += ["outcome", "closeout"] if settings.is_enrollment_alone else []
    idle += [] if settings.so_far else ["so_far"]
    idle += [] if settings.so_far and settings.so_far.site else ["so_far.more_sites"]
    for group, offered in _OFFERED.items():
        for path, (label, hint) in offered.items():
            if path.startswith(tuple(idle)):
                continue
            value = _written(variant.data, known, path)
            if path == _HOLDS:
                yield Control(
                    group,
                    path,
                    label,
                    label_text(value or []),
                    hint,
                    "holds",
                    None,
                    _holds(variant),
                )
            elif value is not None or hint:
                yield from _leaves(group, path, label, value, hint)


def _holds(variant: Variant) -> dict[str, Any]:
    """Each end of a hold as it is written, and as it is shown: a date, or else months."""
    start, accrual = variant.plan.start, variant.settings.accrual

    def end(days: float) -> dict[str, Any]:
        shown = date_of(start, days).isoformat() if start else round(months(days), 2)
        return {"written": str(days), "shown": shown}

    holds = [
        {"from": end(hold.start), "to": end(hold.to), "isYearly": bool(hold.every)}
        for hold in (accrual.holds if accrual else [])
    ]
    return {"start": start and start.isoformat(), "holds": holds}


def _site_controls(variant: Variant) -> Iterator[Control]:
    """Sites that only a spreadsheet has are changed there."""
    accrual = variant.data.get("accrual") or {}
    for section, heading in (("sites", "Sites"), ("countries", "Country")):
        for name, own in (accrual.get(section) or {}).items():
            settings = {key: value for key, value in (own or {}).items() if key != "country"}
            yield from _leaves(
                f"{heading}: {spaced(name)}", f"accrual.{section}.{name}", "", settings
            )


def _arm_controls(variant: Variant) -> Iterator[Control]:
    design, arms = variant.plan.design, list(variant.data["arms"].items())
    experimental = arms if design.is_single_arm else arms[1:]
    scale = "effect" if design.scale == "difference" else spaced(design.scale)
    for name, arm in experimental:
        effect = (arm or {}).get("effect", int(design.reported(0)))
        yield from _leaves(
            "Effect", f"arms.{name}.effect", f"True {scale} of {spaced(name)}", effect
        )
    for name, arm in arms:
        for part, label in (("dropout", "Share who drop out"), ("sd", "Standard deviation")):
            if (value := (arm or {}).get(part)) is not None:
                yield from _leaves(f"Arm: {spaced(name)}", f"arms.{name}.{part}", label, value)
    if design.is_platform:
        for name, arm in arms[1:]:
            for part, (label, hint) in _OF_AN_ARM.items():
                value = (arm or {}).get(part)
                yield from _leaves(
                    f"Arm: {spaced(name)}", f"arms.{name}.{part}", label, value, hint
                )
        if chosen := _written(variant.data, resolved(variant.settings), _CONTROLS):
            label, options = "Control patients to compare with", {chosen: chosen} | _WHICH_CONTROLS
            yield Control("Analysis", _CONTROLS, label, chosen, kind="choice", options=options)


def _monitor_controls(variant: Variant) -> Iterator[Control]:
    monitors = variant.settings.monitors()
    for key, monitor in monitors:
        written = variant.data["monitor"][key[1]] if len(key) > 1 else variant.data["monitor"]
        path = ".".join(map(str, key))
        group = (
            f"Stopping rule: {spaced(monitor.type).replace('sgpv', 'second-generation p-value')}"
        )
        for name, label in _OF_A_MONITOR.items():
            is_idle = name == "data_cut" and "meetings" not in written
            value = written.get(name, resolved(monitor).get(name))
            if value is not None and not is_idle:
                at = " at" if name in ("looks", "meetings") and isinstance(value, list) else ""
                yield from _leaves(group, f"{path}.{name}", label + at, value)
    if not monitors:
        label = "Group sequential analyses after this many outcomes"
        yield Control("Stopping rule", _NEW_LOOKS, label, "", "none; try 100, 200", "list")


def _written(data: Any, known: Any, path: str) -> Any:
    """As the file has it; a default only if it says something."""
    key = tuple(path.split("."))
    value, default = look_up(data, key), look_up(known, key)
    return default if value is None and default not in (0, "0 days") else value


def _leaves(group: str, path: str, label: str, value: Any, hint: str = "") -> Iterator[Control]:
    if isinstance(value, dict):
        for key, inner in value.items():
            if key != "type" and not (key == "by" and "levels" in value):
                words = label_within(label, path, str(key))
                yield from _leaves(group, f"{path}.{key}", words, inner)
    elif isinstance(value, list) and any(isinstance(each, dict) for each in value):
        for number, inner in enumerate(value):
            words = f"Interim analysis {number + 1}" if path.endswith(".looks") else label
            yield from _leaves(group, f"{path}.{number}", words, inner)
    elif isinstance(value, list):
        yield Control(group, path, capital(label), label_text(value)[1:-1], hint, "list")
    elif date := _as_date(value):
        yield Control(group, path, capital(label), date, hint, "date")
    else:
        yield Control(group, path, capital(label), "" if value is None else label_text(value), hint)


def _as_date(value: Any) -> str | None:
    with suppress(SettingError):
        return read_date(value).isoformat() if is_meant_as_date(value) else None
    return None


def _ends_of_holds(offered: list[Control]) -> Iterator[Control]:
    """The page posts all holds at once, but a program may post one end: `accrual.holds.0.to`."""
    for control in offered:
        if control.path == _HOLDS and (holds := read_value(control.text)):
            yield from _leaves(control.group, _HOLDS, control.label, holds)


def read_settings(texts: Mapping[str, Any], offered: list[Control]) -> dict[str, Any]:
    """The boxes that have been changed, as overrides. The page can set nothing else."""
    settings = {}
    for control in [*offered, *_ends_of_holds(offered)]:
        text = str(texts.get(control.path, control.text)).strip()
        if text == control.text:
            continue
        needs_brackets = control.kind == "list" and text and text[0] not in "[{"
        try:
            value = read_value(f"[{text}\n]" if needs_brackets else text)
        except FileError as error:
            raise InputError(Problem((control.path,), error.what, error.mend)) from None
        if control.path == _NEW_LOOKS:
            value = {"type": "group_sequential", "looks": value}
        # A slider's left end is no batches at all.
        is_none = (
            control.path.endswith(("batch_every", "batch_size")) and split_amount(text)[0] == 0
        )
        settings[control.path] = None if is_none else value
    return settings
