"""A pooled series of N-of-1 results, in words and as JSON."""

import math
from typing import Any

from trialconduct.report.text import decimals_for, fixed, noted, paragraph, plural
from trialconduct.study.layout import FORMAT
from trialconduct.study.pooling import PooledSeries

FEW_PATIENTS = 20
_METHOD = (
    "The pooled effect is the mean of the patients' true effects, estimated by random-effects "
    "meta-analysis with restricted maximum likelihood (REML). If a patient's trial could stop "
    "early, their row should hold the adjusted estimate and its standard error, which `after-stop` "
    "gives."
)


def pool_json(series: PooledSeries) -> dict[str, Any]:
    """What `pool --json` prints."""
    mean = series.mean
    return {
        "format": FORMAT,
        "estimate": mean.value,
        "se": mean.se,
        "lower": mean.lower,
        "upper": mean.upper,
        "level": series.level,
        "between_variance": series.between_variance,
        "patients": series.patients,
        "notes": list(_notes(series)),
    }


def pool_text(series: PooledSeries) -> str:
    """What `pool` prints: the pooled effect, the variance between patients, and the method."""
    decimals = decimals_for(series.mean.se, 1) + 2
    value, se, lower, upper = (fixed(each, decimals) for each in series.mean[:4])
    answer = (
        f"The pooled effect of {plural(series.patients, 'patient')} is {value}, with a "
        f"{100 * series.level:g}% confidence interval from {lower} to {upper} and a standard error "
        f"of {se}."
    )
    spread = (
        f"The variance between the patients' true effects is {series.between_variance:.3g}, which "
        f"is a standard deviation of {math.sqrt(series.between_variance):.3g}."
    )
    if series.between_variance == 0:
        spread = (
            "The variance between the patients' true effects is estimated at 0: their results "
            "differ no more than their standard errors explain."
        )
    parts = ["\n".join(paragraph(text)) for text in (answer, spread, _METHOD)]
    return "\n".join(["\n\n".join(parts), *noted(_notes(series))])


def _notes(series: PooledSeries) -> tuple[str, ...]:
    if series.patients >= FEW_PATIENTS:
        return series.notes
    few = (
        "The interval treats the variance between patients as known, so with fewer than "
        f"{FEW_PATIENTS} patients it tends to be too narrow."
    )
    return (*series.notes, few)
