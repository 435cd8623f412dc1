"""An interval's second-generation p-values, in words and as JSON."""

import math
from collections.abc import Iterator
from typing import Any

from trialconduct.report.text import noted, paragraph
from trialconduct.study.layout import FORMAT
from trialconduct.study.sgpv import VANISHING, IntervalQuestion, JudgedInterval

_MEANING = (
    "The second-generation p-value (SGPV) of some effects is the share of the interval that lies "
    "among them. At 0 they are ruled out, and at 1 the interval holds no others. An interval over "
    "twice as wide as they are gets half the share of them that it covers, and so at most 0.5."
)


def sgpv_json(judged: JudgedInterval) -> dict[str, Any]:
    """What `sgpv --json` prints. `p_meaningful` is None if no meaningful effects were named."""
    return {
        "format": FORMAT,
        "p_trivial": judged.p_trivial,
        "p_meaningful": None if judged.asked.meaningful is None else judged.p_meaningful,
        "not_trivial": judged.not_trivial,
        "not_meaningful": judged.not_meaningful,
        "inconclusive": not (judged.not_trivial or judged.not_meaningful),
        "conclusion": _conclusion(judged),
        "notes": list(_notes(judged)),
    }


def sgpv_text(judged: JudgedInterval) -> str:
    """What `sgpv` prints: the conclusion, each region's SGPV, and what an SGPV is."""
    asked = judged.asked
    trivial = f"The trivial effects ({_trivial(asked)})"
    values = [f"{trivial} have an SGPV of {_share(judged.p_trivial)}."]
    if asked.meaningful is not None:
        meaningful = f"The meaningful effects ({_meaningful(asked)})"
        values.append(f"{meaningful} have an SGPV of {_share(judged.p_meaningful)}.")
    scale = " Ratios are compared on the log scale." if asked.ratio else ""
    return "\n".join(
        [
            *paragraph(_conclusion(judged)),
            "",
            *(line for value in values for line in paragraph(value)),
            "",
            *paragraph(_MEANING + scale),
            *noted(tuple(_notes(judged))),
        ]
    )


def _conclusion(judged: JudgedInterval) -> str:
    interval = "the interval from {:g} to {:g}".format(*judged.asked.interval)
    if judged.p_trivial == 1:
        return f"The effect is trivial: {interval} holds only trivial effects."
    if judged.asked.meaningful is None:
        if judged.not_trivial:
            return f"The effect is not trivial: {interval} rules out the trivial effects."
        return f"The result is inconclusive: {interval} holds both trivial effects and others."
    if judged.p_meaningful == 1 and judged.not_trivial:
        return f"The effect is meaningful: {interval} holds only meaningful effects."
    verdict, finding = {
        (True, True): ("effect is not trivial and not meaningful", "lies between the two"),
        (True, False): (
            "effect is not trivial",
            "rules out the trivial effects, but not the meaningful ones",
        ),
        (False, True): (
            "effect is not meaningful",
            "rules out the meaningful effects, but not the trivial ones",
        ),
        (False, False): ("result is inconclusive", "holds both trivial and meaningful effects"),
    }[judged.not_trivial, judged.not_meaningful]
    return f"The {verdict}: {interval} {finding}."


def _trivial(asked: IntervalQuestion) -> str:
    if isinstance(asked.trivial, list):
        low, high = asked.trivial
        return f"exactly {low:g}" if low == high else f"from {low:g} to {high:g}"
    return f"{asked.trivial:g} or {'more' if asked.alternative == 'less' else 'less'}"


def _meaningful(asked: IntervalQuestion) -> str:
    if isinstance(asked.meaningful, list):
        return "{:g} or less, and {:g} or more".format(*asked.meaningful)
    return f"{asked.meaningful:g} or {'less' if asked.alternative == 'less' else 'more'}"


def _share(p: float) -> str:
    """Three digits, or as many as keep a share that is short of 1 from looking like 1."""
    digits = 3 if p == 1 else max(3, 1 - math.floor(math.log10(abs(1 - p))))
    return f"{p:.{digits}g}"


def _notes(judged: JudgedInterval) -> Iterator[str]:
    asked = judged.asked
    regions = [(asked.trivial, judged.p_trivial)]
    if asked.meaningful is not None:
        regions.append((asked.meaningful, judged.p_meaningful))
    if judged.is_endless and any(p in (VANISHING, 1 - VANISHING) for _, p in regions):
        yield (
            f"The interval has no end on one side, so any finite part of it counts as {VANISHING:g}"
            " of it. That stands for a share that is next to nothing, but is not nothing."
        )
    limits = {
        each for limit, _ in regions for each in (limit if isinstance(limit, list) else [limit])
    }
    for end in sorted(limits & set(asked.interval)):
        yield (
            f"The interval ends exactly at the limit {end:g}. If it was rounded, give more digits, "
            "since they may change the conclusion."
        )
