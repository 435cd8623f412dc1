"""The biased coin (Efron 1971)."""

from trialconduct.randomizers.imbalance import Bias, ImbalanceRandomizer, ImbalanceSettings, favour


class BiasedCoinSettings(ImbalanceSettings):
    """A coin that favours the arm that is behind."""

    p: Bias = 2 / 3
    """The chance of the arm that is behind."""


class BiasedCoin(ImbalanceRandomizer):
    name = "biased_coin"
    settings: BiasedCoinSettings

    def experimental_chance(self, lead: int) -> float:
        return favour(lead, self.settings.p)
