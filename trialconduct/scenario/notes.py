"""What a finished plan allows, but its author probably did not mean."""

from collections.abc import Iterator

from trialconduct.core.errors import dotted
from trialconduct.core.units import NEVER
from trialconduct.engine.plan import Plan
from trialconduct.scenario.model import ScenarioSettings


def plan_notes(settings: ScenarioSettings, plan: Plan) -> Iterator[str]:
    yield from settings.randomizer.notes(plan.design)
    if not plan.design.is_platform and plan.controls != "concurrent":
        yield "With one experimental arm, every control is concurrent: `controls` changes nothing."
    cap, supply = plan.design.max_patients, plan.design.supply
    if cap and supply and supply < cap:
        yield f"The file has {supply:,} patients, so `max_patients` ({cap:,}) is never reached."
    most = plan.design.most_patients or NEVER
    if (plan.outcome.max_events or 0) > most:
        yield f"`max_events` is never reached: the trial has at most {most:,} patients."
    for (key, written), monitor in zip(settings.monitors(), plan.monitors, strict=True):
        yield from written.notes(plan.design)
        beyond = [m.outcomes for m in monitor.schedule.listed if most < m.outcomes < NEVER]
        if beyond:
            yield (
                f"`{dotted(key)}.looks` has a look at {beyond[0]:,} outcomes, which never comes: "
                f"the trial has at most {most:,} patients."
            )
        if any(
            plan.last_tick < m.tick < NEVER and (m.both or m.outcomes == NEVER)
            for m in monitor.schedule.listed
        ):
            yield f"`{dotted(key)}.looks` has a look after `max_duration`, which never comes."
