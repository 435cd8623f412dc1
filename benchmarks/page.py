"""Putting rows of figures into docs/performance.md, between a table's markers."""

from collections.abc import Iterable, Sequence
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"


def line(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def write_row(
    table: str, heads: Sequence[str], cells: Sequence[str], names: Iterable[str], page: Path = PAGE
) -> None:
    """Add or replace one row. The table keeps the rows of `names`, in that order.

    A row's name is the first thing in backticks in it.
    """
    start, end = f"<!-- {table} -->\n", f"<!-- /{table} -->"
    before, rest = page.read_text("utf-8").split(start)
    old, after = rest.split(end)
    rows = {row.split("`")[1]: row for row in [*old.splitlines()[2:], line(cells)]}
    lines = [line(heads), line("---" for _ in heads)]
    lines += [rows[name] for name in names if name in rows]
    page.write_text(before + start + "\n".join(lines) + "\n" + end + after, "utf-8")
