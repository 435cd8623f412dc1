"""The truth about a replicate's patients, which no randomizer or monitor can reach."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from trialconduct.core.streams import CHUNK, Streams
from trialconduct.core.units import TICKS_PER_DAY, Ticks
from trialconduct.patients.count import CountModel
from trialconduct.patients.population import Patients
from trialconduct.patients.survival import Steps
from trialconduct.plan import draws
from trialconduct.plan.draws import PatientDraws, listed
from trialconduct.plan.effects import VaryingEffect
from trialconduct.plan.plan import Plan
from trialconduct.stats.quantiles import pick


class Fate(NamedTuple):
    """What will become of a patient on the arm that they got."""

    wait: int
    """The ticks from randomization until their outcome or dropout is reported; NEVER if neither."""
    value: float
    """The outcome. For a time to an event, the days to the event or to the dropout."""
    is_lost: bool
    is_cured: bool
    """Whether no event can ever come."""


class Cohort:
    """Columns by patient number, drawn a chunk of patients at a time as they arrive."""

    def __init__(self, plan: Plan, streams: Streams) -> None:
        self._plan, self._streams = plan, streams
        self.effects = [effect for (effect,) in draws.draw_effects(plan, streams)]
        """By arm, on the scale of the analysis. One that varies is its average, or else NaN."""
        self.is_survival = plan.design.outcome == "survival"
        self.baselines: list[tuple[float, ...]] = []
        self.predictor: list[float] = []
        """What a patient's covariates, site and time of entry add to their outcome."""
        self._screening_numbers: list[float] = []
        self.screening_time: list[int] = []
        self.allocation: list[float] = []
        """The uniform number that decides a patient's arm, given the randomizer's chances."""
        self._chunks: list[tuple[PatientDraws, int | Ticks]] = []
        self._fates: dict[tuple[int, int, float | Steps], list[tuple[int, float, bool, bool]]] = {}
        """By chunk, arm and effect."""
        self._own_draws: dict[tuple[int, int], list[tuple[float, float, int]]] = {}
        """By chunk and arm."""
        self._lateness: dict[int, list[int | None]] = {position: [] for position in plan.delayed}
        self._eligible: dict[tuple[int, int], list[bool]] = {}
        self._restricted = {arm for arm, terms in plan.arms.items() if terms.eligible != 1}
        self._mix_drifts = plan.population.drifts
        self._site_baselines = [tuple(each) for each in plan.network.baselines.tolist()]
        self._site_shifts = draws.site_shifts(plan)
        # Where the calendar leaves the predictor alone, a chunk's fates are worked out together.
        self._calendar_matters = self._site_shifts is not None or bool(
            self._mix_drifts or plan.outcome.drift or plan.n_of_1
        )

    def meet(self, patient: int, site: int, tick: int) -> tuple[float, ...]:
        """The baseline of a new patient, who arrives at this site at this time."""
        while patient >= len(self.baselines):
            self._draw(len(self._chunks))
        if self._mix_drifts:
            self._drift_with_the_mix(patient, tick / TICKS_PER_DAY)
        if self._site_baselines:
            self.baselines[patient] += self._site_baselines[site]
            if self._site_shifts is not None:
                self.predictor[patient] += float(self._site_shifts[site])
        return self.baselines[patient]

    def fails_screening(self, patient: int, site: int) -> bool:
        """Whether the patient is found not eligible, at this site."""
        return self._screening_numbers[patient] < self._plan.enrollment.screen_failure[site]

    def arm_so_far(self, patient: int) -> int | None:
        """The arm of a patient in the log, unless nothing tells and the randomizer is to choose."""
        chances = self._plan.past.arm_chances if self._plan.past else None
        if chances is None or patient >= len(chances):
            return None
        return pick(chances[patient].tolist(), self.allocation[patient])

    def late_values(self, patient: int) -> Iterator[tuple[int, int | None]]:
        """The position of each value that is not known on arrival, with the ticks until it is.

        None is for a value that never comes.
        """
        for position, waits in self._lateness.items():
            wait = None if math.isnan(self.baselines[patient][position]) else waits[patient]
            if wait != 0:
                yield position, wait

    def is_eligible(self, patient: int, arm: int) -> bool:
        """Whether the patient may have this arm. Everyone may have the control."""
        if arm not in self._restricted:
            return True
        eligible = self._plan.arms[arm].eligible
        if not isinstance(eligible, float):
            return eligible.admit(self.baselines[patient])
        chunk, place = divmod(patient, CHUNK)
        if (chunk, arm) not in self._eligible:
            drawn = draws.draw_eligibility(self._plan, self._streams, chunk, arm)
            self._eligible[chunk, arm] = listed(drawn)
        return self._eligible[chunk, arm][place]

    def eligible_among(self, patient: int, arms: tuple[int, ...]) -> tuple[int, ...]:
        """Those of these arms that the patient may have."""
        if not self._restricted:
            return arms
        return tuple([arm for arm in arms if self.is_eligible(patient, arm)])

    def effect_on(self, patient: int, arm: int) -> float | Steps:
        """The effect that this arm has on this patient, on the scale of the analysis."""
        effect = self._plan.effects[arm]
        if isinstance(effect, VaryingEffect):
            return effect.of_patient(self.baselines[patient])
        return self.effects[arm]

    def fate(self, patient: int, arm: int, tick: int) -> Fate:
        """The fate of a patient who is randomized to this arm at this time. Ask only once."""
        if self._calendar_matters:
            return self._own_fate(patient, arm, tick)
        chunk, place = divmod(patient, CHUNK)
        effect = self.effect_on(patient, arm)
        if not (fates := self._fates.get((chunk, arm, effect))):
            drawn, loss, lags = self._on_arm(chunk, arm)
            predictor = self._chunks[chunk][0].predictor
            columns = draws.fates(self._plan, drawn, predictor, effect, loss, lags)
            fates = self._fates[chunk, arm, effect] = list(zip(*map(listed, columns), strict=True))
        return Fate(*fates[place])

    def _on_arm(self, chunk: int, arm: int) -> tuple[Any, Any, int | Ticks]:
        """The chunk's outcome draws, losses and lags, if its patients get this arm."""
        drawn, lags = self._chunks[chunk]
        if arm not in self._plan.own_outcomes:
            return drawn.outcome_draw, drawn.loss, lags
        return *draws.draw_on_arm(self._plan, arm, self._streams, chunk, drawn.patients), lags

    def recurrences(self, patient: int, fate: Fate) -> tuple[int, list[int]]:
        """For a count: the ticks of the entry lag, and from randomization to each event.

        Events that would come after a dropout are left out.
        """
        chunk, place = divmod(patient, CHUNK)
        (drawn, lags), model = self._chunks[chunk], self._plan.outcome.model
        assert isinstance(model, CountModel)
        lag = lags if isinstance(lags, int) else int(lags[place])
        times = model.times(drawn.outcome_draw[place], fate.value)
        return lag, [each for each in times if each <= fate.wait - lag]

    def _own_fate(self, patient: int, arm: int, tick: int) -> Fate:
        plan, predictor = self._plan, self.predictor[patient]
        if plan.outcome.drift:
            predictor = float(draws.with_drift(plan, predictor, tick / TICKS_PER_DAY))
            self.predictor[patient] = predictor
        chunk, place = divmod(patient, CHUNK)
        if (chunk, arm) not in self._own_draws:
            columns = map(listed, self._on_arm(chunk, arm))
            self._own_draws[chunk, arm] = list(zip(*columns, strict=True))
        drawn, loss, lag = self._own_draws[chunk, arm][place]
        effect = self.effect_on(patient, arm)
        wait, value, lost, cured = draws.fates(plan, drawn, predictor, effect, loss, lag)
        if isinstance(wait, np.ndarray):
            wait, value = wait.item(), value.item()
        return Fate(wait, float(value), bool(lost), bool(cured))

    def _drift_with_the_mix(self, patient: int, day: float) -> None:
        chunk, place = divmod(patient, CHUNK)
        baselines, _, normals = self._chunks[chunk][0].patients
        assert normals is not None
        own = Patients(baselines[place : place + 1], normals=normals[place : place + 1])
        baseline, predictor = draws.drifted_mix(self._plan, np.array([day]), own)
        self.baselines[patient] = tuple(baseline[0].tolist())
        self.predictor[patient] = predictor.item()

    def _draw(self, chunk: int) -> None:
        plan, streams = self._plan, self._streams
        drawn = draws.draw_patients(plan, streams, chunk)
        lags = draws.draw_lags(plan, streams, chunk)
        self._chunks.append((drawn, lags))
        columns = drawn.patients.baselines.T.tolist()
        self.baselines += zip(*columns, strict=True) if columns else [()] * CHUNK
        self.predictor += drawn.predictor.tolist()
        self.allocation += drawn.allocation.tolist()
        numbers, time = draws.draw_screening(plan.enrollment, streams, chunk)
        self._screening_numbers += listed(numbers)
        self.screening_time += listed(time)
        for position, waits in self._lateness.items():
            waits += draws.draw_lateness(plan, streams, chunk, position)
