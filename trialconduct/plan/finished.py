"""The form in which both engines hand over a finished trial, to be measured.

It holds what happened, and no judgement of it. The event engine fills each `Values` with one
trial's number. The compiled engine fills it with an array that has an entry for each of many.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from trialconduct.core.changes import Change
from trialconduct.core.estimate import Estimate
from trialconduct.core.events import Look
from trialconduct.core.ledger import Ledger
from trialconduct.core.units import NEVER
from trialconduct.patients.eligibility import Rules
from trialconduct.plan.assessed import Assessed
from trialconduct.plan.cohort import Cohort
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Flags, Floats, Ints
from trialconduct.stats.sgpv import Regions

Values = Any


class PatientFlow(NamedTuple):
    """What became of the patients of the whole trial, as a CONSORT diagram counts them."""

    arrived: Values
    screen_failed: Values
    turned_away: Values
    randomized: Values
    controls: Values
    dropped_out: Values
    forced: Values
    """Assignments that were not left to chance."""
    waited: Values
    """The ticks from arrival to randomization, summed over the patients."""
    last_randomized: Values
    """The tick of the last randomization, if there was one."""
    milestones: Sequence[Values]
    """The ticks at which the plan's `milestone_patients` were randomized, or NEVER."""
    ineligible: Values = 0
    """Of those turned away, the ones who were eligible for no open arm."""


class SiteRecord(NamedTuple):
    """What each site did. The last axis is by site, and is empty if they are not told apart."""

    opened: Flags
    randomized: Ints


class Finding(NamedTuple):
    """One analysis, with the estimate as the first monitor reports it. No score test is NaN."""

    tick: Values
    outcomes: Values
    estimate: Estimate


class Assignments(NamedTuple):
    """A comparison's patients in the order of randomization. Only the first `count` were in it."""

    count: Values
    treated: Flags
    baselines: Floats
    """A row for each patient, of their true values. It may be empty if no balance is measured."""


class Monitoring(NamedTuple):
    """What the monitors and the committee did about one arm."""

    looks: Values
    look_ticks: Sequence[Ints]
    """By monitor, when its first scheduled looks were held, along the last axis; else NEVER."""
    stopped_by: Values
    """The number, from 1, of the monitor that called for an early stop; 0 if none did."""
    stopped_early: Values
    """Whether that stop took effect while outcomes were still to come."""
    enrollment_cut: Values
    """Whether it took effect while the arm was still enrolling."""
    regions: Regions | None
    """Those of the first monitor that judges by trivial and meaningful effects."""
    conclusions: Sequence[Mapping[str, Values]]
    """What each monitor's `conclude` gave."""
    other_estimates: Mapping[str, tuple[Values, Values]]
    """The monitors' further estimates, each with its standard error."""
    paused: Values = False
    resumed: Values = False


class OnArm(NamedTuple):
    """The outcomes of one arm that are in a final analysis."""

    outcomes: Values
    total: Values
    """Their sum, which for a binary outcome is the number of events."""


class InSubgroup(NamedTuple):
    """A final analysis of one subgroup alone. No score test is NaN."""

    patients: Values
    outcomes: Values
    estimate: Estimate


class Breakdown(NamedTuple):
    """A comparison's final analysis by arm, and by each of the plan's subgroups."""

    on_arm: OnArm
    on_control: OnArm
    subgroups: Sequence[InSubgroup]


class Verdict(NamedTuple):
    """Whether a hypothesis is rejected, once the others of its family are allowed for."""

    at_stop: Values
    in_the_end: Values
    alone: Values
    """Whether it would be, with all of alpha to itself."""
    is_one_sided: bool = False
    """Whether only benefit was tested, as it is after a selection."""
    by_population: tuple[bool, bool] | None = None
    """Where a subgroup is tested too: the rejection for all comers, and that for the subgroup."""


class Amendment(NamedTuple):
    """A change that the committee decided on."""

    change: Change
    alters: bool
    """Whether it departs from the plan. A review may also find that all should stay as it is."""
    in_time: bool
    """Whether it took effect, and did so while enrollment was open if it needed that."""
    meanwhile: Sequence[int]
    """By arm, the patients who were randomized between the look and the change."""


class Adaptation(NamedTuple):
    """What the committee changed in one trial."""

    amendments: Sequence[Amendment]
    subgroup: Rules | None
    """The one that eligibility was, or might have been, restricted to."""
    is_unprotected: bool
    """Whether an unblinded change came after the one that the combination test allows for."""


class InPlatform(NamedTuple):
    """When an arm of a platform was open, and where its comparison lies in the whole trial."""

    opened: Values
    """The tick, or NEVER."""
    closed: Values
    randomized_before: Values
    """How many the whole trial had randomized when it opened."""
    places: Ints
    """For each of its `Assignments`, the patient's place in the trial's order of randomization."""
    borrowed_controls: Values


class FinishedArm(NamedTuple):
    """One experimental arm's comparison with its controls."""

    arm: int
    effect: Values
    """The true one, on the scale of the analysis; NaN if it varies and has no average."""
    randomized: Values
    """To the arm itself."""
    assignments: Assignments
    at_stop: Finding
    """The look that stopped the arm, or else the final analysis."""
    final: Finding
    monitoring: Monitoring
    timed_out: Values
    ran_out: Values
    """Whether the arm closed because nobody more could arrive."""
    was_enrolling_at_limit: Values
    final_test: Estimate | None = None
    """The final analysis as it was made, with any details of its test."""
    target_reached: Values = NEVER
    """If the final look has a rule: when its count is reached, which may be after the end."""
    breakdown: Breakdown | None = None
    assessed: Sequence[Assessed] = ()
    """An entry for each trial, if a `follow_up` monitor watched it."""
    counted: int | None = None
    """The final analysis's outcomes as the first plan counts them, if a resize may have come."""
    verdict: Verdict | None = None
    is_cut_short: bool = False
    """Whether the arm was dropped, or stopped on another outcome, before its verdict."""
    was_given_up: Values = False
    """Whether the arm was dropped, or stopped early without success on any outcome."""
    first_stage: float | None = None
    """Under a combination test, the first stage's share of the weight."""
    in_platform: InPlatform | None = None


class History(NamedTuple):
    """One trial in full, for the measures of designs that only the event engine plays."""

    ledger: Ledger
    cohort: Cohort
    finals: Mapping[int, Look]
    """By arm, the final analysis before any monitor interprets it."""


class Finished(NamedTuple):
    """A finished trial, or a block of them."""

    plan: Plan
    patients: PatientFlow
    sites: SiteRecord
    arms: Sequence[FinishedArm]
    lock_wait: Values
    """The ticks from the last final analysis to database lock."""
    conclusions: Mapping[str, Values]
    """What the randomizer's `conclude` gave."""
    p_value: float | None = None
    """That of the randomization test, if there was one."""
    history: History | None = None
    to_its_end: "Finished | None" = None
    """The same trial as it goes with no early stop, if the plan asks for that."""
    under: "Mapping[str, Finished]" = {}
    """The same trial under each of the plan's other effects."""
    others: "Sequence[Finished]" = ()
    """With several outcomes, this is the trial as the first saw it, and these as the others did."""
    others_end: int = 0
    """The tick of the last final analysis of any outcome, if there are several."""
    adaptation: Adaptation | None = None
    offered_weights: Floats | None = None
    """In a platform, for each patient in order: the weights of the arms on offer, in all."""

    @property
    def outcomes(self) -> "tuple[Finished, ...]":
        """The trial as each outcome saw it, this one first."""
        return self, *self.others
