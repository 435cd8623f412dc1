"""Group sequential boundaries, as a scenario spells them."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from trialconduct.core.settings import Chance, Number, OneOf, Positive, SettingError, Settings
from trialconduct.monitors.by_look import (
    ListByLook,
    LookNumbers,
    SpendingList,
    ends_at,
    listed_shape,
    total_of,
)
from trialconduct.stats.boundaries import Shape

_LEAST_POWER, _MOST_POWER = 0.5, 0.9999


class Family(Settings):
    """A named family of spending functions or classical boundaries, with at most one parameter."""

    type: str

    def shape(self) -> Shape:
        """The family and its parameter, in the form that `stats.boundaries` takes."""
        parameters = [value for name, value in self if name != "type"]
        return Shape(self.type, *parameters)


class OBrienFleming(Family):
    """Very strict at first, and nearly the fixed test at the end."""

    type: Literal["obrien_fleming"]


class Pocock(Family):
    """About as strict at every look."""

    type: Literal["pocock"]


class Linear(Family):
    """Spends in proportion to the information."""

    type: Literal["linear"]


class Power(Family):
    """Spends alpha x fraction^rho."""

    type: Literal["power"]
    rho: Annotated[Number, Field(gt=0, le=20)]
    """The larger, the later it spends."""


class HwangShihDeCani(Family):
    """Spends alpha x (1 - exp(-gamma x fraction)) / (1 - exp(-gamma))."""

    type: Literal["hwang_shih_decani"]
    gamma: Annotated[Number, Field(ge=-40, le=40)]
    """-4 is near O'Brien-Fleming, and 1 near Pocock."""


class WangTsiatis(Family):
    """Critical values in proportion to fraction^(delta - 0.5)."""

    type: Literal["wang_tsiatis"]
    delta: Annotated[Number, Field(ge=-0.5, le=1)]
    """0 is O'Brien-Fleming, and 0.5 is Pocock."""


class HaybittlePeto(Family):
    """One strict value at every interim look. The last look has what alpha is left."""

    type: Literal["haybittle_peto"]
    z: Positive = 3.0
    """The interim critical value."""


Spending = Annotated[
    OBrienFleming | Pocock | Linear | Power | HwangShihDeCani | SpendingList, OneOf()
]
Classical = Annotated[
    OBrienFleming | Pocock | WangTsiatis | HaybittlePeto | list[Positive | None], OneOf()
]


def _shape_of(given: object, skipped: list[int] | None) -> Shape:
    shape = given.shape() if isinstance(given, Family) else Shape("obrien_fleming")
    return shape._replace(skipped=tuple(skipped or ()))


def _refuse_skipping_in_a_list(skipped: list[int] | None, *settings: object) -> None:
    if skipped and any(isinstance(each, list) for each in settings):
        what = "a list says for itself which looks have a bound"
        raise SettingError(what, "remove it, and write null in the list", "skip_looks")


