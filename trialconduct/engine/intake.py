"""How patients are handed on, from the sites to enrollment."""

from typing import Protocol


class Intake(Protocol):
    """A part that takes patients before they are randomized: screening, caps or enrollment."""

    def receive(self, patient: int) -> None:
        """Take a patient who has just come."""

    def expect_nobody(self) -> None:
        """Take note that no more patients will come."""
