"""From `dependence` and the one dropout to the outcomes' plans."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from trialconduct.core.design import CONTROL
from trialconduct.core.errors import InputError, Key, Problem
from trialconduct.core.units import rough_duration
from trialconduct.patients.lifetimes import ExponentialLifetime
from trialconduct.patients.outcome import MeasuredOutcome
from trialconduct.patients.progression import DeathAfterProgression, Gumbel, IllnessDeath
from trialconduct.patients.survival import DropoutOverTime, SurvivalModel, SurvivalOutcome
from trialconduct.plan.dependence import Dependence, numbers_of
from trialconduct.plan.plan import Plan
from trialconduct.scenario.planning.by_arm import outcome_on
from trialconduct.scenario.settings.by_outcome import by_outcome, dropout_of
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.scenario.settings.outcomes import DependenceSettings
from trialconduct.stats.arrays import Floats

_ROUNDING = 1e-10
_PROGRESSION_MODEL = "the model of progression and death"


def joined(plans: Mapping[str, Plan], settings: ScenarioSettings) -> dict[str, Plan]:
    """The outcomes' plans, with their draws joined. Raises `InputError` if they cannot be."""
    if problems := list(_pair_problems(settings)):
        raise InputError(*problems)
    dependence = _copula(plans, settings)
    plans = {
        name: _with_one_dropout(replace(plan, dependence=dependence), settings)
        for name, plan in plans.items()
    }
    for place, pair in enumerate(settings.dependence):
        if pair.r is None:
            pfs, os = pair.between
            plans[os] = _after_progression(plans[pfs], plans[os], place, settings)
    return plans


def _pair_problems(settings: ScenarioSettings) -> Iterator[Problem]:
    assert settings.outcomes
    deaths = {each.between[1]: each for each in settings.dependence if each.r is None}
    seen: set[frozenset[str]] = set()
    for place, pair in enumerate(settings.dependence):
        key = "dependence", place
        if frozenset(pair.between) in seen:
            yield Problem(key, "these two outcomes are joined already", "keep one entry")
            continue
        seen.add(frozenset(pair.between))
        for name in pair.between:
            if name in deaths and deaths[name] is not pair:
                what = f"'{name}' follows from '{deaths[name].between[0]}'"
                yield Problem(key, what, f"join the other outcome to '{deaths[name].between[0]}'")
            if settings.outcomes[name].outcome.column:
                what = f"the patient file gives '{name}', and with it any dependence"
                yield Problem(key, what, "remove the entry")
        if pair.r is None:
            yield from _progression_problems(pair, key, settings)


def _progression_problems(
    pair: DependenceSettings, key: Key, settings: ScenarioSettings
) -> Iterator[Problem]:
    assert settings.outcomes
    pfs, os = (settings.outcomes[name].outcome for name in pair.between)
    for name, each in zip(pair.between, (pfs, os), strict=True):
        is_plain = (
            isinstance(each, SurvivalOutcome)
            and isinstance(each.distribution, ExponentialLifetime)
            and not (each.cure_fraction or each.effect_starts)
        )
        if not is_plain:
            what = f"'{name}' is not an exponential survival outcome with a constant hazard ratio"
            yield Problem(key, what, "make it one, or join the two by `r`, which lets PFS pass OS")
        for arm, terms in settings.arms.items():
            if not isinstance((terms.effects or {}).get(name, 1.0), float):
                what = f"{_PROGRESSION_MODEL} needs one fixed hazard ratio"
                yield Problem(("arms", arm, "effects", name), what, "write a number")
    for shared in ("coefficients", "drift"):
        if getattr(pfs, shared) != getattr(os, shared):
            what = f"{_PROGRESSION_MODEL} needs PFS and OS to have the same"
            mend = "give both outcomes the same, so that no patient's PFS can pass their OS"
            yield Problem(("outcomes", pair.between[1], shared), what, mend)


def _copula(plans: Mapping[str, Plan], settings: ScenarioSettings) -> Dependence:
    names = list(plans)
    table = np.eye(len(names))
    # A yes is a low uniform number, and any other outcome rises with its number.
    rises = [-1 if each.design.outcome == "binary" else 1 for each in plans.values()]
    for pair in settings.dependence:
        first, second = map(names.index, pair.between)
        table[first, second] = table[second, first] = (pair.r or 0) * rises[first] * rises[second]
    if (lowest := np.linalg.eigvalsh(table)[0]) < -_ROUNDING:
        what = "these correlations cannot hold together; a pair that is not listed has none"
        most = math.floor(100 / (1 - lowest)) / 100
        mend = f"give the other pairs theirs, or multiply each `r` by {most:g} or less"
        raise InputError(Problem(("dependence",), what, mend))
    return Dependence(tuple(names), tuple(map(tuple, _mixes(table).tolist())))


