"""Rules for changing a trial that cannot work in it, or that do not keep its type I error."""

from collections.abc import Iterator
from typing import NamedTuple

from trialconduct import limits
from trialconduct.core.change_rules import (
    AtLook,
    ExtendSettings,
    KeepSettings,
    ResizeSettings,
    RestrictSettings,
    ReweightSettings,
)
from trialconduct.core.changes import is_blinded
from trialconduct.core.errors import Key, Problem, dotted, suggest
from trialconduct.core.methods import change_rules
from trialconduct.core.units import NEVER
from trialconduct.patients.eligibility import rule_problems
from trialconduct.plan.change_checks import ratio_problems, restriction_problems
from trialconduct.plan.change_rules import kind_of_change, new_weights
from trialconduct.plan.plan import MonitorPlan, Plan
from trialconduct.plan.size import planned_outcomes
from trialconduct.plan.stages import Split, split_of
from trialconduct.plan.success import stops_by_regions
from trialconduct.scenario.planning.resizing import resize_problems
from trialconduct.scenario.settings.by_outcome import by_outcome
from trialconduct.scenario.settings.model import ScenarioSettings

Faults = Iterator[Problem]


class _Placed(NamedTuple):
    """A rule, with its key in the scenario, its monitor, and the plan of that one's outcome."""

    key: Key
    rule: AtLook
    monitor: MonitorPlan
    plan: Plan

    def splits(self, trial: Plan) -> list[Split | None]:
        """How it splits each of the trial's outcomes into stages."""
        change, name = kind_of_change(self.rule, self.plan), self.plan.design.outcome_name
        return [split_of(each, [change], trial, name) for each in trial.outcomes]

    @property
    def is_blinded(self) -> bool:
        """Whether it never compares the arms."""
        return is_blinded(kind_of_change(self.rule, self.plan))


def _monitors(trial: Plan, settings: ScenarioSettings) -> Iterator[tuple[Key, MonitorPlan, Plan]]:
    own = by_outcome(settings)
    for plan in trial.outcomes:
        written = own[plan.design.outcome_name].monitors()
        yield from (
            (key, each, plan) for (key, _), each in zip(written, plan.monitors, strict=True)
        )


def _rules(trial: Plan, settings: ScenarioSettings) -> list[_Placed]:
    return [
        _Placed((*key, name), rule, monitor, plan)
        for key, monitor, plan in _monitors(trial, settings)
        for name, rule in change_rules(monitor.settings).items()
    ]


def change_problems(trial: Plan, settings: ScenarioSettings) -> Faults:
    """Why the monitors' rules cannot be applied to this trial."""
    rules = _rules(trial, settings)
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


def _look_problems(placed: _Placed) -> Faults:
    schedule, at_look = placed.monitor.schedule, placed.rule.at_look
    if not schedule.repeats and at_look > (interims := len(schedule.listed) - schedule.ends_trial):
        what = f"the monitor has {interims} interim look{'s' * (interims != 1)}"
        yield Problem(("at_look",), what, "name one of those, or add a look before the final one")
    elif at_look <= len(schedule.listed) and schedule.listed[at_look - 1].tick == NEVER:
        outcomes = schedule.listed[at_look - 1].outcomes
        if NEVER > outcomes >= max(planned_outcomes(placed.plan, arm) for arm in placed.plan.arms):
            what = "that look has all the planned outcomes, so nothing is left to change"
            yield Problem(("at_look",), what, "name an earlier look")


def _test_problems(trial: Plan, settings: ScenarioSettings, cause: Key) -> Faults:
    why = f"`{dotted(cause)}` needs the combination test"
    if trial.randomization_test:
        yield Problem(("analysis", "test"), why, "use the model's test")
    for key, monitor, _ in _monitors(trial, settings):
        for setting, is_used in (
            ("pause", monitor.settings.pause),
            ("estimates", getattr(monitor.settings, "estimates", False)),
            ("overrun", monitor.settings.overrun == "deletion"),
        ):
            if is_used:
                yield Problem((*key, setting), f"{why}, which it does not allow for", "remove it")


def _problems_of(placed: _Placed, trial: Plan) -> Faults:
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
        return
    if (weights := new_weights(rule, plan)) == plan.design.weights:
        yield Problem(("weights",), "the arms have these weights already", "change one")
    yield from ratio_problems(weights, plan)


def change_notes(trial: Plan, settings: ScenarioSettings) -> Iterator[str]:
    """Where the design would not keep its type I error, or its estimates mislead."""
    rules = _rules(trial, settings)
    for key, monitor, _ in _monitors(trial, settings):
        if monitor.kind.changes_the_trial:
            yield (
                f"`{dotted(key)}` may change the trial. The type I error is kept if it makes one "
                "unblinded change, on its own outcome's results, and returns it even where all is "
                "to stay as planned. Run it with no effect to see."
            )
    for each in rules:
        analysis = by_outcome(settings)[each.plan.design.outcome_name].analysis
        is_adjusted = analysis.adjust_for or analysis.strata
        if isinstance(each.rule, ResizeSettings) and each.is_blinded and is_adjusted:
            yield (
                f"`{dotted(each.key)}` goes by the pooled outcomes, and takes no account of what "
                "the analysis adjusts for. It may ask for more patients than that analysis needs."
            )
    unblinded = [each for each in rules if not each.is_blinded]
    if not unblinded:
        return
    name, plan = f"`{dotted(unblinded[0].key)}`", unblinded[0].plan
    yield (
        f"After {name}, the test allows for the change. The estimate and its interval do not, and "
        "can overstate the effect."
    )
    for key, monitor, _ in _monitors(trial, settings):
        if stops_by_regions(monitor.settings):
            yield f"`{dotted(key)}` goes by that interval, so {name} can inflate its type I error."
    for each in unblinded:
        is_by_events = any(o.is_hypothesis and o.end.event_target for o in trial.outcomes)
        if isinstance(each.rule, RestrictSettings) and is_by_events:
            yield (
                f"A restriction slows enrollment, so the trial's events come later, and the first "
                f"stage is followed for longer. That lets {name} inflate the type I error a little."
            )
    moves_events = any(isinstance(each.rule, ResizeSettings) for each in unblinded)
    keeps_only = all(isinstance(each.rule, KeepSettings) for each in unblinded)
    for other in trial.outcomes:
        is_exposed = other.tester or (moves_events and other.design.outcome == "survival")
        if other is not plan and other.is_hypothesis and is_exposed and not keeps_only:
            yield (
                f"{name} can inflate the type I error for '{other.design.outcome_name}': it sees "
                f"'{plan.design.outcome_name}' for patients who count in that outcome's second "
                "stage, or whose follow-up it lengthens. Run it with no effect to see how much."
            )
