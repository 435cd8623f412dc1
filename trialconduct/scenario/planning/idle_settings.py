"""Settings that a finished plan allows, but that can do nothing in it."""

from collections.abc import Iterator

from trialconduct.core.errors import dotted
from trialconduct.core.units import NEVER
from trialconduct.plan.plan import Plan
from trialconduct.scenario.planning.overrun import overrun_notes
from trialconduct.scenario.settings.model import ScenarioSettings


def idle_setting_notes(settings: ScenarioSettings, plan: Plan) -> Iterator[str]:
    """A sentence for each setting that the rest of the scenario leaves nothing to do."""
    design = plan.design
    yield from _randomizer_notes(settings, plan)
    if len(plan.arms) == 1 and not design.is_platform and plan.controls != "concurrent":
        yield "With one experimental arm, every control is concurrent: `controls` changes nothing."
    cap, supply = design.max_patients, design.supply
    if cap and supply and supply < cap:
        yield f"The file has {supply:,} patients, so `max_patients` ({cap:,}) is never reached."
    if settings.accrual.dates and settings.enrollment.screen_failure:
        yield (
            "`screen_failure` takes the rows of `accrual.dates` for candidates, and fails some. If "
            "the rows are patients who were randomized, remove it, or give the log as `so_far`."
        )
    for name, arm in settings.arms.items():
        if cap and (arm.max_patients or 0) > cap:
            yield f"The cap on '{name}' is never reached: the trial has at most {cap:,} patients."
    if settings.enrollment.batch_size == 1:
        yield "A `batch_size` of 1 randomizes each patient on arrival, as does leaving it out."
    for position, delayed in plan.delayed.items():
        if not delayed.is_used and (covariate := design.covariates[position]).is_delayed:
            yield (
                f"Neither the randomizer nor the analysis uses '{covariate.name}', so its being "
                "late or missing changes nothing."
            )
    yield from _monitor_notes(settings, plan)
    if plan.prices and plan.prices.per_country and not plan.network.countries:
        yield "The sites have no `country`, so `costs.per_country` is paid once."
    if plan.prices and plan.prices.per_screen_failure and not any(plan.enrollment.screen_failure):
        yield "Nobody fails screening, so `costs.per_screen_failure` is never paid."
    shares = [site.screen_failure for site in (settings.accrual.sites or {}).values()]
    if settings.enrollment.screen_failure and shares and None not in shares:
        yield "Every site has its own `screen_failure`, so that of `enrollment` changes nothing."


def _randomizer_notes(settings: ScenarioSettings, plan: Plan) -> Iterator[str]:
    yield from settings.randomizer.notes(plan.design)
    has_batches = plan.enrollment.batch_ticks or (plan.enrollment.batch_size or 1) > 1
    if plan.group_size < plan.randomizer.group_size and not has_batches:
        yield (
            "With no batches every patient is an odd one and gets a coin, so the covariates are "
            "not balanced. Set `enrollment.batch_every`, or remove `odd_patient`."
        )


def _monitor_notes(settings: ScenarioSettings, plan: Plan) -> Iterator[str]:
    outcome = plan.outcome
    is_followed = plan.design.outcome in ("survival", "count")
    is_prompt = not (is_followed or outcome.delay or outcome.entry_lag)
    yield from overrun_notes(settings, plan, is_prompt)
    for (key, written), monitor in zip(settings.monitors(), plan.monitors, strict=True):
        yield from written.notes(plan.design)
        name = dotted(key)
        if written.after_stop and is_prompt and not plan.n_of_1:
            yield f"Outcomes are known at once, so `{name}.after_stop` has no overrun to decide on."
        listed = monitor.schedule.listed
        is_interim = not (monitor.schedule.repeats or monitor.schedule.ends_trial)
        if len(listed) == 1 and is_interim and plan.is_hypothesis:
            last = min(plan.design.most_patients or NEVER, plan.end.events)
            if listed[0].outcomes == last < NEVER and listed[0].tick == NEVER:
                yield f"The only look of `{name}` comes with the last outcome, too late to stop."
