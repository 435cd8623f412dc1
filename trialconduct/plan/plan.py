"""A checked scenario, in the plain form that a replicate runs from."""

import datetime
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

from trialconduct import limits
from trialconduct.analyses.margin import at_margin
from trialconduct.analyses.none import NoAnalysis
from trialconduct.analyses.randomization import Reruns
from trialconduct.core.change_rules import AtLook
from trialconduct.core.columns import Columns
from trialconduct.core.design import CONTROL, Design
from trialconduct.core.distributions import Effect, Time
from trialconduct.core.ledger import Analysis, Comparison, Ledger
from trialconduct.core.looks import IntervalWidth
from trialconduct.core.methods import (
    Expectation,
    Monitor,
    MonitorSettings,
    Randomizer,
    RandomizerSettings,
    change_rules,
)
from trialconduct.patients.drift import Drift
from trialconduct.patients.eligibility import Rules
from trialconduct.patients.outcome import OutcomeModel
from trialconduct.patients.population import Population
from trialconduct.patients.prognosis import Prognosis
from trialconduct.plan.dependence import Dependence
from trialconduct.plan.effects import VaryingEffect
from trialconduct.plan.ending import PlannedEnd
from trialconduct.plan.look_rules import LookRule
from trialconduct.plan.multiplicity import Hypothesis, Multiplicity
from trialconduct.plan.network import Network
from trialconduct.plan.past import Past
from trialconduct.plan.recruitment import Recruitment
from trialconduct.plan.schedule import Schedule
from trialconduct.plan.subgroups import Grouping, Subgroup


@dataclass(frozen=True)
class ArmPlan:
    """When an experimental arm opens and closes, and who may have it."""

    opens: Time
    """The days to its opening: from day 0, or from the patients or closing that it waits for."""
    after_patients: int | None
    after_experimental_patients: int | None
    after_closing: int | None
    closes: Time | None
    max_patients: int | None
    eligible: float | Rules
    """A share of the patients, or rules on their covariates."""


class Delayed(NamedTuple):
    """A covariate that may not be known on arrival."""

    after: Time
    missing: float
    is_used: bool
    """Whether the randomizer or the analysis needs it, so that it has to be imputed."""


