"""The path of each replicate's patients, if no monitor stops it."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from trialconduct.analyses.terms import Terms
from trialconduct.core.streams import BlockStreams
from trialconduct.core.units import NEVER, TICKS_PER_DAY, Ticks
from trialconduct.fast.allocation import allocate, flattened
from trialconduct.fast.arrays import in_rows, taken, time_order
from trialconduct.fast.arrivals import Arrivals
from trialconduct.fast.enrollment import enroll
from trialconduct.plan import draws
from trialconduct.plan.effects import VaryingEffect
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Flags, Floats, Ints


class Course(NamedTuple):
    """The times that monitoring goes by. Patients are in the order of randomization."""

    randomized: Ticks
    due: Ticks
    """When the outcome, or the dropout, is reported."""
    lost: Flags
    observed: Ints
    """Patients in the order of their outcomes."""
    reported: Ticks
    """When those come; NEVER after the last."""
    closes: Ticks
    """By replicate: when enrollment does."""
    horizon: Ticks
    """By replicate: enrollment must close before this, or more patients must be laid out."""
    cured: Flags
    """No event can come, so the trial does not wait for them."""
    opens: Ticks
    """By replicate: when the arm does, or NEVER."""


class ComparisonPaths:
    """One experimental arm and its controls, as they were randomized, in each of `rows` trials."""

    arm: int
    rows: int
    course: Course
    treated: Flags
    value: Floats
    baselines: Floats
    effect: Floats
    runs_out: Flags
    """By replicate: whether the arm closes for want of patients."""

    def records(self, plan: Plan) -> tuple[Ticks, Floats]:
        """For a count: when each patient's record opens, and the number that times their events."""
        raise NotImplementedError

    def terms(self, terms: Terms) -> Floats:
        """The columns that a model adjusts for, with one replicate's patients after another's."""
        return terms.columns.of(flattened(self.baselines))


def predictor_on(plan: Plan, predictor: Floats, randomized: Ticks) -> Any:
    """Each patient's predictor, with any drift up to their randomization."""
    if not plan.outcome.drift:
        return predictor
    # Those who never enroll take day 0, so that no outcome model meets an endless drift.
    days = np.where(randomized < NEVER, randomized, 0) / TICKS_PER_DAY
    return draws.with_drift(plan, predictor, days)


def in_order_of_reports(due: Ticks, lost: Flags) -> tuple[Ints, Ticks]:
    """A `Course`'s `observed` and `reported`."""
    reported = np.where(lost, NEVER, due)
    observed = time_order(reported)
    return observed, taken(reported, observed)


def horizon_for(closes: Ticks, of_arrivals: Ticks) -> Ticks:
    """A `Course`'s `horizon`. There is none if all who could enroll are laid out."""
    return np.where(closes < of_arrivals, NEVER, of_arrivals)


class Paths(ComparisonPaths):
    """A block of two-arm trials. Variants that differ only in monitoring share it."""

    arm = 1

    def __init__(self, plan: Plan, arrivals: Arrivals, streams: BlockStreams) -> None:
        self.streams, self.rows, self.entries = streams, len(streams.replicates), arrivals.entries
        self._outcome_draw = arrivals.outcome_draw
        self.enrolled = enrolled = enroll(plan, self.entries, streams)
        self.runs_out = enrolled.runs_out
        batches = plan.enrollment.batch_ticks or plan.enrollment.batch_size or plan.group_size > 1
        self.nobody_waits = enrolled.who is None and not batches
        randomized, in_order = enrolled.randomized, self._in_order
        self.baselines = in_order(arrivals.baselines)
        allocation = np.ascontiguousarray(in_order(arrivals.allocation))
        self.treated, self.forced, self.conclude = allocate(
            plan, enrolled, self.entries.horizon, self.baselines, allocation, streams
        )
        self.effect = np.array(draws.draw_effects(plan, streams)[1])
        drawn, loss = self._on_their_arms(plan, arrivals)
        self.predictors = predictor_on(plan, in_order(arrivals.predictor), randomized)
        wait, self.value, lost, cured = draws.fates(
            plan,
            drawn,
            self.predictors,
            self._effects(plan),
            loss,
            in_order(in_rows(draws.draw_lags(plan, streams, 0), streams)),
        )
        due = np.minimum(randomized + wait, NEVER)
        if isinstance(wait, int) and lost is False:
            observed, reported = np.arange(due.shape[1])[None], due
        else:
            observed, reported = in_order_of_reports(due, lost)
        nobody = np.zeros((1, due.shape[1]), bool)
        lost, cured = (nobody if f is False else np.ascontiguousarray(f) for f in (lost, cured))
        horizon = horizon_for(enrolled.closes, self.entries.horizon)
        at_once = np.zeros(1, np.int64)
        self.course = Course(
            randomized, due, lost, observed, reported, enrolled.closes, horizon, cured, at_once
        )

    def records(self, plan: Plan) -> tuple[Ticks, Floats]:
        """For a count: when each patient's record opens, and the number that times their events."""
        lags = self._in_order(in_rows(draws.draw_lags(plan, self.streams, 0), self.streams))
        opens = np.ascontiguousarray(self.course.randomized + lags)
        return opens, np.ascontiguousarray(self._in_order(self._outcome_draw))

    @cached_property
    def waited(self) -> Floats:
        """The ticks from arrival to randomization, summed up to each patient."""
        waits: Floats = (self.enrolled.randomized - self._in_order(self.entries.arrived)).cumsum(
            1, float
        )
        return waits

    @cached_property
    def sites(self) -> Ints:
        """Each patient's site, with a row for every replicate."""
        in_order = self._in_order(self.entries.site)
        return np.broadcast_to(in_order, (self.rows, in_order.shape[1]))

    def _effects(self, plan: Plan) -> Any:
        """The effect that each patient's arm has on them."""
        if isinstance(effect := plan.effects[1], VaryingEffect):
            return effect.of_patients(self.baselines, self.treated)
        return self.treated * self.effect[:, None]

    def _on_their_arms(self, plan: Plan, arrivals: Arrivals) -> list[Any]:
        """Each patient's outcome draw and loss, under any sd and dropout of their arm's own."""
        by_arm = [[arrivals.outcome_draw, arrivals.loss]] * 2
        for arm in plan.own_outcomes:
            own = draws.draw_on_arm(plan, arm, self.streams, 0, arrivals.patients)
            by_arm[arm] = [in_rows(each, self.streams) for each in own]
        return [self._of_their_arm(*each) for each in zip(*by_arm, strict=True)]

    def _of_their_arm(self, on_control: Any, on_arm: Any) -> Any:
        if on_arm is on_control:
            return self._in_order(on_arm)
        # A user's outcome may draw several numbers for each patient.
        treated = self.treated[..., None] if np.ndim(on_arm) > 2 else self.treated
        return np.where(treated, self._in_order(on_arm), self._in_order(on_control))

    def _in_order(self, by_patient: Any) -> Any:
        if not isinstance(by_patient, np.ndarray):
            return by_patient
        if self.enrolled.who is None:
            return by_patient[:, : self.enrolled.randomized.shape[1]]
        return taken(by_patient, self.enrolled.who)
