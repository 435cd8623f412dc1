"""Finding the value of one setting at which a measure just meets a target."""

import math
import re
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from trialconduct.core.errors import InputError, Problem, suggest
from trialconduct.measures.catalog import YES_OR_NO
from trialconduct.scenario.load import Scenario, alone, load_scenario
from trialconduct.scenario.reading.overrides import look_up, resolve
from trialconduct.scenario.reading.what_if import WHOLE_RUN, label_text
from trialconduct.scenario.settings.resolved import resolved
from trialconduct.study.engines import is_compiled
from trialconduct.study.replicates import replayed_by
from trialconduct.study.results import run_study
from trialconduct.study.store import Store
from trialconduct.study.summary import CLEAR_MARGIN
from trialconduct.study.workers import Workers
from trialconduct.tables.numbers import read_number, split_amount

# A value this many Monte Carlo errors from the target is judged without more replicates.
_SETTLED_MARGIN = 4.0
_SCAN_POINTS, _FIRST_REPLICATES, _COMPILED_REPLICATES = 9, 500, 100_000


class Target(NamedTuple):
    """A limit that a measure must stay at or under, if it `is_ceiling`, or else reach."""

    measure: str
    is_ceiling: bool
    limit: float

    def __str__(self) -> str:
        return f"{self.measure} at {'most' if self.is_ceiling else 'least'} {self.limit:g}"


class Try(NamedTuple):
    """One value of the setting, with the measure's estimate and Monte Carlo error there."""

    value: Any
    seed: int
    replicates: int
    estimate: float
    mcse: float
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


def read_target(text: str) -> Target:
    """The target in a text such as "reject>=90%". `<` is read as `<=`, and `>` as `>=`."""
    parts = re.fullmatch(r"\s*(\w+)\s*([<>]=?|≤|≥)(.+)", text)
    if not parts or (limit := read_number(parts[3].strip())) is None:
        mend = 'write it like "reject<=0.05" or "reject>=90%"'
        raise InputError(Problem((), f"'{text}' is not a target", mend, file="--target"))
    if parts[1] in YES_OR_NO and not 0 <= limit <= 1:
        mend = f"write {limit:g}% or {limit / 100:g}"
        raise InputError(Problem((), f"{parts[1]} is a share", mend, file="--target"))
    return Target(parts[1], parts[2][0] in "<≤", limit)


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
    value_at, count = _values(scenario, setting, between, step)
    is_quick = is_compiled(scenario.usual) and "replicates" not in whole.overrides
    replicates = max(scenario.replicates, _COMPILED_REPLICATES) if is_quick else scenario.replicates
    tried: dict[int, Try] = {}

    def attempt(place: int, seed: int, first: int) -> Try:
        changes = {setting: value_at(place), "seed": seed % 2**63}
        sizes = min(first, replicates), replicates
        with replayed_by(whole.usual.choices | changes):
            return _simulate(
                load_scenario(scenario, changes), changes[setting], target, arm, sizes, workers
            )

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
        row = next(row for row in study.rows if row["arm"] == arm)
        if row.get(target.measure) is None or f"{target.measure}_mcse" not in row:
            known = [name for name in row if row.get(f"{name}_mcse") is not None]
            what = f"with {value}, this scenario gives no measure '{target.measure}'"
            raise InputError(Problem((), what, suggest(target.measure, known), file="--target"))
        estimate, mcse = row[target.measure], row[f"{target.measure}_mcse"] or 0.0
        error = mcse
        if target.measure in YES_OR_NO:  # a share of 0 has no error to show, and yet is in doubt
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
    settings = resolved(load_scenario(scenario, {setting: between[1]}).usual.settings)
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
