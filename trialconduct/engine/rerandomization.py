"""The randomization test: the trial's randomizer, run again on the same patients and batches."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import NDArray
from scipy import special

from trialconduct.core.errors import MethodError
from trialconduct.core.estimate import UNINFORMATIVE, Estimate
from trialconduct.core.events import Arrival, BaselineRevised, Batch, Bus, Randomization
from trialconduct.core.ledger import Ledger, follow_up
from trialconduct.core.methods import is_plugin
from trialconduct.core.units import ticks
from trialconduct.core.view import View
from trialconduct.engine.allocation import checked
from trialconduct.stats.arrays import Floats
from trialconduct.stats.quantiles import critical_value, pick
from trialconduct.stats.randomization_test import (
    differences_in_means,
    interval,
    log_rank_scores,
    p_value,
)

if TYPE_CHECKING:
    from trialconduct.engine.trial import Trial

Told = Arrival | BaselineRevised | Batch
_ARMS = (0, 1)


class _BlindView(View):
    __slots__ = ()

    def _refuse(self, *arguments: Any, **options: Any) -> NoReturn:
        raise MethodError("a randomization test cannot rerun a randomizer that looks at outcomes")

    outcome = outcomes = follow_up = estimate = _refuse


class Rerandomization:
    """Keeps all that the randomizer could have known but the arms, to tell it again."""

    def __init__(self, trial: Trial) -> None:
        assert trial.plan.randomization_test is not None
        self._trial, self._plan = trial, trial.plan.randomization_test
        self._script: list[tuple[Told, list[tuple[int, tuple[float, ...]]]]] = []
        for kind in (Arrival, BaselineRevised, Batch):
            trial.bus.listeners[kind].append(self._record)
        self.p_value = math.nan

    def _record(self, event: Told, view: View) -> None:
        patients = event.patients if isinstance(event, Batch) else (event.patient,)
        self._script.append((event, [(patient, view.baseline(patient)) for patient in patients]))

    def _rerun(self, number: int) -> list[int]:
        """Every replicate's reruns use the same numbers, so that like trials can share them."""
        plan, streams = self._trial.plan, self._trial.streams.shared()
        ledger, draws = Ledger(2), streams.sequence(f"rerun {number}")
        bus = Bus(view := _BlindView(ledger, plan.design))
        randomizer = plan.randomizer(
            plan.randomizer_settings, plan.design, streams.sequence(f"dice {number}")
        )
        bus.subscribe(randomizer)
        is_own = is_plugin(plan.randomizer)
        if hasattr(randomizer, "on_outcome") or hasattr(randomizer, "on_dropout"):
            view.outcome(0)
        for event, baselines in self._script:
            ledger.now = ticks(event.day)
            for patient, baseline in baselines:
                ledger.baseline[patient : patient + 1] = [baseline]
            bus.publish(event)
            for patient in event.patients if isinstance(event, Batch) else ():
                answer = randomizer.assign(patient, _ARMS, view)
                answer = checked(answer, _ARMS, randomizer.name) if is_own else answer
                ledger.arm[patient] = arm = (
                    answer if isinstance(answer, int) else pick(answer, next(draws))
                )
                ledger.arm_sizes[arm] += 1
                randomizer.assigned(patient, arm)
                if bus.listeners[Randomization]:
                    bus.publish(Randomization(event.day, patient, arm))
        return list(ledger.arm.values())

    def _sequences(self) -> NDArray[np.bool_]:
        pool, signature = self._plan.pool, self._signature()
        if signature not in pool:
            pool.clear()
            pool[signature] = np.array(
                [self._rerun(each) for each in range(self._plan.draws)], bool
            )
        return pool[signature]

    def _signature(self) -> str:
        """All that the sequences depend on. A built-in randomizer reads only what it names."""
        plan = self._trial.plan
        if is_plugin(plan.randomizer):
            return repr(self._script)
        reads, in_batches = self._plan.reads, hasattr(plan.randomizer, "on_batch")
        order = {patient: place for place, patient in enumerate(self._trial.ledger.arm)}
        steps: list[object] = []
        for event, baselines in self._script:
            if isinstance(event, Batch):
                steps += [len(baselines)] * in_batches
            elif isinstance(event, Arrival) or not reads or event.patient not in order:
                continue
            steps += [(order[p], [baseline[k] for k in reads]) for p, baseline in baselines]
        return repr(steps)

    def test(self, modelled: Estimate) -> Estimate:
        """Only a continuous outcome has an interval from the test; others keep the model's."""
        design, ledger = self._trial.plan.design, self._trial.ledger
        everyone = list(ledger.arm)
        seen = np.array(
            [design.outcome == "survival" or p in ledger.outcome for p in everyone], bool
        )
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
        lower, upper = interval(observed, rerun, design.level)
        se = min(upper - lower, 1e300) / (2 * critical_value(design.level, math.inf))
        return Estimate(modelled.value, se, lower, upper, score=score)

    def _residuals(self, patients: list[int], treated: NDArray[np.bool_]) -> Floats:
        """Of the outcome and of the arm, from the covariates that the analysis adjusts for."""
        ledger = self._trial.ledger
        if self._trial.plan.design.outcome == "survival":
            y = log_rank_scores(*follow_up(ledger, patients, list(ledger.outcome), ledger.now))
        else:
            y = np.array([ledger.outcome[patient] for patient in patients])
        values = np.column_stack([y - y.mean(), treated - treated.mean()])
        columns = self._plan.adjusted.of(
            np.array([ledger.baseline[patient] for patient in patients])
        )
        columns = columns - columns.mean(axis=0)
        residuals: Floats = values - columns @ np.linalg.lstsq(columns, values, rcond=1e-9)[0]
        return residuals
