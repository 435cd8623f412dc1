"""Whether follow-up is long enough to trust a cure model: RECeUS (Selukar and Othus 2023)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from trialconduct.stats import cure_likelihood as model
from trialconduct.stats.arrays import Floats
from trialconduct.stats.kernels import compiled
from trialconduct.stats.lifetimes import KaplanMeier
from trialconduct.stats.proportions import expit, logit
from trialconduct.stats.quantiles import critical_value

FAMILIES = {
    "exponential": model.WEIBULL,
    "weibull": model.WEIBULL,
    "gamma": model.GAMMA,
    "log_logistic": model.LOG_LOGISTIC,
}
Interval = tuple[float, float]
_UNKNOWN = (math.nan, math.nan)


@dataclass(frozen=True)
class CureFit:
    """One fitted model, with its scale in the data's unit. A fit that failed has an AIC of NaN."""

    family: str
    has_cure: bool
    aic: float
    theta: Floats
    """The log shape, the log scale and the log odds of cure."""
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

    def survival(self, times: Floats) -> Floats:
        """The fitted share still free of the event at each time, the cured included."""
        family = FAMILIES[self.family]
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
) -> Assessment:
    """Judge whether follow-up is sufficient. The data need an event after time 0.

    The model is the one of eight with the least AIC or, given a `family`, its cure model. Follow-up
    is sufficient if that has a cure fraction above `cure_above` and a ratio below `ratio_below`.
    """
    fits = list(_fits(time, failed, [family] if family else list(FAMILIES), level))
    candidates = [fit for fit in fits if not math.isnan(fit.aic) and (fit.has_cure or not family)]
    best = min(candidates, key=lambda fit: fit.aic, default=None)
    sufficient = best is not None and best.cure_fraction > cure_above and best.ratio < ratio_below
    return Assessment(fits, float(time.max()), best, sufficient, *_older_tests(time, failed))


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


def _fits(
    time: Floats, failed: NDArray[np.bool_], families: Sequence[str], level: float
) -> Iterator[CureFit]:
    """Each family's fit without a cure fraction, then its fit with one."""
    # An event at time 0 has no density, so it is put halfway to the first time above 0.
    time = np.where(failed & (time == 0), time[time > 0].min() / 2, time)
    time, failed = time[time > 0], failed[time > 0]
    # Fitting in units of the mean event time makes the search the same in any unit.
    unit = math.log(time[failed].mean())
    log_times, jacobian = np.log(time) - unit, float(np.log(time[failed]).sum())
    tail = float(KaplanMeier(time, failed).at(time.max(keepdims=True))[0])
    for family in families:
        free = [model.SCALE] if family == "exponential" else [model.SHAPE, model.SCALE]
        start = np.array([0, math.log(np.exp(log_times).sum() / failed.sum()), model.NO_CURE])
        search = compiled(model.maximize)
        plain = search(FAMILIES[family], start, np.array(free), log_times, failed)
        start = np.array([0, 0, logit(min(max(tail, 0.01), 0.99))])
        cure = search(FAMILIES[family], start, np.array([*free, model.CURE]), log_times, failed)
        is_interior = cure[0] > plain[0] + 1e-7 or math.isnan(plain[0]) or math.isnan(cure[0])
        for has_cure, (value, theta, _) in ((False, plain), (True, cure if is_interior else plain)):
            aic = 2 * (len(free) + has_cure) - 2 * (value - jacobian)
            theta = theta + np.array([0, unit, 0])
            found = has_cure and is_interior and not math.isnan(aic)
            rest = _ratio_and_intervals(family, theta, cure[2], time.max(), level) if found else ()
            yield CureFit(family, has_cure, aic, theta, *rest)


def _ratio_and_intervals(
    family: str, theta: Floats, information: Floats, longest: float, level: float
) -> tuple[float, Interval, Interval]:
    """The ratio at the longest follow-up, then the cure fraction's interval and the ratio's.

    They are Wald and delta-method intervals, made on the log odds to stay within 0 and 1.
    """
    log_survival, *slopes = model.of_uncured(FAMILIES[family], theta, math.log(longest), False)
    log_odds = float(theta[model.CURE])
    cured, uncured_failed = expit(log_odds), max(-math.expm1(log_survival), 1e-300)
    ratio_odds = log_survival - math.log(max(cured * uncured_failed, 1e-300))
    size = len(information) - 1
    of_ratio = [slopes[0] / uncured_failed, slopes[1] / uncured_failed, cured - 1]
    gradients = np.array([[0, 0, 1], of_ratio])[:, -size:]
    covariance = np.linalg.pinv(information[:size, :size])
    errors = np.sqrt(np.abs(np.diag(gradients @ covariance @ gradients.T)))
    cure_half, ratio_half = critical_value(level, math.inf) * errors
    return (
        math.exp(log_survival) / (cured + (1 - cured) * math.exp(log_survival)),
        (expit(log_odds - cure_half), expit(log_odds + cure_half)),
        (expit(ratio_odds - ratio_half), expit(ratio_odds + ratio_half)),
    )
