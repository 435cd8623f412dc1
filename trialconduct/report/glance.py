"""One table with a line for each variant and arm, and a column for each of a few measures."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches

from trialconduct.core.errors import InputError, Problem, suggest
from trialconduct.core.methods import is_plugin
from trialconduct.measures.catalog import MEASURES, OF_SOME_DESIGNS
from trialconduct.report.findings import centre_of
from trialconduct.report.grid import Grid, fits
from trialconduct.report.headlines import Headline, Side, headlines
from trialconduct.report.hypotheses import hypothesis_grids
from trialconduct.report.measure_names import is_possible, named_measures
from trialconduct.report.summary import measure_cells
from trialconduct.report.text import plural
from trialconduct.report.words import capital, choice_name, setting_name, title_of
from trialconduct.scenario.load import Scenario, Variant
from trialconduct.study.comparisons import single_changes
from trialconduct.study.hypotheses import are_plain, has_family
from trialconduct.study.results import Study
from trialconduct.study.success import NON_INFERIORITY, rule_for_success, success_in
from trialconduct.study.summary import CLEAR_MARGIN, SummaryRow
from trialconduct.study.tidy import any_measure, keys_of, measures_of, names_of

_MOST_LINES, _MOST_COLUMNS = 16, 4
# After the chance of success, the first of these that tell the lines apart fill the table.
_CANDIDATES = (
    *("duration_days", "randomized_total", "inconclusive", "sufficient", "cost", "smd_mean"),
    *("wait_days", "reversal_lost", "bias", "randomized_arm", "guess_rate"),
)
_ALWAYS_OF_INTEREST = ("duration_days", "randomized_total", "stopped_early", "cost")
_LEGEND = "± is one Monte Carlo error: the noise of simulation. More replicates shrink it."


def glance_grids(study: Study) -> Iterator[Grid]:
    """The short answer's table or, with a family of hypotheses, theirs and the variants'."""
    variants, centre = study.scenario.variants, centre_of(study)
    if are_plain(each.plan for each in variants):
        yield _of_arms(study)
    elif len(variants) == 1 and has_family(centre.plan):
        for grid in hypothesis_grids(study, centre):
            yield grid._replace(legend=f"{grid.legend} {_LEGEND}".strip())
    else:
        yield from hypothesis_grids(study, centre)
        yield _of_whole_trials(study)


def _of_whole_trials(study: Study) -> Grid:
    """A line for each variant: the chance of success, the headlines that differ, and its length."""
    variants = _main_variants(study, len(study.scenario.variants))[:_MOST_LINES]
    sides = [Side(study, each) for each in variants]
    columns = {
        each: [each.row_in(side) or _blank(each.measure) for side in sides]
        for each in headlines(sides)
    }
    first = next(iter(columns))

    def standing(headline: Headline) -> int:
        if headline == first or headline.measure in ("familywise_error", "trial_days"):
            return 0
        if _differs(columns[headline], headline.measure):
            return 1
        return 2 if headline.success or headline.measure in _ALWAYS_OF_INTEREST else 3

    keys = list(variants[0].choices)
    labels = [", ".join(map(choice_name, each.choices.values())) for each in variants]
    title = capital(", ".join(map(setting_name, keys)))
    legend = _legend(len(study.scenario.variants) - len(variants))

    def grid_of(most: int) -> Grid:
        chosen = sorted(columns, key=standing)[:most]
        shown = [each for each in columns if each in chosen]
        cells = [measure_cells(any_measure(each.measure), columns[each]) for each in shown]
        lines = [(label or "Whole trial", own) for label, *own in zip(labels, *cells, strict=True)]
        return Grid(title, [each.title for each in shown], lines, legend)

    return next(filter(fits, map(grid_of, range(_MOST_COLUMNS, 1, -1))), grid_of(1))


def _blank(measure: str) -> SummaryRow:
    return {measure: None, f"{measure}_mcse": None}


def _legend(left_out: int) -> str:
    return f"{_LEGEND} The full table has {plural(left_out, 'more line')}." if left_out else _LEGEND


def _of_arms(study: Study) -> Grid:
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
    return grid._replace(legend=_legend(len(study.rows) - len(rows)))


def chosen_grid(rows: Sequence[SummaryRow], measures: Sequence[str]) -> Grid:
    """These measures of these rows. A name that none of the rows has is an `InputError`."""
    known = measures_of(rows)
    _refuse([name for name in measures if name not in known], list(known))
    return _grid(rows, measures, {})


def _grid(rows: Sequence[SummaryRow], measures: Sequence[str], titles: dict[str, str]) -> Grid:
    """`titles` take the place of some measures' usual ones."""
    known = measures_of(rows)
    keys = keys_of(rows)
    telling = [name for name in names_of(rows) if len({row[name] for row in rows}) > 1]
    keys = [*keys, *telling] or ["arm"]
    columns = [measure_cells(known[name], rows) for name in measures]
    lines = [
        (", ".join(choice_name(row[key]) for key in keys), cells)
        for row, *cells in zip(rows, *columns, strict=True)
    ]
    listed = MEASURES | OF_SOME_DESIGNS
    usual = {name: title_of(name) if name in listed else known[name].label for name in measures}
    headings = [(usual | titles)[name] for name in measures]
    return Grid(capital(", ".join(map(setting_name, keys))), headings, lines, _LEGEND)


def check_measures(scenario: Scenario, measures: Sequence[str]) -> None:
    """Raise `InputError` for the names that no run of this scenario could report.

    Only a run shows which measures apply, and what a plugin reports.
    """
    plans = [plan for variant in scenario.variants for plan in variant.plan.outcomes]
    methods = [plan.randomizer for plan in plans]
    if any(map(is_plugin, [*methods, *(each.kind for plan in plans for each in plan.monitors)])):
        return
    known = named_measures(scenario)
    _refuse([name for name in measures if not is_possible(name, known)], known)


def _chance_of_success(study: Study) -> str:
    """The measure that the findings lead with or, if the rows differ in that, the design's own."""
    leading = {
        success_in(variant.plan, place, row).measure
        for variant in study.scenario.variants
        for place, row in enumerate(study.rows_of(variant))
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
    variants = _main_variants(study, len(study.rows))
    return [row for variant in variants for row in study.rows_of(variant)][:_MOST_LINES]


def _main_variants(study: Study, lines: int) -> Sequence[Variant]:
    """All or, if they take too many lines, the starting one and those one change away from it."""
    if lines <= _MOST_LINES:
        return study.scenario.variants
    centre = centre_of(study)
    others, _ = single_changes(study.scenario, centre, _MOST_LINES)
    return [centre, *(variant for _, variant in others)]


def _differs(rows: Sequence[SummaryRow], name: str) -> bool:
    """Whether the rows differ on a measure by a twentieth, and clearly."""
    known = [row for row in rows if row[name] is not None and f"{name}_mcse" in row]
    values = [row[name] for row in known]
    noise = max((row[f"{name}_mcse"] or 0 for row in known), default=0)
    if not values:
        return False
    least = max(2 * CLEAR_MARGIN * noise, max(map(abs, values)) / 20, 1e-9)
    return bool(max(values) - min(values) > least)