class Side(Settings):
    """The boundary on one side."""

    spending: Spending | None = None
    """A Lan-DeMets spending function, or a list of the alpha spent by each look, ending at `alpha`
    or, as fractions, at 1. With neither this nor `boundary`: obrien_fleming.
    """
    boundary: Classical | None = None
    """A classical boundary, or a list of z values, one a look. In any list, null is no bound."""
    skip_looks: LookNumbers | None = None
    """The interim looks, counted from 1, that have no such boundary."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.spending is not None:
            self.refuse_beside("spending", "boundary", why="each sets the critical values")
        _refuse_skipping_in_a_list(self.skip_looks, self.spending, self.boundary)
        if isinstance(self.boundary, list) and self.boundary[-1:] == [None]:
            what = "the final analysis needs a critical value"
            raise SettingError(what, "end the list with a number", "boundary")
        return self

    def shape(self) -> Shape:
        """The shape of this side's family; O'Brien-Fleming if it names none or lists z values."""
        if isinstance(self.spending, list):
            return listed_shape(self.spending)
        return _shape_of(self.spending or self.boundary, self.skip_looks)

    @property
    def kind(self) -> str:
        """How the boundary is given, in words for a message. Both sides must be of one kind."""
        if self.boundary is None:
            return "spending function"
        return "list of z values" if isinstance(self.boundary, list) else "classical boundary"


class Futility(Settings):
    """When to give up, at an interim look."""

    z: Annotated[Number | list[Number | None], OneOf()] | None = None
    """Stop below this z toward benefit (with two sides, this |z|): one, or one an interim look."""
    conditional_power: Annotated[Chance | list[Chance | None], OneOf()] | None = None
    """Stop when the chance of rejecting in the end is below this: one, or one an interim look."""
    assuming: Number | None = None
    """The effect that conditional power assumes from now on. Left out: the current estimate."""
    spending: Spending | None = None
    """Spend beta, the type II error, by this function; or a list of the beta spent by each look,
    ending at 1 - `power` or, as fractions, at 1. In any list, null is no bound.
    """
    power: Chance | None = None
    """With `spending`: the power that the design is to have, counting its futility stops."""
    skip_looks: LookNumbers | None = None
    """The interim looks, counted from 1, that have no futility bound."""
    binding: bool = False
    """Whether the efficacy boundary counts on these stops. Either way, they are simulated."""

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        self.require_one_of("z", "conditional_power", "spending")
        for rule in ("z", "spending"):
            if getattr(self, rule) is not None:
                self.refuse_beside(rule, "assuming", why="only conditional power assumes an effect")
        for rule in ("z", "conditional_power"):
            if getattr(self, rule) is not None:
                self.refuse_beside(rule, "power", why="only `spending` aims at a power")
        _refuse_skipping_in_a_list(self.skip_looks, self.z, self.conditional_power, self.spending)
        if self.spending is not None:
            self._check_beta()
        return self

    def _check_beta(self) -> None:
        amounts = self.spending if isinstance(self.spending, list) else [1.0]
        are_fractions = ends_at(amounts, 1)
        if self.power is None and are_fractions:
            raise SettingError("it is missing", "add the design's power, such as 0.9", "power")
        if not _LEAST_POWER <= round(1 - self.beta, 12) <= _MOST_POWER:
            what = f"a power of {1 - self.beta:g} is out of range"
            mend = f"keep it from {_LEAST_POWER} to {_MOST_POWER}; a beta of 0.1 is a power of 0.9"
            raise SettingError(what, mend, "power" if self.power else "spending")
        if not (are_fractions or ends_at(amounts, self.beta)):
            what = f"it ends at {total_of(amounts):g}, and `power` leaves a beta of {self.beta:g}"
            mend = f"end it with the final analysis, at {self.beta:g} or, as fractions, at 1"
            raise SettingError(what, mend, "spending")

    @property
    def beta(self) -> float:
        """The type II error that `spending` spends."""
        if self.power is None and isinstance(self.spending, list):
            return total_of(self.spending)
        assert self.power is not None
        return round(1 - self.power, 12)

    def shape(self) -> Shape:
        """The shape of `spending`."""
        if isinstance(self.spending, list):
            return listed_shape(self.spending)
        return _shape_of(self.spending, self.skip_looks)

    def threshold(self, stage: int) -> float | None:
        """The `z` or `conditional_power` at this interim look, from 1; None for no bound."""
        given = self.conditional_power if self.z is None else self.z
        if isinstance(given, list):
            return given[min(stage, len(given)) - 1]
        return None if stage in (self.skip_looks or ()) else given

    def lists_by_look(self) -> Iterator[ListByLook]:
        """The rule's list, if it is given as one."""
        for values in (self.z, self.conditional_power, self.spending):
            if isinstance(values, list):
                yield ListByLook(("futility",), len(values), has_final=values is self.spending)
