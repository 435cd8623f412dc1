"""The randomization test: the trial's randomizer, run again on the same patients and batches."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray
from scipy import special

from trialconduct.core.columns import Columns
from trialconduct.core.design import Design
from trialconduct.core.errors import MethodError
from trialconduct.core.estimate import UNINFORMATIVE, Estimate
from trialconduct.core.events import Arrival, BaselineRevised, Batch, Bus, Randomization
from trialconduct.core.ledger import Ledger, exposure, follow_up
from trialconduct.core.methods import Randomizer, RandomizerSettings, checked_assignment, is_plugin
from trialconduct.core.streams import Streams
from trialconduct.core.units import ticks
from trialconduct.core.view import View
from trialconduct.stats.arrays import Floats
from trialconduct.stats.quantiles import critical_value, pick
from trialconduct.stats.randomization_test import (
    differences_in_means,
    interval,
    log_rank_scores,
    p_value,
)

_ARMS = (0, 1)
_LOOKS_AT_OUTCOMES = "a randomization test cannot rerun a randomizer that looks at outcomes"


@dataclass(frozen=True)
class Reruns:
    """The plan of a randomization test: which randomizer is run again, and how often."""

    randomizer: type[Randomizer]
    settings: RandomizerSettings
    draws: int
    adjusted: Columns
    reads: list[int]
    """The positions of the covariates that the randomizer names."""
    pool: dict[str, NDArray[np.bool_]] = field(default_factory=dict)
    """The last trial's reruns, for the next that has the same patients and batches."""


class _Step(NamedTuple):
    """An event that the randomizer was told of, with its patients' baselines as they stood."""

    event: Arrival | BaselineRevised | Batch
    baselines: list[tuple[int, tuple[float, ...]]]


class _BlindView(View):
    """A view that refuses every question about outcomes, since a rerun has none."""

    __slots__ = ()

    def _refuse(self, *arguments: Any, **options: Any) -> NoReturn:
        raise MethodError(_LOOKS_AT_OUTCOMES)

    outcome = outcomes = follow_up = estimate = _refuse


