"""The settings of matched randomization."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import PlainValidator, WithJsonSchema

from trialconduct import limits
from trialconduct.core.design import Design
from trialconduct.core.errors import Problem, suggest
from trialconduct.core.settings import CHOICE, Count, Positive, SettingError, shown
from trialconduct.randomizers.covariates import CovariateSettings
from trialconduct.tables.numbers import read_number


def _read_threshold(value: object) -> float | str:
    word = str(value).strip().casefold()
    if word in ("dynamic", "none"):
        return word
    quantile = read_number(word)
    if quantile is None or not 0 < quantile < 1:
        mend = "write dynamic, none, or a quantile between 0 and 1 such as 0.2"
        raise SettingError(f"{shown(value)} is not a threshold", mend)
    return quantile


class MatchingSettings(CovariateSettings):
    """Pairs like patients, within a batch or with earlier ones, and gives each pair both arms."""

    threshold: Annotated[
        float | str, PlainValidator(_read_threshold), WithJsonSchema({"type": ["number", "string"]})
    ] = "dynamic"
    """How close a pair must be: a quantile of random pairs' distances, `dynamic` or `none`."""
    reference: Annotated[Literal["empirical", "f"], CHOICE] = "empirical"
    """Where that quantile comes from: the patients so far, or the F distribution."""
    rematch: bool = False
    """Whether earlier pairs may be broken for better ones. Nobody's arm ever changes."""
    max_imbalance: Count | None = None
    """Unpaired newcomers keep the trial, and then their batch, within this difference in sizes."""
    weights: dict[str, Positive] = {}
    """What a covariate's differences are multiplied by. Left out: 1."""

    def notes(self, design: Design) -> Iterator[str]:
        """Warn that `reference` changes nothing where there is no threshold."""
        if self.threshold == "none" and self.reference == "f":
            yield "With no `threshold`, the matching's `reference` changes nothing."

    def problems(self, design: Design) -> Iterator[Problem]:
        """Refuse a design that matching cannot serve, and weights that cannot be applied."""
        yield from super().problems(design)
        if self.threshold == "dynamic" and design.most_patients is None:
            yield Problem(
                ("threshold",),
                "a dynamic threshold depends on how many patients are still to come",
                "set `accrual.max_patients`, or give a quantile such as 0.2",
                ("accrual.max_patients",),
            )
        if (design.most_patients or 0) > limits.MATCHED_PATIENTS:
            what = f"matching keeps every pair's distance, so it takes {limits.MATCHED_PATIENTS:,}"
            yield Problem(("type",), what, "lower `accrual.max_patients`, or use pairwise")
        if design.has_arm_caps:
            what = "an arm that fills within a batch would leave its pairs half randomized"
            yield Problem(("type",), what, "cap the whole trial, with `accrual.max_patients`")
        for name in self.weights.keys() - self.covariates:
            mend = suggest(name, self.covariates)
            yield Problem(("weights", name), "it is not one of the `covariates`", mend)
        if self.weights and self.reference == "f":
            what = "weighted distances do not follow the F distribution"
            yield Problem(("reference",), what, "use empirical")
