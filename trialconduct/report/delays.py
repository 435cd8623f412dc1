"""What each what-if choice does to the dates, the deadlines and the cost, as a table."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from trialconduct.measures.milestones import deadline_column, milestones_of
from trialconduct.report.findings import MOST_CHANGES
from trialconduct.report.grid import Grid
from trialconduct.report.milestones import TO_ITS_END, WITH_STOPS, in_words
from trialconduct.report.text import fixed, plural
from trialconduct.report.words import capital, change_name, currency_of, milestone_name, title_of
from trialconduct.scenario.load import Variant
from trialconduct.study.comparisons import single_changes
from trialconduct.study.delays import Difference, Shift, shifts
from trialconduct.study.hypotheses import has_family, tested_outcomes
from trialconduct.study.results import Study
from trialconduct.study.success import rule_for_success
from trialconduct.study.summary import CLEAR_MARGIN

_WEEKS = 1 / 7


class _Column(NamedTuple):
    """One thing that a choice may change."""

    heading: str
    difference: Callable[[Shift], Difference]
    scale: float
    """From the measure's own unit to that of the heading."""
    is_optional: bool = False
    """Whether it is shown only if some choice clearly changes it."""


def _columns(centre: Variant) -> Iterator[_Column]:
    plan = centre.plan
    for milestone in dict.fromkeys(["last_patient", milestones_of(plan)[-1]]):
        later = partial(Shift.days_later, milestone=milestone)
        yield _Column(f"{milestone_name(milestone)}, weeks", later, _WEEKS)
    yield _Column(f"Cost {currency_of(centre)}".strip(), partial(Shift.more, measure="cost"), 1)
    for name, _, _ in plan.deadlines:
        meets = f"Meets '{name}'" if len(plan.deadlines) > 1 else "Deadline met"
        yield _Column(f"{meets}, points", _more(deadline_column(name)), 100)
    yield _Column("Falls short, points", _more("fell_short"), 100, is_optional=True)
    if not plan.design.most_patients:
        yield _Column("Patients", _more("randomized_total"), 1)
    if has_family(plan) and len(plan.hypotheses) > 1:
        yield _Column(f"{title_of('reject_any')}, points", _more("reject_any"), 100, True)
        return
    success = rule_for_success(centre.by_outcome[tested_outcomes(plan)[0]].plan)
    yield _Column(f"{capital(success.chance)}, points", _more(success.measure), 100, True)


def _more(measure: str) -> Callable[[Shift], Difference]:
    return partial(Shift.more, measure=measure)


def delay_grids(study: Study, centre: Variant) -> Iterator[Grid]:
    """A few lines for each choice that differs from `centre` on one what-if key."""
    others, left_out = single_changes(study.scenario, centre, MOST_CHANGES)
    lines = [line for key, variant in others for line in _lines(study, key, variant, centre)]
    compared = [shift for _, shift in lines if shift]
    columns = [each for each in _columns(centre) if _is_shown(each, compared)]
    if not columns:
        return
    legend = "Each is a mean change, ± its Monte Carlo error. A minus is sooner, or less."
    texts = [[_cell(each, shift) for shift in compared] for each in columns[:2]]
    if len(columns) > 1 and columns[1].scale == _WEEKS and texts[0] == texts[1]:
        legend += f" {columns.pop(1).heading.removesuffix(', weeks')} moves with the last patient."
    if any((each.measured("fell_short") == 1).any() for shift in compared for each in shift[:2]):
        legend += " Weeks are of the trials that fill both ways, and are left out if few do."
    if left_out:
        legend += f" The saved tables have {plural(left_out, 'more choice')}."
    cells = [(label, [_cell(each, shift) for each in columns if shift]) for label, shift in lines]
    yield Grid("What if", [each.heading for each in columns], cells, legend)


def _lines(
    study: Study, key: str, variant: Variant, centre: Variant
) -> Iterator[tuple[str, Shift | None]]:
    both = list(shifts(study, variant, centre))
    timing = both[0].ours.timing("last_patient")
    when = f": last patient in {in_words(timing, both[0].ours)}" if timing else ""
    yield change_name(key, variant, centre) + when, None
    labels = [TO_ITS_END, WITH_STOPS] if len(both) > 1 else ["on average"]
    yield f"  {labels[0]}", both[0]
    if (rescued := both[0].where_rescued()) and rescued.among is not None:
        yield f"    in the {rescued.among.mean():.0%} rescued", rescued
    if len(both) > 1:
        yield f"  {labels[1]}", both[1]


def _is_shown(column: _Column, compared: list[Shift]) -> bool:
    known = [
        (mean, error or 0) for mean, error in map(column.difference, compared) if mean is not None
    ]
    if column.is_optional:
        return any(abs(mean) > max(CLEAR_MARGIN * error, 0.01) for mean, error in known)
    return bool(known)


def _cell(column: _Column, shift: Shift) -> str:
    mean, error = column.difference(shift)
    if mean is None:
        return "-"
    change, margin = mean * column.scale, (error or 0) * column.scale
    decimals = 0 if max(abs(change), margin) >= 1000 or margin >= 10 else 1
    if margin >= 200:  # digits far below the error would only be noise
        change, margin = round(change, -2), round(margin, -2)
    return f"{change:+z,.{decimals}f}" + (f" ±{fixed(margin, decimals)}" if margin > 1e-9 else "")
