"""A look as a protocol words it: what brings it about, and how early or late it may be."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from trialconduct.core.conditions import RuleSettings
from trialconduct.core.dates import LaterMoment
from trialconduct.core.settings import CHOICE, Count, Name, OneOf, SettingError, Settings
from trialconduct.core.units import Duration, Quantity

_CAUSES = ("count", "date", "after_patients", "follow_up")
_MOST_LIMITS = 10


class AfterPatients(Settings):
    """A time after a patient is randomized."""

    after_patients: Count | None = None
    """Once this many are randomized."""
    delay: Duration | None = None
    """And then this long."""
    follow_up: Duration | None = None
    """Once enrollment has closed, and the last patient has been followed this long."""

    @model_validator(mode="after")
    def _one_patient(self) -> Self:
        if self.delay is not None and self.after_patients is None:
            mend = "add `after_patients`, or write `follow_up` to count from the last patient"
            raise SettingError("nothing says what it follows", mend, "delay")
        if self.after_patients is not None:
            why = "that counts from the last patient, and `delay` from this one"
            self.refuse_beside("after_patients", "follow_up", why=why)
        if not self.causes():
            keys = ", ".join(f"`{key}`" for key in _CAUSES if key in self.keys())
            raise SettingError("nothing says when it comes", f"give one of {keys}")
        return self

    def causes(self) -> list[str]:
        """The keys that are given, of those that can bring it about."""
        return [key for key in _CAUSES if getattr(self, key, None) is not None]


Limit = Annotated[LaterMoment | AfterPatients, OneOf()]
Limits = Annotated[
    Limit | Annotated[list[Limit], Field(min_length=1, max_length=_MOST_LIMITS)], OneOf()
]


def patient_and_wait(moment: Quantity | AfterPatients) -> tuple[float, float]:
    """The patient that a moment counts from, and its days. 0 is day 0, and infinity the last."""
    if not isinstance(moment, AfterPatients):
        return 0, moment
    if moment.follow_up is not None:
        return math.inf, moment.follow_up
    return moment.after_patients or 0, moment.delay or 0


def is_never_sooner(moment: Quantity | AfterPatients, other: Quantity | AfterPatients) -> bool:
    """Whether the moment is sure to come with the other or after it, however enrollment goes."""
    (patient, wait), (other_patient, other_wait) = map(patient_and_wait, (moment, other))
    return patient >= other_patient and wait >= other_wait


class RuledLook(AfterPatients):
    """A look at a count, a date or a time after a patient, within any limits."""

    count: Count | None = None
    """Outcomes, or events."""
    outcome: Name | None = None
    """Which of the `outcomes` is counted. Left out: the one that the monitor judges."""
    where: Annotated[dict[str, RuleSettings], Field(min_length=1)] | None = None
    """Count only these patients' outcomes. Written like `eligible`: {biomarker: positive}."""
    over: Annotated[Literal["all_arms"], CHOICE] | None = None
    """`all_arms` counts over a whole platform. Left out: each arm with its own controls."""
    date: LaterMoment | None = None
    """A time from day 0, or a date."""
    whichever: Annotated[Literal["first", "last"], CHOICE] | None = None
    """Of a count, a date and a time after a patient: `first`, the default, or `last`."""
    not_before: Limits | None = None
    """It waits for this: a time, a date, {follow_up}, {after_patients, delay}, or a list."""
    not_after: Limits | None = None
    """It falls due by this at the latest, whatever else it awaits. Written like `not_before`."""

    @model_validator(mode="before")
    @classmethod
    def _first_by_default(cls, given: Any) -> Any:
        if isinstance(given, dict) and sum(given.get(key) is not None for key in _CAUSES) > 1:
            return {"whichever": "first"} | given
        return given

    @model_validator(mode="after")
    def _nothing_idle(self) -> Self:
        if self.where and self.count is None:
            raise SettingError("it says whose outcomes are counted", "add `count`", "where")
        if self.outcome and self.count is None:
            mend = "add `count`; to say what is tested, give the monitor the `outcome`"
            raise SettingError("it says which outcomes are counted", mend, "outcome")
        if self.whichever and len(self.causes()) == 1:
            mend = "remove it, or give two of `count`, `date` and `after_patients`"
            raise SettingError("there is only one thing to wait for", mend, "whichever")
        if self.over and self.count is None and not any(self.patient_moments()):
            raise SettingError("the look counts nothing", "remove it, or add `count`", "over")
        return self

    @model_validator(mode="after")
    def _limits_leave_room(self) -> Self:
        earliest, latest = self.limits("not_before"), self.limits("not_after")
        if any(is_never_sooner(*pair) for pair in product(earliest, latest)):
            mend = "make it earlier, or `not_after` later"
            raise SettingError("it does not come before `not_after`", mend, "not_before")
        if len(self.causes()) > 1 or self.count:
            return self
        own, what = self.date or self, f"it always takes the place of `{self.causes()[0]}`"
        if any(is_never_sooner(limit, own) for limit in earliest):
            raise SettingError(what, "make it earlier, or remove it", "not_before")
        if any(is_never_sooner(own, limit) for limit in latest):
            raise SettingError(what, "make it later, or remove it", "not_after")
        return self

    def limits(self, key: str) -> list[Quantity | AfterPatients]:
        """Those under `not_before`, or under `not_after`."""
        given = getattr(self, key)
        return given if isinstance(given, list) else [] if given is None else [given]

    def patient_moments(self) -> Iterator[tuple[tuple[str | int, ...], AfterPatients]]:
        """Each of its times that counts from a patient, with the key that it stands under."""
        if self.after_patients or self.follow_up is not None:
            yield (), self
        for key in ("not_before", "not_after"):
            for place, limit in enumerate(self.limits(key)):
                if isinstance(limit, AfterPatients):
                    yield (key, place) if isinstance(getattr(self, key), list) else (key,), limit

    @property
    def is_count_and_date(self) -> bool:
        """Whether it goes by nothing but the comparison's own count and a fixed date."""
        others = self.outcome, self.where, self.over, self.not_before, self.not_after
        return not any(others) and not any(self.patient_moments())
