"""Group sequential boundaries, as a scenario spells them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from trialconduct.core.settings import Chance, Number, OneOf, Positive, Settings
from trialconduct.stats.boundaries import Shape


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


Spending = Annotated[OBrienFleming | Pocock | Linear | Power | HwangShihDeCani, OneOf()]
Classical = Annotated[
    OBrienFleming | Pocock | WangTsiatis | HaybittlePeto | list[Positive], OneOf()
]


class Side(Settings):
    """The boundary on one side."""

    spending: Spending | None = None
    """A Lan-DeMets spending function. With neither this nor `boundary`: obrien_fleming."""
    boundary: Classical | None = None
    """A classical boundary, or a list of z values, one a look."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.spending is not None:
            self.refuse_beside("spending", "boundary", why="each sets the critical values")
        return self

    def shape(self) -> Shape:
        """The shape of this side's family; O'Brien-Fleming if it names none or lists z values."""
        family = self.spending or self.boundary
        return family.shape() if isinstance(family, Family) else Shape("obrien_fleming")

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
    conditional_power: Chance | None = None
    """Stop when the chance of rejecting in the end is below this."""
    assuming: Number | None = None
    """The effect that conditional power assumes from now on. Left out: the current estimate."""
    binding: bool = False
    """Whether the efficacy boundary counts on these stops. Either way, they are simulated."""

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        self.require_one_of("z", "conditional_power")
        if self.z is not None:
            self.refuse_beside("z", "assuming", why="only conditional power assumes an effect")
        return self
