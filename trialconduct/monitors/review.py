"""A monitor that stops nothing, for looks that are held only to change the trial."""

from collections.abc import Iterator

from trialconduct.core.change_rules import CHANGE_KEYS
from trialconduct.core.design import Design
from trialconduct.core.errors import Problem
from trialconduct.core.events import Look
from trialconduct.core.methods import Monitor, MonitorSettings, change_rules
from trialconduct.core.view import View


class ReviewSettings(MonitorSettings):
    """Looks that stop nothing and spend no alpha, at which a rule such as `resize` is applied."""

    def problems(self, design: Design) -> Iterator[Problem]:
        """Refuse a review with no rule, or with settings for a stop."""
        if not change_rules(self):
            keys = ", ".join(f"`{key}`" for key in CHANGE_KEYS)
            yield Problem((), "the review has nothing to decide", f"add one of {keys}")
        for key in ("after_stop", "pause", "overrun"):
            if getattr(self, key):
                yield Problem((key,), "a review never stops the trial", "remove it")


class Review(Monitor):
    """Holds its looks, and leaves the deciding to its rules."""

    name = "review"
    settings: ReviewSettings

    def decide(self, look: Look, view: View) -> None:
        """Go on, whatever the data."""
