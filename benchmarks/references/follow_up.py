"""Sufficient follow-up, against independent fits and Selukar's tables B.1 and B.2."""

import math
from collections.abc import Iterator
from typing import Any

from lifelines import GeneralizedGammaFitter
from lifelines.datasets import load_gbsg2

import trialconduct
from benchmarks.references.figure import Figure, exact, rows, simulated

REPLICATES = 2_500
AICS = "5297.600 5299.600 5278.553 5262.470 5271.398 5252.024 5259.894 5248.244"
VERDICT = {
    "cure_fraction": ".3235",
    "ratio": ".3085",
    "maller_zhou_alpha": ".04946",
    "maller_zhou_q": ".004373",
    "shen_alpha": ".3676",
}
# Judged sufficient by AIC among ten models, by the Weibull model, by Maller and Zhou, and by Shen.
TABLE = [
    (0.037, 0.000, 0.505, 0.024),
    (0.149, 0.114, 0.621, 0.053),
    (0.699, 0.880, 0.732, 0.114),
    (0.986, 1.000, 0.838, 0.220),
]
# The first two rows by independent fits, with the generalized gamma and without it.
INDEPENDENT = [(".039", ".000"), (".152", ".080")]


def _judge_breast_cancer(**options: Any) -> dict[str, Any]:
    return trialconduct.follow_up(load_gbsg2(), time="time", event="cens", **options).to_dict()


def breast_cancer() -> Iterator[Figure]:
    found = _judge_breast_cancer()
    for model, printed in zip(found["models"], AICS.split(), strict=True):
        yield exact("GBSG, AIC", model["name"], model["aic"], printed)
    for name, printed in VERDICT.items():
        yield exact(f"GBSG, {found['best_model']}", name, found[name], printed)


def against_lifelines() -> Iterator[Figure]:
    ours, data = _judge_breast_cancer(model="generalized_gamma")["models"][0], load_gbsg2()
    fit = GeneralizedGammaFitter().fit(data.time, data.cens)
    theirs = {"aic": fit.AIC_, "mu": fit.mu_, "sigma": math.exp(fit.ln_sigma_), "q": fit.lambda_}
    for name, value in theirs.items():
        yield exact("GBSG, generalized_gamma", name, ours[name], f"{value:.3f}")


def figures(replicates: int, workers: int | None = None) -> Iterator[Figure]:
    yield from breast_cancer()
    yield from against_lifelines()
    found = rows("follow_up.yaml", replicates, workers)
    ten, eight, weibull = found[::3], found[1::3], found[2::3]
    for by_aic, by_weibull, theirs in zip(ten, weibull, TABLE, strict=True):
        ours = {
            "by AIC": by_aic["sufficient"],
            "Weibull only": by_weibull["sufficient"],
            "Maller-Zhou": by_aic["maller_zhou_sufficient"],
            "Shen": by_aic["shen_sufficient"],
        }
        for (name, share), reference in zip(ours.items(), theirs, strict=True):
            yield Figure(by_aic["design"], name, share, reference, 0.03)
    for number, shares in enumerate(INDEPENDENT):
        for row, printed in zip((ten[number], eight[number]), shares, strict=True):
            # Taking the reference as exact gives the narrowest band.
            figure = simulated(row["design"], row, "sufficient", printed, math.inf)
            yield figure._replace(measure=f"by AIC, {row['models']} models")
