"""A measured outcome whose residuals come from one of scipy's distributions."""

from scipy import stats

import trialconduct as tc


class SkewNormalSettings(tc.OwnOutcomeSettings):
    shape: float = 4.0


class SkewNormal(tc.OwnOutcome):
    name = "skew_normal"
    settings: SkewNormalSettings
    effect_is_estimand = True  # the effect is a difference in means

    def value(self, patients):
        residual = stats.skewnorm.ppf(patients.u, self.settings.shape)
        return residual + patients.predictor + patients.effect
