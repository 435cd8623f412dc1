"""When a monitor's committee meets, as the scenario spells it."""

from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, Field

from trialconduct import limits
from trialconduct.core.dates import LaterMoment
from trialconduct.core.settings import OneOf, SettingError, Settings
from trialconduct.core.units import Quantity, Span, rough_duration


class RepeatingMeetings(Settings):
    """Meetings that recur until the trial ends."""

    first: LaterMoment | None = None
    """The time or date of the first. Left out: `every`."""
    every: Span
    """The time between them."""


def _in_order(meetings: list[Quantity]) -> list[Quantity]:
    for index, (earlier, later) in enumerate(pairwise(meetings), 1):
        if later <= earlier:
            what = f"the meeting at {later} does not come after the one at {earlier}"
            raise SettingError(what, "list the meetings in order, each once", index)
    return meetings


_Listed = Annotated[
    list[LaterMoment],
    Field(min_length=1, max_length=limits.LISTED_LOOKS),
    AfterValidator(_in_order),
]
MeetingDates = Annotated[_Listed | RepeatingMeetings, OneOf()]


def listed_and_gap(meetings: MeetingDates) -> tuple[list[Quantity], Quantity | None]:
    """The meetings that are named, and the gap at which they recur from the last of those."""
    if isinstance(meetings, list):
        return meetings, None
    return [meetings.first or meetings.every], meetings.every


def check_data_cut(meetings: MeetingDates | None, data_cut: Quantity) -> None:
    """Raise `SettingError` unless each cut comes after day 0, and after the meeting before."""
    if meetings is None:
        if data_cut:
            mend = "add `meetings: {every: 3 months}`, or use `decision_delay`"
            raise SettingError("it needs `meetings`", mend, "data_cut")
        return
    listed, every = listed_and_gap(meetings)
    gaps = [later - earlier for earlier, later in pairwise(listed)]
    if (gap := every or min(gaps, default=None)) and data_cut > gap:
        what = f"{data_cut} is longer than the {every or rough_duration(gap)} between meetings"
        raise SettingError(what, "shorten it, or space the meetings further apart", "data_cut")
    if data_cut > listed[0]:
        what = f"the first meeting, at {listed[0]}, would have its data cut before day 0"
        raise SettingError(what, "shorten it, or begin the meetings later", "data_cut")
