"""Whether follow-up is long enough to trust a cure model: RECeUS (Selukar and Othus 2023)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from trialconduct.stats import cure_likelihood as model
from trialconduct.stats.arrays import Floats
from trialconduct.stats.cure_search import FAMILIES, Search
from trialconduct.stats.proportions import expit
from trialconduct.stats.quantiles import critical_value

USUAL_FAMILIES = ("exponential", "weibull", "gamma", "log_logistic")
Interval = tuple[float, float]
_UNKNOWN = (math.nan, math.nan)


@dataclass(frozen=True)
class CureFit:
    """One fitted model, with its scale in the data's unit. A fit that failed has an AIC of NaN."""

    family: str
    has_cure: bool
    aic: float
    theta: Floats
    """The log shape, the log scale, the skew and the log odds of cure."""
    ratio: float = 1.0
    """Of those still free of the event at the longest follow-up, about the share not cured."""
    cure_interval: Interval = _UNKNOWN
    ratio_interval: Interval = _UNKNOWN

    @property
    def name(self) -> str:
        """The family's name, with `_cure` added if the model has a cure fraction."""
        return f"{self.family}_cure" if self.has_cure else self.family

    @property
    def cure_fraction(self) -> float:
        """The fitted share who never have the event; 0 for a model without cure."""
        return expit(float(self.theta[model.CURE]))

    @property
    def parameters(self) -> dict[str, float]:
        """The uncured's `shape` and `scale`, or the generalized gamma's `mu`, `sigma` and `q`."""
        log_shape, log_scale, skew, _ = map(float, self.theta)
        if self.family == "generalized_gamma":
            return {"mu": log_scale, "sigma": math.exp(-log_shape), "q": model.q_of(skew)[0]}
        return {"shape": math.exp(log_shape), "scale": math.exp(min(log_scale, 700))}

    @property
    def is_at_q_limit(self) -> bool:
        """Whether Q ran to the limit of the search. The intervals then take Q as known."""
        return abs(self.parameters.get("q", 0)) > model.Q_LIMIT - 1e-3

    def survival(self, times: Floats) -> Floats:
        """The fitted share still free of the event at each time, the cured included."""
        family = FAMILIES[self.family].likelihood
        log_survival = [
            model.of_uncured(family, self.theta, math.log(time), False)[0] if time else 0
            for time in times
        ]
        uncured: Floats = np.exp(log_survival)
        return self.cure_fraction + (1 - self.cure_fraction) * uncured


@dataclass(frozen=True)
class Assessment:
    """The verdict on whether follow-up is sufficient, with the fits that it rests on."""

    fits: list[CureFit]
    longest: float
    """The longest follow-up, in the data's unit."""
    best: CureFit | None
    """None if no model that may be chosen could be fitted."""
    sufficient: bool
    maller_zhou: float
    """Like the two below it, an older test's statistic; NaN if the longest time is an event."""
    maller_zhou_q: float
    shen: float


def assess(
    time: Floats,
    failed: NDArray[np.bool_],
    family: str | None = None,
    level: float = 0.95,
    cure_above: float = 0.025,
    ratio_below: float = 0.05,
    among: Sequence[str] = USUAL_FAMILIES,
) -> Assessment:
    """Judge whether follow-up is sufficient. The data need an event after time 0.

    The model has the least AIC `among` some families, each without and with cure. Given a `family`,
    it is that one's cure model. Follow-up is sufficient if the model has a cure fraction above
    `cure_above` and a ratio below `ratio_below`.
    """
    search, longest = Search(time, failed), float(time.max())
    fits = [
        _fit(search, each, has_cure, longest, level)
        for each in ([family] if family else among)
        for has_cure in (False, True)
    ]
    candidates = [fit for fit in fits if not math.isnan(fit.aic) and (fit.has_cure or not family)]
    best = min(candidates, key=lambda fit: fit.aic, default=None)
    sufficient = best is not None and best.cure_fraction > cure_above and best.ratio < ratio_below
    return Assessment(fits, longest, best, sufficient, *_older_tests(time, failed))


def _older_tests(time: Floats, failed: NDArray[np.bool_]) -> tuple[float, float, float]:
    """Maller and Zhou's alpha and q, and Shen's alpha."""
    n, longest, last = len(time), time.max(), time[failed].max()
    if last == longest:
        return math.nan, math.nan, math.nan
    # The margin keeps an event that is exactly on a limit on one side of it, in any unit.
    margin, weight = 1e-9 * longest, (longest - last) / longest
    q = float((time[failed] > 2 * last - longest + margin).sum() / n)
    limit = (weight * last + (1 - weight) * longest) * last / longest
    return (1 - q) ** n, q, float((1 - (time[failed] >= limit - margin).sum() / n) ** n)


def _fit(search: Search, family: str, has_cure: bool, longest: float, level: float) -> CureFit:
    value, theta, information = search.maximum(family, has_cure)
    aic = 2 * (len(FAMILIES[family].free) + has_cure) - 2 * value
    if math.isnan(aic) or theta[model.CURE] == model.NO_CURE:
        return CureFit(family, has_cure, aic, theta)
    rest = _ratio_and_intervals(family, theta, information, longest, level)
    return CureFit(family, has_cure, aic, theta, *rest)


def _ratio_and_intervals(
    family: str, theta: Floats, information: Floats, longest: float, level: float
) -> tuple[float, Interval, Interval]:
    """The ratio at the longest follow-up, then the cure fraction's interval and the ratio's.

    They are Wald and delta-method intervals, made on the log odds to stay within 0 and 1.
    """
    likelihood, free = FAMILIES[family]
    log_survival, *slopes = model.of_uncured(likelihood, theta, math.log(longest), False)
    log_odds = float(theta[model.CURE])
    cured, uncured_failed = expit(log_odds), max(-math.expm1(log_survival), 1e-300)
    ratio_odds = log_survival - math.log(max(cured * uncured_failed, 1e-300))
    size = len(information) - 1
    of_ratio = [*(slope / uncured_failed for slope in slopes), cured - 1]
    gradients = np.array([[0, 0, 0, 1], of_ratio])[:, [*free, model.CURE]]
    covariance = np.linalg.pinv(information[:size, :size])
    errors = np.sqrt(np.abs(np.diag(gradients @ covariance @ gradients.T)))
    cure_half, ratio_half = critical_value(level, math.inf) * errors
    return (
        math.exp(log_survival) / (cured + (1 - cured) * math.exp(log_survival)),
        (expit(log_odds - cure_half), expit(log_odds + cure_half)),
        (expit(ratio_odds - ratio_half), expit(ratio_odds + ratio_half)),
    )
