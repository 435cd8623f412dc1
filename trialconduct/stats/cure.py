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
    """One model. Its scale is in the data's unit, and a fit that failed has an AIC of NaN."""

    family: str
    has_cure: bool
    aic: float
    theta: Floats
    ratio: float = 1.0
    """Of those still free of the event at the longest follow-up, about the share not cured."""
    cure_interval: Interval = _UNKNOWN
    ratio_interval: Interval = _UNKNOWN

    @property
    def name(self) -> str:
        return self.family + "_cure" * self.has_cure

    @property
    def cure_fraction(self) -> float:
        return expit(float(self.theta[model.CURE]))

    def survival(self, times: Floats) -> Floats:
        family = FAMILIES[self.family]
        logged = [
            model.of_uncured(family, self.theta, math.log(t), False)[0] if t else 0 for t in times
        ]
        uncured: Floats = np.exp(logged)
        return self.cure_fraction + (1 - self.cure_fraction) * uncured


@dataclass(frozen=True)
class Assessment:
    fits: list[CureFit]
    longest: float
    best: CureFit | None
    sufficient: bool
    maller_zhou: float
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
    """By the least AIC of eight models, or by one family's cure model. Needs an event after 0."""
    fits = list(_fits(time, failed, [family] if family else list(FAMILIES), level))
    candidates = [f for f in fits if not math.isnan(f.aic) and (f.has_cure or not family)]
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
    """Wald and delta-method intervals, made on the log odds so that they stay within 0 and 1."""
    logged, *slopes = model.of_uncured(FAMILIES[family], theta, math.log(longest), False)
    log_odds = float(theta[model.CURE])
    cured, over = expit(log_odds), max(-math.expm1(logged), 1e-300)
    ratio_odds = logged - math.log(max(cured * over, 1e-300))
    size = len(information) - 1
    gradients = np.array([[0, 0, 1], [slopes[0] / over, slopes[1] / over, cured - 1]])[:, -size:]
    covariance = np.linalg.pinv(information[:size, :size])
    errors = np.sqrt(np.abs(np.diag(gradients @ covariance @ gradients.T)))
    cure_interval, ratio_interval = (
        (expit(centre - half), expit(centre + half))
        for centre, half in zip(
            (log_odds, ratio_odds), critical_value(level, math.inf) * errors, strict=True
        )
    )
    return (
        math.exp(logged) / (cured + (1 - cured) * math.exp(logged)),
        cure_interval,
        ratio_interval,
    )
