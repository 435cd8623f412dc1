"""Complete randomization."""

from trialconduct.core.methods import Randomizer
from trialconduct.core.view import View


class Complete(Randomizer):
    """An independent draw for each patient, by the arms' weights."""

    name = "complete"

    def assign(self, patient: int, arms: tuple[int, ...], view: View) -> list[float]:
        """The weights of the arms on offer, whatever has gone before."""
        return [self.design.weights[arm] for arm in arms]
