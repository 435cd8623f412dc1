"""Monitors that raise alerts about the regions, and stop once an alert is affirmed."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from trialconduct.core.design import Design
from trialconduct.core.estimate import Estimate
from trialconduct.core.events import Look
from trialconduct.core.methods import Decision, LookAgain, Monitor, Stop
from trialconduct.core.settings import CHOICE
from trialconduct.core.units import CountOrDuration, ticks
from trialconduct.core.view import View
from trialconduct.monitors.regions import RegionSettings
from trialconduct.stats.empty_cell import exact_critical_value, stand_in
from trialconduct.stats.linear import interval_ends
from trialconduct.stats.quantiles import critical_value
from trialconduct.stats.sgpv import NOT_MEANINGFUL, NOT_TRIVIAL, Regions, affirm_forward

_IN_WORDS = {
    0: "",
    NOT_TRIVIAL: "not trivial",
    NOT_MEANINGFUL: "not meaningful",
    NOT_TRIVIAL | NOT_MEANINGFUL: "not trivial and not meaningful",
}


class AlertSettings(RegionSettings):
    """The settings of a monitor that raises alerts: which may stop a trial, and how soon."""

    affirm: CountOrDuration = 0
    """The outcomes, or time, between an alert and its affirmation. 0 stops at the first alert."""
    affirmation: Annotated[Literal["forward", "backward"], CHOICE] = "forward"
    """Whether the same alert must hold again that much later, or have held that much earlier."""
    stop_for: Annotated[Literal["either", "not_trivial", "not_meaningful"], CHOICE] = "either"
    """Which alert may stop the trial: either, not_trivial or not_meaningful."""

    def notes(self, design: Design) -> Iterator[str]:
        """Warn of an `affirmation` that changes nothing, and a wait longer than the trial."""
        if self.affirmation == "backward" and not self.affirm:
            yield "With no `affirm`, `affirmation` changes nothing."
        if isinstance(self.affirm, int) and self.affirm >= (design.max_patients or math.inf):
            yield f"No alert can be affirmed after {self.affirm} outcomes: the trial is too small."


class AlertMonitor(Monitor):
    """Stops once an alert, *not trivial* or *not meaningful*, is affirmed.

    A subclass says in `alerts` when an estimate raises each.
    """

    settings: AlertSettings
    regions: Regions

    def start(self) -> None:
        """Work out the regions and the wait, and begin with no alert pending."""
        self.regions = self.settings.regions(self.design)
        self._affirm = self.settings.affirm
        self._by_count = isinstance(self._affirm, int)
        self.stopping = {"not_trivial": NOT_TRIVIAL, "not_meaningful": NOT_MEANINGFUL}.get(
            self.settings.stop_for, NOT_TRIVIAL | NOT_MEANINGFUL
        )
        """The alerts that may stop the trial, as bits."""
        self._affirmed = 0
        self.wait = self._affirm if isinstance(self._affirm, int) else max(ticks(self._affirm), 1)
        """From an alert to its affirmation, in outcomes or ticks."""
        # The alerts that await affirmation, as `affirm_forward` keeps them, with one free place.
        self._dues, self._raised, self._queue = [0], [0], (0, 0)

    def alerts(self, estimate: Estimate) -> int:
        """The alerts that this estimate raises: NOT_TRIVIAL and NOT_MEANINGFUL, as bits."""
        raise NotImplementedError

    def evidence(self, estimate: Estimate, arm: int) -> Estimate:
        """What the regions are judged by: the estimate or, if it is infinite, its stand-in."""
        if estimate.informative or not estimate.score:
            return estimate
        critical, exact = self.critical_values(arm)
        value, se = stand_in(estimate.score, critical, exact, self.design.null)
        return Estimate(value, se, *interval_ends(value, se, critical))

    def critical_values(self, arm: int) -> tuple[float, float]:
        """The interval's normal critical value, and the one for data with an empty cell."""
        critical = critical_value(self.design.level, math.inf)
        if self.design.is_single_arm or self.design.null:
            return critical, critical
        return critical, exact_critical_value(critical, self.design.larger_share(arm))

    def alerts_at(self, look: Look) -> int:
        """The alerts that this look raises, as bits."""
        return self.alerts(self.evidence(look.estimate, look.arm))

    def decide(self, look: Look, view: View) -> Decision | None:
        """Stop on an affirmed alert, or at the first one if `affirm` is 0.

        Under forward affirmation, an alert at a scheduled look asks for another look after the
        wait.
        """
        alerts = self.alerts_at(look) & self.stopping
        if self._affirm:
            if self.settings.affirmation == "forward":
                return self._affirm_forward(alerts, look)
            if alerts:
                alerts &= self.alerts(self.evidence(self._earlier(look, view), look.arm))
        return self._stop(alerts) if alerts else None

    def confirms(self, pause: Look, look: Look, view: View) -> bool:
        """Whether an alert that caused the stop still holds. Pending alerts are dropped."""
        self._queue = (0, 0)
        return bool(self._affirmed & self.alerts_at(look))

    def _stop(self, affirmed: int) -> Stop:
        self._affirmed = affirmed
        return Stop(_IN_WORDS[affirmed], is_success=affirmed == NOT_TRIVIAL)

    def _affirm_forward(self, alerts: int, look: Look) -> Decision | None:
        now = look.outcomes if self._by_count else ticks(look.day)
        wait = self.wait if look.scheduled else 0  # an extra look starts no new wait
        end = self._queue[1]
        affirmed, self._queue = affirm_forward(
            self._dues, self._raised, self._queue, now, alerts, wait
        )
        if affirmed:
            return self._stop(affirmed)
        if self._queue[1] == end:
            return None
        self._dues.append(0)
        self._raised.append(0)
        return LookAgain(outcomes=self.wait) if self._by_count else LookAgain(days=self._affirm)

    def _earlier(self, look: Look, view: View) -> Estimate:
        if isinstance(self._affirm, int):
            return view.estimate(look.arm, outcomes=look.outcomes - self._affirm)
        return view.estimate(look.arm, day=look.day - self._affirm)

    def describe(self, look: Look) -> dict[str, float | bool | str]:
        """The alerts of this look in words, whether or not they may stop the trial."""
        return {"alert": _IN_WORDS[self.alerts_at(look)]}

    def conclude(self, stop: Look | None, final: Look) -> dict[str, float | bool]:
        """Which regions the final analysis rules out, and whether a stop's verdict was lost."""
        at_stop = self.alerts_at(stop) if stop else 0
        stands = stop and self.settings.overrun == "ignore"
        return conclusions(at_stop, at_stop if stands else self.alerts_at(final))


def conclusions(at_stop: Any, final: Any) -> dict[str, Any]:
    """The measures that follow from the alert bits at the stop and at the final analysis.

    They are one trial's, or arrays for many. `at_stop` is 0 for a trial that was not stopped.
    """
    return {
        "not_trivial": final & NOT_TRIVIAL > 0,
        "not_meaningful": final & NOT_MEANINGFUL > 0,
        "inconclusive": final == 0,
        "inconclusive_after_stop": (at_stop > 0) & (final == 0),
    }
