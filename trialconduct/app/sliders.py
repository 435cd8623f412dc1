"""How far each slider goes, and in what steps."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from trialconduct.core.settings import SettingError
from trialconduct.core.units import read_duration, read_rate
from trialconduct.tables.numbers import split_amount

# By the last part of a setting's path: the unit of a slider that starts at nothing, and its reach.
_USUAL = {
    **dict.fromkeys(("entry_lag", "screening_time", "decision_delay", "batch_every"), "12 weeks"),
    **dict.fromkeys(("opens", "approval"), "12 months"),
    "delay": "52 weeks",
    "affirm": "100",
    "batch_size": "100",
    "count": "20",
    "cure_fraction": "0.5",
    "dropout": "0.5",
    "screen_failure": "0.5",
}
_SHARES: tuple[str, ...] = (
    "dropout",
    "screen_failure",
    "share",
    "alpha",
    "cure_fraction",
    "never_enroll",
)
_SHARES += ("risk", "power", "conditional_power", "promising_from", "r", "tau", "death_first")
_COUNTS: tuple[str, ...] = (
    "max_patients",
    "first",
    "every",
    "affirm",
    "count",
    "blocks",
    "batch_size",
)
_COUNTS += ("randomized", "after_patients", "after_experimental_patients")
_COUNTS += ("max_events", "best", "if_fewer_than")


class Slider(NamedTuple):
    """A slider's range and starting `value`, all in its `unit`."""

    low: float
    high: float
    step: float
    unit: str
    value: float
    marks: dict[int, str]
    """The scenario's own values as it writes them, by their number of steps from `low`."""


def slider_for(path: str, text: str, choices: Iterable[str]) -> Slider | None:
    """One that stops at the setting's present `text` and at each of its what-if `choices`."""
    name = path.rpartition(".")[2]
    amount, unit = _split(text)
    usual = _USUAL.get(name, "")
    if amount is None and (text or not usual):
        return None
    if not amount:
        amount, unit = 0, _split(usual)[1] if usual else unit
    own = {each: at for each in (*choices, text) if (at := _in_unit(each, unit)) is not None}
    reach = max(3 * abs(amount), _in_unit(usual, unit) or 0) or 1
    if name in _SHARES:
        reach = min(reach, 90 if unit == "%" else 0.9)
    ends = [0, math.copysign(reach, amount), *own.values()]
    step = 10.0 ** math.floor(math.log10((max(ends) - min(ends)) / 10))
    if name in _COUNTS and not unit:
        step = max(step / 10, 1)
    elif len({round(at / step) for at in {0, *own.values()}}) < len({0, *own.values()}):
        step /= 10  # or two of them would share a stop
    first, last = math.floor(min(ends) / step + 1e-9), math.ceil(max(ends) / step - 1e-9)
    marks = {round(at / step) - first: each for each, at in own.items()}
    return Slider(round(first * step, 12), round(last * step, 12), step, unit, amount, marks)


def _split(text: str) -> tuple[float | None, str]:
    if text.endswith("%"):
        return split_amount(text[:-1])[0], "%"
    return split_amount(text)


def _in_unit(text: str, unit: str) -> float | None:
    """The value as a number of these units, if it is one of their kind."""
    amount, own = _split(text)
    if not amount or own == unit:
        return amount
    if {own, unit} == {"", "%"}:
        return amount * 100 if unit else amount / 100
    for read in (read_duration, read_rate):
        with suppress(SettingError):
            return read(text) / read(f"1{unit}")
    return None
