"""The family-wise error of the bundled designs that share alpha or change, with their delays."""

import math
from collections.abc import Iterator

from benchmarks.references.figure import BUNDLED, Figure, rows

REPLICATES = 2000
ALPHA = 0.025
# The gate is made easy to pass under the null, since a trial that stops there can make no error.
_RESPONDS = {"arms.drug.effects.response": 0.3}
_DOSES = ("low", "middle", "high")
_NO_DOSE_WORKS = {f"arms.{dose}.effects.score": 0 for dose in _DOSES}
_ALIKE_ON_THE_MARKER = {f"arms.{dose}.effects.marker": 0.3 for dose in _DOSES}
_NEGATIVE, _POSITIVE = (f"arms.drug.effect.levels.{level}" for level in ("negative", "positive"))

NULLS = {
    "pfs_then_os": {
        "no effect on either": _RESPONDS | {"arms.drug.effects.pfs": 1, "arms.drug.effects.os": 1},
        "none on OS": _RESPONDS | {"arms.drug.effects.os": 1},
    },
    "seamless": {
        "no dose works": _NO_DOSE_WORKS | _ALIKE_ON_THE_MARKER | {"accrual.rate": "40/month"},
        "only one works": _NO_DOSE_WORKS
        | _ALIKE_ON_THE_MARKER
        | {
            "accrual.rate": "15/month",
            "arms.high.effects.score": 0.5,
            "arms.high.effects.marker": 0,
        },
    },
    "reestimation": {
        kind: {"arms.drug.effect": 0, "monitor.resize": kind, "accrual.rate": "14/month"}
        for kind in ("blinded", "unblinded")
    },
    "enrichment": {
        "no effect in anyone": {_NEGATIVE: 0, _POSITIVE: 0},
        "none in the subgroup": {_NEGATIVE: 0.4, _POSITIVE: 0},
    },
}


def figures(replicates: int, workers: int | None = None) -> Iterator[Figure]:
    """Each agrees unless it is more than 4 Monte Carlo errors above alpha."""
    most = ALPHA + 4 * math.sqrt(ALPHA * (1 - ALPHA) / replicates)
    for design, nulls in NULLS.items():
        for name, settings in nulls.items():
            row, *_ = rows(BUNDLED / f"{design}.yaml", replicates, workers, **settings)
            error = row["reject"] if design == "reestimation" else row["familywise_error"]
            yield Figure(f"{design}, {name}", "error", error, ALPHA, math.inf, error <= most)
