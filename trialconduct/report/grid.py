"""A small table of text, which the terminal and the pages both show."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from textwrap import wrap
from typing import NamedTuple

from trialconduct.report.text import WIDTH, paragraph, printable

_GAP, _NARROWEST_LABEL, _WIDEST_HEADING = 2, 24, 12


class Grid(NamedTuple):
    """Each line is a label and its cells. A line with no cells heads those below it."""

    title: str
    headings: Sequence[str]
    lines: Sequence[tuple[str, Sequence[str]]]
    legend: str = ""
    """How to read it."""


def grid_lines(grid: Grid) -> Iterator[str]:
    """The grid for the terminal. Columns that do not fit go on in a table below."""
    widths = _widths(grid)
    first = 0
    while first < len(widths):
        last = first + 1
        while last < len(widths) and sum(widths[first : last + 1]) <= WIDTH - _NARROWEST_LABEL:
            last += 1
        yield ""
        yield from _line(grid.title.upper(), grid.headings[first:last], widths[first:last], True)
        for label, cells in grid.lines:
            if cells:
                yield from _line(label, cells[first:last], widths[first:last])
            else:
                yield from paragraph(label)
        first = last
    if grid.legend:
        yield from paragraph(grid.legend)


def fits(grid: Grid) -> bool:
    """Whether all of its columns stand side by side in the terminal."""
    return sum(_widths(grid)) <= WIDTH - _NARROWEST_LABEL


def _widths(grid: Grid) -> list[int]:
    columns = zip(grid.headings, *(cells for _, cells in grid.lines if cells), strict=True)
    return [_width(heading, cells) for heading, *cells in columns]


def _width(heading: str, cells: Sequence[str]) -> int:
    return _GAP + max(min(len(heading), _WIDEST_HEADING), *map(len, cells))


def _line(
    label: str, cells: Sequence[str], widths: Sequence[int], is_heading: bool = False
) -> Iterator[str]:
    """What is too long runs on below, or in a heading begins above."""
    room = WIDTH - sum(widths)
    columns = [[part.ljust(room) for part in wrap(printable(label), room)]]
    for cell, width in zip(cells, widths, strict=True):
        columns.append([part.rjust(width) for part in wrap(printable(cell), width - _GAP)])
    height = max(map(len, columns)) if is_heading else 0
    for parts in zip_longest(*([""] * (height - len(each)) + each for each in columns)):
        padded = zip(parts, [room, *widths], strict=True)
        yield "".join(part or " " * width for part, width in padded).rstrip()
