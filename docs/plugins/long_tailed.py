"""A measured outcome whose noise comes from one of scipy's distributions."""

from pydantic import PositiveFloat
from scipy import stats

import trialconduct as tc


class LongTailedSettings(tc.OwnOutcomeSettings):
    sigma: PositiveFloat = 1.0


class LongTailed(tc.OwnOutcome):
    name = "long_tailed"
    settings: LongTailedSettings
    effect_is_estimand = True  # the effect is a difference in means

    def value(self, patients):
        noise = stats.lognorm.ppf(patients.u, self.settings.sigma)
        return noise + patients.predictor + patients.effect
