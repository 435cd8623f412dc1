"""What hypotheses cannot have, if they are to share alpha."""

import math
from collections.abc import Iterator

from trialconduct.core.errors import Key, Problem
from trialconduct.core.methods import MonitorSettings
from trialconduct.monitors.sequential_settings import GroupSequentialSettings
from trialconduct.plan.plan import Plan
from trialconduct.plan.size import alpha_a_side
from trialconduct.plan.success import stops_by_regions
from trialconduct.scenario.settings.by_outcome import by_outcome
from trialconduct.scenario.settings.model import ScenarioSettings

_KEY = ("analysis", "multiplicity")
_OR_NONE = ", or remove `analysis.multiplicity`"


def family_problems(plan: Plan, settings: ScenarioSettings, method: str) -> Iterator[Problem]:
    """Why this trial's hypotheses cannot share alpha by this method."""
    if plan.design.is_single_arm or plan.past:
        what = "it needs a trial with a control, simulated from day 0"
        yield Problem(_KEY, what, "remove it")
    tested, own = [each for each in plan.outcomes if each.is_hypothesis], by_outcome(settings)
    for each in tested:
        for key, monitor in own[each.design.outcome_name].monitors():
            yield from _monitor_problems(key, monitor)
    alphas = {each.design.outcome_name: alpha_a_side(each) for each in tested}
    if not math.isclose(min(alphas.values()), max(alphas.values())):
        listed = ", ".join(f"{alpha:g} for '{name}'" for name, alpha in alphas.items())
        what = f"the hypotheses share one alpha, but a side's is {listed}"
        mend = "give all one `level` and `alpha`, and divide it by a graph's `weights`"
        yield Problem(_KEY, what, mend)
    if method == "dunnett" and plan.controls == "period_adjusted":
        what = (
            "the arms' correlation under `controls: period_adjusted` is not that of their overlap"
        )
        yield Problem(_KEY, what, "use holm")


def _monitor_problems(key: Key, monitor: MonitorSettings) -> Iterator[Problem]:
    if stops_by_regions(monitor):
        what = "it declares success by a rule of its own, which has no alpha to share"
        yield Problem(key, what, "set `stop_for: not_meaningful`" + _OR_NONE)
    if not monitor.tests_the_null():
        return
    if not isinstance(monitor, GroupSequentialSettings):
        what = "only a group sequential monitor can spend a share of alpha"
        yield Problem(key, what, "use one" + _OR_NONE)
        return
    if isinstance(monitor.boundary, list):
        what = "its z values are fixed, and cannot follow a share of alpha"
        yield Problem((*key, "boundary"), what, "use `spending`" + _OR_NONE)
    for setting, is_used in (
        (("futility", "binding"), monitor.futility and monitor.futility.binding),
        (("pause",), monitor.pause),
        (("estimates",), monitor.estimates),
        (("overrun",), monitor.overrun == "deletion"),
    ):
        if is_used:
            what = "it counts on boundaries that stay as planned, and these move with their share"
            yield Problem((*key, *setting), what, "remove it" + _OR_NONE)
