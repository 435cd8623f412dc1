"""Monitoring by second-generation p-values (Chipman, Greevy, Mayberry and Blume 2022)."""

from trialconduct.core.estimate import Estimate
from trialconduct.core.events import Look
from trialconduct.monitors.affirmation import AlertMonitor, AlertSettings
from trialconduct.stats.sgpv import alerts, sgpv


class SgpvSettings(AlertSettings):
    """Stop once the interval rules out the trivial effects, or the meaningful ones."""


class Sgpv(AlertMonitor):
    """Raises an alert when a region's second-generation p-value is 0."""

    name = "sgpv"
    settings: SgpvSettings

    def alerts(self, estimate: Estimate) -> int:
        """The bits of the regions that the interval does not overlap; none if it is infinite."""
        return alerts(estimate.lower, estimate.upper, self.regions)

    def describe(self, look: Look) -> dict[str, float | bool | str]:
        """Each region's second-generation p-value at this look, and the alerts in words."""
        evidence = self.evidence(look.estimate, look.arm)
        lower, upper = evidence.lower, evidence.upper
        return {
            "p_trivial": sgpv(lower, upper, self.regions.trivial()),
            "p_meaningful": sgpv(lower, upper, self.regions.meaningful()),
            **super().describe(look),
        }
