"""From the arms' openings, closings and eligibility to the engine's plans."""

from collections.abc import Iterator

from trialconduct.analyses.adjustment import covariates_in
from trialconduct.core.design import Design
from trialconduct.core.errors import Problem, suggest
from trialconduct.patients.eligibility import Rules, rule_problems
from trialconduct.patients.population import Patients
from trialconduct.plan.plan import ArmPlan
from trialconduct.scenario.settings.arms import ArmSettings, OpensAfter
from trialconduct.scenario.settings.model import ScenarioSettings


def experimental(settings: ScenarioSettings) -> dict[str, ArmSettings]:
    """The arms by name, less the control. A trial's only arm is experimental."""
    arms = list(settings.arms.items())
    return dict(arms[1:] if len(arms) > 1 else arms)


def _waits_for(arm: ArmSettings) -> str | None:
    return arm.opens.after_closing if isinstance(arm.opens, OpensAfter) else None


def platform_problems(settings: ScenarioSettings, design: Design) -> Iterator[Problem]:
    """Arms that can never open, faulty eligibility rules, and platform settings on the control."""
    arms = experimental(settings)
    for name, arm in settings.arms.items():
        if name not in arms:
            for key in arm.platform_keys():
                what = "the control takes anyone, for as long as another arm is open"
                yield Problem(("arms", name, key), what, "set it on the experimental arms")
            continue
        if isinstance(arm.eligible, dict):
            for problem in rule_problems(arm.eligible, design):
                yield problem.under("arms", name, "eligible")
        if fault := _opening_fault(name, arms, design):
            yield Problem(("arms", name, "opens"), *fault, given=("arms",))
    if all(isinstance(arm.opens, OpensAfter) for arm in arms.values()):
        mend = "open one at the start, or at a date"
        yield Problem(("arms",), "every arm waits for the others, so none ever opens", mend)


def _opening_fault(
    name: str, arms: dict[str, ArmSettings], design: Design
) -> tuple[str, str] | None:
    opens, closes = arms[name].opens, arms[name].closes
    if isinstance(opens, float) and isinstance(closes, float) and closes <= opens:
        return f"the arm closes at {closes}, before it has opened", "count both from day 0"
    if not isinstance(opens, OpensAfter):
        return None
    awaited = opens.after_patients or opens.after_experimental_patients or 0
    if design.max_patients and awaited >= design.max_patients:
        return "the trial is full by then", "lower it, or raise `accrual.max_patients`"
    if opens.after_closing and opens.after_closing not in arms:
        return f"'{opens.after_closing}' is no experimental arm", suggest(opens.after_closing, arms)
    other = opens.after_closing
    for _ in arms:
        if other == name:
            return "it waits, in the end, for its own closing", "open one of these arms another way"
        other = _waits_for(arms[other]) if other in arms else None
    return None


def platform_notes(settings: ScenarioSettings, design: Design) -> Iterator[str]:
    """Warnings of a `max_open_arms` that never binds, and of bias from borrowed controls."""
    if (settings.enrollment.max_open_arms or 0) >= len(experimental(settings)):
        yield "`max_open_arms` has room for every experimental arm, so it changes nothing."
    rules = [
        arm.eligible for arm in experimental(settings).values() if isinstance(arm.eligible, dict)
    ]
    adjusted = covariates_in(settings.analysis.adjust_for, design)
    names = {name for rule in rules for name in rule} - set(adjusted)
    if names and len(settings.arms) > 2 and settings.analysis.controls != "concurrent":
        yield (
            f"Eligibility by {', '.join(sorted(names))} changes who the controls are as arms come "
            "and go. If that bears on the outcome, borrowing is biased even with no drift; "
            "`adjust_for` lessens it."
        )


def plan_arms(settings: ScenarioSettings, design: Design) -> dict[int, ArmPlan]:
    """Each experimental arm's opening, closing, cap and eligibility, by its number from 1."""
    plans = {}
    for number, arm in enumerate(experimental(settings).values(), 1):
        opens, other = arm.opens, _waits_for(arm)
        plans[number] = ArmPlan(
            opens.delay if isinstance(opens, OpensAfter) else opens,
            opens.after_patients if isinstance(opens, OpensAfter) else None,
            opens.after_experimental_patients if isinstance(opens, OpensAfter) else None,
            design.arms.index(other) if other else None,
            arm.closes,
            arm.max_patients,
            Rules(arm.eligible, design) if isinstance(arm.eligible, dict) else arm.eligible,
        )
    return plans


def unfillable_arms(
    plans: dict[int, ArmPlan], design: Design, typical: Patients
) -> Iterator[Problem]:
    """A problem for each arm whose eligibility rules admit none of the typical patients."""
    for arm, plan in plans.items():
        rules = plan.eligible
        if isinstance(rules, Rules) and not any(map(rules.admit, typical.baselines)):
            key = ("arms", design.arms[arm], "eligible")
            yield Problem(
                key, "nobody in the population meets it", "check the limits and their units"
            )
