"""Power at other effects than the scenario's, which a report simulates for itself."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trialconduct.core.errors import ReplicateError
from trialconduct.patients.binary import BinaryModel
from trialconduct.plan.effects import VaryingEffect
from trialconduct.plan.plan import Fingerprint
from trialconduct.scenario.load import Variant
from trialconduct.study.engines import is_compiled, is_quick
from trialconduct.study.replicates import Family, run_task
from trialconduct.study.results import Study
from trialconduct.study.success import Success, rule_for_success
from trialconduct.study.summary import SummaryRow, mean_and_mcse

_LEAST_FOR_POWER = 20


class PowerCurve(NamedTuple):
    """An arm's chance of success at each of several true effects."""

    arm: int
    effects: list[float]
    """Against the control, or the fixed value; a ratio as a ratio."""
    rejected: list[tuple[float | None, float | None]]
    """The chance of `success` at each, with its Monte Carlo error."""
    replicates: int
    success: Success


def power_curve(study: Study, variant: Variant) -> PowerCurve | None:
    """Of the main arm. Unless replicates are quick, it costs at most one more variant.

    A trial with several outcomes has none: their dependence is planned for its own effects.
    """
    if variant.plan.others:
        return None
    plan, can_run_many = variant.plan, is_quick(variant, study.engine)
    arm, design, points = study.main_arm(variant), plan.design, 9 if can_run_many else 5
    replicates = study.scenario.replicates
    replicates = min(replicates, 2000) if can_run_many else min(replicates // points, 200)
    has_a_truth = plan.truth_is_known and not (plan.is_enrollment_alone or plan.past)
    if isinstance(plan.effects[arm], VaryingEffect):  # no one number could go along the axis
        return None
    if replicates < _LEAST_FOR_POWER or not (has_a_truth and study.is_repeatable):
        return None
    # A single arm's `effect` is added to a mean that may differ from the fixed value already.
    aim = plan.estimands[arm] or float
    if (
        ends := _ends(variant, study.rows_of(variant)[arm - 1], arm, design.null - aim(0.0))
    ) is None:
        return None
    effects = np.linspace(*ends, points).tolist()
    plans = {
        number: replace(
            plan,
            effects=(*plan.effects[:arm], design.reported(effect), *plan.effects[arm + 1 :]),
            fingerprint=Fingerprint(plan.fingerprint.patients, str(number)),
            to_its_end=None,
        )
        for number, effect in enumerate(effects, 1)
    }
    try:
        found = run_task(
            Family(plans, is_compiled(variant, study.engine)), range(1, replicates + 1)
        )
    except ReplicateError as error:
        effect = design.reported(effects[error.variant - 1])
        error.settings = variant.choices | {f"arms.{design.arms[arm]}.effect": effect}
        raise
    success = rule_for_success(plan)
    rates = [
        mean_and_mcse(1.0 * each[success.measure][arm - 1 :: len(plan.arms)]) for each in found
    ]
    aims = [design.reported(aim(each)) for each in effects]
    return PowerCurve(arm, aims, rates, replicates, success)


def _ends(variant: Variant, row: SummaryRow, arm: int, null: float) -> tuple[float, float] | None:
    """To a third past the scenario's effect; with no benefit, about as far as power takes."""
    plan, design = variant.plan, variant.plan.design
    effect = plan.effects[arm]
    reach = (design.analyzed(effect) - null) * 4 / 3 if isinstance(effect, float) else 0.0
    if abs(reach) < 1e-9 or reach * plan.benefit_side < 0:
        reach = float(f"{row['interval_width'] or 0:.2g}") * (plan.benefit_side or 1)
    low, high = (-5.0, 5.0) if design.is_ratio else (-np.inf, np.inf)
    if isinstance(model := plan.outcome.model, BinaryModel):
        predictors = plan.outcome.prognosis.of(plan.population.reference().baselines)
        least, most = model.room()
        low, high = max(low, least - predictors.min()), min(high, most - predictors.max())
    first, last = np.clip([null, null + reach], low, high).tolist()
    return (first, last) if first != last else None
