"""Group sequential monitoring of a hypothesis that shares alpha (Maurer and Bretz 2013)."""

from trialconduct.core.events import Look
from trialconduct.core.methods import Stop
from trialconduct.monitors.group_sequential import EFFICACY, HARM, REJECTING, GroupSequential, Held
from trialconduct.monitors.sequential_plan import OPEN


class SharedAlpha(GroupSequential):
    """Spends only its present share of alpha. When that changes, its bounds are laid out afresh.

    It stops for futility, and for harm, where it would with the whole alpha.
    """

    _share = 1.0
    _looks_harmful = False

    def judge(self, look: Look) -> Stop | None:
        """As with any alpha. But no trial goes on through harm for want of a share of it."""
        stop = super().judge(look)
        if self._looks_harmful and not self._held[-1].is_final:
            self._stopped_for = HARM
            return Stop(HARM)
        return stop

    def describe(self, look: Look) -> dict[str, float | bool | str]:
        """Its present share of alpha too."""
        return super().describe(look) | {"share_of_alpha": self._share}

    def use(self, share: float) -> None:
        """Have this share of alpha from now on, as if it had had it from the start."""
        if share != self._share:
            self._share = share
            self._lay_out_bounds()
            if self._held and self._held[-1].is_final:
                self._stopped_for = self._verdict(self._held[-1].look, self._held[-1])

    @property
    def latest_look(self) -> Look | None:
        """The last that it has held."""
        return self._held[-1].look if self._held else None

    def latest_rejects(self) -> bool:
        """Whether the latest look passes its bound, as that now stands."""
        return bool(self._held) and self._verdict(self._held[-1].look, self._held[-1]) in REJECTING

    def judge_again(self) -> Stop:
        """Call for the stop that the latest look has earned by a larger share."""
        held = self._held[-1]
        self._stopped_for = reason = self._verdict(held.look, held)
        assert reason is not None
        return Stop(reason, not held.is_final, reason == EFFICACY)

    def _hold(self, look: Look, is_final: bool) -> Held:
        with_whole_alpha = super()._hold(look, is_final)
        self._looks_harmful = self._verdict(look, with_whole_alpha) == HARM
        self._lay_out_bounds()
        return self._held[-1]

    def _lay_out_bounds(self) -> None:
        plan = self._plan.with_share(self._share or 1.0)
        spent = [plan.nothing_spent]
        for place, (look, bounds, stage, is_final) in enumerate(self._held):
            critical = OPEN
            if self._share and look.estimate.can_test:
                critical = plan.spend(spent, stage, plan.fraction(look, is_final), is_final)
            at_share = bounds._replace(upper=critical.upper, lower=critical.lower)
            self._held[place] = Held(look, at_share, stage, is_final)
