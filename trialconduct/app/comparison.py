"""The page's table, and its sentences on how the design differs from the pinned one."""

from collections.abc import Iterator, Sequence
from typing import Any

from trialconduct.report.contrasts import changes_in_words
from trialconduct.report.headlines import Headline, Side, headlines, hypotheses_of
from trialconduct.report.words import capital, rounded, spaced, title_of
from trialconduct.study.comparisons import differences
from trialconduct.study.hypotheses import OF_THE_TRIAL, are_plain
from trialconduct.study.results import Study
from trialconduct.study.summary import SummaryRow

_OF_AN_ARM = """reject benefit harm not_trivial reject_at_stop reversal_lost reversal_gained
inconclusive sufficient
stopped_early randomized_total overrun wait_days enrollment_days duration_days bias cost"""
_OF_A_HYPOTHESIS = "reject reject_unadjusted harm reversal_lost stopped_early duration_days bias"
# Of these, a 0 is worth knowing.
_SHOWN_AT_ZERO = (
    *("reject_any", "reject_unadjusted", "familywise_error", "reject_all_comers", "kept"),
    *("reject_subgroup", "resized_too_late", "changed_too_late"),
)


def compared(studies: Sequence[Study]) -> dict[str, Any]:
    """The `table` of the design as it is now and of any pinned one, and the `changes`."""
    sides = [Side(each, each.scenario.usual) for each in studies]
    is_plain = are_plain(side.variant.plan for side in sides)
    said = changes_in_words("Against the pinned design", *sides) if len(sides) > 1 else ()
    return {"table": list((_by_arm if is_plain else _by_headline)(sides)), "changes": list(said)}


def _cells(rows: Sequence[SummaryRow | None], name: str) -> list[str]:
    return [" ".join(rounded(row, name)) if row and row[name] is not None else "-" for row in rows]


def _by_arm(sides: Sequence[Side]) -> list[list[str]]:
    now, pinned, lines = sides[0].study, sides[-1], []
    found = differences(sides[0].replicates, pinned.replicates, _OF_AN_ARM.split())
    for number, row in enumerate(now.rows):
        arm = row["arm"]
        whose = f"{capital(spaced(arm))}: " if len(now.rows) > 1 else ""
        rows = [row, pinned.study.row(pinned.variant, arm), found[arm]] if len(sides) > 1 else [row]
        for name in _OF_AN_ARM.split():
            is_shown = any(each and each[name] for each in rows)
            is_shown |= name == "reject" and row[name] == 0
            if is_shown and not (number and name in OF_THE_TRIAL):
                title = title_of(name) if name in OF_THE_TRIAL else whose + title_of(name)
                lines.append([title, *_cells(rows, name)])
    if len(now.rows) > 1:
        lines.sort(key=lambda line: line[0] not in map(title_of, OF_THE_TRIAL))
    return lines


def _by_headline(sides: Sequence[Side]) -> Iterator[list[str]]:
    """The headlines, and then more on each hypothesis."""
    shown, named = [*headlines(sides), Headline("enrollment_days")], hypotheses_of(sides)
    # Where every rejection shows benefit, or the trial ends with its one hypothesis, once will do.
    said = {"duration_days"} if len(named) == 1 else set()
    if not any(row["harm"] for side in sides for row in side.study.rows):
        said |= {"reject"} if any(each.success for each in shown) else set()
    shown += [
        Headline(name, row, whose)
        for name in _OF_A_HYPOTHESIS.split()
        for row, whose in named.items()
        if name not in said and not any(each[:2] == (name, row) for each in shown)
    ]
    both = [side.replicates for side in sides]
    for headline in shown:
        name, rows = headline.measure, list(map(headline.row_in, sides))
        is_always = headline.success or name in _SHOWN_AT_ZERO
        if any(row and (row[name] or is_always) for row in rows):
            rows += [headline.difference(*both)] if len(sides) > 1 else []
            yield [headline.title, *_cells(rows, name)]
