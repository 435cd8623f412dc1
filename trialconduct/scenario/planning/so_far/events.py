"""Learning a survival outcome from the events so far."""

import math

import numpy as np

from trialconduct.core.design import Design
from trialconduct.core.errors import InputError, Problem
from trialconduct.core.units import tick_array
from trialconduct.patients.learned import FollowUpSoFar, LearnedSurvival
from trialconduct.patients.survival import SurvivalOutcome
from trialconduct.plan.past import NOT_IN, Reports
from trialconduct.scenario.planning.so_far.arms import chances_given
from trialconduct.scenario.settings.so_far import SoFarSettings
from trialconduct.stats.arrays import Floats
from trialconduct.stats.event_rates import SHORTEST, HazardFit, HazardPrior, fit_hazard

LEAST_EVENTS = 3
# What the plan's word is worth, in events and in dropouts.
_PLANNED_EVENTS, _PLANNED_DROPOUTS = 4.0, 2.0
# With fewer events, a Weibull's shape is a guess, and its normal approximation no guide.
_LEAST_FOR_A_SHAPE = 5
_ROUNDS = 25


def before_the_lag(told: FollowUpSoFar, days_to_cut: Floats, lag: float) -> FollowUpSoFar:
    """Follow-up as far as it can be trusted: an event of the last stretch may not be in yet."""
    trusted = np.maximum(days_to_cut - lag, 0)
    is_trusted = told.days <= trusted
    return FollowUpSoFar(
        np.minimum(told.days, trusted), told.has_event & is_trusted, told.has_left & is_trusted
    )


def learn_events(
    told: FollowUpSoFar,
    trusted: FollowUpSoFar,
    outcome: SurvivalOutcome,
    settings: SoFarSettings,
    design: Design,
    effects: Floats,
    recorded: Floats | None,
) -> tuple[LearnedSurvival, Reports, Floats]:
    """The model, what is reported already, and each patient's chance of being on each arm.

    `effects` are the arms' in the past, and `recorded` those chances if the arms are known.
    """
    prior, events = _prior(outcome), int(trusted.has_event.sum())
    if events < LEAST_EVENTS and not prior.events:
        what = f"it has {events} events by the cut, and learning a hazard takes {LEAST_EVENTS}"
        mend = "give a later cut, or the planned `outcome.median` in a scenario with `so_far`"
        raise InputError(Problem(("so_far", "file"), what, mend))
    if recorded is None:
        fit, chances = _split_by_effects(trusted, prior, design, effects)
    else:
        chances = recorded
        fit = fit_hazard(trusted.days, trusted.has_event, chances @ np.exp(effects), prior)
    share = {"exponential": 0.0, "weibull": 1.0}.get(settings.hazard, 0.5)
    if settings.hazard == "mixture" and events < _LEAST_FOR_A_SHAPE and not prior.events:
        share = 0.0
    longest = settings.followed_for or math.inf
    is_over = told.has_event | told.has_left
    standing = told._replace(days=np.where(is_over, told.days, trusted.days))
    dropouts = _dropouts(trusted, outcome) if settings.future_dropout else (0.0, 1.0)
    model = LearnedSurvival(standing, fit, share, dropouts, longest, settings.known_parameters)
    is_settled = is_over | (standing.days >= longest)
    waits = np.where(is_settled, tick_array(standing.days), NOT_IN)
    return model, Reports(waits, is_settled & ~told.has_event), chances


def _prior(outcome: SurvivalOutcome) -> HazardPrior:
    if not outcome.has_a_scale:
        return HazardPrior()
    # The Weibull with the plan's quartiles stands for whichever distribution it has.
    hazards = -np.log([0.75, 0.5, 0.25])
    low, median, high = outcome.distribution.lifetime(outcome.median).time_of(hazards).tolist()
    if not math.isfinite(high):
        return HazardPrior()
    return HazardPrior(
        _PLANNED_EVENTS, median, math.log(hazards[2] / hazards[0]) / math.log(high / low)
    )


def _dropouts(trusted: FollowUpSoFar, outcome: SurvivalOutcome) -> tuple[float, float]:
    count, exposure = float(trusted.has_left.sum()), float(np.maximum(trusted.days, SHORTEST).sum())
    if outcome.dropout and outcome.dropout.rate:
        return count + _PLANNED_DROPOUTS, exposure + _PLANNED_DROPOUTS / outcome.dropout.rate
    return (count + 0.5, exposure) if exposure else (0.0, 1.0)


def _split_by_effects(
    trusted: FollowUpSoFar, prior: HazardPrior, design: Design, effects: Floats
) -> tuple[HazardFit, Floats]:
    """Blinded: find the control's hazard and each patient's likely arm in turn (EM)."""
    ratios = np.exp(effects)
    chances = chances_given(np.zeros((len(trusted.days), len(ratios))), design)
    for _ in range(_ROUNDS if np.ptp(ratios) else 1):
        fit = fit_hazard(trusted.days, trusted.has_event, chances @ ratios, prior)
        hazards = (np.maximum(trusted.days, SHORTEST) / fit.scale) ** fit.shape
        likelihoods = np.outer(trusted.has_event, effects) - np.outer(hazards, ratios)
        chances = chances_given(likelihoods, design)
    return fit, chances
