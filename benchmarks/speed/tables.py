"""A result as a line in the terminal, and as a row of the performance page."""

from pathlib import Path
from statistics import median

from benchmarks.page import PAGE, write_row
from benchmarks.speed.workload import Group, Result

_LINE = "{:24}{:>11}  {:17}{:>11}{:>8}  {:18}{:>7}  {}"
HEADING = _LINE.format("", "time", "yardstick", "its time", "ratio", "range", "target", "").rstrip()


def _rounded(number: float) -> str:
    return f"{float(f'{number:.3g}'):,g}"


def _duration(milliseconds: float) -> str:
    if milliseconds < 1000:
        return f"{_rounded(milliseconds)} ms"
    return f"{_rounded(milliseconds / 1000)} s"


def _cells(result: Result) -> dict[str, str]:
    """By heading."""
    ratios, target = result.ratios, result.workload.target
    span = f"{_rounded(min(ratios))} to {_rounded(max(ratios))}"
    return {
        "time": _duration(median(result.ours)),
        "yardstick": result.workload.yardstick,
        "its time": _duration(median(result.yardstick)),
        "ratio": _rounded(result.ratio),
        "range": span if len(ratios) > 1 else "one round",
        "target": "" if target is None else _rounded(target),
        "verdict": "" if target is None else "MISSED" if result.is_missed else "met",
    }


def as_line(result: Result) -> str:
    *figures, verdict = _cells(result).values()
    return _LINE.format(result.workload.name, *figures, verdict or result.engine).rstrip()


def write(group: Group, result: Result, page: Path = PAGE) -> None:
    """Put the result into its group's table. One that has no targets gives the engines."""
    name, about = result.workload.name, result.workload.about
    cells = {"workload": f"`{name}`" + f": {about}" * bool(about)} | _cells(result)
    if all(each.target is None for each in group.workloads):
        del cells["target"], cells["verdict"]
        cells["engine"] = result.engine
    names = [each.name for each in group.workloads]
    write_row(group.name, list(cells), list(cells.values()), names, page)
