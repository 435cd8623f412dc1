"""Days to an event whose hazard doubles at a steady pace."""

import numpy as np
from scipy import stats

import trialconduct as tc


class GompertzSettings(tc.OwnEventTimeSettings):
    hazard_a_year: float
    doubling_years: float = 8.0


class Gompertz(tc.OwnOutcome):
    name = "gompertz"
    settings: GompertzSettings
    effect_is_estimand = True  # the effect is a hazard ratio

    def value(self, patients):
        years = self.settings.doubling_years / np.log(2)
        hazard = self.settings.hazard_a_year * np.exp(patients.predictor + patients.effect)
        return stats.gompertz.ppf(patients.u, hazard * years, scale=365.25 * years)
