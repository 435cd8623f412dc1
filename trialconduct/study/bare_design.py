"""A scenario's rules, applied to a result that has no scenario."""

from collections.abc import Iterable
from dataclasses import replace

from trialconduct.core.design import Alternative, Design
from trialconduct.core.errors import InputError, Problem

# What a command's user calls the things that a scenario's messages name.
_WORDS = {
    "set `analysis.alternative` to the side of benefit": "set `sides` to 1",
    "`analysis.alternative`": "`alternative`",
    "the odds ratio": "a ratio",
}
_KEYS: dict[str | int, str] = {"looks": "at"}


def bare_design(alternative: Alternative, is_ratio: bool) -> Design:
    """A two-arm design that says only which sides are tested, and whether effects are ratios."""
    return Design(
        arms=("control", "treated"),
        weights=(1, 1),
        covariates=(),
        max_patients=None,
        alternative=alternative,
        level=0.95,
        outcome="binary" if is_ratio else "continuous",
        scale="odds_ratio" if is_ratio else "difference",
    )


def refuse_any(problems: Iterable[Problem]) -> None:
    """Raise `InputError` if there are problems, each told in the words of a command."""
    if found := list(map(_reworded, problems)):
        raise InputError(*found)


def _reworded(problem: Problem) -> Problem:
    what, mend = problem.what, problem.mend
    for theirs, ours in _WORDS.items():
        what, mend = what.replace(theirs, ours), mend.replace(theirs, ours)
    key = tuple(_KEYS.get(part, part) for part in problem.key[:1])
    return replace(problem, key=key, what=what, mend=mend)
