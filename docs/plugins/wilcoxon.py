"""The Wilcoxon rank-sum test, with the normal approximation and allowance for ties."""

import numpy as np
from scipy import stats

import trialconduct as tc


class Wilcoxon(tc.OwnAnalysis):
    name = "wilcoxon"
    outcomes = ("continuous",)
    allows_for = ("margin",)

    def analyze(self, data):
        ranks = stats.rankdata(data.outcome - data.null * data.treated)
        variance = ranks.var(ddof=1) * data.treated.sum() * (~data.treated).mean()
        if variance == 0:
            return None
        return {"z": (ranks[data.treated] - ranks.mean()).sum() / np.sqrt(variance)}
