"""Whether follow-up is long enough to trust a cure model: RECeUS (Selukar and Othus 2023)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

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
    information: Floats
    """That of the fitted parameters, with one more row and column that are not used."""
    longest: float
    """The longest follow-up."""
    level: float
    """That of the intervals."""

    @property
    def name(self) -> str:
        """The family's name, with `_cure` added if the model has a cure fraction."""
        return f"{self.family}_cure" if self.has_cure else self.family

    @property
    def cure_fraction(self) -> float:
        """The fitted share who never have the event; 0 for a model without cure."""
        return expit(float(self.theta[model.CURE]))

    @property
    def ratio(self) -> float:
        """Of those still free of the event at the longest follow-up, about the share not cured."""
        if not self._finds_cure:
            return 1.0
        cured, surviving = self.cure_fraction, math.exp(self._of_uncured(self.longest)[0])
        return surviving / (cured + (1 - cured) * surviving)

    @property
    def cure_interval(self) -> Interval:
        """The cure fraction's Wald interval; NaN if the fit finds nobody cured."""
        if not self._finds_cure:
            return _UNKNOWN
        return self._interval(float(self.theta[model.CURE]), [0, 0, 0, 1])

    @property
    def ratio_interval(self) -> Interval:
        """The ratio's interval, by the delta method; NaN if the fit finds nobody cured."""
        if not self._finds_cure:
            return _UNKNOWN
        log_survival, *slopes = self._of_uncured(self.longest)
        cured, uncured_failed = self.cure_fraction, max(-math.expm1(log_survival), 1e-300)
        log_odds = log_survival - math.log(max(cured * uncured_failed, 1e-300))
        return self._interval(log_odds, [*(slope / uncured_failed for slope in slopes), cured - 1])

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
        uncured: Floats = np.exp([self._of_uncured(time)[0] if time else 0 for time in times])
        return self.cure_fraction + (1 - self.cure_fraction) * uncured

    @property
    def _finds_cure(self) -> bool:
        return not math.isnan(self.aic) and self.theta[model.CURE] != model.NO_CURE

    def _of_uncured(self, time: float) -> tuple[float, float, float, float]:
        """The uncured's log survival, with its derivatives by the first three parameters."""
        uncured = model.uncured_at(FAMILIES[self.family].likelihood, self.theta)
        return model.of_uncured(uncured, math.log(time), False)[:4]

    def _interval(self, log_odds: float, gradient: list[float]) -> Interval:
        """A share's interval, made on its log odds to stay within 0 and 1."""
        slopes = np.array(gradient)[[*FAMILIES[self.family].free, model.CURE]]
        error = math.sqrt(abs(slopes @ self._covariance @ slopes))
        half = critical_value(self.level, math.inf) * error
        return expit(log_odds - half), expit(log_odds + half)

    @cached_property
    def _covariance(self) -> Floats:
        return np.asarray(np.linalg.pinv(self.information[:-1, :-1]), np.float64)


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
    return CureFit(family, has_cure, aic, theta, information, longest, level)
