"""Putting a topic's figures into docs/validation.md, between its markers."""

import re
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from benchmarks.references.figure import Figure

PAGE = Path(__file__).parents[2] / "docs" / "validation.md"


def _cell(figure: Figure) -> str:
    decimals = 2 if 20 < abs(figure.ours) < 1000 and figure.band > 0.005 else 4
    text = f"{figure.ours:z.{decimals}f} ({figure.reference:.7g})".removesuffix(" (nan)")
    return text if figure.agrees else f"**{text}**"


def write_topic(topic: str, replicates: int, figures: Sequence[Figure]) -> None:
    """Cases with the same measures share a table."""
    cases = [(case, list(group)) for case, group in groupby(figures, lambda figure: figure.case)]
    lines = [f"Ours{f' from {replicates:,} replicates' * bool(replicates)}, then the reference:"]
    for measures, alike in groupby(cases, lambda case: [figure.measure for figure in case[1]]):
        lines += ["", f"| | {' | '.join(measures)} |", "| --- " * (len(measures) + 1) + "|"]
        lines += [f"| {case} | {' | '.join(map(_cell, group))} |" for case, group in alike]
    start, end = f"<!-- {topic} -->\n", f"<!-- /{topic} -->"
    table = start + "\n".join(lines) + "\n" + end
    text = re.sub(f"{start}.*{end}", lambda _: table, PAGE.read_text("utf-8"), flags=re.DOTALL)
    PAGE.write_text(text, "utf-8")
