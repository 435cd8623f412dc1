"""Settings that say something of each look: lists with a value a look, and looks to skip."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, Field

from trialconduct import limits
from trialconduct.core.errors import Key, Problem
from trialconduct.core.settings import LISTED, Count, SettingError, Share
from trialconduct.stats.boundaries import Shape

# Amounts that are copied from other software have been rounded.
_ROUNDING = 1e-3


def _cumulative(amounts: list[float | None]) -> list[float | None]:
    last, highest = len(amounts) - 1, 0.0
    if not amounts[last]:
        mend = "end the list with the total, or with 1 if it holds fractions of the total"
        raise SettingError("the final analysis must spend what is left", mend, last)
    for index, amount in enumerate(amounts):
        if amount is not None and amount < highest:
            mend = "give what is spent by each look, the earlier ones included"
            raise SettingError(f"{amount:g} is less than the {highest:g} before it", mend, index)
        if index == last and amount == highest:
            what = "nothing is left for the final analysis"
            raise SettingError(what, "spend less at the interim looks", index)
        highest = amount or highest
    return amounts


SpendingList = Annotated[
    list[Share | None],
    Field(min_length=1, max_length=limits.SEQUENTIAL_LOOKS),
    AfterValidator(_cumulative),
]
LookNumbers = Annotated[list[Count], LISTED]


def total_of(amounts: Sequence[float | None]) -> float:
    """What a spending list has spent by the final analysis."""
    assert amounts[-1]
    return amounts[-1]


def ends_at(amounts: Sequence[float | None], total: float) -> bool:
    """Whether a spending list ends at this total, give or take rounding."""
    return math.isclose(total_of(amounts), total, rel_tol=_ROUNDING)


def listed_shape(amounts: Sequence[float | None]) -> Shape:
    """A spending list, of amounts or of fractions, as `stats.boundaries` takes it."""
    shares = tuple((amount or 0) / total_of(amounts) for amount in amounts[:-1])
    return Shape("list", shares=shares)


class ListByLook(NamedTuple):
    """A setting with a value for each interim look, and perhaps one for the final analysis."""

    key: Key
    length: int
    has_final: bool

    @property
    def interims(self) -> int:
        """The number of interim looks that it is written for."""
        return self.length - self.has_final

    def problems(self, looks: int) -> Iterator[Problem]:
        """Refuse a list that does not fit so many planned looks; 0 if they are not known."""
        if self.interims != looks - 1:
            plan = f"the plan has {looks} looks, the final analysis included"
            what = f"it has {self.length} values, and {plan if looks else 'the looks recur'}"
            needed = looks - 1 + self.has_final
            yield Problem(self.key, what, f"give {needed}" if looks else "list the looks")


def skip_problems(key: Key, skipped: Sequence[int], looks: int) -> Iterator[Problem]:
    """Refuse to skip any but an interim look, of so many planned looks; 0 if they are not known."""
    if looks and max(skipped) >= looks:
        what = f"look {max(skipped)} is no interim look: the final analysis is look {looks}"
        yield Problem(key, what, "give the numbers of interim looks, counted from 1")
