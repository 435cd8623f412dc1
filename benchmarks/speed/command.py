"""Print each workload's time as a ratio to its yardstick, beside its target.

Exits 1 if a target is missed, or if the release's trials are not ours.
"""

import argparse
from collections import Counter
from collections.abc import Sequence

from benchmarks.speed import (
    against_release,
    bundled,
    compiled,
    designs,
    methods,
    peers,
    tables,
    workers,
)
from benchmarks.speed.workload import Group, NoYardstickError, UnlikeTrialsError, Workload, measure

GROUPS = [
    each.GROUP for each in (against_release, peers, bundled, compiled, designs, methods, workers)
]
_FAILURES = {"MISSED", "not comparable"}


def main(line: Sequence[str] | None = None) -> int:
    arguments, outcomes = _parsed(line), Counter[str]()
    for group in GROUPS:
        is_whole = group.name in arguments.names or not arguments.names
        chosen = [each for each in group.workloads if is_whole or each.name in arguments.names]
        if chosen:
            print(f"\n{group.name.upper()}\n{tables.HEADING}")
        for workload in chosen:
            outcome, text = _attempt(group, workload, arguments)
            outcomes[outcome] += 1
            print(text, flush=True)
    print("\n" + ", ".join(f"{count} {outcome}" for outcome, count in outcomes.items()) + ".")
    return 1 if _FAILURES & set(outcomes) else 0


def _attempt(group: Group, workload: Workload, arguments: argparse.Namespace) -> tuple[str, str]:
    """How the workload fared, and its line."""
    name = f"{workload.name:24}"
    if workload.is_long and not (arguments.all or workload.name in arguments.names):
        return "skipped", f"{name}skipped: it takes many minutes; name it, or add --all"
    try:
        result = measure(workload)
    except NoYardstickError as error:
        return "skipped", f"{name}skipped: {error}"
    except UnlikeTrialsError as error:
        return "not comparable", f"{name}NOT COMPARABLE: {error}"
    if arguments.write:
        tables.write(group, result)
    verdict = "MISSED" if result.is_missed else "met"
    return "with no target" if workload.target is None else verdict, tables.as_line(result)


def _parsed(line: Sequence[str] | None) -> argparse.Namespace:
    names = {group.name: [each.name for each in group.workloads] for group in GROUPS}
    listing = "; ".join(f"{group} ({', '.join(members)})" for group, members in names.items())
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"a group or workload: {listing}")
    parser.add_argument("--all", action="store_true", help="run those that take many minutes too")
    parser.add_argument("--write", action="store_true", help="update docs/performance.md")
    arguments = parser.parse_args(line)
    if unknown := set(arguments.names).difference(names, *names.values()):
        parser.error(f"there is no {', '.join(sorted(unknown))}. The names are: {listing}")
    return arguments
