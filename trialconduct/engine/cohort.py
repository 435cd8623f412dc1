"""The truth about a replicate's patients, which no randomizer or monitor can reach."""

import math

from trialconduct.core.distributions import draw, draw_ticks
from trialconduct.core.streams import CHUNK, Streams
from trialconduct.engine.plan import Plan


class Cohort:
    """Columns by patient number, drawn a chunk at a time."""

    def __init__(self, plan: Plan, streams: Streams) -> None:
        self._plan, self._streams = plan, streams
        self.effects = [
            effect if isinstance(effect, float) else draw(effect, streams, f"effect {arm}").item()
            for arm, effect in zip(plan.design.arms, plan.effects, strict=True)
        ]
        self._baselines: list[tuple[float, ...]] = []
        self.predictor: list[float] = []
        self.luck: list[float] = []
        self.fails_screening: list[bool] = []
        self.screening_time: list[int] = []
        self.allocation: list[float] = []
        self.delay: list[int] = []
        self.entry_lag: list[int] = []
        self.drops_out: list[bool] = []
        self._has_sites = bool(plan.recruitment.site_names)
        self._site_shifts = plan.outcome.prognosis.by_level.get(len(plan.population.covariates))

    def meet(self, patient: int, site: int) -> tuple[float, ...]:
        """The baseline of the next patient, who arrives at this site."""
        if patient == len(self._baselines):
            self._draw(patient // CHUNK)
        baseline = self._baselines[patient]
        if self._has_sites:
            baseline += (float(site),)
            if self._site_shifts is not None:
                self.predictor[patient] += float(self._site_shifts[site])
        return baseline

    def _draw(self, chunk: int) -> None:
        streams, enrollment, outcome = self._streams, self._plan.enrollment, self._plan.outcome
        patients = self._plan.population.draw(streams, chunk)
        luck = outcome.model.luck(streams, chunk, patients).tolist()
        drops_out = self._chance(outcome.dropout, "dropout", chunk)
        if patients.rows is not None:
            drops_out = [lost or math.isnan(y) for lost, y in zip(drops_out, luck, strict=True)]
        columns = patients.baselines.T.tolist()
        self._baselines += zip(*columns, strict=True) if columns else [()] * CHUNK
        self.predictor += outcome.prognosis.of(patients.baselines).tolist()
        self.luck += luck
        self.fails_screening += self._chance(enrollment.screen_failure, "screening", chunk)
        self.screening_time += draw_ticks(enrollment.screening_time, streams, "screen time", chunk)
        self.allocation += streams.uniform("allocation", chunk).tolist()
        self.delay += draw_ticks(outcome.delay, streams, "delay", chunk)
        self.entry_lag += draw_ticks(outcome.entry_lag, streams, "entry lag", chunk)
        self.drops_out += drops_out

    def _chance(self, share: float, purpose: str, chunk: int) -> list[bool]:
        if not share:
            return [False] * CHUNK
        happens: list[bool] = (self._streams.uniform(purpose, chunk) < share).tolist()
        return happens
