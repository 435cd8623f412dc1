"""A biased coin that evens out the arms within each site."""

from collections import Counter

import trialconduct as tc


class SiteCoinSettings(tc.RandomizerSettings):
    p: float = 0.75


class SiteCoin(tc.Randomizer):
    name = "site_coin"
    settings: SiteCoinSettings

    def start(self):
        self.counts = Counter()

    def assign(self, patient, arms, view):
        site = view.covariate(patient, "site")
        lead = self.counts[site, 1] - self.counts[site, 0]
        p = 0.5 if lead == 0 else self.settings.p if lead < 0 else 1 - self.settings.p
        return [1 - p, p]

    def on_randomization(self, event, view):
        self.counts[view.covariate(event.patient, "site"), event.arm] += 1
