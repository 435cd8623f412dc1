"""A run's summary for the terminal: variants side by side, or a line each if they are many."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import pairwise, zip_longest

from trialconduct.measures.breakdown import OF_A_SUBGROUP, subgroup_and_part
from trialconduct.measures.catalog import MEASURES, OF_SOME_DESIGNS, TO_END, measure_named
from trialconduct.measures.changes import MEASURES as OF_CHANGES
from trialconduct.measures.covariates import SMD_OF, of_a_covariate
from trialconduct.measures.definition import Kind, Measure
from trialconduct.plan.plan import Plan
from trialconduct.report.text import (
    WIDTH,
    decimals_for,
    fixed,
    paragraph,
    plural,
    printable,
)
from trialconduct.report.words import amount_cell, percent, scale_of_kind
from trialconduct.scenario.reading.what_if import label_text
from trialconduct.stats.after_stopping import ESTIMATES
from trialconduct.study.hypotheses import tested_outcomes
from trialconduct.study.results import Study
from trialconduct.study.success import NOT_TRIVIAL, POSTERIOR_NOTE, rule_for_success
from trialconduct.study.summary import PERCENTILES, SummaryRow
from trialconduct.study.tidy import added_measure, any_measure

_GROUPS = {
    "Conclusions": "reject_at_stop reject reject_all_comers reject_subgroup reject_unadjusted "
    "reversal_lost reversal_gained benefit harm "
    "not_trivial not_meaningful inconclusive inconclusive_after_stop false_discovery "
    "false_confirmation conditional_power predictive_power",
    "Stopping": "stopped_early enrollment_cut stopped_for_efficacy stopped_for_futility paused "
    "resumed blocks_used outcomes_at_stop overrun given_up",
    "Changes under way": " ".join(each.name for each in OF_CHANGES),
    "Patients and time": "screen_failed turned_away ineligible randomized_total "
    "randomized_arm dropped_out outcomes_arm outcomes_control events_arm events_control "
    "wait_days enrollment_days duration_days trial_days "
    "sites_opened rescued cost timed_out accrual_ran_out target_missed",
    "This arm": "opened opened_day closed_day controls_used allocation_ratio_100 "
    "allocation_ratio_25 allocation_ratio_50 ratio_disturbance",
    "Whole platform": "familywise_error found_any found_all control_share control_share_expected "
    "patients_saved",
    "Final estimate": "no_estimate true_effect estimate bias mse coverage interval_width "
    "rmst_gain rmst_gain_se effective_size_gain effective_size_gain_by_power",
    "Allowing for the stop": " ".join(
        f"{name} {name}_se {name}_bias {name}_mse" for name in ESTIMATES
    ),
    "Series": "patients_pooled between_variance naive_bias",
    "Follow-up": "sufficient sufficient_day wrongly_sufficient cure_fraction_all cure_bias_all "
    "cure_mse_all cure_coverage_all no_cure_found no_cure_estimate cure_fraction cure_bias "
    "cure_coverage maller_zhou_sufficient shen_sufficient failed_fits",
    "Matching": "pair_distance pair_distance_random pair_percentile rematches reservoir_max "
    "reservoir_50 reservoir_100",
    "Balance": "smd_mean smd_max imbalance_max guess_rate",
}
_SHOWN_IF_NOT_ZERO = {"screen_failed", "turned_away", "ineligible", "dropped_out", "wait_days"}
_SHOWN_IF_NOT_ZERO |= {"timed_out", "accrual_ran_out", "target_missed", "no_estimate"}
_SHOWN_IF_NOT_ZERO |= {"no_cure_estimate", "unprotected_change"}
# These say nothing new unless the measure beside them applies.
_SHOWN_WITH = {"reject_at_stop": "looks", "outcomes_at_stop": "looks"}
_SHOWN_WITH |= {"randomized_arm": "randomized_control", "interval_width": "effective_size_gain"}
_HEADLINES = {MEASURES[name].label for name in ("reject", "randomized_total", "duration_days")}
_TOGETHER = "Hypotheses together"
# Among outcomes or populations, what is found is no arm, so these take other labels.
_OF_A_FAMILY = [
    OF_SOME_DESIGNS["reject_any"],
    OF_SOME_DESIGNS["reject_all"],
    MEASURES["familywise_error"]._replace(label="Family-wise error"),
    MEASURES["found_any"]._replace(label="Some true benefit shown"),
    MEASURES["found_all"]._replace(label="Every true benefit shown"),
]
_FIRST_GROUPS = (
    *("Follow-up", "Conclusions", _TOGETHER, "Changes under way", "Stopping", "Look by look"),
)
_LOOK_PARTS: dict[str, tuple[Kind, str]] = {
    "day": ("days", "Look {}: month"),
    "outcomes": ("count", "  outcomes"),
    "efficacy": ("share", "  rejects the null"),
    "futility": ("share", "  stops for futility"),
}
_OF_A_LOOK = re.compile(rf"(?:monitor_(\d+)_)?look_(\d+)_({'|'.join(_LOOK_PARTS)})")
_LABEL_WIDTH = 28
_NARROWEST_CELL = 9
_GAP = 2
_MANY_LEFT_OUT = 0.05

Line = tuple[str, list[str]]
Groups = dict[str, list[Line]]


def measure_lines(study: Study) -> list[str]:
    """The measures by group."""
    scenario, rows, lines = study.scenario, study.rows, list[str]()
    keys = list(scenario.variants[0].choices)
    if len({row["arm"] for row in rows}) > 1:
        keys.append("arm")
    heading = [(key, [label_text(row[key]) for row in rows]) for key in keys]
    if scenario.names_outcomes:
        heading.append(("outcome", outcome_cells(study, rows)))
    groups = dict(measure_groups(rows))
    width = _GAP + max(len(cell) for body in groups.values() for _, cells in body for cell in cells)
    if len(rows) == 1 or _LABEL_WIDTH + width * len(rows) <= WIDTH:
        lines += _variants_across(heading, groups, width, len(rows))
    else:
        lines += _variants_down(heading, groups, rows)
    return lines


def outcome_cells(study: Study, rows: Sequence[SummaryRow]) -> list[str]:
    """The outcome of each row. One that is no hypothesis says so, lest it be read as one."""
    plans = (study.scenario.variants[row["variant"] - 1].plan for row in rows)
    return [
        row["outcome"] + " (no hypothesis)" * (row["outcome"] not in tested_outcomes(plan))
        for row, plan in zip(rows, plans, strict=True)
    ]


def about(study: Study) -> str:
    """A paragraph on what was compared, on how many replicates, and how to read the figures."""
    scenario = study.scenario
    designs = [plan.design for each in scenario.variants for plan in each.plan.outcomes]
    arms = designs[0].arms
    each = " of each variant" if len(scenario.variants) > 1 else ""
    is_alone = scenario.usual.plan.is_enrollment_alone
    subject = "Enrollment alone" if is_alone else f"{', '.join(arms[1:])} against {arms[0]}"
    text = (
        f"{subject}. {plural(scenario.replicates, 'replicate')}"
        f"{each}, seed {scenario.seed}. ± is one Monte Carlo standard error."
    )
    if scales := sorted({design.scale.replace("_", " ") for design in designs if design.is_ratio}):
        where = "Effects are" if all(each.is_ratio for each in designs) else "Some effects are"
        text += f" {where} {'s or '.join(scales)}s; their bias and MSE are on the log scale."
    if any(design.null for design in designs):
        text += " With a margin, benefit means better than the margin, and harm worse than it."
    if any(variant.plan.n_of_1 for variant in scenario.variants):
        text += " Periods take the place of patients, and looks count blocks."
    if any(design.outcome == "survival" for design in designs):
        text += " In a survival trial, an outcome is an event."
    if any(design.outcome == "count" for design in designs):
        text += " An outcome is a finished exposure; analyses use unfinished ones too."
    return text


def notes_of(study: Study) -> tuple[str, ...]:
    """The scenario's notes, and then warnings about how to read these results."""
    variants, notes = study.scenario.variants, [*study.scenario.notes, *warnings_of(study)]
    for name in dict.fromkeys(name for each in variants for name in each.by_outcome):
        rows = [row for each in variants for row in study.rows_on(each, name)]
        plans = [each.by_outcome[name].plan for each in variants if name in each.by_outcome]
        notes += [f"On '{name}': {note}" if name else note for note in _on_results(rows, plans)]
    return tuple(notes)


