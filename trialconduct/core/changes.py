"""What a committee can decide beside a stop. Each takes effect after the committee's delay."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Resize:
    """Plan for this many patients in all, or for this many events in each comparison, or both.

    It is `blinded` if it was chosen without comparing the arms, so that the usual test can stay.
    """

    patients: int | None = None
    events: int | None = None
    blinded: bool = False

    def __post_init__(self) -> None:
        sizes = [size for size in (self.patients, self.events) if size is not None]
        if not sizes or not all(size >= 1 and size == int(size) for size in sizes):
            raise ValueError("Resize takes whole numbers of patients or events, above 0")


@dataclass(frozen=True)
class Extend:
    """Move every date of the planned end this many days later."""

    days: float
    blinded: bool = False

    def __post_init__(self) -> None:
        if not self.days >= 0:
            raise ValueError("Extend takes a number of days, from 0")


@dataclass(frozen=True)
class Keep:
    """Go on with these experimental arms, by number, and drop the others."""

    arms: Collection[int]


@dataclass(frozen=True)
class Restrict:
    """Take only the patients who meet these rules, which are written as an arm's `eligible` is.

    Where it does not apply, everyone stays eligible, but the subgroup is still tested. Return one
    either way, since the test must be the same whatever was decided.
    """

    to: Mapping[str, Any]
    applies: bool = True


@dataclass(frozen=True)
class Reweight:
    """Randomize in this ratio from now on: a weight for each arm, the control's first."""

    weights: tuple[float, ...]

    def __post_init__(self) -> None:
        if not all(0.001 <= weight <= 1000 for weight in self.weights):
            raise ValueError("Reweight takes weights from 0.001 to 1000; to drop an arm, use Keep")


Change = Resize | Extend | Keep | Restrict | Reweight


def is_blinded(change: Change) -> bool:
    """Whether the change was chosen without comparing the arms."""
    return isinstance(change, Resize | Extend) and change.blinded
