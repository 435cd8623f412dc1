"""Response-adaptive allocation, tempered as Thall and Wathen (2007) advise."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from trialconduct.core.design import CONTROL, Design
from trialconduct.core.errors import Problem
from trialconduct.core.events import Dropout, Outcome, Randomization
from trialconduct.core.looks import Step
from trialconduct.core.methods import Randomizer, RandomizerSettings
from trialconduct.core.settings import CHOICE, Chance, Count, Number
from trialconduct.core.view import View
from trialconduct.stats.kernels import compiled
from trialconduct.stats.linear import add_to_group, new_groups
from trialconduct.stats.thompson import chances_of_being_highest, with_floor

_ROUNDING = 1e-9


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


class _Seen(NamedTuple):
    """What had been seen on one arm by some day."""

    outcomes: float = 0.0
    mean: float = 0.0
    squares: float = 0.0
    """The sum of the outcomes' squared distances from their mean."""
    time_at_risk: float = 0.0
    """In days. It has a meaning only for survival."""


class _ArmResults:
    """The outcomes and the follow-up on one arm, as they come in."""

    def __init__(self) -> None:
        self.groups = new_groups()
        self.starts: dict[int, float] = {}
        """The day of randomization of each patient who is still followed."""
        self._sum_of_starts = self._finished_days = 0.0

    def follow(self, patient: int, day: float) -> None:
        """Start the patient's time at risk on this day."""
        self.starts[patient] = day
        self._sum_of_starts += day

    def end(self, patient: int, day: float, followed: float | None = None) -> None:
        """End the patient's time at risk: after `followed` days if given, else on this day."""
        start = self.starts.pop(patient)
        self._sum_of_starts -= start
        self._finished_days += day - start if followed is None else followed

    def seen_on(self, day: float) -> _Seen:
        """As they stand, on this day."""
        at_risk = self._finished_days + len(self.starts) * day - self._sum_of_starts
        return _Seen(self.groups[0], self.groups[2], self.groups[4], at_risk)


class ResponseAdaptive(Randomizer):
    """Shares patients among the arms by each one's tempered posterior chance of being best."""

    name = "response_adaptive"
    settings: ResponseAdaptiveSettings

    def start(self) -> None:
        """Begin with no results, and settle whether higher or lower is better."""
        self._results: defaultdict[int, _ArmResults] = defaultdict(_ArmResults)
        self._sign = -1 if self.settings.completed(self.design).better == "lower" else 1
        self._seen: dict[int, _Seen] = {}
        """By arm, as of the last update."""
        self._chances: dict[tuple[int, ...], list[float]] = {}
        """For each set of arms that has been on offer since then."""
        self._outcomes, self._updated_on = 0, 0.0

    def on_randomization(self, event: Randomization, view: View) -> None:
        """Start to count the patient's time at risk."""
        self._results[event.arm].follow(event.patient, event.day)

    def on_outcome(self, event: Outcome, view: View) -> None:
        """Add the outcome to its arm's results. For survival, it is the patient's time at risk."""
        self._update_by_calendar(event.day)
        add_to_group(self._results[event.arm].groups, 0, event.value)
        self._results[event.arm].end(event.patient, event.day, event.value)
        self._outcomes += 1
        if isinstance(every := self.settings.update_every, int) and not self._outcomes % every:
            self._update(event.day)

    def on_dropout(self, event: Dropout, view: View) -> None:
        """End the patient's time at risk on the day that the dropout is reported."""
        self._update_by_calendar(event.day)
        self._results[event.arm].end(event.patient, event.day)

    def assign(self, patient: int, arms: tuple[int, ...], view: View) -> list[float]:
        """Each arm's chance, by what had been seen at the last update."""
        if self.settings.update_every is None:
            self._update(view.day)
        self._update_by_calendar(view.day)
        if arms not in self._chances:
            self._chances[arms] = self._chances_among(arms)
        return self._chances[arms]

    def _update_by_calendar(self, today: float) -> None:
        """Hold any update whose day has come. Nothing has been taken in since that day."""
        if isinstance(every := self.settings.update_every, float):
            due = every * math.floor(today / every + _ROUNDING)
            if due > self._updated_on:
                self._update(due)

    def _update(self, day: float) -> None:
        self._seen = {arm: results.seen_on(day) for arm, results in self._results.items()}
        self._chances, self._updated_on = {}, day

    def _chances_among(self, arms: tuple[int, ...]) -> list[float]:
        """Those past `burn_in` divide their joint share by how they look.

        The others keep the share of their weight, and a protected control keeps `control_share`.
        """
        settings, weights = self.settings, self.design.weights
        free = arms[1:] if settings.control_share else arms
        control_share = settings.control_share or 0.0
        per_weight = (1 - control_share) / sum(weights[arm] for arm in free)
        shares = {CONTROL: control_share} | {arm: weights[arm] * per_weight for arm in free}
        adapting = [
            arm for arm in free if self._seen.get(arm, _Seen()).outcomes >= settings.burn_in
        ]
        if len(adapting) > 1:
            means, sds = map(np.array, zip(*self._beliefs(adapting), strict=True))
            best = compiled(chances_of_being_highest)(self._sign * means, sds).tolist()
            pulls = [
                weights[arm] * chance**settings.tempering
                for arm, chance in zip(adapting, best, strict=True)
            ]
            scale = sum(shares[arm] for arm in adapting) / sum(pulls)
            adapted = with_floor([pull * scale for pull in pulls], settings.floor)
            shares.update(zip(adapting, adapted, strict=True))
        return [shares[arm] for arm in arms]

    def _beliefs(self, arms: list[int]) -> Iterator[tuple[float, float]]:
        """The mean and sd of a normal belief about each arm's mean, log odds or log hazard."""
        results = [self._seen[arm] for arm in arms]
        df = sum(each.outcomes - 1 for each in results)
        variance = sum(each.squares for each in results) / df or 1e-100
        for each in results:
            count, mean = each.outcomes, each.mean
            if self.design.outcome == "survival":
                yield math.log(count / max(each.time_at_risk, 1e-9)), 1 / math.sqrt(count)
            elif self.design.outcome == "binary":
                yes, no = count * mean + 0.5, count * (1 - mean) + 0.5
                yield math.log(yes / no), math.sqrt(1 / yes + 1 / no)
            else:
                yield mean, math.sqrt(variance / count)
