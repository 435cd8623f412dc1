"""Which of a scenario's settings the page offers, and how they are read back."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal, NamedTuple

from trialconduct.app.labels import label_within
from trialconduct.app.sliders import Slider, slider_for
from trialconduct.core.dates import date_of, is_meant_as_date, read_date
from trialconduct.core.design import Design
from trialconduct.core.errors import InputError, Problem
from trialconduct.core.methods import change_rules
from trialconduct.core.settings import SettingError
from trialconduct.report.text import months
from trialconduct.report.words import capital, spaced
from trialconduct.scenario.load import Variant
from trialconduct.scenario.reading.document import read_value
from trialconduct.scenario.reading.overrides import look_up, resolve
from trialconduct.scenario.reading.what_if import label_text
from trialconduct.scenario.settings.resolved import resolved
from trialconduct.study.identity import known_settings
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
_OF_A_CHANGE = {
    "resize": {
        "power": "Power to resize for",
        "assuming": "Effect that this power is for",
        "conditional_power": "Conditional power to resize for",
        "promising_from": "Resize only from a conditional power of",
        "max": "Largest size after resizing",
        "max_patients": "Most patients after resizing",
    },
    "extend": {"if_fewer_than": "Extend if outcomes are fewer than", "by": "Extend by"},
    "keep": {"best": "Number of arms to keep"},
    "restrict": {"if_others_z_below": "Restrict if z outside the subgroup is below"},
    "reweight": {"weights": "New weight", "if_z_above": "Change the ratio if z is above"},
}
# One of several outcomes offers these where it has them, and what a lone one does under Follow-up.
_OF_AN_OUTCOME = {
    "mean": "Mean on control",
    "sd": "Standard deviation",
    "risk": "Risk on control",
    "median": "Median on control",
    "rate": "Rate on control",
    "max_events": "Event target",
}
_OF_A_PAIR = {"r": "Correlation", "tau": "Kendall's tau", "death_first": "Share of deaths first"}
_WAYS_TO_SHARE = {"bonferroni": "Bonferroni", "holm": "Holm", "dunnett": "Dunnett"}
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
        found += [*_effect_controls(variant), *_outcome_controls(variant), *_arm_controls(variant)]
        found += [*_family_controls(variant), *_monitor_controls(variant)]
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
    idle = ["outcome"] if settings.outcomes else _idle_for(variant.plan.design)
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


def _idle_for(design: Design) -> list[str]:
    """The settings of follow-up that this type of outcome has no use for."""
    idle = ["outcome.delay" if design.outcome == "survival" else "outcome.follow_up"]
    return idle + (["outcome.delay"] if design.outcome == "count" else [])


def _outcome_controls(variant: Variant) -> Iterator[Control]:
    """With `outcomes`, a group for each, and one for how they go together."""
    if not variant.settings.outcomes:
        return
    known = known_settings(variant)["outcomes"]
    for (name, own), written in zip(
        variant.by_outcome.items(), variant.data["outcomes"].values(), strict=True
    ):
        offered = {key: (label, "") for key, label in _OF_AN_OUTCOME.items()}
        offered |= {
            path.removeprefix("outcome."): words
            for path, words in _OFFERED["Follow-up"].items()
            if path.startswith("outcome.") and path not in _idle_for(own.plan.design)
        }
        if "dropout" not in written:  # a patient is lost to every outcome at once
            offered["dropout"] = offered["dropout"][0], "as for the others"
        for key, (label, hint) in offered.items():
            if (value := _written(written, known[name], key)) is not None or hint:
                group = f"Outcome: {spaced(name)}"
                yield from _leaves(group, f"outcomes.{name}.{key}", label, value, hint)
    for number, pair in enumerate(variant.data.get("dependence") or []):
        between = " and ".join(spaced(str(each)) for each in pair["between"])
        for key, label in _OF_A_PAIR.items():
            if pair.get(key) is not None:
                path = f"dependence.{number}.{key}"
                yield from _leaves("Dependence", path, f"{label}, for {between}", pair[key])


def _family_controls(variant: Variant) -> Iterator[Control]:
    """The methods that need no list of hypotheses can be swapped for one another."""
    chosen = look_up(variant.data, ("analysis", "multiplicity"))
    if isinstance(chosen, str) and chosen in _WAYS_TO_SHARE:
        path, label = "analysis.multiplicity", "How the hypotheses share alpha"
        yield Control("Analysis", path, label, chosen, kind="choice", options=_WAYS_TO_SHARE)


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


def _effect_controls(variant: Variant) -> Iterator[Control]:
    arms = list(variant.data["arms"].items())
    for outcome, own in variant.by_outcome.items():
        design, key = own.plan.design, ("effects", outcome) if outcome else ("effect",)
        scale = "effect" if design.scale == "difference" else spaced(design.scale)
        on = f" on {spaced(outcome)}" if outcome else ""
        for name, arm in arms if design.is_single_arm else arms[1:]:
            effect, path = look_up(arm, key), ".".join(["arms", str(name), *key])
            effect = int(design.reported(0)) if effect is None else effect
            yield from _leaves("Effect", path, f"True {scale} of {spaced(name)}{on}", effect)


def _arm_controls(variant: Variant) -> Iterator[Control]:
    design, arms = variant.plan.design, list(variant.data["arms"].items())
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
    monitors, first = variant.settings.monitors(), variant.plan.design.outcome_name
    for key, monitor in monitors:
        written = variant.data["monitor"][key[1]] if len(key) > 1 else variant.data["monitor"]
        path = ".".join(map(str, key))
        kind = spaced(monitor.type).replace("sgpv", "second-generation p-value")
        group = "Review" if monitor.type == "review" else f"Stopping rule: {kind}"
        if variant.plan.others:
            group += f", on {spaced(monitor.outcome or first)}"
        for name, label in _OF_A_MONITOR.items():
            is_idle = name == "data_cut" and "meetings" not in written
            value = written.get(name, resolved(monitor).get(name))
            if value is not None and not is_idle:
                at = " at" if name in ("looks", "meetings") and isinstance(value, list) else ""
                yield from _leaves(group, f"{path}.{name}", label + at, value)
        for rule, settings in change_rules(monitor).items():
            for name, label in _OF_A_CHANGE[rule].items():
                if (value := written[rule].get(name, resolved(settings).get(name))) is not None:
                    yield from _leaves(group, f"{path}.{rule}.{name}", label, value)
    if not monitors:
        label = "Group sequential analyses after this many outcomes"
        label += f" of {spaced(first)}" if variant.plan.others else ""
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