class RandomizationTest:
    """Listens to a trial for all that its randomizer could know but the arms, to tell it again."""

    def __init__(self, plan: Reruns, design: Design, ledger: Ledger, streams: Streams) -> None:
        self._plan, self._design, self._ledger = plan, design, ledger
        # Every replicate's reruns use the same numbers, so that like trials can share them.
        self._streams = streams.shared()
        self._script: list[_Step] = []
        self.p_value = math.nan
        """Two-sided, once `of` has been called."""

    def _record(self, event: Arrival | BaselineRevised | Batch, view: View) -> None:
        patients = event.patients if isinstance(event, Batch) else (event.patient,)
        self._script.append(_Step(event, [(each, view.baseline(each)) for each in patients]))

    on_arrival = on_baseline_revised = on_batch = _record

    def _rerun(self, number: int) -> list[int]:
        """The arms that a new randomizer gives, when it is told the same story."""
        plan, day = self._plan, 0.0
        ledger = Ledger(len(_ARMS), read_clock=lambda: ticks(day))
        bus = Bus(view := _BlindView(ledger, self._design))
        numbers = self._streams.sequence(f"rerun {number}")
        dice = self._streams.sequence(f"dice {number}")
        bus.subscribe(randomizer := plan.randomizer(plan.settings, self._design, dice))
        if hasattr(randomizer, "on_outcome") or hasattr(randomizer, "on_dropout"):
            raise MethodError(_LOOKS_AT_OUTCOMES)
        checks_answers = is_plugin(plan.randomizer)
        for event, baselines in self._script:
            day = event.day
            for patient, baseline in baselines:
                ledger.baseline[patient : patient + 1] = [baseline]
            bus.publish(event)
            for patient in event.patients if isinstance(event, Batch) else ():
                answer = randomizer.assign(patient, _ARMS, view)
                if checks_answers:
                    answer = checked_assignment(answer, _ARMS, randomizer.name)
                arm = answer if isinstance(answer, int) else pick(answer, next(numbers))
                ledger.arm[patient] = arm
                ledger.arm_sizes[arm] += 1
                randomizer.assigned(patient, arm)
                bus.announce(Randomization, patient, arm)
        return list(ledger.arm.values())

    def _sequences(self) -> NDArray[np.bool_]:
        """A row for each rerun, of whether each patient is treated."""
        pool, signature = self._plan.pool, self._signature()
        if signature not in pool:
            pool.clear()
            reruns = [self._rerun(number) for number in range(self._plan.draws)]
            pool[signature] = np.array(reruns, bool)
        return pool[signature]

    def _signature(self) -> str:
        """All that the sequences depend on. A built-in randomizer reads only what it names."""
        plan = self._plan
        if is_plugin(plan.randomizer):
            return repr(self._script)
        reads, in_batches = self._plan.reads, hasattr(plan.randomizer, "on_batch")
        order = {patient: place for place, patient in enumerate(self._ledger.arm)}
        steps: list[object] = []
        for event, baselines in self._script:
            if isinstance(event, Batch):
                steps += [len(baselines)] * in_batches
            elif isinstance(event, Arrival) or not reads or event.patient not in order:
                continue
            steps += [(order[p], [baseline[k] for k in reads]) for p, baseline in baselines]
        return repr(steps)

    def of(self, modelled: Estimate) -> Estimate:
        """The model's final estimate, with this test in place of the model's own.

        Only a continuous outcome has an interval from the test; others keep the model's.
        """
        design, ledger = self._design, self._ledger
        everyone = list(ledger.arm)
        is_followed = design.outcome in ("survival", "count")
        seen = np.array([is_followed or p in ledger.outcome for p in everyone], bool)
        patients = [patient for patient, is_seen in zip(everyone, seen, strict=True) if is_seen]
        treated = np.array([ledger.arm[patient] for patient in patients], bool)
        if treated.all() or not treated.any():
            return UNINFORMATIVE
        values = self._residuals(patients, treated)
        observed = differences_in_means(treated[None], values)[0]
        rerun = differences_in_means(self._sequences()[:, seen], values)
        self.p_value = p_value(observed[0], rerun[:, 0])
        # A p-value equal to alpha rejects, so it is nudged to the far side of the critical value.
        score = math.copysign(float(special.ndtri(self.p_value * (1 - 1e-9) / 2)), observed[0])
        if design.outcome != "continuous" or not modelled.informative:
            return modelled._replace(score=score)
        lower, upper = (design.null + end for end in interval(observed, rerun, design.level))
        se = min(upper - lower, 1e300) / (2 * critical_value(design.level, math.inf))
        return Estimate(modelled.value, se, lower, upper, score=score)

    def _residuals(self, patients: list[int], treated: NDArray[np.bool_]) -> Floats:
        """Of the outcome and of the arm, from the covariates that the analysis adjusts for."""
        ledger = self._ledger
        if self._design.outcome == "survival":
            y = log_rank_scores(*follow_up(ledger, patients, list(ledger.outcome), ledger.now))
        elif self._design.outcome == "count":
            days, events = exposure(ledger, patients, ledger.now)
            y = events - days * events.sum() / (days.sum() or 1)
        else:
            y = np.array([ledger.outcome[patient] for patient in patients])
            y = y - self._design.null * treated  # as it would be on control, under the null
        values = np.column_stack([y - y.mean(), treated - treated.mean()])
        columns = self._plan.adjusted.of(
            np.array([ledger.baseline[patient] for patient in patients])
        )
        columns = columns - columns.mean(axis=0)
        residuals: Floats = values - columns @ np.linalg.lstsq(columns, values, rcond=1e-9)[0]
        return residuals
