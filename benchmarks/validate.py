"""Reproduce the reference figures through the engine, and print ours beside each.

    python -m benchmarks.validate [TOPIC...] [--replicates N] [--write]

Exits 1 if any figure falls outside its band.
"""

import argparse
import sys
from collections import Counter

from benchmarks.references import (
    boundaries,
    counts,
    covariate_adaptive,
    familywise,
    follow_up,
    futility,
    look_rules,
    margins_and_tests,
    matching,
    n_of_1,
    platforms,
    several,
    sgpv,
    survival,
    varying,
)
from benchmarks.references.page import write_topic

DIFFERS = "  DIFFERS"
TOPICS = {
    "sgpv": sgpv,
    "boundaries": boundaries,
    "survival": survival,
    "futility": futility,
    "margins_and_tests": margins_and_tests,
    "counts": counts,
    "look_rules": look_rules,
    "varying": varying,
    "covariate_adaptive": covariate_adaptive,
    "platforms": platforms,
    "several": several,
    "familywise": familywise,
    "matching": matching,
    "follow_up": follow_up,
    "n_of_1": n_of_1,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(TOPICS))
    parser.add_argument("--replicates", type=int, help="in place of each topic's own number")
    parser.add_argument("--write", action="store_true", help="update docs/validation.md")
    arguments = parser.parse_args()
    if not set(arguments.topics) <= set(TOPICS):
        parser.error(f"the topics are: {', '.join(TOPICS)}")
    verdicts: Counter[str] = Counter()
    for name in arguments.topics or TOPICS:
        replicates = arguments.replicates or TOPICS[name].REPLICATES
        print(f"\n{name}" + f", {replicates:,} replicates" * bool(TOPICS[name].REPLICATES))
        print(f"{'case':36}{'measure':24}{'ours':>10}{'reference':>11}{'band':>9}")
        figures = []
        for figure in TOPICS[name].figures(replicates):
            figures.append(figure)
            numbers = f"{figure.ours:10.4f}{figure.reference:11.4f}{figure.band:9.4f}"
            verdict = "" if figure.agrees else DIFFERS
            verdicts[verdict] += 1
            print(f"{figure.case:36}{figure.measure:24}{numbers}{verdict}", flush=True)
        if arguments.write:
            write_topic(name, replicates, figures)
    print(f"\n{verdicts['']} of {verdicts.total()} figures agree.")
    return 1 if verdicts[DIFFERS] else 0


if __name__ == "__main__":
    sys.exit(main())
