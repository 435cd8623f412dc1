"""The truth about a replicate's patients, which no randomizer or monitor can reach."""

import math

import numpy as np

from trialconduct.core.distributions import draw, draw_ticks
from trialconduct.core.streams import CHUNK, Streams
from trialconduct.core.units import LAST_DAY, NEVER, TICKS_PER_DAY, ticks
from trialconduct.engine.plan import Plan
from trialconduct.patients.drift import drift_on
from trialconduct.patients.generated import GeneratedPopulation
from trialconduct.patients.population import Patients
from trialconduct.patients.survival import SurvivalModel


class Cohort:
    """Columns by patient number, drawn a chunk at a time."""

    def __init__(self, plan: Plan, streams: Streams) -> None:
        self._plan, self._streams = plan, streams
        self.effects = [
            plan.design.analyzed(
                effect
                if isinstance(effect, float)
                else draw(effect, streams, f"effect {arm}").item()
            )
            for arm, effect in zip(plan.design.arms, plan.effects, strict=True)
        ]
        self._value = plan.outcome.model.value
        self.baselines: list[tuple[float, ...]] = []
        self.predictor: list[float] = []
        self.luck: list[float] = []
        self.fails_screening: list[bool] = []
        self.screening_time: list[int] = []
        self.allocation: list[float] = []
        self.delay: list[int] = []
        self.entry_lag: list[int] = []
        self.drops_out: list[bool] = []
        self._eligible: dict[tuple[int, int], list[bool]] = {}
        self._mix_drifts = plan.population.drifts
        self._lowest_predictor = -500.0 if plan.design.is_ratio else -math.inf  # exp() must cope
        self._normals: list[list[float]] = []
        self._has_sites = bool(plan.recruitment.site_names)
        self._site_shifts = plan.outcome.prognosis.by_level.get(len(plan.population.covariates))

    def meet(self, patient: int, site: int, tick: int) -> tuple[float, ...]:
        """The baseline of the next patient, who arrives at this site at this time."""
        if patient == len(self.baselines):
            self._draw(patient // CHUNK)
        baseline = self.baselines[patient]
        if not (self._mix_drifts or self._has_sites):
            return baseline
        if self._mix_drifts:
            baseline = self._drifted(patient, tick / TICKS_PER_DAY)
        if self._has_sites:
            baseline += (float(site),)
            if self._site_shifts is not None:
                self.predictor[patient] += float(self._site_shifts[site])
        self.baselines[patient] = baseline
        return baseline

    def is_eligible(self, patient: int, arm: int) -> bool:
        eligible = self._plan.arms[arm].eligible
        if not isinstance(eligible, float):
            return eligible.admit(self.baselines[patient])
        chunk, place = divmod(patient, CHUNK)
        if (arm, chunk) not in self._eligible:
            purpose = f"eligible for {self._plan.design.arms[arm]}"
            self._eligible[arm, chunk] = self.chance(eligible, purpose, chunk)
        return self._eligible[arm, chunk][place]

    def _drifted(self, patient: int, day: float) -> tuple[float, ...]:
        population = self._plan.population
        assert isinstance(population, GeneratedPopulation)
        baseline = population.on_day(day, self.baselines[patient], self._normals[patient])
        self.predictor[patient] = self._plan.outcome.prognosis.of(np.array([baseline])).item()
        return baseline

    def add_drift(self, patient: int, tick: int) -> None:
        """The patient is randomized at this time."""
        drift = drift_on(self._plan.outcome.drift, tick / TICKS_PER_DAY)
        self.predictor[patient] = max(self.predictor[patient] + drift, self._lowest_predictor)

    def fate(self, patient: int, arm: int) -> tuple[int, float, bool]:
        """The ticks until the patient's report, the outcome, and whether they drop out."""
        value = self._value(self.luck[patient], self.predictor[patient], self.effects[arm])
        return self.delay[patient] + self.entry_lag[patient], value, self.drops_out[patient]

    def _draw(self, chunk: int) -> Patients:
        streams, enrollment, outcome = self._streams, self._plan.enrollment, self._plan.outcome
        patients = self._plan.population.draw(streams, chunk)
        luck = outcome.model.luck(streams, chunk, patients).tolist()
        drops_out = self.chance(outcome.dropout, "dropout", chunk)
        if patients.rows is not None:
            drops_out = [lost or math.isnan(y) for lost, y in zip(drops_out, luck, strict=True)]
        columns = patients.baselines.T.tolist()
        self.baselines += zip(*columns, strict=True) if columns else [()] * CHUNK
        self.predictor += outcome.prognosis.of(patients.baselines).tolist()
        if patients.normals is not None:
            self._normals += patients.normals.tolist()
        self.luck += luck
        self.fails_screening += self.chance(enrollment.screen_failure, "screening", chunk)
        self.screening_time += draw_ticks(enrollment.screening_time, streams, "screen time", chunk)
        self.allocation += streams.uniform("allocation", chunk).tolist()
        self.delay += draw_ticks(outcome.delay, streams, "delay", chunk)
        self.entry_lag += draw_ticks(outcome.entry_lag, streams, "entry lag", chunk)
        self.drops_out += drops_out
        return patients

    def chance(self, share: float, purpose: str, chunk: int) -> list[bool]:
        if not share:
            return [False] * CHUNK
        happens: list[bool] = (self._streams.uniform(purpose, chunk) < share).tolist()
        return happens


class SurvivalCohort(Cohort):
    def __init__(self, plan: Plan, streams: Streams) -> None:
        super().__init__(plan, streams)
        self._censoring: list[float] = []

    def fate(self, patient: int, arm: int) -> tuple[int, float, bool]:
        """The value is the days to the event, or to the dropout. The cured may never report."""
        days = self._value(self.luck[patient], self.predictor[patient], self.effects[arm])
        if lost := self._censoring[patient] < days:
            days = self._censoring[patient]
        return ticks(days) + self.entry_lag[patient] if days < LAST_DAY else NEVER, days, lost

    def _draw(self, chunk: int) -> Patients:
        patients, model = super()._draw(chunk), self._plan.outcome.model
        assert isinstance(model, SurvivalModel)
        self._censoring += model.censoring(self._streams, chunk, patients).tolist()
        return patients
