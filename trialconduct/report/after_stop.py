"""Estimates after a group sequential stop, in words and as JSON."""

import math
from collections.abc import Iterator
from typing import Any

from trialconduct.report.text import decimals_for, fixed, noted, paragraph
from trialconduct.study.after_stop import AfterStop
from trialconduct.study.layout import FORMAT

_LABELS = {
    "naive": "Naive, as observed",
    "adjusted_mean": "Bias-adjusted mean",
    "median_by_time": "Median unbiased, by analysis time",
    "median_by_mean": "Median unbiased, by sample mean",
    "median_by_ratio": "Median unbiased, by likelihood ratio",
}
_ENDINGS = {
    "efficacy": "stopped for efficacy",
    "harm": "stopped for harm",
    "boundary": "passed a boundary and stopped",
    "futility": "stopped for futility",
    "last_look": "ended as planned",
}
_MEANING = (
    "The bias-adjusted mean is the effect under which trials with this stopping rule would, on "
    "average, give the naive estimate. A median unbiased estimate is the effect under which half "
    "of them would give a higher result, and half a lower. Results are ranked by how early the "
    "trial stopped (analysis time), by the naive estimate (sample mean), or by its distance from "
    "the effect in standard errors (likelihood ratio)."
)


def after_stop_json(found: AfterStop) -> dict[str, Any]:
    """What `after-stop --json` prints. None stands for a missing estimate or bound."""
    record: dict[str, Any] = {"format": FORMAT}
    for name in _LABELS:
        value, se = _estimates(found).get(name, (None, None))
        record |= {name: value, f"{name}_se": se}
    return record | {
        "ratio": found.trial.ratio,
        "look": found.trial.look,
        "ending": found.ending,
        "z": found.z,
        "information": list(found.fractions),
        **_bounds(found),
        "notes": list(_notes(found)),
    }


def after_stop_text(found: AfterStop) -> str:
    """What `after-stop` prints: the answer, each estimate, and the bounds that were assumed."""
    trial, estimates = found.trial, _estimates(found)
    decimals = decimals_for(trial.se, 1) + 2
    shown = {
        name: [fixed(each, decimals) for each in estimates.get(name, ())] or ["-", "-"]
        for name in _LABELS
    }
    answer = (
        f"Allowing for the stopping rule, the {'ratio' if trial.ratio else 'effect'} is estimated "
        f"at {shown['adjusted_mean'][0]} (the bias-adjusted mean), where the naive estimate is "
        f"{shown['naive'][0]}. The trial {_ENDINGS[found.ending]} at look {trial.look} of "
        f"{len(found.fractions)}, with a z of {fixed(found.z, 4)}"
        f"{' toward benefit' if trial.sides == 1 else ''}."
    )
    error = "Standard error of its log" if trial.ratio else "Standard error"
    width = len(error) + 2
    return "\n".join(
        [
            *paragraph(answer),
            "",
            f"{'':<36}{'Estimate':>14}{error:>{width}}",
            *(
                f"{_LABELS[name]:<36}{value:>14}{se:>{width}}"
                for name, (value, se) in shown.items()
            ),
            "",
            *paragraph(_MEANING),
            "",
            "Check that these are the bounds that the trial used:",
            *_bounds_lines(found),
            *noted(tuple(_notes(found))),
        ]
    )


def _estimates(found: AfterStop) -> dict[str, tuple[float, float]]:
    return {"naive": (found.trial.estimate, found.trial.se), **found.estimates}


def _bounds(found: AfterStop) -> dict[str, list[float | None]]:
    signed = [each._replace(futility=each.futility * (each.facing or 1)) for each in found.bounds]
    return {
        name: [z if math.isfinite(z := getattr(each, name)) else None for each in signed]
        for name in ("upper", "lower", "futility")
    }


def _bounds_lines(found: AfterStop) -> Iterator[str]:
    is_signed = found.trial.sides == 1 or found.bounds[0].facing
    futility = "Futility z" if is_signed else "Futility |z|"
    headings = ("Information", "Upper z", "Lower z", futility)
    yield "Look" + "".join(f"{heading:>14}" for heading in headings)
    for look, row in enumerate(zip(found.fractions, *_bounds(found).values(), strict=True), 1):
        cells = ("-" if value is None else fixed(value, 4) for value in row)
        yield f"{look:4}" + "".join(f"{cell:>14}" for cell in cells)


def _notes(found: AfterStop) -> Iterator[str]:
    if len(_estimates(found)) < len(_LABELS):
        yield (
            "An estimate could not be computed, since a trial with this result would most likely "
            "have stopped at an earlier look. Check `look` and the bounds."
        )
    if any(se < found.trial.se / 2 for _, se in found.estimates.values()):
        yield (
            "A standard error is under half the naive one. That estimate is set more by the bounds "
            "than by the result, so do not use its standard error for an interval, or for pooling."
        )
    if any(math.isfinite(each.futility) for each in found.bounds):
        yield "The estimates assume that a trial always stops when it passes a futility bound."
