"""One table with a line for each variant and arm, and a column for each of a few measures."""

from collections.abc import Sequence
from difflib import get_close_matches

from trialconduct.core.errors import InputError, Problem, suggest
from trialconduct.core.methods import is_plugin
from trialconduct.measures.catalog import MEASURES
from trialconduct.report.findings import centre_of, success_in
from trialconduct.report.grid import Grid, fits
from trialconduct.report.measure_names import is_possible, named_measures
from trialconduct.report.summary import measure_cells
from trialconduct.report.text import plural
from trialconduct.report.words import capital, choice_name, setting_name, title_of
from trialconduct.scenario.load import Scenario
from trialconduct.study.comparisons import single_changes
from trialconduct.study.results import Study
from trialconduct.study.success import NON_INFERIORITY, rule_for_success
from trialconduct.study.summary import CLEAR_MARGIN, SummaryRow
from trialconduct.study.tidy import keys_of, measures_of

_MOST_LINES, _MOST_COLUMNS = 16, 4
# After the chance of success, the first of these that tell the lines apart fill the table.
_CANDIDATES = (
    *("duration_days", "randomized_total", "inconclusive", "sufficient", "cost", "smd_mean"),
    *("wait_days", "reversal_lost", "bias", "randomized_arm", "guess_rate"),
)
_ALWAYS_OF_INTEREST = ("duration_days", "randomized_total", "stopped_early", "cost")
_LEGEND = "± is one Monte Carlo error: the noise of simulation. More replicates shrink it."


def glance_grid(study: Study) -> Grid:
    """The chance of success, and the few measures on which the variants differ."""
    rows = _main_rows(study)
    wanted = [_chance_of_success(study), *(name for name in _CANDIDATES if _differs(rows, name))]
    wanted += _ALWAYS_OF_INTEREST
    if centre_of(study).plan.n_of_1:  # its "patients randomized" are periods
        wanted = ["blocks_used" if name.startswith("randomized") else name for name in wanted]
    known = measures_of(rows)
    measures = [name for name in dict.fromkeys(wanted) if name in known][:_MOST_COLUMNS]
    rules = {rule_for_success(variant.plan) for variant in study.scenario.variants}
    titles = {"benefit": "Non-inferiority shown"} if rules == {NON_INFERIORITY} else {}
    while not fits(grid := _grid(rows, measures, titles)) and len(measures) > 1:
        measures.pop()
    if left_out := len(study.rows) - len(rows):
        return grid._replace(
            legend=f"{_LEGEND} The full table has {plural(left_out, 'more line')}."
        )
    return grid


def chosen_grid(rows: Sequence[SummaryRow], measures: Sequence[str]) -> Grid:
    """These measures of these rows. A name that none of the rows has is an `InputError`."""
    known = measures_of(rows)
    _refuse([name for name in measures if name not in known], list(known))
    return _grid(rows, measures, {})


def _grid(rows: Sequence[SummaryRow], measures: Sequence[str], titles: dict[str, str]) -> Grid:
    """`titles` take the place of some measures' usual ones."""
    known = measures_of(rows)
    keys = keys_of(rows)
    if not keys or len({row["arm"] for row in rows}) > 1:
        keys.append("arm")
    columns = [measure_cells(known[name], rows) for name in measures]
    lines = [
        (", ".join(choice_name(row[key]) for key in keys), cells)
        for row, *cells in zip(rows, *columns, strict=True)
    ]
    usual = {name: title_of(name) if name in MEASURES else known[name].label for name in measures}
    headings = [(usual | titles)[name] for name in measures]
    return Grid(capital(", ".join(map(setting_name, keys))), headings, lines, _LEGEND)


def check_measures(scenario: Scenario, measures: Sequence[str]) -> None:
    """Raise `InputError` for the names that no run of this scenario could report.

    Only a run shows which measures apply, and what a plugin reports.
    """
    plans = [variant.plan for variant in scenario.variants]
    methods = [plan.randomizer for plan in plans]
    if any(map(is_plugin, [*methods, *(each.kind for plan in plans for each in plan.monitors)])):
        return
    known = named_measures(scenario)
    _refuse([name for name in measures if not is_possible(name, known)], known)


def _chance_of_success(study: Study) -> str:
    """The measure that the findings lead with or, if the rows differ in that, the design's own."""
    leading = {
        success_in(variant, row).measure
        for variant in study.scenario.variants
        for row in study.rows_of(variant)
        if not variant.plan.is_enrollment_alone
    }
    return leading.pop() if len(leading) == 1 else rule_for_success(centre_of(study).plan).measure


def _refuse(unknown: list[str], known: list[str]) -> None:
    def problem(name: str) -> Problem:
        close = get_close_matches(name, known, n=1)
        fix = f"did you mean '{close[0]}'?" if close else suggest(name, known)
        return Problem(("show",), f"this scenario has no measure '{name}'", fix)

    if unknown:
        raise InputError(*map(problem, unknown))


def _main_rows(study: Study) -> Sequence[SummaryRow]:
    """Every row or, of a large grid, the starting variant and those one change away from it."""
    if len(study.rows) <= _MOST_LINES:
        return study.rows
    centre = centre_of(study)
    others, _ = single_changes(study.scenario, centre, _MOST_LINES)
    variants = [centre, *(variant for _, variant in others)]
    return [row for variant in variants for row in study.rows_of(variant)][:_MOST_LINES]


def _differs(rows: Sequence[SummaryRow], name: str) -> bool:
    """Whether the rows differ on a measure by a twentieth, and clearly."""
    known = [row for row in rows if row[name] is not None and f"{name}_mcse" in row]
    values = [row[name] for row in known]
    noise = max((row[f"{name}_mcse"] or 0 for row in known), default=0)
    if not values:
        return False
    least = max(2 * CLEAR_MARGIN * noise, max(map(abs, values)) / 20, 1e-9)
    return bool(max(values) - min(values) > least)
