"""The truth about a replicate's patients, which no randomizer or monitor can reach."""

from typing import Any

import numpy as np

from trialconduct.core.streams import CHUNK, Streams
from trialconduct.core.units import TICKS_PER_DAY, Ticks
from trialconduct.patients.population import Patients
from trialconduct.plan import draws
from trialconduct.plan.draws import PatientDraws, listed
from trialconduct.plan.plan import Plan

Fate = tuple[int, float, bool, bool]


class Cohort:
    """Columns by patient number, drawn a chunk at a time."""

    def __init__(self, plan: Plan, streams: Streams) -> None:
        self._plan, self._streams = plan, streams
        self.effects = [effect for (effect,) in draws.draw_effects(plan, streams)]
        self.baselines: list[tuple[float, ...]] = []
        self.predictor: list[float] = []
        self.fails_screening: list[bool] = []
        self.screening_time: list[int] = []
        self.allocation: list[float] = []
        self._chunks: list[tuple[PatientDraws, int | Ticks]] = []
        self._fates: list[list[list[list[Any]] | None]] = []
        """By chunk and arm."""
        self._singles: list[tuple[float, float, int]] = []
        self._eligible: dict[tuple[int, int], list[bool]] = {}
        self._mix_drifts = plan.population.drifts
        self._has_sites = bool(plan.recruitment.site_names)
        self._is_as_drawn = not (self._mix_drifts or self._has_sites)
        self._site_shifts = draws.site_shifts(plan)
        # Where the calendar leaves the predictor alone, a chunk's fates are worked out together.
        self._is_settled = self._site_shifts is None and not (
            self._mix_drifts or plan.outcome.drift or plan.n_of_1
        )

    def meet(self, patient: int, site: int, tick: int) -> tuple[float, ...]:
        """The baseline of the next patient, who arrives at this site at this time."""
        if patient == len(self.baselines):
            self._draw(patient // CHUNK)
        baseline = self.baselines[patient]
        if self._is_as_drawn:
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
            self._eligible[arm, chunk] = listed(
                draws.chance(eligible, self._streams, purpose, chunk)
            )
        return self._eligible[arm, chunk][place]

    def add_drift(self, patient: int, tick: int) -> None:
        """The patient is randomized at this time."""
        day = tick / TICKS_PER_DAY
        self.predictor[patient] = float(draws.with_drift(self._plan, self.predictor[patient], day))

    def fate(self, patient: int, arm: int) -> Fate:
        """The ticks until the patient's report, the outcome, and whether they drop out."""
        if not self._is_settled:
            return self._single_fate(patient, arm)
        chunk, place = patient // CHUNK, patient % CHUNK
        known = self._fates[chunk][arm]
        if known is None:
            own, lags = self._chunks[chunk]
            parts = own.outcome_draw, own.predictor, self.effects[arm], own.loss, lags
            known = self._fates[chunk][arm] = list(map(listed, draws.fates(self._plan, *parts)))
        return known[0][place], known[1][place], known[2][place], known[3][place]

    def _single_fate(self, patient: int, arm: int) -> Fate:
        drawn, loss, lag = self._singles[patient]
        parts = drawn, self.predictor[patient], self.effects[arm], loss, lag
        wait, value, lost, cured = draws.fates(self._plan, *parts)
        if isinstance(wait, np.ndarray):
            wait, value = wait.item(), value.item()
        return wait, float(value), bool(lost), bool(cured)

    def _drifted(self, patient: int, day: float) -> tuple[float, ...]:
        chunk, place = divmod(patient, CHUNK)
        baselines, _, normals = self._chunks[chunk][0].patients
        assert normals is not None
        own = Patients(baselines[place : place + 1], normals=normals[place : place + 1])
        baseline, predictor = draws.drifted_mix(self._plan, np.array([day]), own)
        self.predictor[patient] = predictor.item()
        return tuple(baseline[0].tolist())

    def _draw(self, chunk: int) -> None:
        plan, streams = self._plan, self._streams
        own, lags = (
            draws.draw_patients(plan, streams, chunk),
            draws.draw_lags(plan, streams, chunk),
        )
        self._chunks.append((own, lags))
        self._fates.append([None] * len(self.effects))
        columns = own.patients.baselines.T.tolist()
        self.baselines += zip(*columns, strict=True) if columns else [()] * CHUNK
        self.predictor += own.predictor.tolist()
        self.allocation += own.allocation.tolist()
        fails, time = draws.draw_screening(plan, streams, chunk)
        self.fails_screening += listed(fails)
        self.screening_time += listed(time)
        if not self._is_settled:
            self._singles += zip(*map(listed, (own.outcome_draw, own.loss, lags)), strict=True)
