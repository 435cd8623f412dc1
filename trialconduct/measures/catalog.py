"""Every measure that a run reports, in the order that it reports them."""

import re

from trialconduct.measures import (
    accuracy,
    balance,
    breakdown,
    changes,
    conclusions,
    cure,
    ending,
    family,
    milestones,
    n_of_1,
    patients,
    platform,
    rmst,
    sites,
    so_far,
    stopping,
)
from trialconduct.measures.covariates import SMD_OF, of_a_covariate
from trialconduct.measures.definition import Measure

_TOPICS = (conclusions, stopping, patients, ending, accuracy, n_of_1, cure, balance, platform)
MEASURES: dict[str, Measure] = {
    measure.name: measure for topic in _TOPICS for measure in topic.MEASURES
}
MEASURES[balance.LEFT_TO_CHANCE.name] = balance.LEFT_TO_CHANCE
_OF_OPERATIONS = {
    each.name: each for topic in (milestones, sites, so_far, rmst) for each in topic.MEASURES
}
MEASURES |= _OF_OPERATIONS
MEASURES |= {each.name: each for each in breakdown.MEASURES}
OVER_ENROLLMENT = {each.name: each for each in balance.OVER_ENROLLMENT if each.name not in MEASURES}
OF_SOME_DESIGNS = {each.name: each for each in (*family.MEASURES, *changes.MEASURES)}
"""Only a run with several hypotheses, or with changes under way, has these columns."""
OF_A_WHOLE_RUN = ("effective_size_gain", balance.GAIN_BY_POWER.name)
"""No single replicate has a value of these."""

# These shares are of patients or arms within a replicate. Every other is a yes or a no.
_FRACTIONS = {
    "guess_rate",
    "left_to_chance",
    "control_share",
    "control_share_expected",
    "cure_coverage",
    "cure_coverage_all",
    "first_stage_weight",
}
YES_OR_NO = {
    name for name, each in (MEASURES | OF_SOME_DESIGNS).items() if each.kind == "share"
} - _FRACTIONS
# A released scenario or plugin may use one of these names for something of its own, which stands.
NEED_A_DIRECTION = {"benefit", "harm"}
NEWER = {
    *NEED_A_DIRECTION,
    *_OF_OPERATIONS,
    *OVER_ENROLLMENT,
    *OF_SOME_DESIGNS,
    *(each.name for each in breakdown.MEASURES),
    *(each.name for each in (*cure.OVER_ALL_TRIALS, balance.GAIN_BY_POWER)),
}

TO_END = "to_end_"
"""Before a measure's name, it gives that measure of the trial if no monitor stops it early."""
_OF_A_LOOK = re.compile(r"(?:monitor_(\d+)_)?(look|meeting)_(\d+)_day")
_OF_A_VERDICT = re.compile(r"meets_.+|stopped_by_monitor_\d+|look_\d+_(efficacy|futility)")


def measure_named(name: str) -> Measure | None:
    """A listed measure, or one of a covariate, look, deadline or unstopped trial; else None."""
    if listed := MEASURES.get(name) or OVER_ENROLLMENT.get(name) or OF_SOME_DESIGNS.get(name):
        return listed
    if name.startswith(SMD_OF):
        return of_a_covariate(name)
    if own := breakdown.of_a_subgroup(name):
        return own
    if name.startswith(TO_END) and (own := measure_named(name.removeprefix(TO_END))):
        return own._replace(name=name)
    if name.startswith("meets_"):
        return Measure(name, "share", name.replace("_", " ").capitalize(), "")
    if found := _OF_A_LOOK.fullmatch(name):
        monitor, what, number = found.groups()
        label = f"Interim look {number}" if what == "look" else f"Meeting on look {number}"
        return Measure(name, "days", label + (f", monitor {monitor}" if monitor else ""), "", True)
    return None


def is_yes_or_no(name: str) -> bool:
    """Whether each trial has a yes or a no for this measure, as far as its name tells."""
    name = re.sub(r"^monitor_\d+_", "", name.removeprefix(TO_END))
    if own := breakdown.of_a_subgroup(name):
        return own.kind == "share"
    return name in YES_OR_NO or _OF_A_VERDICT.fullmatch(name) is not None


def is_newer(name: str) -> bool:
    """Whether this name is in `NEWER`, or is a covariate's or a subgroup's, which are as new."""
    return name in NEWER or name.startswith(SMD_OF) or breakdown.of_a_subgroup(name) is not None


def is_an_effect(name: str) -> bool:
    """Whether this measure is on the scale of `effect`, and so is a ratio where that is one."""
    own = breakdown.of_a_subgroup(name)
    return own.kind == "effect" if own else name in accuracy.EFFECTS


def is_of_one_site(name: str) -> bool:
    """Whether this is a column of one site's patients, which are too many for the summary."""
    return name.removeprefix(TO_END).startswith(sites.AT_SITE)


def date_name(name: str) -> str:
    """What a measure in days is called as a date: `lock_day` is `lock_date`."""
    return re.sub("_days?$", "_date", name)
