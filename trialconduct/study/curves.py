"""What a report needs beyond a run's rows: enrollment over time, and power at other effects."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trialconduct.core.streams import CHUNK, BlockStreams, Floats
from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.engine.plan import Kinship, Plan
from trialconduct.fast.arrivals import lay_out_people
from trialconduct.fast.enrollment import enroll
from trialconduct.patients.binary import BinaryModel
from trialconduct.scenario.load import Variant
from trialconduct.study.engines import choose
from trialconduct.study.replicates import Family, run_one, run_task
from trialconduct.study.results import Study
from trialconduct.study.summary import mean_and_mcse

_MOST_CURVES, _MOST_REPLAYED, _MOST_PATIENTS = 400, 60, 2_000_000
_LEAST_FOR_POWER = 20


def is_laid_out(plan: Plan) -> bool:
    """Whether enrollment follows from the arrivals alone, up to where it is cut."""
    pauses = any(monitor.pause_ticks is not None for monitor in plan.monitors)
    return not (plan.design.is_platform or pauses or plan.randomizer.group_size > 1)


def enrollment_days(study: Study, variant: Variant) -> list[Floats]:
    """The days of randomization in each of the run's first replicates."""
    plan, count = variant.plan, min(study.scenario.replicates, _MOST_CURVES)
    if not is_laid_out(plan):
        plan = replace(plan, randomization_test=None)
        replays = (run_one(plan, variant.number, k + 1) for k in range(min(count, _MOST_REPLAYED)))
        return [
            np.array([*trial.ledger.randomized.values()]) / TICKS_PER_DAY for (trial,), _ in replays
        ]
    column = study.store.columns(variant.number, count)
    span = int(column("arrived").max()) // CHUNK + 1
    count = max(min(count, _MOST_PATIENTS // CHUNK // (span + len(plan.recruitment.site_names))), 1)
    streams = BlockStreams(plan.seed, np.arange(1, count + 1), span)
    ticks = enroll(plan, lay_out_people(plan, streams, False), streams).randomized
    totals = column("randomized_total")[:count, 0].astype(int)
    return [ticks[row % len(ticks), :total] / TICKS_PER_DAY for row, total in enumerate(totals)]


class PowerCurve(NamedTuple):
    effects: list[float]
    """As a scenario writes them."""
    rejected: list[tuple[float | None, float | None]]
    replicates: int


def power_curve(study: Study, variant: Variant) -> PowerCurve | None:
    """Of the first experimental arm. On the event engine it costs at most one more variant."""
    plan, is_compiled = variant.plan, choose(variant, study.engine)[0] == "compiled"
    points = 9 if is_compiled else 5
    replicates = study.scenario.replicates
    replicates = min(replicates, 2000) if is_compiled else min(replicates // points, 200)
    if replicates < _LEAST_FOR_POWER or not plan.truth_is_known:
        return None
    if not (reach := _reach(study, variant)):
        return None
    effects = [plan.design.reported(each) for each in np.linspace(0, reach, points).tolist()]
    plans = {
        number: replace(
            plan,
            effects=(plan.effects[0], effect, *plan.effects[2:]),
            kinship=Kinship(plan.kinship.people, str(number)),
        )
        for number, effect in enumerate(effects, 1)
    }
    found = run_task(Family(plans, is_compiled), range(1, replicates + 1))
    rejected = [mean_and_mcse(each["reject"][:: len(plan.arms)].astype(float)) for each in found]
    return PowerCurve(effects, rejected, replicates)


def _reach(study: Study, variant: Variant) -> float:
    """A third past the scenario's effect; with none, about as far as it takes to have power."""
    design, effect = variant.plan.design, variant.plan.effects[1]
    row = study.rows_of(variant)[0]
    reach = design.analyzed(effect) * 4 / 3 if isinstance(effect, float) else 0.0
    if not reach and row["interval_width"]:
        is_down = design.alternative == "less" or (
            design.outcome == "survival" and design.alternative != "greater"
        )
        reach = float(f"{row['interval_width']:.2g}") * (-1 if is_down else 1)
    if design.is_ratio:
        return min(max(reach, -5), 5)
    if isinstance(model := variant.plan.outcome.model, BinaryModel):
        predictors = variant.plan.outcome.prognosis.of(
            variant.plan.population.reference().baselines
        )
        return float(
            np.clip(reach, -model.risk - predictors.min(), 1 - model.risk - predictors.max())
        )
    return reach