def warnings_of(study: Study) -> Iterator[str]:
    """A warning if any trial was changed in a way that its test does not allow for."""
    changing = [each for each in study.scenario.variants if each.plan.can_change]
    shares = [study.rows_of(each)[0].get("unprotected_change") or 0 for each in changing]
    if any(shares):
        yield (
            f"In {'up to ' * (len(shares) > 1)}{percent(max(shares))} of trials a plugin makes a "
            "second unblinded change. The test does not allow for that, so the type I error may "
            "be above alpha. Simulate the design with no effect to see."
        )


def _on_results(rows: Sequence[SummaryRow], plans: Sequence[Plan]) -> Iterator[str]:
    """Notes on one outcome's rows, which come from these plans."""
    if unwatched := sum(row["looks"] == 0 for row in rows):
        where = f" in {plural(unwatched, 'variant')}" if len(rows) > 1 else ""
        yield f"Every trial{where} ended before its first look."
    if any(rule_for_success(each) == NOT_TRIVIAL for each in plans):
        yield POSTERIOR_NOTE
    shares = [row["no_estimate"] or 0 for row in rows if row["estimate"] is not None]
    if (left_out := max(shares, default=0)) >= _MANY_LEFT_OUT:
        up_to = "Up to " if len(shares) > 1 else ""
        yield (
            f"{up_to}{left_out:.0%} of trials have no finite estimate. "
            "The estimate, bias, MSE and coverage leave them out, and so can mislead."
        )
    if blank := sum(row["no_estimate"] == 1 for row in rows):
        where = f" in {plural(blank, 'row')}" if len(rows) > 1 else ""
        yield f"No trial{where} has a finite estimate of the effect."
    if _is_shown("no_cure_estimate", rows) and _is_shown("sufficient", rows):
        most = 100 * max(row["no_cure_estimate"] or 0 for row in rows)
        yield (
            f"{'Up to ' * (len(rows) > 1)}{most:.3g}% of trials have no estimate of the "
            "cure fraction, for want of a look that could fit a model. "
            "Its bias, MSE and coverage leave them out."
        )


