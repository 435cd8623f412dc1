"""The root of the scenario format."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from trialconduct import limits
from trialconduct.analyses.settings import AnalysisSettings
from trialconduct.core.distributions import Time
from trialconduct.core.methods import MonitorSettings, RandomizerSettings
from trialconduct.core.settings import (
    Count,
    Name,
    OneOf,
    SettingError,
    Settings,
    ShareBelowOne,
    Whole,
    as_choice,
    as_whole,
    shown,
)
from trialconduct.core.units import NO_TIME, Span
from trialconduct.patients.binary import BinaryOutcome
from trialconduct.patients.continuous import ContinuousOutcome
from trialconduct.patients.population import PopulationSettings
from trialconduct.patients.survival import SurvivalOutcome
from trialconduct.randomizers.blocks import BlocksSettings
from trialconduct.scenario.settings.accrual import AccrualSettings
from trialconduct.scenario.settings.arms import ArmSettings, check_names
from trialconduct.scenario.settings.catalog import Catalog, settings_of
from trialconduct.scenario.settings.costs import CostSettings
from trialconduct.scenario.settings.n_of_1 import NOf1Settings


class EnrollmentSettings(Settings):
    """From arrival to randomization."""

    batch_every: Span | None = None
    """Randomize everyone waiting at 1, 2, 3... times this. Left out: each on arrival."""
    batch_size: Count | None = None
    """Randomize whenever this many are waiting."""
    max_open_arms: Count | None = None
    """The most experimental arms open at once. Others queue in the order they became ready."""
    screen_failure: ShareBelowOne = 0.0
    """The share of arrivals who turn out not to be eligible."""
    screening_time: Time = NO_TIME
    """From arrival to the result of screening, fixed or drawn."""

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if self.batch_every is not None:
            self.refuse_beside("batch_every", "batch_size", why="batches go by time or by size")
        return self


def _method(role: str, given: Any, info: ValidationInfo) -> Any:
    """Check a section against the settings of the method that its `type` names."""
    given = {"type": given} if isinstance(given, str) else given
    if not isinstance(given, dict):
        raise SettingError(f"{shown(given)} is not a {role}", "write {type: ..., ...}")
    catalog: Catalog = info.context or Catalog()
    known = catalog.methods[role]
    if "type" not in given:
        raise SettingError("it needs a `type`", f"add one of: {', '.join(known)}")
    name = str(given["type"])
    name = as_choice(name) if name not in known and as_choice(name) in known else name
    return settings_of(catalog.find(role, name)).model_validate(given | {"type": name})


Outcome = Annotated[ContinuousOutcome | BinaryOutcome | SurvivalOutcome, OneOf()]
RandomizerSection = Annotated[
    RandomizerSettings, PlainValidator(lambda given, info: _method("randomizer", given, info))
]
MonitorSection = Annotated[
    MonitorSettings, PlainValidator(lambda given, info: _method("monitor", given, info))
]


class ScenarioSettings(Settings):
    """A trialconduct scenario."""

    format: Annotated[Literal[1], BeforeValidator(as_whole)] = 1
    """The version of this format."""
    name: Name | None = None
    """A title for the results."""
    replicates: Annotated[Count, Field(le=limits.REPLICATES)] = 1000
    """How many trials to simulate, for each what-if variant."""
    seed: Annotated[Whole, Field(lt=2**63)] = 1
    """The same seed gives the same results."""
    max_duration: Span | None = None
    """When the trial is ended and analyzed, whatever its state. With no cap: 100 years."""
    arms: Annotated[dict[str, ArmSettings], AfterValidator(check_names)]
    """The arms by name, the control first, as in {placebo: {}, drug: {effect: 0.5}}."""
    population: PopulationSettings = Field(default_factory=PopulationSettings)
    """Who the patients are."""
    accrual: AccrualSettings = Field(default_factory=AccrualSettings)
    """How patients arrive, as in {rate: 6/week, max_patients: 200}. Required, but for `n_of_1`."""
    n_of_1: NOf1Settings | None = None
    """One patient's crossover trial, or a series of them, in place of `accrual`."""
    enrollment: EnrollmentSettings = Field(default_factory=EnrollmentSettings)
    """Screening and batches."""
    outcome: Outcome
    """What is measured and when, as in {type: continuous, sd: 1, delay: 3 months}."""
    randomizer: RandomizerSection = Field(default_factory=lambda: BlocksSettings(type="blocks"))
    """How arms are given. Left out: blocks of twice the weights' sum."""
    analysis: AnalysisSettings = Field(default_factory=AnalysisSettings)
    """How the effect is estimated."""
    monitor: (
        Annotated[
            MonitorSection | Annotated[list[MonitorSection], Field(max_length=limits.MONITORS)],
            OneOf(),
        ]
        | None
    ) = None
    """Interim looks and a rule for stopping, or a list. Left out: one analysis at the end."""
    costs: CostSettings | None = None
    """Prices per patient, site and month."""
    what_if: dict[str, list[Any] | dict[str, Any]] | None = None
    """Dotted keys, each with a list of choices or a label for each. Every combination is run.

    A key of your own takes labelled choices that each set several settings.
    """
    reference: dict[str, Any] | None = None
    """The what-if choices that others are compared with, as in {randomizer: blocks}."""

    def monitors(self) -> list[tuple[tuple[str | int, ...], MonitorSettings]]:
        """Each monitor, with its key in the scenario."""
        if isinstance(self.monitor, list):
            return [(("monitor", index), each) for index, each in enumerate(self.monitor)]
        return [(("monitor",), self.monitor)] if self.monitor else []
