"""Rescue: a group of sites is called on only if enrollment is behind at its review."""

from collections.abc import Generator
from typing import Any

import simpy

from trialconduct.core.events import Bus, RescueReviewed
from trialconduct.core.ledger import Ledger
from trialconduct.engine.clock import REVIEWS, Clock
from trialconduct.plan.network import Review


def hold_review(
    clock: Clock, ledger: Ledger, bus: Bus, review: Review
) -> Generator[simpy.Event, Any, bool]:
    """Wait for the review, and count the randomized. It ends with whether the sites are needed."""
    yield clock.at(review.tick, REVIEWS)
    if ledger.enrollment_closed:
        return False
    randomized = len(ledger.arm)
    is_behind = review.is_behind(randomized)
    bus.announce(RescueReviewed, review.group, randomized, review.wanted, is_behind)
    return is_behind
