"""Planning with a user's own outcome or analysis, and finding out early whether it can serve."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from trialconduct.analyses import own as own_analyses
from trialconduct.analyses.adjustment import Adjustment
from trialconduct.analyses.choice import Factory, choose_analysis, with_borrowing
from trialconduct.analyses.own import Analyst, OwnAnalysis, OwnAnalysisSettings, Plugged
from trialconduct.core.design import Design
from trialconduct.core.errors import Problem
from trialconduct.core.factors import Factors
from trialconduct.core.plugins import blamed_on
from trialconduct.core.units import NO_TIME
from trialconduct.patients.own import (
    KEY,
    OwnEventTimes,
    OwnEventTimeSettings,
    OwnModel,
    OwnOutcome,
    OwnOutcomeSettings,
    OwnSettings,
)
from trialconduct.patients.population import Population
from trialconduct.patients.prognosis import Prognosis
from trialconduct.plan.plan import OutcomePlan
from trialconduct.scenario.planning.effects import analyzed_range, effects
from trialconduct.scenario.settings.catalog import Catalog
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.stats.arrays import Floats


def type_of_outcome(settings: ScenarioSettings) -> str:
    """The built-in type that the outcome is, or is analyzed as."""
    if isinstance(outcome := settings.outcome, OwnSettings):
        return "survival" if isinstance(outcome, OwnEventTimeSettings) else "continuous"
    return outcome.type


def own_methods(settings: ScenarioSettings, catalog: Catalog) -> tuple[type, ...]:
    """The classes of the user's outcome and analysis, as far as the scenario names any."""
    sections = {"outcome": settings.outcome, "analysis": settings.analysis.test}
    return tuple(
        catalog.find(role, each.type)
        for role, each in sections.items()
        if isinstance(each, OwnSettings | OwnAnalysisSettings)
    )


def own_problems(settings: ScenarioSettings, catalog: Catalog, design: Design) -> Iterator[Problem]:
    """What the scenario asks for that the user's outcome or analysis cannot do."""
    outcome, test = settings.outcome, settings.analysis.test
    if isinstance(outcome, OwnSettings):
        yield from (each.under("outcome") for each in outcome.problems(design))
        if settings.n_of_1 or design.is_single_arm:
            what = "an outcome of your own needs parallel arms, one of them a control"
            yield Problem(KEY, what, "use a built-in type", ("arms",))
        if design.test == "rmst" and design.null:
            what = "a margin becomes days of restricted mean only on a built-in survival curve"
            yield Problem(("analysis", "margin"), what, "remove it, or use another test")
    if isinstance(test, OwnAnalysisSettings):
        yield from (each.under(*own_analyses.KEY) for each in test.problems(design))
        yield from _analysis_problems(catalog.find("analysis", test.type), settings, design)


def _analysis_problems(
    kind: type[OwnAnalysis], settings: ScenarioSettings, design: Design
) -> Iterator[Problem]:
    analysis, key = settings.analysis, own_analyses.KEY
    if design.outcome not in kind.outcomes:
        what = f"'{kind.name}' is for a {' or '.join(kind.outcomes)} outcome"
        mend = (
            f'remove it; or, if it can analyze this one, add "{design.outcome}" to its `outcomes`'
        )
        yield Problem(key, what, mend, ("outcome.type",))
    if design.is_single_arm:
        yield Problem(key, "with one arm, `against` chooses the test", "remove it", ("arms",))
    for name in own_analyses.MAY_ALLOW_FOR:
        is_set = design.null if name == "margin" else getattr(analysis, name)
        if is_set and name not in kind.allows_for:
            what = f"'{kind.name}' does not say that it allows for this"
            mend = f'remove it; or, if it does, add "{name}" to its `allows_for`'
            yield Problem(("analysis", name), what, mend)
    if analysis.controls == "period_adjusted":
        what = f"'{kind.name}' is not told of periods"
        yield Problem(("analysis", "controls"), what, "use concurrent or all")
    if analysis.variance != "model":
        yield Problem(("analysis", "variance"), f"'{kind.name}' has its own", "remove it")


