"""Finding the value of one setting at which a measure just meets a target."""

import datetime
import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from trialconduct.core.dates import is_meant_as_date, read_date
from trialconduct.core.errors import InputError, Problem, suggest
from trialconduct.core.settings import SettingError
from trialconduct.scenario.load import Scenario, alone, load_scenario
from trialconduct.scenario.planning.network import CAPS_TOO_LOW
from trialconduct.scenario.planning.recruitment import NO_SITES
from trialconduct.scenario.reading.overrides import look_up, resolve
from trialconduct.scenario.reading.what_if import WHOLE_RUN, label_text
from trialconduct.study.engines import is_quick
from trialconduct.study.identity import known_settings
from trialconduct.study.replicates import replayed_by
from trialconduct.study.results import run_study
from trialconduct.study.store import Store
from trialconduct.study.summary import CLEAR_MARGIN
from trialconduct.study.targets import Target, estimate_of, outcome_aimed_at
from trialconduct.study.workers import Workers
from trialconduct.tables.numbers import split_amount

# A value this many Monte Carlo errors from the target is judged without more replicates.
_SETTLED_MARGIN = 4.0
_SCAN_POINTS, _FIRST_REPLICATES, _QUICK_REPLICATES = 9, 500, 100_000
# A chance of meeting a date is wanted to a point, and an error rate to a tenth of one.
_FOR_DATES = 10_000


class Try(NamedTuple):
    """One value of the setting, with the measure's estimate and Monte Carlo error there."""

    value: Any
    seed: int
    replicates: int
    estimate: float | None
    """None if the trial cannot be filled, or not every time that a mean date needs."""
    mcse: float | None
    margin: float
    """How far it is on the right side of the target, in Monte Carlo errors."""


@dataclass(frozen=True)
class Calibrated:
    """What a calibration tried and found. `found` is None if no value met the target."""

    scenario: Scenario
    title: str
    """Of the what-if variant that was taken."""
    setting: str
    target: Target
    arm: str
    tries: list[Try]
    """In the order of their values."""
    found: Try | None = None
    safe: Try | None = None
    """The nearest that meets the target beyond Monte Carlo doubt."""
    check: Try | None = None
    """What `found` gave on fresh random numbers."""
    is_at_end: bool = False
    """Whether the target holds over the whole range."""

    @property
    def is_confirmed(self) -> bool:
        """Whether a value was found, and fresh replicates did not clearly miss the target."""
        return self.check is not None and self.check.margin > -CLEAR_MARGIN


def calibrate(
    whole: Scenario,
    setting: str,
    between: tuple[Any, Any],
    step: float | None,
    target: Target,
    arm: str | None,
    workers: Workers,
) -> Calibrated:
    """Search the usual variant for the value of `setting` at which `arm` just meets the target.

    Every value meets the same patients, so the measure moves smoothly and bisection holds. What is
    found is then checked on fresh random numbers. With no `arm`, it is the one that the setting
    belongs to, or else the first.
    """
    if setting.split(".")[0] in WHOLE_RUN:
        raise InputError(
            Problem((), "it is no part of the design", "name a setting", file="--vary")
        )
    scenario = alone(whole)
    arms = scenario.usual.plan.design.arms[1:]
    arm = arm or next((each for each in arms if setting.startswith(f"arms.{each}.")), arms[0])
    if arm not in arms:
        raise InputError(
            Problem((), f"'{arm}' is no experimental arm", suggest(arm, arms), file="--arm")
        )
    target = target._replace(outcome=outcome_aimed_at(target, scenario.usual.plan, setting))
    value_at, count = _values(scenario, setting, between, step)
    replicates = scenario.replicates
    if is_quick(scenario.usual) and "replicates" not in whole.overrides:
        is_a_date = target.by_tick is not None or scenario.usual.plan.is_about_operations
        replicates = max(replicates, _FOR_DATES if is_a_date else _QUICK_REPLICATES)
    tried: dict[int, Try] = {}

    def attempt(place: int, seed: int, first: int) -> Try:
        changes = {setting: value_at(place), "seed": seed % 2**63}
        sizes = min(first, replicates), replicates
        if (changed := _if_it_can_fill(scenario, changes)) is None:
            return Try(changes[setting], seed, 0, None, None, -math.inf)
        with replayed_by(whole.usual.choices | changes):
            return _simulate(changed, changes[setting], target, arm, sizes, workers)

    def at(place: int) -> Try:
        if place not in tried:
            tried[place] = attempt(place, scenario.seed, _FIRST_REPLICATES)
        return tried[place]

    title = ", ".join(
        f"{key}: {label_text(label)}"
        for key, label in whole.usual.choices.items()
        if key != setting
    )
    result = Calibrated(scenario, title, setting, target, arm, [])
    if path := _toward_the_target(at, count):
        found = path[bisect_left(path, True, key=lambda place: at(place).margin >= 0)]
        rest = path[path.index(found) :]
        first_clear = bisect_left(rest, True, key=lambda place: at(place).margin >= CLEAR_MARGIN)
        safe = rest[first_clear : first_clear + 1]  # empty if none is clear
        # A value that was picked for doing well may have been lucky.
        for number, place in enumerate(dict.fromkeys([found, *safe]), 1):
            check = attempt(place, scenario.seed + number, replicates)
            result = replace(result, found=at(place), check=check, is_at_end=place == path[0])
            if result.is_confirmed:
                break
        result = replace(result, safe=at(safe[0]) if safe else None)
    return replace(result, tries=[tried[place] for place in sorted(tried)])


