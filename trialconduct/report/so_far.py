"""Where a trial that is under way stands, in words."""

from collections.abc import Iterator

from trialconduct.core.dates import date_of, in_words
from trialconduct.measures.so_far import CONDITIONAL_POWER, MEASURES
from trialconduct.plan.continued import ContinuedRecruitment
from trialconduct.plan.plan import Plan
from trialconduct.report.text import plural
from trialconduct.report.words import stated
from trialconduct.study.summary import SummaryRow


def standing(plan: Plan) -> Iterator[str]:
    """A sentence on what every replicate begins with; none for a trial that starts on day 0."""
    if past := plan.past:
        noun = "event" if plan.design.outcome == "survival" else "outcome"
        outcomes = "" if past.outcomes is None else f" and {plural(past.outcomes, noun)}"
        patients = plural(len(past.randomized), "patient")
        yield f"By {in_words(past.as_of)}, the trial has {patients}{outcomes}."


def learned(plan: Plan) -> Iterator[str]:
    """Clauses on what is learned from the log, for `check`."""
    assert isinstance(plan.recruitment, ContinuedRecruitment)
    assert plan.past is not None
    assert plan.start is not None
    pace, since = plan.recruitment.learned, plan.recruitment.learned.learned_from
    yield (
        f"the pace is learned from {plural(int(pace.counts.sum()), 'patient')} since "
        f"{in_words(date_of(plan.start, since))}, with a drift of {pace.drift:g}"
    )
    if pace.prior.patients:
        yield f"it has been {pace.mean:.0%} of the plan's, which counts as a prior"
    if plan.past.reports:
        yield "the outcome's level is learned too, and the plan's counts only as a prior"
    yield "the arms are read from the log" if plan.past.is_unblinded else "no arm is read"


def power_so_far(plan: Plan, row: SummaryRow) -> Iterator[str]:
    """Sentences that follow the chance of success, and say what it rests on."""
    if not (past := plan.past) or not past.reports:
        return
    if not past.is_unblinded:
        yield "That is blinded: it takes the scenario's effect as true, of the patients so far too."
        return
    yield "That goes on from the unblinded data, with the scenario's effect from now on."
    if past.estimate and row.get(CONDITIONAL_POWER.name) is not None:
        trend = plan.design.reported(past.estimate.value)
        conditional, predictive = (stated(row, each.name) for each in MEASURES)
        yield (
            f"If the effect so far, {trend:.3g}, is the true one, the chance is {conditional} "
            f"(conditional power). Allowing for doubt about it, the chance is {predictive} "
            "(predictive power)."
        )
