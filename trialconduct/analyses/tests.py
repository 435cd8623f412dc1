"""`analysis.test`: the tests that a scenario may choose, and what each of them needs."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import BeforeValidator, Field

from trialconduct.analyses.own import OwnAnalysisSettings
from trialconduct.core.design import Design
from trialconduct.core.errors import Problem, suggest
from trialconduct.core.plugins import or_a_plugin
from trialconduct.core.settings import Number, OneOf, SettingError, Settings, as_choice
from trialconduct.core.units import Span

Exponent = Annotated[Number, Field(ge=0, le=10)]
_WORDS = ("model", "score", "log_rank", "randomization")
_SECTIONS = ("weighted_log_rank", "rmst")
TESTS = (*_WORDS, *_SECTIONS)
_OUTCOMES = {"score": "binary"} | dict.fromkeys(("log_rank", *_SECTIONS), "survival")


class WeightedLogRank(Settings):
    """The log-rank test, with Fleming and Harrington's weights S^rho x (1 - S)^gamma."""

    type: Literal["weighted_log_rank"]
    rho: Exponent = 0.0
    """Above 0, early events count more."""
    gamma: Exponent = 0.0
    """Above 0, late events count more."""


class Rmst(Settings):
    """The difference in restricted mean survival time: the area between the arms' curves."""

    type: Literal["rmst"]
    at: Span
    """The time from randomization up to which the area is taken."""


def _word_or_section(value: object) -> object:
    """A test is known by its name, whether that stands alone or is a `type`."""
    is_bare = isinstance(value, dict) and list(value) == ["type"]
    given = value["type"] if isinstance(value, dict) and is_bare else value
    if not isinstance(given, str):
        return value
    name = as_choice(given).replace("logrank", "log_rank")
    if name not in (*_WORDS, *_SECTIONS):
        raise SettingError(f"'{given}' is not a test", suggest(given, (*_WORDS, *_SECTIONS)))
    return {"type": name} if name in _SECTIONS else name


_BuiltIn = Annotated[
    Annotated[
        Literal["model", "score", "log_rank", "randomization"] | WeightedLogRank | Rmst, OneOf()
    ],
    BeforeValidator(_word_or_section),
]
if TYPE_CHECKING:
    Test = _BuiltIn | OwnAnalysisSettings
else:
    Test = Annotated[_BuiltIn, or_a_plugin("analysis", TESTS, "test")]


def name_of(test: Test) -> str:
    """The test's name, as a scenario writes it."""
    return test if isinstance(test, str) else test.type


def misfits(test: str, design: Design, used: set[str]) -> Iterator[Problem]:
    """Why a test of one kind of outcome cannot serve, beside the `used` keys of `analysis`."""
    if test not in _OUTCOMES or (test, design.outcome) == ("score", "count"):
        return
    if design.outcome != _OUTCOMES[test]:
        what = f"{test} is a test for a {_OUTCOMES[test]} outcome"
        yield Problem(("test",), what, "remove it", ("outcome.type",))
    elif design.is_single_arm:
        yield Problem(("test",), "with one arm, `against` chooses the test", "remove it", ("arms",))
    elif "adjust_for" in used or (test == "rmst" and "strata" in used):
        key = "adjust_for" if "adjust_for" in used else "strata"
        mend = "remove one" if test == "rmst" else "list them under `strata`, or remove `test`"
        yield Problem((key,), f"the test {test} takes no covariates", mend, ("analysis.test",))
    elif "period_adjusted" in used:
        what = f"the test {test} cannot adjust for periods"
        yield Problem(("controls",), what, "use concurrent or all", ("analysis.test",))
