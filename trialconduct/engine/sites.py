"""Sites: each opens, and brings its patients one after another, until it or enrollment closes."""

from collections.abc import Callable

import simpy

from trialconduct.core.events import Arrival, Bus, HoldEnded, HoldStarted, SiteOpened
from trialconduct.core.ledger import Ledger
from trialconduct.core.streams import Streams
from trialconduct.core.units import NEVER, ticks
from trialconduct.engine.caps import Caps
from trialconduct.engine.clock import ARMS, ARRIVALS, REVIEWS, Clock, Process
from trialconduct.engine.intake import Intake
from trialconduct.engine.rescue import hold_review
from trialconduct.plan.plan import Plan
from trialconduct.plan.recruitment import Site

# Given a patient's number, site and tick of arrival, gives what is known of them then.
Meet = Callable[[int, int, int], tuple[float, ...]]


class Sites:
    """Plays the arrival times that the plan's recruitment draws."""

    def __init__(
        self,
        clock: Clock,
        ledger: Ledger,
        bus: Bus,
        plan: Plan,
        meet: Meet,
        intake: Intake,
        caps: Caps | None,
    ) -> None:
        self._clock, self._ledger, self._bus, self._plan = clock, ledger, bus, plan
        self._meet, self._intake, self._caps = meet, intake, caps
        self._supply = plan.most_arrivals
        self._recruiting: set[int] = set()
        self._is_over = False

    def start(self, streams: Streams) -> None:
        """Start a process for each site, and those that keep the whole network's calendar."""
        clock, sites = self._clock, self._plan.recruitment.sites(streams)
        self._recruiting = set(range(len(sites)))
        reviews = self._plan.network.reviews or (None,) * len(sites)
        verdicts = {
            review: clock.start(hold_review(clock, self._ledger, self._bus, review))
            for review in dict.fromkeys(filter(None, reviews))
        }
        for number, (site, review) in enumerate(zip(sites, reviews, strict=True)):
            clock.start(self._run_site(number, site, verdicts[review] if review else None))
        clock.start(self._announce_holds())
        if self._caps:
            clock.start(self._mind_the_caps(self._caps))

    def _run_site(self, number: int, site: Site, is_needed: simpy.Event | None) -> Process:
        """A site's life. A rescue site first waits to hear whether it is needed."""
        if is_needed is None or (yield is_needed):
            if self._plan.network.names and site.opens.item() < NEVER:
                self._clock.start(self._open(number, site.opens.item()))
            yield from self._recruit(number, site)
        self._recruiting.discard(number)
        self._end_if_nobody_can_come()

    def _open(self, number: int, tick: int) -> Process:
        """The arrival times allow for the opening already, so it is only put on record."""
        yield self._clock.at(tick, ARMS)
        if not (self._ledger.enrollment_closed or number in self._ledger.full_sites):
            self._ledger.opened_sites[number] = tick
            self._bus.announce(SiteOpened, self._plan.network.names[number])

    def _recruit(self, number: int, site: Site) -> Process:
        """Wait for the site's next patient, and send them on. A full site takes nobody."""
        clock, ledger, full_until = self._clock, self._ledger, -1
        for tick in site.ticks():
            if tick <= full_until:
                continue
            yield clock.at(tick, ARRIVALS + number)
            if ledger.enrollment_closed or self._is_over:
                return
            if number not in ledger.full_sites:
                self._arrive(number, tick)
                continue
            while self._caps and number in ledger.full_sites:
                yield self._caps.changed
            full_until = clock.now
        if (closes := site.closes.item()) > clock.now:
            # Until then, nobody knows that this patient was its last.
            yield clock.at(closes, ARRIVALS + number)

    def _arrive(self, site: int, tick: int) -> None:
        ledger, patient = self._ledger, len(self._ledger.arrived)
        ledger.arrived.append(tick)
        ledger.site.append(site)
        ledger.baseline.append(self._meet(patient, site, tick))
        self._bus.announce(Arrival, patient)
        self._intake.receive(patient)
        if patient + 1 == self._supply:
            self._end_arrivals()

    def _mind_the_caps(self, caps: Caps) -> Process:
        """When a site fills, see whether any is left, once its last patient has had their turn."""
        while not self._is_over:
            yield caps.changed
            yield self._clock.at(self._clock.now, REVIEWS)
            self._end_if_nobody_can_come()

    def _end_if_nobody_can_come(self) -> None:
        if self._recruiting <= self._ledger.full_sites:
            self._end_arrivals()

    def _end_arrivals(self) -> None:
        if not (self._is_over or self._ledger.enrollment_closed):
            self._is_over = True
            self._intake.expect_nobody()

    def _announce_holds(self) -> Process:
        """The arrival times allow for the holds too."""
        for start, end in self._plan.recruitment.holds:
            for change, day in ((HoldStarted, start), (HoldEnded, end)):
                yield self._clock.at(ticks(day), ARMS)
                if self._ledger.enrollment_closed:
                    return
                self._bus.announce(change)