def _if_it_can_fill(scenario: Scenario, changes: dict[str, Any]) -> Scenario | None:
    """With too few sites to reach `max_patients`, a value misses any target, and is no fault."""
    try:
        return load_scenario(scenario, changes)
    except InputError as error:
        if all(CAPS_TOO_LOW in each.what or NO_SITES in each.what for each in error.problems):
            return None
        raise


def _toward_the_target(at: Callable[[int], Try], count: int) -> range:
    """Places that run from where the target is missed to where it is met; none if it never is."""
    if at(0).margin >= 0:
        return range(count) if at(count - 1).margin >= 0 else range(count)[::-1]
    scan = [round(k * (count - 1) / (_SCAN_POINTS - 1)) for k in range(1, _SCAN_POINTS - 1)]
    met = next((place for place in (count - 1, *scan) if at(place).margin >= 0), -1)
    return range(met + 1)


def _simulate(
    scenario: Scenario,
    value: Any,
    target: Target,
    arm: str,
    sizes: tuple[int, int],
    workers: Workers,
) -> Try:
    """With more and more replicates, until it is plain which side of the target the value is on."""
    store, (count, most) = Store(scenario.variants), sizes
    while True:
        study = run_study(replace(scenario, replicates=count), store, workers)
        if (found := estimate_of(target, study, arm, value)) is None:
            return Try(value, scenario.seed, count, None, None, -math.inf)
        estimate, mcse = found
        error = mcse
        if target.is_share:  # a share of 0 has no error to show, and yet is in doubt
            error = max(mcse, math.sqrt(target.limit * (1 - target.limit) / count))
        gap = (target.limit - estimate) * (1 if target.is_ceiling else -1)
        exact_margin = math.inf if gap >= 0 else -math.inf
        margin = gap / error if error else exact_margin
        if abs(margin) > _SETTLED_MARGIN or count == most:
            return Try(value, scenario.seed, count, estimate, mcse, margin)
        count = min(4 * count, most)


def _values(
    scenario: Scenario, setting: str, between: tuple[Any, Any], step: float | None
) -> tuple[Callable[[int], Any], int]:
    """Evenly spaced values in the ends' unit, by their place, and how many there are."""
    if all(map(is_meant_as_date, between)) and not any(str(end).isdecimal() for end in between):
        return _dates(between, step)
    (low, unit), (high, other) = (split_amount(str(end)) for end in between)
    if (
        low is None
        or high is None
        or low == high
        or (low and high and unit.rstrip("s") != other.rstrip("s"))
    ):
        what = f"{between[0]} and {between[1]} are not the two ends of a range"
        raise InputError(
            Problem(
                (), what, 'give both in one unit: 10 200, or "2 weeks" "9 weeks"', file="--between"
            )
        )
    (low, high), unit = sorted((low, high)), max(unit, other, key=len)
    settings = known_settings(load_scenario(scenario, {setting: between[1]}).usual)
    is_whole = type(look_up(settings, resolve(settings, setting))) is int
    if step is None:
        step = 1 if is_whole else 10 ** math.floor(math.log10((high - low) / 50))
    if not 0 < step <= high - low or (high - low) / step > 1e12:
        raise InputError(
            Problem((), f"{step:g} does not fit the range", "give one that does", file="--step")
        )

    def value_at(place: int) -> Any:
        number = float(f"{min(low + place * step, high):.12g}")
        value = int(number) if number.is_integer() else number
        return f"{value}{unit}" if unit else value

    return value_at, math.ceil((high - low) / step - 1e-9) + 1


def _dates(between: tuple[Any, Any], step: float | None) -> tuple[Callable[[int], Any], int]:
    """The dates from one end to the other, `step` days apart."""
    try:
        first, last = sorted(map(read_date, between))
    except SettingError as error:
        raise InputError(replace(error.problem, file="--between")) from None
    days, step = (last - first).days, step or 1
    if not (1 <= step <= days and float(step).is_integer()):
        what = f"{step:g} does not fit the range"
        raise InputError(Problem((), what, "give a whole number of days", file="--step"))

    def date_at(place: int) -> str:
        return (first + datetime.timedelta(min(place * step, days))).isoformat()

    return date_at, math.ceil(days / step) + 1
