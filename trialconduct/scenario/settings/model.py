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
from trialconduct.core.dates import WEEKDAYS, LaterMoment, Start
from trialconduct.core.distributions import Time
from trialconduct.core.errors import Key, suggest
from trialconduct.core.methods import MonitorSettings, RandomizerSettings, outcome_judged
from trialconduct.core.settings import (
    CHOICE,
    LISTED,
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
from trialconduct.patients.continuous import ContinuousOutcome
from trialconduct.patients.population import PopulationSettings
from trialconduct.patients.survival import SurvivalOutcome
from trialconduct.randomizers.blocks import BlocksSettings
from trialconduct.scenario.settings.accrual import AccrualSettings
from trialconduct.scenario.settings.arms import ArmSettings, check_names
from trialconduct.scenario.settings.catalog import Catalog, settings_of
from trialconduct.scenario.settings.costs import CostSettings
from trialconduct.scenario.settings.milestones import CloseoutSettings, DeadlineSettings
from trialconduct.scenario.settings.n_of_1 import NOf1Settings
from trialconduct.scenario.settings.outcomes import (
    DependenceSettings,
    Outcome,
    Outcomes,
    check_outcome_names,
)
from trialconduct.scenario.settings.so_far import SoFarSettings

# Enrollment alone is played as a trial of one arm, whose outcome is known at once and ignored.
_EVERYONE = {"all": ArmSettings()}
_NO_OUTCOME = ContinuousOutcome(type="continuous")


def _a_weekday(word: str) -> str:
    for weekday in WEEKDAYS:
        if word in (weekday, f"{weekday}s", weekday[:3]):
            return weekday
    raise SettingError(f"'{word}' is not a weekday", suggest(word, WEEKDAYS))


class EnrollmentSettings(Settings):
    """From arrival to randomization."""

    batch_every: Span | None = None
    """Randomize everyone waiting at 1, 2, 3... times this. Left out: each on arrival."""
    batch_on: Annotated[str, AfterValidator(_a_weekday), CHOICE] | None = None
    """The weekday of the batches, which are weekly unless `batch_every` gives more weeks."""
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
        for key in ("batch_every", "batch_on"):
            if getattr(self, key) is not None:
                self.refuse_beside(key, "batch_size", why="batches go by time or by size")
        if self.batch_on and (self.batch_every or 0) % 7:
            what = f"batches {self.batch_every} apart cannot all fall on one weekday"
            raise SettingError(what, "write a whole number of weeks", "batch_every")
        return self


def _method(role: str, given: Any, info: ValidationInfo) -> Any:
    """Check a section against the settings of the method that its `type` names."""
    given = {"type": given} if isinstance(given, str) else given
    if not isinstance(given, dict):
        raise SettingError(f"{shown(given)} is not a {role}", "write {type: ..., ...}")
    catalog: Catalog = (info.context or {}).get("catalog") or Catalog()
    known = catalog.methods[role]
    if "type" not in given:
        raise SettingError("it needs a `type`", f"add one of: {', '.join(known)}")
    name = str(given["type"])
    name = as_choice(name) if name not in known and as_choice(name) in known else name
    model = settings_of(catalog.find(role, name))
    return model.model_validate(given | {"type": name}, context=info.context)


RandomizerSection = Annotated[
    RandomizerSettings, PlainValidator(lambda given, info: _method("randomizer", given, info))
]
MonitorSection = Annotated[
    MonitorSettings, PlainValidator(lambda given, info: _method("monitor", given, info))
]


_OF_A_COMPARISON = ("arms", "outcome", "randomizer", "analysis", "monitor", "closeout", "n_of_1")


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
    start: Start | None = None
    """The date of day 0. With it, any moment may be a date, and the results speak in dates."""
    max_duration: LaterMoment | None = None
    """When the trial is ended and analyzed, whatever its state. With no cap: 100 years."""
    arms: Annotated[dict[str, ArmSettings], AfterValidator(check_names)] = Field(
        default_factory=lambda: _EVERYONE
    )
    """The arms by name, the control first, as in {placebo: {}, drug: {effect: 0.5}}.

    Leave out both this and `outcome` to ask about enrollment alone.
    """
    population: PopulationSettings = Field(default_factory=PopulationSettings)
    """Who the patients are."""
    accrual: AccrualSettings = Field(default_factory=AccrualSettings)
    """How patients arrive, as in {rate: 6/week, max_patients: 200}. Required, but for `n_of_1`."""
    so_far: SoFarSettings | None = None
    """The log of a running trial, as in {file: log.csv, dates: randomized, site: site}."""
    n_of_1: NOf1Settings | None = None
    """One patient's crossover trial, or a series of them, in place of `accrual`."""
    enrollment: EnrollmentSettings = Field(default_factory=EnrollmentSettings)
    """Screening and batches."""
    outcome: Outcome = Field(default_factory=lambda: _NO_OUTCOME)
    """What is measured and when, as in {type: continuous, sd: 1, delay: 3 months}."""
    outcomes: Annotated[Outcomes, AfterValidator(check_outcome_names)] | None = None
    """Several, by name, in place of `outcome`, as in {pfs: {type: survival, ...}, os: {...}}."""
    dependence: Annotated[list[DependenceSettings], LISTED] = []
    """How the `outcomes` go together in a patient, as in [{between: [a, b], r: 0.5}]."""
    randomizer: RandomizerSection = Field(default_factory=lambda: BlocksSettings(type="blocks"))
    """How arms are given. Left out: permuted blocks, of 4 for two equal arms."""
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
    closeout: CloseoutSettings | None = None
    """The time to database lock, as in {lock_after: 8 weeks}."""
    deadlines: dict[str, DeadlineSettings] = {}
    """Dates to meet, by name, as in {funding ends: {milestone: lock, by: 2028-12-31}}."""
    costs: CostSettings | None = None
    """Prices per patient, screen failure, site, country and month."""
    what_if: dict[str, list[Any] | dict[str, Any]] | None = None
    """Dotted keys, each with a list of choices or a label for each. Every combination is run.

    A key of your own takes labelled choices that each set several settings.
    """
    reference: dict[str, Any] | None = None
    """The what-if choices that others are compared with, as in {randomizer: blocks}."""

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        given = self.model_fields_set
        if self.outcomes:
            self.refuse_beside("outcomes", "outcome", why="that takes its place")
            given = given | {"outcome"}
        if self.so_far and "arms" not in given and isinstance(self.outcome, SurvivalOutcome):
            given = given - {"outcome", "closeout"}  # its events are forecast with the arms pooled
        if needing := [key for key in _OF_A_COMPARISON if key in given and getattr(self, key)]:
            for key in (key for key in ("arms", "outcome") if key not in given):
                what = (type(self).model_fields[key].description or "").splitlines()[0]
                alone = f"For enrollment alone, remove `{'`, `'.join(needing)}`"
                raise SettingError("it is missing", f"add it. {what} {alone}", key)
        return self

    @property
    def is_enrollment_alone(self) -> bool:
        """Whether it has no arms, and asks only when patients come in, or a log's events do."""
        return "arms" not in self.model_fields_set

    @property
    def outcome_name(self) -> str:
        """In the scenario of one among the `outcomes`, its name. Otherwise it is empty."""
        return (
            next(iter(self.outcomes))
            if self.outcomes and "outcome" in self.model_fields_set
            else ""
        )

    def monitors(self) -> list[tuple[Key, MonitorSettings]]:
        """Each monitor, with its key. The scenario of one among the `outcomes` has only its own."""
        found: list[tuple[Key, MonitorSettings]] = []
        if isinstance(self.monitor, list):
            found = [(("monitor", index), each) for index, each in enumerate(self.monitor)]
        elif self.monitor:
            found = [(("monitor",), self.monitor)]
        name = self.outcome_name
        return [(key, each) for key, each in found if not name or outcome_judged(each) == name]
