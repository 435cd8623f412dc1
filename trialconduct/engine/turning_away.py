"""Turning patients away, which enrollment, allocation and the arms may each have to do."""

from trialconduct.core.events import Bus, TurnedAway
from trialconduct.core.ledger import Ledger


def turn_away(ledger: Ledger, bus: Bus, patient: int, reason: str) -> None:
    """Record, and announce, that this patient will not be randomized."""
    ledger.turned_away[patient] = reason
    bus.announce(TurnedAway, patient, reason)
