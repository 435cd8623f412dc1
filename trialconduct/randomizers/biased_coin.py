"""The biased coin (Efron 1971)."""

from trialconduct.randomizers.imbalance import Bias, ImbalanceRandomizer, ImbalanceSettings, favour


class BiasedCoinSettings(ImbalanceSettings):
    """A coin that favours the arm that is behind."""

    p: Bias = 2 / 3
    """The chance of the arm that is behind."""


class BiasedCoin(ImbalanceRandomizer):
    """Pulls toward equal arms in each stratum, as hard for a small lead as for a large one."""

    name = "biased_coin"
    settings: BiasedCoinSettings

    def experimental_chance(self, lead: int) -> float:
        """`p` if the experimental arm is behind, 1 - `p` if it is ahead, and a half on a tie."""
        return favour(lead, self.settings.p)
