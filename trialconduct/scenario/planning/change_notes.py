"""Where changes under way do not keep the type I error, or leave a misleading estimate."""

from collections.abc import Iterator

from trialconduct.core.change_rules import (
    ResizeSettings,
    RestrictSettings,
)
from trialconduct.core.errors import dotted
from trialconduct.plan.plan import Plan
from trialconduct.plan.stages import Split
from trialconduct.plan.success import stops_by_regions
from trialconduct.scenario.planning.placed_rules import PlacedRule, placed_monitors, placed_rules
from trialconduct.scenario.settings.by_outcome import by_outcome
from trialconduct.scenario.settings.model import ScenarioSettings


def change_notes(trial: Plan, settings: ScenarioSettings) -> Iterator[str]:
    """What an author should know of these rules, and of plugins that change the trial."""
    rules, monitors = placed_rules(trial, settings), list(placed_monitors(trial, settings))
    for key in (key for key, monitor, _ in monitors if monitor.kind.changes_the_trial):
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
    if not (unblinded := [each for each in rules if not each.is_blinded]):
        return
    name = f"`{dotted(unblinded[0].key)}`"
    yield (
        f"After {name}, the test allows for the change. The estimate and its interval do not, and "
        "can overstate the effect."
    )
    for key in (key for key, monitor, _ in monitors if stops_by_regions(monitor.settings)):
        yield f"`{dotted(key)}` goes by that interval, so {name} can inflate its type I error."
    for each in unblinded:
        yield from _inflation_notes(each, trial)


def _inflation_notes(placed: PlacedRule, trial: Plan) -> Iterator[str]:
    """The ways in which an unblinded rule reaches past what the combination test allows for."""
    rule, name = placed.rule, f"`{dotted(placed.key)}`"
    tested = [each for each in trial.outcomes if each.is_hypothesis]
    if isinstance(rule, RestrictSettings) and any(each.end.event_target for each in tested):
        yield (
            "A restriction slows enrollment, so the trial's events come later, and the first "
            f"stage is followed for longer. That lets {name} inflate the type I error."
        )
    for other, split in zip(trial.outcomes, placed.splits(trial), strict=True):
        is_lengthened = isinstance(rule, ResizeSettings) and other.design.outcome == "survival"
        is_exposed = split is Split.AT_THE_LOOK or is_lengthened
        if other is not placed.plan and other.is_hypothesis and is_exposed:
            yield (
                f"{name} can inflate the type I error for '{other.design.outcome_name}': it sees "
                f"'{placed.plan.design.outcome_name}' for patients who count in that outcome's "
                "second stage, or whose follow-up it lengthens. Run it with no effect to see how "
                "much."
            )
