"""The measures that a run reports, in the order it reports them."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Row = dict[str, float]
# Many replicates' rows, by replicate and then arm. What does not apply is NaN, or is left out.
Columns = dict[str, NDArray[Any]]
Kind = Literal["share", "count", "days", "effect", "number"]


class Measure(NamedTuple):
    name: str
    kind: Kind
    label: str
    meaning: str
    spread: bool = False
    """Whether percentiles are given as well as the mean."""


_AFTER_STOPPING = {
    "adjusted_mean": ("Bias-adjusted mean", "the bias-adjusted mean"),
    "median_by_time": ("Median, by analysis time", "median unbiased, ordering by analysis time"),
    "median_by_mean": ("Median, by sample mean", "median unbiased, ordering by sample mean"),
    "median_by_ratio": ("Median, by likelihood ratio", "median unbiased, by likelihood ratio"),
}

MEASURES = {
    measure.name: measure
    for measure in (
        Measure(
            "reject_at_stop",
            "share",
            "Null rejected at the stop",
            "null rejected at the look that stopped the trial, else at the end",
        ),
        Measure(
            "reject", "share", "Null rejected in the end", "null rejected in the final analysis"
        ),
        Measure(
            "reversal_lost", "share", "  rejection lost", "rejected at the stop but not finally"
        ),
        Measure(
            "reversal_gained", "share", "  rejection gained", "rejected finally but not at the stop"
        ),
        Measure(
            "benefit",
            "share",
            "Benefit shown",
            "null finally rejected in favour of the arm; empty if nothing says which way is better",
        ),
        Measure("harm", "share", "Harm shown", "null finally rejected against the arm"),
        Measure("not_trivial", "share", "Not trivial", "trivial effects are finally ruled out"),
        Measure(
            "not_meaningful",
            "share",
            "Not meaningful",
            "meaningful effects are finally ruled out; it can hold together with `not_trivial`",
        ),
        Measure("inconclusive", "share", "Inconclusive", "neither is finally ruled out"),
        Measure(
            "inconclusive_after_stop",
            "share",
            "  after a conclusive stop",
            "conclusive at the stop, inconclusive once the overrun came in",
        ),
        Measure(
            "false_discovery",
            "share",
            "False discoveries",
            "of the *not trivial* conclusions, those whose drawn effect was trivial",
        ),
        Measure(
            "false_confirmation",
            "share",
            "False confirmations",
            "of the *not meaningful* conclusions, those whose drawn effect was meaningful",
        ),
        Measure(
            "stopped_early",
            "share",
            "Stopped early",
            "a decision to stop took effect before the last planned outcome",
        ),
        Measure(
            "enrollment_cut",
            "share",
            "  with enrollment cut short",
            "the stop took effect before enrollment was complete",
        ),
        Measure(
            "stopped_for_efficacy",
            "share",
            "Interim stop for efficacy",
            "a group sequential boundary was passed at an interim look, and not on the side that "
            "the protocol takes as harm",
        ),
        Measure(
            "stopped_for_futility",
            "share",
            "Interim stop for futility",
            "a group sequential futility bound was passed",
        ),
        Measure("paused", "share", "Paused", "a monitor paused enrollment at least once"),
        Measure("resumed", "share", "  and resumed", "a pause ended with no stop"),
        Measure("looks", "count", "Looks held", "interim looks, affirmations included"),
        Measure(
            "outcomes_at_stop",
            "count",
            "Outcomes at the stop",
            "outcomes (events) seen at the look that stopped the trial, else at the end",
            spread=True,
        ),
        Measure("overrun", "count", "Outcomes after it (overrun)", "outcomes that came in later"),
        Measure("arrived", "count", "Arrived", "patients who came while enrollment was open"),
        Measure("screen_failed", "count", "Failed screening", "arrivals found not eligible"),
        Measure(
            "turned_away",
            "count",
            "Turned away",
            "arrivals who found no arm open, or were still waiting when it closed",
        ),
        Measure("ineligible", "count", "Eligible for no open arm", "arrivals turned away for that"),
        Measure("randomized_total", "count", "Randomized", "to the whole trial", spread=True),
        Measure("randomized_arm", "count", "  of them to this arm", "to this arm"),
        Measure("randomized_control", "count", "  to control", "to control, all of them"),
        Measure("dropped_out", "count", "Dropped out", "patients whose outcome never arrived"),
        Measure("wait_days", "number", "Days waited for an arm", "from arrival to randomization"),
        Measure(
            "enrollment_days",
            "days",
            "Months of enrollment",
            "from day 0 to the last randomization",
            spread=True,
        ),
        Measure(
            "duration_days",
            "days",
            "Months to final analysis",
            "from day 0 to the final analysis of this arm",
            spread=True,
        ),
        Measure("cost", "number", "Cost", "of the whole trial, at the scenario's `costs`", True),
        Measure(
            "timed_out", "share", "Ended by the time limit", "the trial was cut off unfinished"
        ),
        Measure(
            "accrual_ran_out",
            "share",
            "Ran out of patients",
            "nobody more could arrive, short of the planned number",
        ),
        Measure(
            "target_missed",
            "share",
            "Event target not reached",
            "the trial ended short of its planned number of events, and not by an early stop",
        ),
        Measure(
            "no_estimate",
            "share",
            "No finite estimate",
            "the final data gave no estimate; such a trial is left out of "
            "`estimate`, `bias`, `mse` and `coverage`",
        ),
        Measure("true_effect", "effect", "True effect", "the effect that was simulated"),
        Measure(
            "estimate", "effect", "Estimate", "the final estimate; for a ratio, its geometric mean"
        ),
        Measure(
            "bias", "effect", "Bias", "the final estimate less the true effect; for a ratio, logged"
        ),
        Measure(
            "mse", "effect", "Mean squared error", "of the final estimate; for a ratio, logged"
        ),
        Measure(
            "coverage", "share", "Interval coverage", "the final interval holds the true effect"
        ),
        Measure(
            "interval_width", "effect", "Interval width", "of the final one; for a ratio, logged"
        ),
        Measure(
            "p_value", "effect", "Randomization p-value", "two-sided, of the randomization test"
        ),
        *(
            Measure(name + suffix, "effect", part or label, meaning or f"{words}, at the stop")
            for name, (label, words) in _AFTER_STOPPING.items()
            for suffix, part, meaning in (
                ("", "", ""),
                ("_se", "  its standard error", "its standard error, by the delta method"),
                ("_bias", "  its bias", "its bias"),
                ("_mse", "  its MSE", "its mean squared error"),
            )
        ),
        Measure(
            "blocks_used", "number", "Blocks used", "of an N-of-1 trial; in a series, the mean"
        ),
        Measure(
            "patients_pooled", "count", "Patients pooled", "those of a series with an estimate"
        ),
        Measure(
            "between_variance", "effect", "Variance between patients", "a series' REML estimate"
        ),
        Measure("naive_bias", "effect", "Bias if pooled naively", "with unadjusted estimates"),
        Measure("sufficient", "share", "Found sufficient", "a look found follow-up sufficient"),
        Measure("sufficient_day", "days", "Month it was", "when, if one did", spread=True),
        Measure(
            "wrongly_sufficient",
            "share",
            "Of those, wrongly",
            "of those verdicts, the ones with truly too few cured, or too many uncured at risk",
        ),
        Measure("cure_fraction", "effect", "Cure fraction then", "its estimate at that verdict"),
        Measure("cure_bias", "effect", "  its bias", "that estimate less the true share"),
        Measure("cure_coverage", "share", "  its coverage", "its interval holds the true share"),
        Measure("maller_zhou_sufficient", "share", "Sufficient by Maller-Zhou", "at the last look"),
        Measure("shen_sufficient", "share", "Sufficient by Shen", "at the last look"),
        Measure(
            "failed_fits", "number", "Fits that failed", "cure and plain models, over all looks"
        ),
        Measure(
            "effective_size_gain",
            "count",
            "Worth in extra patients",
            "n x ((the `reference` variant's mean interval width / this one's)^2 - 1)",
        ),
        Measure(
            "pair_distance",
            "number",
            "Total distance of pairs",
            "under matching, with those left over paired at random",
        ),
        Measure("pair_distance_random", "number", "  if paired at random", "as with no matching"),
        Measure("pair_percentile", "number", "Pairs' percentile", "their mean, among random pairs"),
        Measure("rematches", "count", "Pairs broken to rematch", "over the whole trial"),
        Measure("reservoir_max", "count", "Most in the reservoir", "unmatched after any batch"),
        *(
            Measure(
                f"reservoir_{share}",
                "count",
                "  at the end" if share == 100 else f"  with {share}% enrolled",
                f"unmatched once {share}% of the trial's patients are randomized",
            )
            for share in (25, 50, 75, 100)
        ),
        Measure(
            "smd_mean",
            "effect",
            "Mean std. difference",
            "the mean absolute standardized difference between the arms, over the covariates",
        ),
        Measure("smd_max", "effect", "Largest std. difference", "the largest such difference"),
        Measure(
            "imbalance_final",
            "number",
            "Final gap in arm sizes",
            "how far this arm's size ends from the ratio times its controls",
        ),
        Measure("imbalance_max", "number", "Largest gap in arm sizes", "the most that it ever was"),
        Measure(
            "guess_rate",
            "share",
            "Next arm guessed",
            "the success of always guessing the arm that is behind; a tie counts a half",
        ),
        Measure("opened", "share", "Arm opened", "this arm of a platform ever opened"),
        Measure("opened_day", "days", "Month it opened", "when, if it did"),
        Measure("closed_day", "days", "Month it closed", "when it last took patients"),
        Measure(
            "controls_concurrent",
            "count",
            "Concurrent controls",
            "controls who were eligible for this arm, and randomized while it was open",
        ),
        Measure("controls_used", "count", "Controls in its analysis", "those, and any borrowed"),
        *(
            Measure(
                f"allocation_ratio_{share}",
                "effect",
                "Ratio to its controls" if share == 100 else f"  after {share}% of them",
                f"this arm's size over its concurrent controls', once {share}% of both are in",
            )
            for share in (100, 25, 50, 75)
        ),
        Measure(
            "ratio_disturbance",
            "effect",
            "  disturbed by a new arm",
            "its mean squared miss of the target, over the 25 patients after another arm opens",
        ),
        Measure(
            "familywise_error",
            "share",
            "Any false rejection",
            "of the whole trial: an arm with no effect on a tested side is finally rejected, "
            "or with a posterior rule found not trivial",
        ),
        Measure(
            "found_any",
            "share",
            "Some effective arm found",
            "benefit is shown, by the design's own rule, for an arm that has one",
        ),
        Measure(
            "found_all",
            "share",
            "Every effective arm found",
            "benefit is shown for all that have one",
        ),
        Measure("control_share", "share", "Share on control", "of everyone randomized"),
        Measure(
            "control_share_expected",
            "share",
            "  by the formula",
            "the mean of 1 / (j + 1) for patients eligible for j open arms, or its weighted form",
        ),
        Measure(
            "patients_saved",
            "count",
            "Patients saved by sharing",
            "against separate trials, each with as many controls as its arm has concurrent ones",
        ),
        Measure("left_to_chance", "share", "Left to chance", "assignments that were not forced"),
    )
}

# These shares are of patients within a replicate. Every other is a yes or a no.
_FRACTIONS = {"guess_rate", "left_to_chance", "control_share", "control_share_expected"}
_FRACTIONS |= {"cure_coverage"}
YES_OR_NO = {name for name, each in MEASURES.items() if each.kind == "share"} - _FRACTIONS
# A released scenario or plugin may use one of these names for something of its own, which stands.
NEWER = {"benefit", "harm"}

# Kept as logarithms within a replicate when the effect is a ratio.
EFFECTS = ("true_effect", "estimate", "lower", "upper", *_AFTER_STOPPING)


def as_columns(rows: Sequence[Mapping[str, float]]) -> Columns:
    names = list(rows[0])
    if all(list(row) == names for row in rows):
        table = np.array([list(row.values()) for row in rows], np.float64)
        return dict(zip(names, table.T.copy(), strict=True))
    names = list(dict.fromkeys(name for row in rows for name in row))
    return {name: np.array([row.get(name, np.nan) for row in rows], np.float64) for name in names}


def length(columns: Columns) -> int:
    return len(columns["reject"])


def joined(stretches: Sequence[Columns]) -> Columns:
    if len(stretches) == 1:
        return stretches[0]
    names = dict.fromkeys(name for each in stretches for name in each)
    return {
        name: np.concatenate(
            [each[name] if name in each else np.full(length(each), np.nan) for each in stretches]
        )
        for name in names
    }
