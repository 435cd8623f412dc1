"""Response-adaptive allocation, tempered as Thall and Wathen (2007) advise."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from trialconduct.core.design import Design
from trialconduct.core.errors import Problem
from trialconduct.core.events import Dropout, Outcome, Randomization
from trialconduct.core.looks import Step
from trialconduct.core.methods import Randomizer, RandomizerSettings
from trialconduct.core.settings import CHOICE, Chance, Count, Number
from trialconduct.core.view import View
from trialconduct.randomizers.adapting import (
    Adapting,
    chances_among,
    no_results,
    take_dropout,
    take_outcome,
    take_patient,
    update_for_patient,
)
from trialconduct.stats.kernels import compiled


class ResponseAdaptiveSettings(RandomizerSettings):
    """Favours the arms that look best, on the outcomes that have arrived."""

    burn_in: Annotated[Count, Field(ge=2)] = 10
    """An arm keeps the share of its weight until it has this many outcomes, or events."""
    tempering: Annotated[Number, Field(ge=0, le=10)] = 0.5
    """The power to which the chance of being best is raised: 0 never adapts, 1 is Thompson's."""
    floor: Annotated[Number, Field(ge=0, le=0.5)] = 0.05
    """The least chance of an adapting arm."""
    control_share: Chance | None = None
    """Protects the control at this chance; only the experimental arms then adapt."""
    better: Annotated[Literal["higher", "lower"], CHOICE] | None = None
    """Of the mean, risk or hazard. Left out: as `analysis.better` or `alternative` says; failing
    both, lower for hazards and otherwise higher.
    """
    update_every: Step | None = None
    """Work the chances out only after each so many outcomes over all arms, or each such time from
    day 0, and keep them in between. Left out: afresh for each patient.
    """

    def completed(self, design: Design) -> Self:
        """These settings with `better` filled in: the design's side of benefit, or else higher."""
        usual = "lower" if design.benefit_side < 0 else "higher"
        return self.model_copy(update={"better": self.better or usual})

    def notes(self, design: Design) -> Iterator[str]:
        """Warn if the trial is too small to adapt, or `better` is a guess or favours harm."""
        if self.burn_in >= (design.most_patients or math.inf):
            yield "The trial is too small to get past `burn_in`, so it never adapts."
        every = self.update_every
        if isinstance(every, int) and every >= (design.most_patients or math.inf):
            yield "The trial is too small to reach `update_every`, so it never adapts."
        side = 1 if self.completed(design).better == "higher" else -1
        if self.better is None and not design.benefit_side:
            yield "The randomizer takes higher as better. Set `analysis.better` to say which is."
        elif side == -design.benefit_side:
            yield f"The randomizer favours {self.better} outcomes, which the analysis calls harm."

    def problems(self, design: Design) -> Iterator[Problem]:
        """Refuse a `control_share` in a trial of two arms, where it leaves nothing to adapt."""
        if self.control_share and len(design.arms) == 2:
            what = "with one experimental arm, it leaves nothing to adapt"
            yield Problem(("control_share",), what, "use `floor` instead", ("arms",))

    def looks_at_outcomes(self) -> bool:
        """True, which rules out a randomization test."""
        return True

    def rule(self, design: Design) -> Adapting:
        """These settings, as the kernels take them."""
        every = self.update_every
        return Adapting(
            weights=np.array(design.weights, float),
            burn_in=self.burn_in,
            tempering=float(self.tempering),
            floor=float(self.floor),
            control_share=float(self.control_share or 0),
            sign=-1 if self.completed(design).better == "lower" else 1,
            is_binary=design.outcome == "binary",
            is_survival=design.outcome == "survival",
            every_outcomes=every if isinstance(every, int) else 0,
            every_days=float(every) if isinstance(every, float) else 0.0,
        )


class ResponseAdaptive(Randomizer):
    """Shares patients among the arms by each one's tempered posterior chance of being best."""

    name = "response_adaptive"
    settings: ResponseAdaptiveSettings

    def start(self) -> None:
        """Begin with no results."""
        self._rule = self.settings.rule(self.design)
        self._results = no_results(self._rule)
        self._since: dict[int, float] = {}
        """The day of randomization of each patient who is still followed."""
        self._updates = 0
        self._chances: dict[tuple[int, ...], list[float]] = {}
        """For each set of arms that has been on offer since the last update."""

    def on_randomization(self, event: Randomization, view: View) -> None:
        """Start to count the patient's time at risk."""
        self._since[event.patient] = event.day
        take_patient(self._results, event.arm, event.day)

    def on_outcome(self, event: Outcome, view: View) -> None:
        """Add the outcome to its arm's results."""
        since = self._since.pop(event.patient)
        take_outcome(self._rule, self._results, event.arm, since, event.day, event.value)

    def on_dropout(self, event: Dropout, view: View) -> None:
        """End the patient's time at risk."""
        take_dropout(
            self._rule, self._results, event.arm, self._since.pop(event.patient), event.day
        )

    def assign(self, patient: int, arms: tuple[int, ...], view: View) -> list[float]:
        """Each arm's chance, by what had been seen at the last update."""
        if (updates := update_for_patient(self._rule, self._results, view.day)) > self._updates:
            self._updates, self._chances = updates, {}
        if arms not in self._chances:
            found = compiled(chances_among)(self._rule, self._results, np.array(arms))
            self._chances[arms] = found.tolist()
        return self._chances[arms]
