"""An endpoint: one outcome of the trial, with its own truth, records and news."""

from trialconduct.core.events import Bus, OutcomeBus
from trialconduct.core.ledger import Ledger
from trialconduct.core.streams import Streams
from trialconduct.core.units import NEVER
from trialconduct.core.view import View
from trialconduct.engine.clock import Clock
from trialconduct.plan.cohort import Cohort
from trialconduct.plan.plan import Plan


class Endpoint:
    """The first one's ledger and bus are also those of the trial as a whole."""

    def __init__(self, plan: Plan, streams: Streams, ledger: Ledger, bus: Bus) -> None:
        self.name, self.plan, self.ledger, self.bus = plan.design.outcome_name, plan, ledger, bus
        if plan.dependence:
            streams = plan.dependence.streams(streams, self.name)
        self.cohort = Cohort(plan, streams)


def open_endpoints(plan: Plan, streams: Streams, clock: Clock) -> dict[str, Endpoint]:
    """One for each of the plan's outcomes, by name and in their order."""
    first = Ledger(len(plan.design.arms), lambda: clock.now)
    first.terms.max_patients = plan.design.max_patients or NEVER
    first.by_outcome.clear()
    views: dict[str, View] = {}
    first_bus = Bus(View(first, plan.design, views))
    endpoints = [Endpoint(plan, streams, first, first_bus)]
    for other in plan.others:
        ledger = first.beside()
        bus = OutcomeBus(View(ledger, other.design, views), first_bus)
        endpoints.append(Endpoint(other, streams, ledger, bus))
    for each in endpoints:
        first.by_outcome[each.name], views[each.name] = each.ledger, each.bus.view
    return {each.name: each for each in endpoints}