def own_notes(settings: ScenarioSettings, design: Design, outcome: OutcomePlan) -> Iterator[str]:
    """The plugins' own notes, and a warning if the effect is not what is estimated."""
    for section in (settings.outcome, settings.analysis.test):
        if isinstance(section, OwnSettings | OwnAnalysisSettings):
            yield from section.notes(design)
    if isinstance(model := outcome.model, OwnModel) and not model.outcome.effect_is_estimand:
        yield (
            f"The `effect` of '{model.outcome.name}' may not be what the analysis estimates, so "
            "bias, MSE and coverage are left empty. Any margin or region is on the scale of the "
            "estimate. If the two are the same, give the class `effect_is_estimand = True`."
        )


def plan_own_outcome(
    kind: type[OwnOutcome],
    settings: ScenarioSettings,
    design: Design,
    population: Population,
    prognosis: Prognosis,
) -> OutcomePlan:
    """The user's outcome, with the delays and losses that its settings share with ours."""
    outcome, generated = settings.outcome, settings.population.covariates or {}
    with blamed_on(kind, KEY):
        own = kind(outcome, design)
    drifting = {name for name, each in generated.items() if each.drift}
    settled = {
        position
        for position, each in enumerate(population.covariates)
        if not (each.flaw or each.gaps or each.name in drifting)
    }
    if isinstance(outcome, OwnEventTimeSettings):
        times = OwnEventTimes(own, settled, outcome.dropout)
        return OutcomePlan(times, prognosis, NO_TIME, outcome.entry_lag, 0, outcome.drift)
    assert isinstance(outcome, OwnOutcomeSettings)
    timing = outcome.delay, outcome.entry_lag
    return OutcomePlan(OwnModel(own, settled), prognosis, *timing, outcome.dropout, outcome.drift)


def trial_run_problems(
    model: OwnModel, settings: ScenarioSettings, design: Design, baselines: Floats, added: Floats
) -> Iterator[Problem]:
    """What the user's outcome gets wrong on patients with these baselines and predictors."""
    drawn, name, used = model.typical(baselines), model.outcome.name, set[str]()
    added = np.broadcast_to(added, len(drawn))
    sizes = {end for each in effects(settings, design) for end in analyzed_range(each, design)}
    for effect in sorted(sizes):
        values, asked_for = model.value_and_uses(drawn, added, effect)
        used |= asked_for
        # The engines ask about patients in groups of different sizes.
        again = [model.value(drawn[some], added[some], effect) for some in np.s_[:1, 1:]]
        if not np.allclose(np.concatenate(again), values, rtol=1e-9, atol=0):
            what = f"'{name}' gave the same patients other outcomes when it was asked again"
            mend = "take all chance from `patients.u`, and let no patient's depend on another's"
            yield Problem(KEY, what, mend)
            return
    is_given = {
        "effect": any(each != design.reported(0.0) for each in effects(settings, design)),
        "predictor": settings.outcome.coefficients or settings.outcome.drift,
    }
    for member, keys in (("effect", "`effect`"), ("predictor", "`coefficients` or `drift`")):
        if is_given[member] and member not in used:
            what = f"'{name}' never reads `patients.{member}`, so {keys} would change nothing"
            yield Problem(KEY, what, "use it in `value`, or remove the setting")


def own_analysis(
    kind: type[OwnAnalysis], settings: ScenarioSettings, design: Design, adjustment: Adjustment
) -> Factory:
    """What makes each comparison's analysis, with the user's class at its heart."""
    analysis = settings.analysis
    assert isinstance(analysis.test, OwnAnalysisSettings)
    concurrent = analysis.model_copy(update={"controls": "concurrent"})
    model = choose_analysis(concurrent, design, settings.randomizer, adjustment)
    strata = Factors(analysis.strata, design)
    analyst = Analyst(kind, analysis.test, design, adjustment.columns(), strata)
    plugged = partial(Plugged, analyst=analyst, model=model)
    return with_borrowing(plugged, plugged, design, analysis.controls)
