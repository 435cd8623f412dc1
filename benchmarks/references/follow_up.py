"""Sufficient follow-up, against independent fits and Selukar's tables B.1 and B.2."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from lifelines.datasets import load_gbsg2

import trialconduct
from benchmarks.references.figure import Figure, exact, rows

REPLICATES = 2_500
AICS = "5297.600 5299.600 5278.553 5262.470 5271.398 5252.024 5259.894 5248.244"
VERDICT = {
    "cure_fraction": ".3235",
    "ratio": ".3085",
    "maller_zhou_alpha": ".04946",
    "maller_zhou_q": ".004373",
    "shen_alpha": ".3676",
}
# Judged sufficient by AIC, by the Weibull model, by Maller and Zhou, and by Shen.
TABLE = [
    (0.037, 0.000, 0.505, 0.024),
    (0.149, 0.114, 0.621, 0.053),
    (0.699, 0.880, 0.732, 0.114),
    (0.986, 1.000, 0.838, 0.220),
]


def breast_cancer() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        load_gbsg2().to_csv(file := Path(folder) / "gbsg.csv", index=False)
        found = trialconduct.follow_up(file, time="time", event="cens").to_dict()
    for model, printed in zip(found["models"], AICS.split(), strict=True):
        yield exact("GBSG, AIC", model["name"], model["aic"], printed)
    for name, printed in VERDICT.items():
        yield exact(f"GBSG, {found['best_model']}", name, found[name], printed)


def figures(replicates: int, workers: int | None = None) -> Iterator[Figure]:
    yield from breast_cancer()
    found = rows("follow_up.yaml", replicates, workers)
    for by_aic, weibull, theirs in zip(found[::2], found[1::2], TABLE, strict=True):
        ours = {
            "by AIC": by_aic["sufficient"],
            "Weibull only": weibull["sufficient"],
            "Maller-Zhou": by_aic["maller_zhou_sufficient"],
            "Shen": by_aic["shen_sufficient"],
        }
        for (name, share), reference in zip(ours.items(), theirs, strict=True):
            is_explained = name == "by AIC" and theirs in TABLE[:2]
            yield Figure(by_aic["design"], name, share, reference, 0.03, is_explained=is_explained)
