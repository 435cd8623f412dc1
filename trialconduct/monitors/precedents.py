"""Group sequential monitors that share their work, among many trials of one design.

A monitor's answer follows from the circumstances of its looks, and from where each z lies among the
bounds. Few trials differ in those. So a real monitor is asked each question once, and its answer
is a precedent for every trial that comes to the same point.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, Self

from trialconduct.core.design import Design
from trialconduct.core.events import Look
from trialconduct.core.methods import Expectation, Stop
from trialconduct.monitors.group_sequential import (
    LOOK_DAYS,
    GroupSequential,
    Held,
    reads_the_estimate,
)
from trialconduct.monitors.sequential_plan import SequentialPlan, sequential_plan
from trialconduct.monitors.sequential_settings import GroupSequentialSettings
from trialconduct.stats.boundaries import Bounds

_MOST_ANSWERS = 10_000


class _Asked(GroupSequential):
    """A real monitor, which takes down the bounds that it sets a z against."""

    _applied: tuple[float, ...] = ()

    def branch(self) -> Self:
        """A copy, which can go on while this one stays as it is."""
        other = object.__new__(type(self))  # many times quicker than `copy.copy`
        vars(other).update(
            vars(self), _spent=self._spent.copy(), _held=self._held.copy(), _applied=()
        )
        return other

    def turning_points(self) -> list[float]:
        """Every z at which what it has said since it branched could have been different."""
        return sorted({0.0, *self._applied, *(-z for z in self._applied)})

    def _as_applied(self, held: Held, look: Look) -> Bounds:
        bounds = super()._as_applied(held, look)
        self._applied += bounds[:3]
        return bounds


class _Conclusion(NamedTuple):
    """The measures of the trials that end alike, all but their days."""

    measures: dict[str, float | bool]
    days: list[tuple[str, int]]
    """The measures that are a look's day, and which of the trial's looks that is."""


class _Question(NamedTuple):
    """A look in given circumstances, and the answers by where its z lies."""

    turning_points: list[float]
    answers: dict[tuple[int, int], Any]
    points: dict[Stop | None, "_Point"]
    """Where each decision leads."""


class _Point:
    """Where some trials stand after the same looks and decisions."""

    def __init__(self, monitor: _Asked, look: Look | None = None, stop: Stop | None = None) -> None:
        self.monitor, self.look, self.stop = monitor, look, stop
        self.looks: dict[Hashable, _Question] = {}
        self.ends: dict[Hashable, _Question] = {}


class Precedents:
    """The answers so far. They are forgotten when there are many, so that memory stays flat."""

    def __init__(self, monitor: _Asked) -> None:
        self.start, self.answers = _Point(monitor), 0


class FollowingPrecedent:
    """Stands in for one trial's `GroupSequential`, where that stops at its first call to."""

    def __init__(self, precedents: Precedents) -> None:
        self._precedents, self._point = precedents, precedents.start
        self._days: list[float] = []

    def judge(self, look: Look) -> Stop | None:
        """As the monitor would."""
        point: _Point = self._answer(self._point.looks, look, self._judged)
        self._point = point
        self._days.append(look.day)
        return point.stop

    def conclude(self, stop: Look | None, final: Look) -> dict[str, float | bool]:
        """As the monitor would. `stop` is the look at which it called for one, if it did."""
        assert (stop is None) == (self._point.stop is None)
        found: _Conclusion = self._answer(self._point.ends, final, self._concluded)
        days = [*self._days, final.day]
        return found.measures | {name: days[place] for name, place in found.days}

    def other_estimates(self) -> dict[str, tuple[float, float]]:
        """None, since a monitor that makes them is never stood in for."""
        return {}

    def _answer(
        self,
        questions: dict[Hashable, _Question],
        look: Look,
        ask: Callable[[_Asked, Look, _Question], Any],
    ) -> Any:
        circumstances, z = self._point.monitor.circumstances(look), look.estimate.z
        question = questions.get(circumstances)
        if question and (answer := question.answers.get(_place(z, question.turning_points))):
            return answer
        monitor, question = self._point.monitor.branch(), question or _Question([], {}, {})
        # The monitor only reports a look's day, so the look's number can hold the place for it.
        answer = ask(monitor, look._replace(day=len(self._days)), question)
        question.turning_points[:] = question.turning_points or monitor.turning_points()
        question.answers[_place(z, question.turning_points)] = answer
        questions[circumstances] = question
        self._precedents.answers += 1
        return answer

    def _judged(self, monitor: _Asked, look: Look, question: _Question) -> _Point:
        stop = monitor.judge(look)
        return question.points.setdefault(stop, _Point(monitor, look, stop))

    def _concluded(self, monitor: _Asked, final: Look, _: _Question) -> _Conclusion:
        measures = monitor.conclude(self._point.look if self._point.stop else None, final)
        held = (name for name in LOOK_DAYS if measures.get(name, -1) >= 0)
        return _Conclusion(measures, [(name, int(measures[name])) for name in held])


def _place(z: float, turning_points: list[float]) -> tuple[int, int]:
    """A z that is exactly at a bound has a place of its own."""
    return bisect_left(turning_points, z), bisect_right(turning_points, z)


_kept: dict[SequentialPlan, Precedents] = {}


def trial_monitors(
    settings: GroupSequentialSettings, design: Design, expectation: Expectation, trials: int
) -> list[GroupSequential | FollowingPrecedent]:
    """A monitor for each of so many trials, which follow precedent if the settings allow it."""
    if reads_the_estimate(settings):
        return [GroupSequential(settings, design, expectation) for _ in range(trials)]
    if sum(each.answers for each in list(_kept.values())) > _MOST_ANSWERS:
        _kept.clear()
    plan = sequential_plan(settings, design, expectation)
    precedents = _kept.get(plan) or Precedents(_Asked(settings, design, expectation))
    _kept[plan] = precedents
    return [FollowingPrecedent(precedents) for _ in range(trials)]
