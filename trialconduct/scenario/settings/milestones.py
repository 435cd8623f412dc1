"""The `closeout` and `deadlines` sections."""

import re
from typing import Annotated

from pydantic import AfterValidator

from trialconduct.core.dates import LaterMoment
from trialconduct.core.distributions import Time
from trialconduct.core.errors import suggest
from trialconduct.core.settings import CHOICE, SettingError, Settings
from trialconduct.measures.milestones import MILESTONES


class CloseoutSettings(Settings):
    """From the end of follow-up to database lock."""

    lock_after: Time
    """The time from the last outcome to the lock, fixed or drawn."""


def _a_milestone(name: str) -> str:
    if name not in MILESTONES and not re.fullmatch(r"(look|meeting)_[1-9]\d*", name):
        mend = suggest(name, [*MILESTONES, "look_1", "meeting_1"])
        raise SettingError(f"'{name}' is not a milestone", mend)
    return name


class DeadlineSettings(Settings):
    """A date by which a milestone should be reached."""

    milestone: Annotated[str, AfterValidator(_a_milestone), CHOICE]
    """first_patient, enrolled_25, enrolled_50, last_patient, event_target, last_outcome or lock.

    Or look_K or meeting_K, where K is the number of a look.
    """
    by: LaterMoment
    """A time from day 0, or a date. A milestone on that very date is in time."""
