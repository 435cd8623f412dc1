"""Accrual: a process for each site, bringing patients until the trial closes."""

from __future__ import annotations

from itertools import chain, pairwise
from typing import TYPE_CHECKING

from trialconduct.core.events import Arrival, HoldEnded, HoldStarted, SiteOpened
from trialconduct.core.units import NEVER, TICKS_PER_DAY, ticks
from trialconduct.engine.clock import ARMS, ARRIVALS, Process
from trialconduct.plan.recruitment import Site

if TYPE_CHECKING:
    from trialconduct.engine.trial import Trial


class Accrual:
    def __init__(self, trial: Trial) -> None:
        self._trial = trial
        recruitment, clock = trial.plan.recruitment, trial.clock
        sites = recruitment.sites(trial.streams)
        self._recruiting = len(sites)
        self._supply = trial.plan.most_arrivals
        for number, site in enumerate(sites):
            clock.start(self._recruit(number, site))
        for name, site in zip(recruitment.site_names, sites, strict=False):
            opens = site.opens.item()
            self._announce(opens, SiteOpened(opens / TICKS_PER_DAY, name))
        for start, end in recruitment.holds:
            self._announce(ticks(start), HoldStarted(float(start)))
            self._announce(ticks(end), HoldEnded(float(end)))

    def _recruit(self, number: int, site: Site) -> Process:
        trial = self._trial
        clock, ledger, screening = trial.clock, trial.ledger, trial.screening
        enrollment, heard = trial.enrollment, trial.bus.listeners[Arrival]
        meet, supply, is_next = (trial.baselines or trial.cohort).meet, self._supply, clock.is_next
        arrived, receive, phase = ledger.arrived, screening.receive, ARRIVALS + number
        for tick, following in pairwise(chain(site.ticks(), [NEVER])):
            if not is_next(tick, phase):
                yield clock.at(tick, phase)
            patient = len(arrived)
            if enrollment.closed or patient == supply:
                return
            ledger.now = tick
            arrived.append(tick)
            ledger.baseline.append(meet(patient, number, tick))
            if heard:
                trial.bus.publish(Arrival(tick / TICKS_PER_DAY, patient))
            receive(patient, following > tick)
            if patient + 1 == supply:
                screening.expect_nobody()
                return
        if site.closes > ledger.now:  # until then, nobody knows that this patient was its last
            yield clock.at(site.closes, phase)
            ledger.now = site.closes
        self._recruiting -= 1
        if not self._recruiting:
            screening.expect_nobody()

    def _announce(self, tick: int, event: SiteOpened | HoldStarted | HoldEnded) -> None:
        """The arrival times allow for these already, so all that is left is to tell of them."""
        trial = self._trial

        def tell() -> Process:
            yield trial.clock.at(tick, ARMS)
            if not trial.enrollment.closed:
                trial.ledger.now = tick
                trial.bus.publish(event)

        if trial.bus.listeners[type(event)]:
            trial.clock.start(tell())
