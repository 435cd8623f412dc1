"""Score tests and Mantel-Haenszel estimates for two arms' risks, in one table or in strata.

`tables` has a row for each stratum: the patients on control and on the arm, then their events.
"""

import math

from trialconduct.stats.arrays import Floats
from trialconduct.stats.kernels import kernel
from trialconduct.stats.linear import NO_FIT, Fit

RISK_DIFFERENCE, ODDS_RATIO, RISK_RATIO = range(3)
SCALES = {"risk_difference": RISK_DIFFERENCE, "odds_ratio": ODDS_RATIO, "risk_ratio": RISK_RATIO}


@kernel
def _likeliest_difference(n0: float, n1: float, p0: float, p1: float, delta: float) -> float:
    """The arm's risk that is the likeliest root of Farrington and Manning's cubic."""
    ratio = n0 / n1
    b = -(1 + ratio + p1 + ratio * p0 + delta * (ratio + 2)) / (3 * (1 + ratio))
    c = (delta * delta + delta * (2 * p1 + ratio + 1) + p1 + ratio * p0) / (1 + ratio)
    d = -p1 * delta * (1 + delta) / (1 + ratio)
    v = b**3 - b * c / 2 + d / 2
    u = math.copysign(math.sqrt(max(b * b - c / 3, 1e-30)), v)
    angle = (math.pi + math.acos(min(max(v / u**3, -1.0), 1.0))) / 3
    return 2 * u * math.cos(angle) - b


@kernel
def risks_under_null(
    n0: float, n1: float, p0: float, p1: float, scale: int, null: float
) -> tuple[float, float]:
    """The likeliest risks on control and on the arm, of those that differ by `null`."""
    events, ratio = n0 * p0 + n1 * p1, math.exp(null)
    if null == 0:
        return events / (n0 + n1), events / (n0 + n1)
    if scale == RISK_DIFFERENCE:
        treated = _likeliest_difference(n0, n1, p0, p1, null)
        return treated - null, treated
    if scale == RISK_RATIO:
        a, b = -(n0 + n1) * ratio, n0 + n1 * p1 + (n1 + n0 * p0) * ratio
    else:
        a, b = n0 * (ratio - 1), n0 + n1 * ratio - events * (ratio - 1)
    control = 2 * events / (b + math.sqrt(max(b * b + 4 * a * events, 0.0)))
    odds_factor = 1 + control * (ratio - 1) if scale == ODDS_RATIO else 1.0
    return control, ratio * control / odds_factor


@kernel
def score_terms(
    n0: float, n1: float, p0: float, p1: float, scale: int, null: float
) -> tuple[float, float]:
    """One table's score and its variance (Farrington and Manning 1990)."""
    if n0 == 0 or n1 == 0:
        return 0.0, 0.0
    r0, r1 = risks_under_null(n0, n1, p0, p1, scale, null)
    v0, v1 = max(r0 * (1 - r0), 0.0), max(r1 * (1 - r1), 0.0)
    if scale == ODDS_RATIO:
        return n1 * (p1 - r1), n0 * v0 * n1 * v1 / max(n0 * v0 + n1 * v1, 1e-300)
    weight, factor = n0 * n1 / (n0 + n1), math.exp(null) if scale == RISK_RATIO else 1.0
    gap = p1 - factor * p0 - (null if scale == RISK_DIFFERENCE else 0.0)
    return weight * gap, weight**2 * (v1 / n1 + factor**2 * v0 / n0)


@kernel
def score_z(score: float, variance: float) -> float:
    """The statistic; 0 where the data could not have been otherwise."""
    return score / math.sqrt(variance) if variance > 1e-14 else 0.0


@kernel
def stratified_score(tables: Floats, scale: int, null: float) -> float:
    """The Cochran-Mantel-Haenszel z, with each stratum's variance taken under the `null`."""
    score = variance = 0.0
    for row in range(len(tables)):
        n0, n1, x0, x1 = tables[row]
        if n0 > 0 and n1 > 0:
            own, spread = score_terms(n0, n1, x0 / n0, x1 / n1, scale, null)
            score, variance = score + own, variance + spread * (n0 + n1) / (n0 + n1 - 1)
    return score_z(score, variance)


@kernel
def mantel_haenszel(tables: Floats, scale: int) -> Fit:
    """The effect that the strata have in common; a ratio as its logarithm."""
    if scale == RISK_DIFFERENCE:
        return _common_difference(tables)
    above = below = first = second = third = 0.0
    for row in range(len(tables)):
        n0, n1, x0, x1 = tables[row]
        total = n0 + n1
        if total == 0:
            continue
        if scale == RISK_RATIO:  # the variance of Greenland and Robins (1985)
            r, s = x1 * n0 / total, x0 * n1 / total
            second += (n0 * n1 * (x0 + x1) - x0 * x1 * total) / total**2
        else:  # that of Robins, Breslow and Greenland (1986)
            r, s, p = x1 * (n0 - x0) / total, x0 * (n1 - x1) / total, (x1 + n0 - x0) / total
            first, third = first + p * r / 2, third + (1 - p) * s / 2
            second += (p * s + (1 - p) * r) / 2
        above, below = above + r, below + s
    if above == 0 or below == 0 or first + second + third <= 0:
        return NO_FIT
    variance = first / above**2 + second / (above * below) + third / below**2
    return math.log(above / below), math.sqrt(variance), math.inf


@kernel
def _common_difference(tables: Floats) -> Fit:
    """With the variance of Sato (1989), which holds in sparse strata too."""
    weight, gap, p, q = 0.0, 0.0, 0.0, 0.0
    for row in range(len(tables)):
        n0, n1, x0, x1 = tables[row]
        total = n0 + n1
        if total > 0:
            weight += n0 * n1 / total
            gap += (x1 * n0 - x0 * n1) / total
            p += (n1 * n1 * x0 - n0 * n0 * x1 + n0 * n1 * (n0 - n1) / 2) / total**2
            q += (x1 * (n0 - x0) + x0 * (n1 - x1)) / (2 * total)
    if weight == 0 or gap / weight * p + q <= 1e-12:
        return NO_FIT
    return gap / weight, math.sqrt(gap / weight * p + q) / weight, math.inf