def _variants_across(heading: list[Line], groups: Groups, width: int, count: int) -> Iterator[str]:
    longest = max((len(cell) for _, cells in heading for cell in cells), default=0)
    widths = [min(max(width, longest + _GAP), (WIDTH - _LABEL_WIDTH) // count)] * count
    yield ""
    for label, cells in heading:
        yield from _row(label, _LABEL_WIDTH, cells, widths)
    if heading:
        yield "-" * (_LABEL_WIDTH + sum(widths))
    for number, (title, body) in enumerate(groups.items()):
        if number:
            yield ""
        yield title.upper()
        for label, cells in body:
            yield from _row(label, _LABEL_WIDTH, cells, widths)


def _variants_down(
    heading: list[Line], groups: Groups, rows: Sequence[SummaryRow]
) -> Iterator[str]:
    """For a grid too wide to go across: a line for each variant, numbered, in several tables."""
    numbers = [str(number) for number in range(1, len(rows) + 1)]
    corner = "#"
    names = [", ".join(each) for each in zip(*(cells for _, cells in heading), strict=True)]
    if max(map(len, names)) < 20:  # a short label needs no number
        corner, numbers = "", names
        yield from paragraph(f"Each line is named by: {', '.join(key for key, _ in heading)}.")
        heading = []
    margin = max(map(len, numbers)) + 1
    headlines = [line for body in groups.values() for line in body if line[0] in _HEADLINES]
    for title, columns in ({"At a glance": heading + headlines} | groups).items():
        yield from ["", title.upper()]
        widths = [_column_width(label, cells) for label, cells in columns]
        for part, places in enumerate(_fitting(columns, widths, WIDTH - margin)):
            labels, cells = zip(*(columns[place] for place in places), strict=True)
            used = margin + sum(widths[place] for place in places)
            spare = min((WIDTH - used) // len(places), 8)
            roomy = [widths[place] + spare for place in places]
            if part:
                yield ""
            yield from _row(corner, margin, [label.strip() for label in labels], roomy)
            for number, *values in zip(numbers, *cells, strict=True):
                yield from _row(number, margin, values, roomy)


def _column_width(label: str, cells: list[str]) -> int:
    """Room for the longest cell, or the longest word of the label, within limits."""
    longest = max(map(len, [*cells, *re.split(r"[ .]", label)]))
    return min(_GAP + max(longest, _NARROWEST_CELL), _LABEL_WIDTH)


def _fitting(columns: list[Line], widths: list[int], room: int) -> Iterator[range]:
    """Runs of columns that fit the room. An indented label stays with the one it explains."""
    starts = [place for place, (label, _) in enumerate(columns) if not label.startswith(" ")]
    first = 0
    for start, end in pairwise([*starts[1:], len(columns)]):
        if sum(widths[first:end]) > room:
            yield range(first, start)
            first = start
    yield range(first, len(columns))


def _row(label: str, label_width: int, cells: list[str], widths: list[int]) -> Iterator[str]:
    """What is too long for its column runs on below."""
    columns = [[part.ljust(label_width) for part in _wrapped(label, label_width)]]
    for cell, width in zip(cells, widths, strict=True):
        columns.append([part.rjust(width) for part in _wrapped(cell, width - _GAP)])
    for parts in zip_longest(*columns):
        padded = zip(parts, [label_width, *widths], strict=True)
        yield "".join(part or " " * width for part, width in padded).rstrip()


def _wrapped(text: str, width: int) -> list[str]:
    """Broken at spaces, and after the dots of a key."""
    breakable = re.sub(r"(?<=[a-z])\.(?=[a-z])", ".\t", printable(text))
    parts = textwrap.wrap(breakable, width, expand_tabs=False, replace_whitespace=False)
    return [part.replace("\t", "").replace("\n", " ") for part in parts] or [""]


def measure_groups(rows: Sequence[SummaryRow]) -> Iterator[tuple[str, list[Line]]]:
    """Each group's title and lines; a line is a label and a cell of text for each row.

    Measures that say nothing about these rows are left out, and so are groups with none left.
    """
    extras = [name for name in rows[0] if f"{name}_mcse" in rows[0] and name not in MEASURES]
    # The day alone is a milestone, and says nothing of what the look found.
    by_look = [
        match
        for name in extras
        if (match := _OF_A_LOOK.fullmatch(name)) and re.sub("_day$", "_outcomes", name) in extras
    ]
    by_look.sort(key=lambda match: (int(match[2]), list(_LOOK_PARTS).index(match[3])))
    groups = {title: list(map(any_measure, names.split())) for title, names in _GROUPS.items()}
    if any(name in extras for name in ("reject_any", "reject_subgroup")):
        moved = [each.name for each in _OF_A_FAMILY]
        groups["Whole platform"] = [m for m in groups["Whole platform"] if m.name not in moved]
        groups[_TOGETHER] = _OF_A_FAMILY
    groups["Stopping"] += [added_measure(name) for name in extras if name.startswith("stopped_by_")]
    groups["Balance"] += [of_a_covariate(name) for name in extras if name.startswith(SMD_OF)]
    for match in by_look:
        title = f"Look by look, monitor {match[1]}" if match[1] else "Look by look"
        groups.setdefault(title, []).append(_of_a_look(match))
    groups |= _of_subgroups(extras)
    listed = {measure.name for measures in groups.values() for measure in measures}
    groups["From the monitor"] = [
        added_measure(name) for name in extras if not (name in listed or measure_named(name))
    ]
    for title in sorted(groups, key=_place_of_group):
        if shown := [measure for measure in groups[title] if _is_shown(measure.name, rows)]:
            yield title, [line for measure in shown for line in _measure_lines(measure, rows)]


def _of_subgroups(extras: list[str]) -> dict[str, list[Measure]]:
    """A group of measures for each subgroup, by its title."""
    names = {found: name for name in extras if (found := subgroup_and_part(name))}
    return {
        f"Subgroup: {subgroup}": [
            Measure(names[subgroup, part], kind, label, "")
            for part, (kind, label) in OF_A_SUBGROUP.items()
            if (subgroup, part) in names
        ]
        for subgroup, _ in names
    }


def _place_of_group(title: str) -> tuple[int, str]:
    kind, _, whose = title.partition(", ")
    return (*_FIRST_GROUPS, kind).index(kind), whose


def _of_a_look(match: re.Match[str]) -> Measure:
    kind, label = _LOOK_PARTS[match[3]]
    return Measure(match[0], kind, label.format(match[2]), "")


def _is_shown(name: str, rows: Sequence[SummaryRow]) -> bool:
    if f"{name}_mcse" not in rows[0]:  # the name is a what-if key's
        return False
    if name in ("benefit", "harm"):  # with no harm, every rejection is a benefit
        return any(row["harm"] for row in rows)
    if name in _SHOWN_IF_NOT_ZERO or name.endswith("_inestimable"):
        return any(row[name] for row in rows)
    return any(row[_SHOWN_WITH.get(name, name)] is not None for row in rows)


def _measure_lines(measure: Measure, rows: Sequence[SummaryRow]) -> Iterator[Line]:
    yield measure.label, measure_cells(measure, rows)
    if measure.spread and measure.name not in ("enrollment_days", "cost"):
        decimals = {"days": 1, "effect": 3}.get(measure.kind, 0)
        yield _spread(measure.name, rows, scale_of_kind(measure.kind), decimals)


def measure_cells(measure: Measure, rows: Sequence[SummaryRow]) -> list[str]:
    """A measure and its error as text, for each row, all rounded alike."""
    name, kind = measure.name, measure.kind
    scale = scale_of_kind(kind)
    errors = [(row[f"{name}_mcse"] or 0) * scale for row in rows]
    decimals = max(decimals_for(max(errors), 3), 2) if kind == "effect" else 1
    if kind in ("share", "days", "number") and 0 < max(errors) < 0.05:
        decimals = 2
    least = min((abs(row[name]) for row in rows if row[name]), default=0)

    def cell(row: SummaryRow, error: float) -> str:
        if row[name] is None:
            return "-"
        if name.removeprefix(TO_END) == "cost" and least >= 1000:
            return amount_cell(row[name], error, least)
        value = fixed(row[name] * scale, decimals) + ("%" if kind == "share" else "")
        is_exact = row[f"{name}_mcse"] is None or (kind == "effect" and not error)
        return value if is_exact else f"{value} ±{fixed(error, decimals)}"

    return list(map(cell, rows, errors))


def _spread(name: str, rows: Sequence[SummaryRow], scale: float, decimals: int) -> Line:
    low, _, high = PERCENTILES

    def cell(row: SummaryRow) -> str:
        if row.get(f"{name}_p{low}") is None:  # an earlier version's tables may lack it
            return "-"
        return " to ".join(fixed(row[f"{name}_p{p}"] * scale, decimals) for p in (low, high))

    return f"  middle {high - low}% of trials", list(map(cell, rows))