@dataclass(frozen=True, eq=False)
class EnrollmentPlan:
    """What lies between a patient's arrival and their randomization."""

    batch_ticks: int | None
    first_batch: int
    batch_size: int | None
    screen_failure: tuple[float, ...]
    """The share who fail, by site."""
    screening_time: Time
    cut: int = 0
    patients_so_far: int = 0
    """In a trial that is under way, these come before the cut and are randomized at once."""

    @cached_property
    def screens(self) -> bool:
        """Whether screening takes time, or fails anyone."""
        return any(self.screen_failure) or bool(self.screening_time)

    def next_batch(self, ready: Any) -> Any:
        """The tick of the first batch for a patient who is ready at this one, or for an array."""
        if not (every := self.batch_ticks):
            return ready
        later = -((self.first_batch - ready) // every)
        batch = self.first_batch + later * (later > 0) * every
        return ready + (batch - ready) * (ready >= self.cut)


@dataclass(frozen=True)
class OutcomePlan:
    """What a patient's outcome depends on, and when it is known."""

    model: OutcomeModel
    prognosis: Prognosis
    delay: Time
    entry_lag: Time
    dropout: float
    drift: Sequence[Drift]
    loss_rate: float = 0.0
    """For a measurement beside outcomes that are followed over time: their hazard of dropout."""


class Foreseen(NamedTuple):
    """A look in pilot trials with no early stop. Where it is not held, the end stands in."""

    outcomes: float
    """The mean."""
    tick: int
    """The median."""
    latest: int
    share_held: float


@dataclass(frozen=True)
class MonitorPlan:
    """A monitor, its looks, and what the committee does when it calls for a stop."""

    kind: type[Monitor]
    settings: MonitorSettings
    schedule: Schedule
    decision_ticks: int
    """From a look, through its meeting if it has one, until its decision takes effect."""
    ends_follow_up: bool
    pause_ticks: int | None = None
    """The longest that it pauses before a stop; None if it stops outright."""
    narrow_enough: IntervalWidth | None = None
    """If the first look waits for the observed interval. The schedule has its expected count."""
    success_ends_follow_up: bool = False
    """Whether a stop for success does so anyway, since the arm goes on for other hypotheses."""
    acts_from: int = 0
    """In a trial that is under way, the cut. It is known that no stop took effect before."""
    expectations: Mapping[int, Expectation] = field(default_factory=dict)
    """By arm, for a monitor that needs them."""
    foreseen: Mapping[int, tuple[Foreseen, ...]] = field(default_factory=dict)
    """By arm, each of its listed looks, if any of them has a rule."""

    @cached_property
    def change_rules(self) -> tuple[AtLook, ...]:
        """Its rules for changing the trial."""
        return tuple(change_rules(self.settings).values())

    def new_monitor(self, design: Design, arm: int) -> Monitor:
        """A monitor for this arm's comparison, ready for a new trial."""
        return self.kind(self.settings, design, self.expectations.get(arm))


class NOf1Plan(NamedTuple):
    """The blocks and periods of one patient's trial."""

    blocks: int
    periods_per_block: int
    period_ticks: int
    washout_ticks: int
    block_sd: float
    carryover: float


class SeriesPlan(NamedTuple):
    """A series of N-of-1 trials, whose patients come at `rate` a day."""

    patients: int
    rate: float
    effect_sd: float
    estimate: str
    """The name of the estimate that is pooled."""
    monitors: Sequence[tuple[MonitorPlan, ...]]
    """Each patient gets one of these sets."""


class Prices(NamedTuple):
    """What a trial pays, in the scenario's currency."""

    per_patient: float
    per_screen_failure: float
    per_site: float
    per_country: float
    per_month: float


class Deadline(NamedTuple):
    """A milestone, and the last tick at which it is in time."""

    name: str
    milestone: str
    tick: int


class Fingerprint(NamedTuple):
    """Tells which variants can share their draws. With one seed, equal texts mean equal draws."""

    patients: str = ""
    """The same patients arrive at the same times."""
    path: str = ""
    """They also get the same arms and outcomes, until a monitor stops the trial."""


def the_effect_itself(effect: float) -> float:
    """The usual estimand. It takes an array of effects too."""
    return effect


@dataclass(frozen=True)
class Plan:
    """One variant of a scenario: all that a replicate needs, beside its number."""

    seed: int
    design: Design
    arms: Mapping[int, ArmPlan]
    """The experimental ones."""
    max_open_arms: int
    controls: str
    effects: tuple[Effect | VaryingEffect, ...]
    truth_is_known: bool
    """False when real outcomes are replayed on their real arms."""
    estimands: tuple[Callable[[float], float] | None, ...]
    """What each arm's analysis aims at, given its effect; None if that is no single number."""
    population: Population
    network: Network
    recruitment: Recruitment
    enrollment: EnrollmentPlan
    outcome: OutcomePlan
    randomizer: type[Randomizer]
    randomizer_settings: RandomizerSettings
    analysis: Callable[[Ledger, Comparison], Analysis]
    randomization_test: Reruns | None
    delayed: Mapping[int, Delayed]
    monitors: tuple[MonitorPlan, ...]
    balance: Columns
    """The covariates whose balance between the arms is measured."""
    end: PlannedEnd
    benefit_side: int
    """The sign of a good effect, by the protocol or else by the effects; 0 if nothing tells."""
    own_outcomes: Mapping[int, OutcomePlan] = field(default_factory=dict)
    """By arm, for those with a dropout or an sd of their own."""
    groupings: tuple[Grouping, ...] = ()
    tested_until: float = math.inf
    """The days from randomization past which the test takes no notice of what happens."""
    start: datetime.date | None = None
    lock_after: Time | None = None
    deadlines: tuple[Deadline, ...] = ()
    prices: Prices | None = None
    is_enrollment_alone: bool = False
    past: Past | None = None
    under: "Mapping[str, Plan]" = field(default_factory=dict)
    """By the name of a measure, the same trial under an effect that its data so far suggest."""
    to_its_end: "Plan | None" = None
    """The same trial with monitors that never stop it early, if that is to be played too."""
    n_of_1: NOf1Plan | None = None
    series: SeriesPlan | None = None
    fingerprint: Fingerprint = field(default_factory=Fingerprint)
    own_methods: tuple[type, ...] = ()
    """The classes of the user's own outcome and analysis, if it has those."""
    others: "tuple[Plan, ...]" = ()
    """With several outcomes, this is the plan of the first, and each other one has its own."""
    dependence: Dependence | None = None
    is_hypothesis: bool = True
    """Whether the trial is to settle this outcome, and does not only watch it."""
    ends_with: tuple[LookRule, ...] = ()
    """For survival with no end of its own: another outcome's planned end, at the first of these."""
    multiplicity: Multiplicity | None = None
    share_of_alpha: float = 1.0
    """What a new size is worked out for: its hypothesis's first share, or all if that is none."""

    @property
    def outcomes(self) -> "tuple[Plan, ...]":
        """The plan of each outcome, this one first."""
        return self, *self.others

    @property
    def hypotheses(self) -> tuple[Hypothesis, ...]:
        """Each experimental arm's, on each outcome that the trial is to settle."""
        names = [each.design.outcome_name for each in self.outcomes if each.is_hypothesis]
        return tuple(Hypothesis(name, arm) for name in names for arm in self.arms)

    @cached_property
    def rows(self) -> tuple[tuple[str, str], ...]:
        """The names of the arm and of the outcome in each of a replicate's rows."""
        names = [each.design.outcome_name for each in self.outcomes]
        return tuple((arm, outcome) for outcome in names for arm in self.design.arms[1:])

    def of_row(self, place: int) -> "Plan":
        """The plan of the outcome that this one of the `rows` is about."""
        return self.outcomes[place // len(self.arms)]

    @property
    def all_monitors(self) -> list[MonitorPlan]:
        """Those of every outcome."""
        return [monitor for each in self.outcomes for monitor in each.monitors]

    @property
    def change_rules(self) -> list[AtLook]:
        """Every monitor's rules for changing the trial."""
        return [rule for each in self.all_monitors for rule in each.change_rules]

    @cached_property
    def can_change(self) -> bool:
        """Whether some monitor may have the committee do more than stop."""
        return any(each.change_rules or each.kind.changes_the_trial for each in self.all_monitors)

    @cached_property
    def tester(self) -> MonitorPlan | None:
        """The monitor whose own critical values decide on rejection, if there is one."""
        return next((each for each in self.monitors if each.settings.tests_the_null()), None)

    def with_each_outcome(self, changed: "Callable[[Plan], Plan]") -> "Plan":
        """The same trial, with every outcome's plan changed in this way."""
        return replace(changed(self), others=tuple(map(changed, self.others)))

    @property
    def is_analyzed(self) -> bool:
        """Whether its outcomes are analyzed, as they are unless only its calendar is wanted."""
        return self.analysis is not NoAnalysis

    @property
    def borrows(self) -> bool:
        """Whether an arm's analysis takes in more than its own patients and concurrent controls."""
        return self.design.is_platform and self.controls != "concurrent"

    @property
    def most_arrivals(self) -> int:
        """How many patients can come at all."""
        return min(self.design.supply or limits.PATIENTS, limits.PATIENTS)

    @property
    def is_about_operations(self) -> bool:
        """Whether its author asks when things happen, so that milestones lead the results."""
        network, has_lock = self.network, self.lock_after is not None
        asks = self.start, self.deadlines, network.countries, network.rescue_sites
        return (any(asks) or has_lock or self.is_enrollment_alone) and not self.n_of_1

    @property
    def milestone_patients(self) -> tuple[int, ...]:
        """The first patient and, if there is a planned number, those at a quarter and at half."""
        planned = self.design.most_patients
        return (1, math.ceil(planned / 4), math.ceil(planned / 2)) if planned else (1,)

    @property
    def group_size(self) -> int:
        """Patients wait until the randomizer can have them in groups of this many."""
        return self.randomizer.group_awaited(self.randomizer_settings)

    def foreseen_end(self) -> dict[int, Foreseen]:
        """By arm, what to expect of a final look that has a rule; empty if there is none."""
        ending = [each for each in self.monitors if each.schedule.ends_trial and self.end.look.rule]
        return {arm: looks[-1] for each in ending for arm, looks in each.foreseen.items()}

    @property
    def subgroups(self) -> list[Subgroup]:
        """Those of every grouping, in order."""
        return [subgroup for grouping in self.groupings for subgroup in grouping.subgroups]

    def outcome_on(self, arm: int) -> OutcomePlan:
        """The outcome, with any dropout and sd that are this arm's own."""
        return self.own_outcomes.get(arm, self.outcome)

    def dropout_in(self, arm: int) -> float:
        """The share of this arm's comparison whose measured outcome never arrives."""
        on_control, on_arm = (self.outcome_on(each).dropout for each in (CONTROL, arm))
        return on_control + self.design.share_of(arm) * (on_arm - on_control)

    @property
    def new_analysis(self) -> Callable[[Ledger, Comparison], Analysis]:
        """Makes a comparison's analysis, which tests against the design's null.

        Ledgers keep it, so it must hold nothing else of the plan, which knows the truth.
        """
        null = self.design.null
        return partial(at_margin, self.analysis, null) if null else self.analysis

    def new_randomizer(self, dice: Iterator[float]) -> Randomizer:
        """A randomizer that is ready for a new trial, with these uniform numbers to use."""
        return self.randomizer(self.randomizer_settings, self.design, dice)
