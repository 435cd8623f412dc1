"""Caps on sites and countries: whoever passes screening takes a place, if one is left."""

import simpy

from trialconduct.core.events import Bus, SiteFilled, TurnedAway
from trialconduct.core.ledger import Ledger
from trialconduct.core.view import View
from trialconduct.engine import reasons
from trialconduct.engine.clock import Clock
from trialconduct.engine.intake import Intake
from trialconduct.engine.turning_away import turn_away
from trialconduct.plan.network import Network


class Caps:
    """Keeps the ledger's `full_sites`. A place is held from screening on, so no batch overfills."""

    def __init__(
        self, clock: Clock, ledger: Ledger, bus: Bus, network: Network, enrollment: Intake
    ) -> None:
        self._clock, self._ledger, self._bus = clock, ledger, bus
        self._network, self._enrollment = network, enrollment
        self._left_at_site, self._left_in_country = [*network.site_caps], [*network.country_caps]
        self._holders: set[int] = set()
        self.changed: simpy.Event = clock.event()
        """The event that a site next becomes full, or has a place again."""
        bus.subscribe(self)

    def receive(self, patient: int) -> None:
        """Give the patient a place and pass them on, or turn them away."""
        site = self._ledger.site[patient]
        if site in self._ledger.full_sites:
            turn_away(self._ledger, self._bus, patient, reasons.SITE_FULL)
            return
        self._holders.add(patient)
        self._change_places(site, -1)
        self._enrollment.receive(patient)

    def expect_nobody(self) -> None:
        """Pass on the news that no more patients will come."""
        self._enrollment.expect_nobody()

    def on_turned_away(self, event: TurnedAway, view: View) -> None:
        """A cap counts the randomized, so one who is turned away gives their place back."""
        if event.patient in self._holders and not self._ledger.enrollment_closed:
            self._change_places(self._ledger.site[event.patient], 1)

    def _change_places(self, site: int, change: int) -> None:
        network, country = self._network, self._network.country_of[site]
        self._left_at_site[site] += change
        self._left_in_country[country] += change
        if not self._left_in_country[country]:
            self._bus.announce(SiteFilled, "country", network.countries[country])
        elif not self._left_at_site[site]:
            self._bus.announce(SiteFilled, "site", network.names[site])
        elif site not in self._ledger.full_sites:
            return
        for each in network.sites_in(country):
            if self._left_at_site[each] and self._left_in_country[country]:
                self._ledger.full_sites.discard(each)
            else:
                self._ledger.full_sites.add(each)
        changed, self.changed = self.changed, self._clock.event()
        changed.succeed()