def _mixes(table: Floats) -> Floats:
    """Each outcome mixes its own number with those before it, so a new one changes no other."""
    mixes = np.linalg.cholesky(table + 2 * _ROUNDING * np.eye(len(table)))
    normed: Floats = mixes / np.linalg.norm(mixes, axis=1, keepdims=True)
    return normed


def _with_one_dropout(plan: Plan, settings: ScenarioSettings) -> Plan:
    """A measurement is lost exactly when its patient has dropped out before it is due."""
    assert settings.outcomes
    name = plan.design.outcome_name
    if not isinstance(settings.outcomes[name].outcome, MeasuredOutcome):
        return plan

    def rate(dropout: object) -> float:
        return dropout.rate if isinstance(dropout, DropoutOverTime) else 0.0

    usual, arms = dropout_of(name, settings), list(settings.arms.values())
    own = {
        arm: replace(
            each, loss_rate=rate(usual if arms[arm].dropout is None else arms[arm].dropout)
        )
        for arm, each in plan.own_outcomes.items()
    }
    return replace(plan, outcome=replace(plan.outcome, loss_rate=rate(usual)), own_outcomes=own)


def _after_progression(pfs: Plan, os: Plan, place: int, settings: ScenarioSettings) -> Plan:
    """The plan of OS, in which each arm's deaths are drawn given its progressions."""
    pair, design = settings.dependence[place], os.design
    own = by_outcome(settings)[design.outcome_name]
    arms = dict(enumerate(own.arms.values(), design.is_single_arm))
    joints = {
        arm: _joint(pfs, os, arm, pair, ("dependence", place)) for arm in range(len(design.arms))
    }
    models = {}
    for arm, terms in arms.items():
        outcome = outcome_on(terms, own.outcome)
        assert isinstance(outcome, SurvivalOutcome)
        model = DeathAfterProgression(
            outcome, numbers_of(pair.between[0]), joints[arm], joints[CONTROL]
        )
        models[arm] = replace(os.outcome_on(arm), model=model)
    is_constant = [not pair.type or os.effects[arm] == pfs.effects[arm] for arm in joints]
    estimands = tuple(
        each if is_so else None for each, is_so in zip(os.estimands, is_constant, strict=True)
    )
    return replace(os, own_outcomes=models, estimands=estimands)


def _median(plan: Plan, arm: int) -> float:
    model, effect = plan.outcome.model, plan.effects[arm]
    assert isinstance(model, SurvivalModel)
    assert isinstance(effect, float)
    return float(model.lifetime.time_of(np.array(math.log(2) / effect)))


def _joint(
    pfs: Plan, os: Plan, arm: int, pair: DependenceSettings, key: Key
) -> Gumbel | IllnessDeath:
    medians = _median(pfs, arm), _median(os, arm)
    ratio, name = medians[0] / medians[1], pfs.design.arms[arm]
    if ratio >= 1:
        early, late = map(rough_duration, medians)
        what = (
            f"on '{name}', the median of '{pair.between[0]}' ({early}) is not below that of "
            f"'{pair.between[1]}' ({late}), though PFS cannot pass OS"
        )
        mend = "list PFS first under `between`, and check the medians and the arm's `effects`"
        raise InputError(Problem(key, what, mend))
    if pair.tau is not None:
        if pair.tau < ratio - _ROUNDING:
            what = f"on '{name}', PFS cannot pass OS, and that alone makes tau at least {ratio:.3f}"
            raise InputError(
                Problem((*key, "tau"), what, f"write {math.ceil(100 * ratio) / 100:g} or more")
            )
        return Gumbel.with_tau(ratio, pair.tau)
    if not (joint := IllnessDeath.with_medians(ratio, pair.death_first or 0)):
        what = f"on '{name}', so many die before they progress that OS cannot reach its median"
        raise InputError(Problem((*key, "death_first"), what, "lower it, or the median of OS"))
    return joint


def dependence_notes(settings: ScenarioSettings) -> Iterator[str]:
    """What the models of dependence do to the effects."""
    for pair in settings.dependence:
        if pair.type:
            yield (
                f"Under `illness_death`, the effect on '{pair.between[1]}' divides its median. Its "
                "hazard ratio changes over time, and is 1 throughout only if the arm has no "
                f"effect on '{pair.between[0]}' either."
            )
