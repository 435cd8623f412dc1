"""The sections `outcome`, `outcomes` and `dependence`."""

from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, TypeAdapter, ValidationInfo, model_validator

from trialconduct import limits
from trialconduct.analyses.settings import AnalysisSettings
from trialconduct.core.plugins import or_a_plugin
from trialconduct.core.settings import (
    CHOICE,
    Name,
    Number,
    OneOf,
    SettingError,
    Settings,
    ShareBelowOne,
)
from trialconduct.patients.binary import BinaryOutcome
from trialconduct.patients.continuous import ContinuousOutcome
from trialconduct.patients.count import CountOutcome
from trialconduct.patients.own import OwnEventTimeSettings, OwnOutcomeSettings
from trialconduct.patients.survival import SurvivalOutcome
from trialconduct.scenario.settings.catalog import RESERVED
from trialconduct.tables.text import fold

_BuiltIn = Annotated[ContinuousOutcome | BinaryOutcome | SurvivalOutcome | CountOutcome, OneOf()]
if TYPE_CHECKING:
    Outcome = _BuiltIn | OwnOutcomeSettings | OwnEventTimeSettings
else:
    Outcome = Annotated[_BuiltIn, or_a_plugin("outcome", RESERVED["outcome"], "type")]
TimeToEvent = SurvivalOutcome | OwnEventTimeSettings


class AmongOutcomes(Settings):
    """What one of several outcomes may have, beside the settings of its type."""

    analysis: AnalysisSettings | None = None
    """Settings of `analysis` that are this outcome's own, as in {test: score}."""
    hypothesis: bool = True
    """False for an outcome that only guides the committee: it gets no alpha, and is not awaited."""


class NamedOutcome(AmongOutcomes):
    """One of the `outcomes`, taken apart."""

    outcome: Any
    """The settings of its type."""
    others_columns: list[str] = []
    """In its own scenario: the patient file's columns that hold the other outcomes."""


@cache
def _outcome_reader() -> TypeAdapter[Any]:
    return TypeAdapter(Outcome)


def _named_outcome(given: Any, info: ValidationInfo) -> NamedOutcome:
    extras = {}
    if isinstance(given, dict):
        extras = {key: value for key, value in given.items() if key in AmongOutcomes.model_fields}
        given = {key: value for key, value in given.items() if key not in extras}
    outcome = _outcome_reader().validate_python(given, context=info.context)
    named = NamedOutcome.model_validate(extras | {"outcome": outcome}, context=info.context)
    if named.analysis and named.analysis.multiplicity:
        what, mend = "it is for all the outcomes together", "move it to the scenario's `analysis`"
        raise SettingError(what, mend, "analysis", "multiplicity")
    return named


def check_outcome_names(outcomes: dict[str, NamedOutcome]) -> dict[str, NamedOutcome]:
    """The outcomes as given. Raises `SettingError` for none, too many, or names that are alike."""
    if not 0 < len(outcomes) <= limits.OUTCOMES:
        raise SettingError(f"there are {len(outcomes)}", f"list 1 to {limits.OUTCOMES}")
    if len(set(map(fold, outcomes))) < len(outcomes):
        raise SettingError("two names differ only in case or spaces", "rename one")
    if not any(each.hypothesis for each in outcomes.values()):
        raise SettingError("none is a hypothesis", "remove `hypothesis: false` from one")
    return outcomes


Outcomes = dict[Name, Annotated[NamedOutcome, PlainValidator(_named_outcome)]]


class DependenceSettings(Settings):
    """How two outcomes go together within a patient, beyond what covariates and the arm explain."""

    between: Annotated[list[Name], Field(min_length=2, max_length=2)]
    """The two outcomes. For progression and death, PFS comes first."""
    r: Annotated[Number, Field(ge=-1, le=1)] | None = None
    """The correlation of the normal numbers behind them. Above 0, a higher value, a 1, a longer
    time and a larger count go together. For two normal outcomes it is their correlation.
    """
    tau: Annotated[ShareBelowOne, Field(le=0.99)] | None = None
    """For PFS and OS, which both stay exponential: Kendall's tau between them, in each arm."""
    type: Annotated[Literal["illness_death"], CHOICE] | None = None
    """For PFS and OS: three constant hazards, found from the two medians and `death_first`."""
    death_first: ShareBelowOne | None = None
    """With `illness_death`: the share of PFS events that are deaths with no progression before."""

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        self.require_one_of("r", "tau", "type")
        if (self.type is None) != (self.death_first is None):
            what = "it goes with `type: illness_death`, which needs it"
            raise SettingError(what, "give both, as in `death_first: 15%`", "death_first")
        if self.between[0] == self.between[1]:
            raise SettingError("it names one outcome twice", "name two", "between")
        return self
