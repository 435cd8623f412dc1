"""Rules for changing a trial that cannot work in it."""

from collections.abc import Iterator

from trialconduct import limits
from trialconduct.core.change_rules import (
    ExtendSettings,
    KeepSettings,
    ResizeSettings,
    RestrictSettings,
    ReweightSettings,
)
from trialconduct.core.errors import Key, Problem, dotted, suggest
from trialconduct.core.units import NEVER
from trialconduct.patients.eligibility import rule_problems
from trialconduct.plan.change_checks import ratio_problems, restriction_problems
from trialconduct.plan.change_rules import new_weights
from trialconduct.plan.plan import Plan
from trialconduct.plan.size import planned_outcomes
from trialconduct.scenario.planning.placed_rules import PlacedRule, placed_monitors, placed_rules
from trialconduct.scenario.planning.resizing import resize_problems
from trialconduct.scenario.settings.model import ScenarioSettings

Faults = Iterator[Problem]


def change_problems(trial: Plan, settings: ScenarioSettings) -> Faults:
    """Why the monitors' rules cannot be applied to this trial."""
    rules = placed_rules(trial, settings)
    for each in rules:
        if trial.n_of_1 or trial.past or trial.design.is_single_arm:
            yield Problem(
                each.key, "it needs a trial with a control, simulated from day 0", "remove it"
            )
        else:
            problems = (*_look_problems(each), *_problems_of(each, trial))
            yield from (problem.under(*each.key) for problem in problems)
    staging = [each for each in rules if any(each.splits(trial))]
    for each in staging[1:]:
        first = staging[0]
        if each.monitor is not first.monitor or each.rule.at_look != first.rule.at_look:
            what = "the combination test has two stages, and so allows for a change at one look"
            yield Problem(each.key, what, f"decide it at the same look as `{dotted(first.key)}`")
    for each in [each for each in rules if isinstance(each.rule, ResizeSettings)][1:]:
        yield Problem(each.key, "an earlier rule sets the size already", "keep one")
    if staging:
        yield from _test_problems(trial, settings, staging[0].key)


def _look_problems(placed: PlacedRule) -> Faults:
    schedule, at_look = placed.monitor.schedule, placed.rule.at_look
    if not schedule.repeats and at_look > (interims := len(schedule.listed) - schedule.ends_trial):
        what = f"the monitor has {interims} interim look{'s' * (interims != 1)}"
        yield Problem(("at_look",), what, "name one of those, or add a look before the final one")
    elif at_look <= len(schedule.listed) and schedule.listed[at_look - 1].tick == NEVER:
        outcomes = schedule.listed[at_look - 1].outcomes
        planned = max(planned_outcomes(placed.plan, arm) for arm in placed.plan.arms)
        if planned <= outcomes < NEVER and placed.plan.is_hypothesis:
            what = "that look has all the planned outcomes, so nothing is left to change"
            yield Problem(("at_look",), what, "name an earlier look")


def _test_problems(trial: Plan, settings: ScenarioSettings, cause: Key) -> Faults:
    why = f"`{dotted(cause)}` needs the combination test"
    if trial.randomization_test:
        yield Problem(("analysis", "test"), why, "use the model's test")
    for key, monitor, _ in placed_monitors(trial, settings):
        for setting, is_used in (
            ("pause", monitor.settings.pause),
            ("estimates", getattr(monitor.settings, "estimates", False)),
            ("overrun", monitor.settings.overrun == "deletion"),
        ):
            if is_used:
                yield Problem((*key, setting), f"{why}, which it does not allow for", "remove it")


def _problems_of(placed: PlacedRule, trial: Plan) -> Faults:
    rule, plan = placed.rule, placed.plan
    compares = not isinstance(rule, ReweightSettings) or rule.if_z_above is not None
    if isinstance(rule, KeepSettings | RestrictSettings | ReweightSettings):
        is_selection = not isinstance(rule, ReweightSettings)
        judged = [plan, *(each for each in trial.outcomes if each.is_hypothesis and is_selection)]
        if compares and not all(each.design.benefit_side for each in judged):
            what = "nothing says whether a higher or a lower outcome is better"
            yield Problem((), what, "set `analysis.better`, or `analysis.alternative`")
        has_caps = plan.design.max_patients or all(each.max_patients for each in plan.arms.values())
        if not has_caps:
            yield Problem(
                (), "it needs a planned size, to weigh the stages by", "set `accrual.max_patients`"
            )
    match rule:
        case ResizeSettings():
            yield from resize_problems(rule, plan)
        case ExtendSettings() if not any(map(_has_dated_end, trial.outcomes)):
            mend = "give the outcome a `follow_up`, the final look a date, or set `max_duration`"
            yield Problem((), "the trial's end has no date to put off", mend)
        case KeepSettings():
            yield from _keep_problems(rule, trial)
        case RestrictSettings():
            yield from _restrict_problems(rule, trial)
        case ReweightSettings():
            yield from _reweight_problems(rule, plan)


def _has_dated_end(plan: Plan) -> bool:
    end = plan.end
    return end.waits_for_limit or end.postponed(1)._replace(time_limit=end.time_limit) != end


def _keep_problems(rule: KeepSettings, trial: Plan) -> Faults:
    if rule.best >= len(trial.arms):
        what = f"the trial has {len(trial.arms)} experimental arm{'s' * (len(trial.arms) > 1)}"
        yield Problem(("best",), what, "keep fewer, or add arms")
    opens_late = any(
        each.opens or each.after_patients or each.after_experimental_patients or each.after_closing
        for each in trial.arms.values()
    )
    if opens_late or trial.max_open_arms < len(trial.arms):
        what = "it chooses among arms that are all open from the start"
        yield Problem((), what, "remove `opens` and `max_open_arms`")
    testers = [each.tester for each in trial.outcomes if each.tester]
    if not testers and len(trial.hypotheses) > limits.SELECTED_HYPOTHESES:
        what = "the closed test has too many hypotheses"
        yield Problem((), what, f"keep arms times outcomes to {limits.SELECTED_HYPOTHESES}")
    if any(
        not (each.schedule.ends_trial or getattr(each.settings, "planned_outcomes", None))
        for each in testers
    ):
        what = "an arm that is kept gets more outcomes than the efficacy boundaries expect"
        yield Problem((), what, "give their monitor `planned_outcomes`, or `last_look: final`")


def _restrict_problems(rule: RestrictSettings, trial: Plan) -> Faults:
    yield from (each.under("to") for each in rule_problems(rule.to, trial.design))
    yield from restriction_problems(trial)


def _reweight_problems(rule: ReweightSettings, plan: Plan) -> Faults:
    arms = plan.design.arms
    for name in (name for name in rule.weights if name not in arms):
        yield Problem(("weights", name), f"'{name}' is not an arm", suggest(name, arms))
    weights = new_weights(rule, plan)
    if weights == plan.design.weights and rule.weights.keys() <= set(arms):
        yield Problem(("weights",), "the arms have these weights already", "change one")
    yield from ratio_problems(weights, plan)
