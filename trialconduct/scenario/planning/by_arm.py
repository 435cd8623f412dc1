"""An arm's own dropout and sd, which take the place of the outcome's."""

import math
from collections.abc import Callable, Iterator

from scipy import special

from trialconduct.core.design import CONTROL, Design
from trialconduct.core.errors import Problem
from trialconduct.patients.continuous import ContinuousOutcome
from trialconduct.patients.survival import DropoutOverTime
from trialconduct.plan.plan import Plan
from trialconduct.scenario.settings.arms import OUTCOME_KEYS, ArmSettings
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.scenario.settings.outcomes import Outcome
from trialconduct.stats.quantiles import critical_value

_TYPE = ("outcome.type",)
# A type I error that is off by less than this factor is not worth a warning.
_TOLERATED = 1.1


def by_arm_problems(settings: ScenarioSettings, design: Design) -> Iterator[Problem]:
    """Why an arm cannot have a dropout or an sd of its own."""
    for name, arm in settings.arms.items():
        for key in arm.outcome_keys():
            if design.is_single_arm:
                fault = "there is only one arm", f"write it as `outcome.{key}`"
            elif settings.n_of_1:
                fault = "an N-of-1 trial's arms are alike but for `effect`", "remove it"
            elif found := {"sd": _sd_fault, "dropout": _dropout_fault}[key](arm, settings.outcome):
                fault = found
            else:
                continue
            yield Problem(("arms", name, key), *fault, _TYPE)


def _sd_fault(arm: ArmSettings, outcome: Outcome) -> tuple[str, str] | None:
    if not isinstance(outcome, ContinuousOutcome):
        return f"a {outcome.type} outcome has no `sd`", "remove it"
    if outcome.column:
        return "the file gives each patient's outcome, and so its spread", "remove it"
    if (arm.sd or 0) < 1e-9 * abs(outcome.mean):
        return "it is lost in rounding beside `outcome.mean`", "centre the outcome"
    return None


def _dropout_fault(arm: ArmSettings, outcome: Outcome) -> tuple[str, str] | None:
    if not hasattr(outcome, "dropout"):
        return f"a {outcome.type} outcome has no `dropout`", "remove it"
    if isinstance(arm.dropout, DropoutOverTime):
        if isinstance(outcome.dropout, float):
            what = f"for a {outcome.type} outcome it is a share, with no time"
            return what, f"write {arm.dropout.share:g}"
    elif arm.dropout and not isinstance(outcome.dropout, float):
        mend = f"write {{share: {arm.dropout:g}, by: 12 months}}"
        return f"for a {outcome.type} outcome it needs a time", mend
    return None


def outcome_on(arm: ArmSettings, outcome: Outcome) -> Outcome:
    """The outcome's settings, with the arm's own in their place."""
    own = {key: getattr(arm, key) for key in arm.outcome_keys()}
    if own.get("dropout") == 0 and not isinstance(outcome.dropout, float):
        own["dropout"] = None
    return outcome.model_copy(update=own)


def residual_sd(settings: ScenarioSettings, outcome: ContinuousOutcome) -> float:
    """The sd of a continuous outcome's residual, pooled over the arms as a t test pools it."""
    arms = settings.arms.values()
    if not any(arm.sd for arm in arms):
        return outcome.sd
    squares = sum(arm.weight * (arm.sd or outcome.sd) ** 2 for arm in arms)
    return math.sqrt(squares / sum(arm.weight for arm in arms))


def by_arm_notes(
    settings: ScenarioSettings, plan: Plan, pooled_sd: Callable[[], float]
) -> Iterator[str]:
    """Settings that the arms' own leave idle, and what unequal sds do to the test.

    `pooled_sd` gives the one that the analysis expects, with any covariates that it leaves out.
    """
    arms, outcome = settings.arms.values(), settings.outcome
    for key in OUTCOME_KEYS:
        if key in outcome.model_fields_set and all(key in arm.outcome_keys() for arm in arms):
            yield f"Every arm has its own `{key}`, so `outcome.{key}` changes nothing."
    if not (isinstance(outcome, ContinuousOutcome) and any(arm.sd for arm in arms)):
        return
    left_out = pooled_sd() ** 2 - residual_sd(settings, outcome) ** 2
    variances = [(arm.sd or outcome.sd) ** 2 + left_out for arm in arms]
    if len(set(variances)) == 1:
        return
    if plan.design.is_platform and plan.controls != "concurrent":
        yield (
            "The arms' sds differ, but the analysis pools one variance over all the patients that "
            "it borrows. Its type I error and coverage may be off; a run with no effect shows them."
        )
        return
    for arm in plan.arms:
        yield from _pooled_test_notes(plan, arm, variances[CONTROL], variances[arm])


def _pooled_test_notes(plan: Plan, arm: int, on_control: float, on_arm: float) -> Iterator[str]:
    """The pooled variance leans to the larger arm's, and the true one to the smaller arm's."""
    design = plan.design
    controls, treated = (
        design.weights[each] * (1 - plan.outcome_on(each).dropout) for each in (CONTROL, arm)
    )
    if not controls * treated:
        return
    pooled = controls * on_control + treated * on_arm
    true = treated * on_control + controls * on_arm
    nominal = (1 - design.level) / 2
    size = special.ndtr(-critical_value(design.level, math.inf) * math.sqrt(pooled / true))
    if not nominal / _TOLERATED < size < nominal * _TOLERATED:
        which, how = ("larger", "often") if size > nominal else ("smaller", "rarely")
        yield (
            f"The test pools the variances of '{design.arms[arm]}' and the control, and the one "
            f"with fewer outcomes has the {which} sd. So it rejects too {how}: under the null, on "
            f"one side in about {size:.1%} of trials, where the level allows {nominal:.1%}. Power "
            "and coverage are off too. Equal numbers of outcomes on the two bring it to its level."
        )
