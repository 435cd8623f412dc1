"""The big stick design (Soares and Wu 1983)."""

from trialconduct.core.settings import Count
from trialconduct.randomizers.imbalance import ImbalanceRandomizer, ImbalanceSettings


class BigStickSettings(ImbalanceSettings):
    """A fair coin, unless the arms differ by as much as they may."""

    max_imbalance: Count = 3
    """The largest difference allowed between the arms' sizes."""


class BigStick(ImbalanceRandomizer):
    name = "big_stick"
    settings: BigStickSettings

    def experimental_chance(self, lead: int) -> float:
        return 0.5 if abs(lead) < self.settings.max_imbalance else float(lead < 0)
