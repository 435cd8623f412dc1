"""Sites: each brings its patients, one after another, until enrollment closes."""

from collections.abc import Callable
from typing import Protocol

from trialconduct.core.events import Arrival, Bus, HoldEnded, HoldStarted, SiteOpened
from trialconduct.core.ledger import Ledger
from trialconduct.core.streams import Streams
from trialconduct.core.units import ticks
from trialconduct.engine.clock import ARMS, ARRIVALS, Clock, Process
from trialconduct.plan.recruitment import Recruitment, Site

# Given a patient's number, site and tick of arrival, gives what is known of them then.
Meet = Callable[[int, int, int], tuple[float, ...]]


class Intake(Protocol):
    """Where the sites send their patients: to screening, or straight to enrollment."""

    def receive(self, patient: int) -> None:
        """Take a patient who has just come."""

    def expect_nobody(self) -> None:
        """Take note that no more patients will come."""


class Sites:
    """Plays the arrival times that the plan's recruitment draws, up to a `supply` of patients."""

    def __init__(
        self, clock: Clock, ledger: Ledger, bus: Bus, meet: Meet, intake: Intake, supply: int
    ) -> None:
        self._clock, self._ledger, self._bus = clock, ledger, bus
        self._meet, self._intake, self._supply = meet, intake, supply
        self._recruiting = 0

    def start(self, recruitment: Recruitment, streams: Streams) -> None:
        """Start a process for each site, and for each opening and hold that is to be announced."""
        sites = recruitment.sites(streams)
        self._recruiting = len(sites)
        for number, site in enumerate(sites):
            self._clock.start(self._recruit(number, site))
        # The arrival times allow for openings and holds already.
        for name, site in zip(recruitment.site_names, sites, strict=False):
            self._clock.start(self._announce_opening(name, site.opens.item()))
        for start, end in recruitment.holds:
            self._clock.start(self._announce_hold(HoldStarted, ticks(start)))
            self._clock.start(self._announce_hold(HoldEnded, ticks(end)))

    def _recruit(self, number: int, site: Site) -> Process:
        """Wait for the site's next patient, enter them in the ledger, and send them on."""
        clock, ledger = self._clock, self._ledger
        for tick in site.ticks():
            yield clock.at(tick, ARRIVALS + number)
            patient = len(ledger.arrived)
            if ledger.enrollment_closed or patient == self._supply:
                return
            ledger.arrived.append(tick)
            ledger.baseline.append(self._meet(patient, number, tick))
            self._bus.announce(Arrival, patient)
            self._intake.receive(patient)
            if patient + 1 == self._supply:
                self._intake.expect_nobody()
                return
        if site.closes > clock.now:  # until then, nobody knows that this patient was its last
            yield clock.at(site.closes, ARRIVALS + number)
        self._recruiting -= 1
        if not self._recruiting:
            self._intake.expect_nobody()

    def _announce_opening(self, name: str, tick: int) -> Process:
        yield self._clock.at(tick, ARMS)
        if not self._ledger.enrollment_closed:
            self._bus.announce(SiteOpened, name)

    def _announce_hold(self, change: type[HoldStarted | HoldEnded], tick: int) -> Process:
        yield self._clock.at(tick, ARMS)
        if not self._ledger.enrollment_closed:
            self._bus.announce(change)
