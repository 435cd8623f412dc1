"""What a calibration aims for: a limit on a measure's mean, or a date with some certainty."""

import re
from typing import NamedTuple

import numpy as np

from trialconduct.core.dates import read_moment
from trialconduct.core.errors import InputError, Problem, suggest
from trialconduct.core.settings import SettingError
from trialconduct.core.units import TICKS_PER_DAY, ticks
from trialconduct.measures.catalog import TO_END, YES_OR_NO, date_name, measure_named
from trialconduct.measures.milestones import is_in_time
from trialconduct.plan.plan import Plan
from trialconduct.scenario.planning.operations import last_tick_in_time
from trialconduct.study.hypotheses import is_of_an_outcome, outcome_with, tested_outcomes
from trialconduct.study.results import Study
from trialconduct.study.summary import days_of, mean_and_mcse
from trialconduct.tables.numbers import read_number

_EXAMPLES = '"reject>=90%", "cost<=5e6" or "enrollment_date_p80<=2027-09-30"'


class Target(NamedTuple):
    """A limit that a measure's mean must stay at or under, if it `is_ceiling`, or else reach."""

    measure: str
    is_ceiling: bool
    limit: float
    written: str
    """The target in words."""
    by_tick: int | None = None
    """With this, the measure is a day, and the limit is on the chance that it comes by then."""
    outcome: str | None = None
    """The one that it names, as "os.reject>=80%" does."""

    def __str__(self) -> str:
        return self.written

    @property
    def is_share(self) -> bool:
        """Whether what is held against the limit is a share of trials."""
        name = self.measure.removeprefix(TO_END)
        return self.by_tick is not None or name in YES_OR_NO or name.startswith("meets_")

    @property
    def heading(self) -> str:
        """What to call the figure that is held against the limit."""
        return self.measure if self.by_tick is None else "share of trials in time"


def _refusal(what: str, mend: str) -> InputError:
    return InputError(Problem((), what, mend, file="--target"))


def read_target(text: str, plan: Plan) -> Target:
    """The target in a text such as "reject>=90%". `<` is read as `<=`, and `>` as `>=`.

    An outcome's name may come first, as in "os.reject>=80%".
    """
    if not (named := re.fullmatch(r"([^<>≤≥]+)\.(\w+\s*[<>≤≥].*)", text)):
        return _read_limit(text, plan)
    outcome, names = named[1].strip(), [each.design.outcome_name for each in plan.outcomes]
    if names == [""]:
        raise _refusal(f"'{text}' is not a target", f"write it like {_EXAMPLES}")
    if outcome not in names:
        raise _refusal(f"'{outcome}' is no outcome of this scenario", suggest(outcome, names))
    return _read_limit(named[2], plan)._replace(outcome=outcome)


def outcome_aimed_at(target: Target, plan: Plan, setting: str) -> str | None:
    """The outcome whose measure is held against the limit. None if that is the same for all.

    Unless the target names it, it is the only hypothesis, or the one that the setting belongs to.
    Raises `InputError` if that leaves a choice.
    """
    measure, tested = target.measure, tested_outcomes(plan)
    if not (plan.others and is_of_an_outcome(measure)):
        return None
    if target.outcome:
        return target.outcome
    if measure.removeprefix(TO_END).startswith("meets_"):
        return outcome_with(plan, measure)
    own = [name for name in tested if _is_a_setting_of(name, setting)]
    if len(candidates := own or tested) == 1:
        return candidates[0]
    mend = (
        f"name it, as in `{tested[-1]}.{measure}`; or aim at the whole trial, with `reject_any`, "
        "`reject_all`, `familywise_error` or `trial_days`"
    )
    raise _refusal(f"each outcome has its own '{measure}'", mend)


def _is_a_setting_of(outcome: str, setting: str) -> bool:
    return bool(re.match(rf"(outcomes|arms\..+\.effects)\.{re.escape(outcome)}(\.|$)", setting))


def _read_limit(text: str, plan: Plan) -> Target:
    if not (parts := re.fullmatch(r"\s*(\w+)\s*([<>]=?|≤|≥)(.+)", text)):
        raise _refusal(f"'{text}' is not a target", f"write it like {_EXAMPLES}")
    name, is_ceiling, given = parts[1], parts[2][0] in "<≤", parts[3].strip()
    percentile = re.fullmatch(r"(.+)_p([1-9]\d?)", name)
    if measure := _measure_in_days(percentile[1] if percentile else name):
        percent = int(percentile[2]) if percentile else None
        return _on_the_calendar(measure, is_ceiling, given, percent, plan)
    if (limit := read_number(given)) is None:
        raise _refusal(f"'{text}' is not a target", f"write it like {_EXAMPLES}")
    target = Target(name, is_ceiling, limit, f"{name} at {_side(is_ceiling)} {limit:g}")
    if target.is_share and not 0 <= limit <= 1:
        raise _refusal(f"{name} is a share", f"write {limit:g}% or {limit / 100:g}")
    return target


def _side(is_ceiling: bool) -> str:
    return "most" if is_ceiling else "least"


def _measure_in_days(name: str) -> str | None:
    """The measure that this name stands for, as a number of days or as a date."""
    name = name.replace("last_patient_date", "enrollment_date")
    for each in (re.sub("_date$", suffix, name) for suffix in ("_day", "_days")):
        if (measure := measure_named(each)) and measure.kind == "days":
            return each
    return None


def _on_the_calendar(
    measure: str, is_ceiling: bool, given: str, percent: int | None, plan: Plan
) -> Target:
    try:
        number = read_number(given)
        moment = read_moment(given, plan.start) if number is None else number
    except SettingError as error:
        raise _refusal(error.problem.what, error.problem.mend) from None
    tick = last_tick_in_time(moment)
    if not percent:
        limit = (
            (tick if is_ceiling else ticks(moment)) / TICKS_PER_DAY if number is None else number
        )
        shown = moment if number is None else f"{number:g}"
        return Target(measure, is_ceiling, limit, f"{measure} at {_side(is_ceiling)} {shown}")
    name, when = date_name(measure), f"day {number:g}" if number is not None else moment
    written = f"{name} by {when} in at {_side(not is_ceiling)} {percent}% of trials"
    return Target(measure, not is_ceiling, percent / 100, written, tick)


def estimate_of(
    target: Target, study: Study, arm: str, value: object
) -> tuple[float, float] | None:
    """The figure that is held against the limit, with its Monte Carlo error.

    It is None for the mean of a date that some trials never reach. Raises `InputError` if the
    scenario, with this `value` of the setting, has no such measure.
    """
    rows = enumerate(study.scenario.usual.plan.rows)
    place = next(k for k, own in rows if own[0] == arm and target.outcome in (own[1], None))
    row, measure = study.rows[place], target.measure
    if row.get(measure) is None or f"{measure}_mcse" not in row:
        known = [name for name in row if row.get(f"{name}_mcse") is not None]
        what = f"with {value}, this scenario gives no measure '{measure}'"
        what += f" on '{target.outcome}'" if target.outcome else ""
        raise _refusal(what, suggest(measure, known))
    if target.by_tick is not None or study.scenario.usual.plan.start:
        days = days_of(measure, study.store.columns(1, study.scenario.replicates), place)
        if target.by_tick is not None:
            share, error = mean_and_mcse(1.0 * is_in_time(days, target.by_tick))
            return share or 0.0, error or 0.0
        if np.isinf(days).any():
            return None
    return row[measure], row[f"{measure}_mcse"] or 0.0
