"""`analysis.multiplicity`: how several hypotheses share one type I error."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from trialconduct.core.settings import Name, OneOf, SettingError, Settings, Share

_ROUNDING = 1e-9


class Bonferroni(Settings):
    """Each hypothesis has an equal share of alpha."""

    type: Literal["bonferroni"]


class Holm(Settings):
    """Equal shares, and a hypothesis that is rejected passes its share to the others."""

    type: Literal["holm"]


class Dunnett(Settings):
    """One bar for all arms, as low as their shared controls allow. Outcomes have equal shares."""

    type: Literal["dunnett"]


class InOrder(Settings):
    """Each hypothesis is tested with all of alpha, but only if those before it were rejected."""

    type: Literal["in_order"]
    order: Annotated[list[Name], Field(min_length=1)]
    """The hypotheses: outcomes, arms, or with several of both `arm/outcome`, as in high/os."""


class GraphSettings(Settings):
    """Each hypothesis starts with a share of alpha, and passes it on when it is rejected."""

    type: Literal["graph"]
    weights: Annotated[dict[Name, Share], Field(min_length=1)]
    """The shares at the start, as in {pfs: 0.2, os: 0.8}. Names are written as under `order`."""
    edges: dict[Name, dict[Name, Share]] = {}
    """What part of its share each passes to which others, as in {pfs: {os: 1}, os: {pfs: 1}}."""

    @model_validator(mode="after")
    def _gives_no_more_than_it_has(self) -> Self:
        _check_total(self.weights, "the weights", "weights")
        if not any(self.weights.values()):
            raise SettingError("no hypothesis has any alpha", "give one a weight", "weights")
        for name, edges in self.edges.items():
            _check_total(edges, f"the edges out of '{name}'", "edges", name)
        return self


def _check_total(parts: dict[str, float], whose: str, *key: str) -> None:
    if (total := sum(parts.values())) > 1 + _ROUNDING:
        what = f"{whose} add up to {total:.6g}, which would spend more than alpha"
        raise SettingError(what, "make them add up to 1 or less", *key)


MultiplicitySettings = Annotated[Bonferroni | Holm | Dunnett | InOrder | GraphSettings, OneOf()]
