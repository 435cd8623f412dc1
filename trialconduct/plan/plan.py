"""A checked scenario, in the plain form that a replicate runs from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trialconduct import limits
from trialconduct.core.columns import Columns
from trialconduct.core.design import Design
from trialconduct.core.distributions import Effect, Time
from trialconduct.core.ledger import Analysis, Comparison, Ledger
from trialconduct.core.methods import (
    Expectation,
    Monitor,
    MonitorSettings,
    Randomizer,
    RandomizerSettings,
    Stop,
)
from trialconduct.engine.timetable import Schedule
from trialconduct.patients.drift import Drift
from trialconduct.patients.eligibility import Rules
from trialconduct.patients.outcome import OutcomeModel
from trialconduct.patients.population import Population
from trialconduct.patients.prognosis import Prognosis
from trialconduct.plan.ending import PlannedEnd
from trialconduct.plan.recruitment import Recruitment


@dataclass(frozen=True)
class ArmPlan:
    opens: Time
    """From day 0, or from what it waits for."""
    after_patients: int | None
    after_closing: int | None
    closes: Time | None
    max_patients: int | None
    eligible: float | Rules


class Delayed(NamedTuple):
    """A covariate that may not be known on arrival."""

    after: Time
    missing: float
    is_used: bool


@dataclass(frozen=True)
class RandomizationTest:
    draws: int
    adjusted: Columns
    reads: list[int]
    """The positions of the covariates that the randomizer names."""
    pool: dict[str, NDArray[np.bool_]] = field(default_factory=dict)
    """The last trial's reruns, for the next that has the same patients and batches."""


@dataclass(frozen=True)
class EnrollmentPlan:
    batch_ticks: int | None
    batch_size: int | None
    screen_failure: float
    screening_time: Time


@dataclass(frozen=True)
class OutcomePlan:
    model: OutcomeModel
    prognosis: Prognosis
    delay: Time
    entry_lag: Time
    dropout: float
    drift: Sequence[Drift]


@dataclass(frozen=True)
class MonitorPlan:
    kind: type[Monitor]
    settings: MonitorSettings
    schedule: Schedule
    decision_ticks: int
    ends_follow_up: bool
    pause_ticks: int | None = None
    """The longest that it pauses before a stop; None if it stops outright."""
    expectations: Mapping[int, Expectation] = field(default_factory=dict)
    """By arm, for a monitor that needs them."""

    def pauses_for(self, stop: Stop) -> bool:
        return self.pause_ticks is not None and stop.early


class NOf1Plan(NamedTuple):
    blocks: int
    periods_per_block: int
    period_ticks: int
    washout_ticks: int
    block_sd: float
    carryover: float


class SeriesPlan(NamedTuple):
    patients: int
    rate: float
    effect_sd: float
    estimate: str
    monitors: Sequence[tuple[MonitorPlan, ...]]
    """Each patient gets one of these sets."""


class Fingerprint(NamedTuple):
    """Tells which variants can share their draws. With one seed, equal texts mean equal draws."""

    patients: str = ""
    """The same patients arrive at the same times."""
    path: str = ""
    """They also get the same arms and outcomes, until a monitor stops the trial."""


@dataclass(frozen=True)
class Plan:
    seed: int
    design: Design
    arms: Mapping[int, ArmPlan]
    """The experimental ones."""
    max_open_arms: int
    controls: str
    effects: tuple[Effect, ...]
    truth_is_known: bool
    """False when real outcomes are replayed on their real arms."""
    estimands: tuple[Callable[[float], float] | None, ...]
    """What each arm's analysis aims at, given its effect; None if that is no single number."""
    population: Population
    recruitment: Recruitment
    enrollment: EnrollmentPlan
    outcome: OutcomePlan
    randomizer: type[Randomizer]
    randomizer_settings: RandomizerSettings
    analysis: Callable[[Ledger, Comparison], Analysis]
    randomization_test: RandomizationTest | None
    delayed: Mapping[int, Delayed]
    monitors: tuple[MonitorPlan, ...]
    balance: Columns
    end: PlannedEnd
    benefit_side: int
    """The sign of a good effect, by the protocol or else by the effects; 0 if nothing tells."""
    n_of_1: NOf1Plan | None = None
    series: SeriesPlan | None = None
    fingerprint: Fingerprint = field(default_factory=Fingerprint)

    @property
    def most_arrivals(self) -> int:
        return min(self.design.supply or limits.PATIENTS, limits.PATIENTS)
