"""The big stick design (Soares and Wu 1983)."""

from trialconduct.core.settings import Count
from trialconduct.randomizers.imbalance import ImbalanceRandomizer, ImbalanceSettings, forced_by_cap


class BigStickSettings(ImbalanceSettings):
    """A fair coin, unless the arms differ by as much as they may."""

    max_imbalance: Count = 3
    """The largest difference allowed between the arms' sizes."""


class BigStick(ImbalanceRandomizer):
    """Leaves allocation to chance, but keeps each stratum's arms within `max_imbalance`."""

    name = "big_stick"
    settings: BigStickSettings

    def experimental_chance(self, lead: int) -> float:
        """A half within the limit; at the limit, the arm that is behind is certain."""
        forced = forced_by_cap(lead, self.settings.max_imbalance)
        return forced[1] if forced else 0.5
