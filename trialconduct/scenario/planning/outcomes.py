"""From the `outcome` section to the engine's model of it."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from trialconduct.analyses.adjustment import Adjustment, covariates_in
from trialconduct.core.design import Design, Scale
from trialconduct.core.distributions import Effect
from trialconduct.core.errors import Key, Problem
from trialconduct.core.factors import name_and_cuts
from trialconduct.core.units import NO_TIME
from trialconduct.patients.binary import BinaryModel, BinaryOutcome
from trialconduct.patients.continuous import ContinuousModel, ContinuousOutcome
from trialconduct.patients.count import CountModel, CountOutcome
from trialconduct.patients.drift import drift_on
from trialconduct.patients.own import OwnModel, OwnOutcomeSettings, OwnSettings
from trialconduct.patients.population import Patients
from trialconduct.patients.prognosis import Prognosis
from trialconduct.patients.survival import RealSurvivalModel, SurvivalModel, SurvivalOutcome
from trialconduct.plan.effects import VaryingEffect
from trialconduct.plan.plan import OutcomePlan, Plan, the_effect_itself
from trialconduct.scenario.planning.by_arm import outcome_on, residual_sd
from trialconduct.scenario.planning.counts import sd_of_a_count
from trialconduct.scenario.planning.effects import effect_range, effects
from trialconduct.scenario.planning.own import plan_own_outcome, trial_run_problems
from trialconduct.scenario.planning.pilots import longest_enrollment
from trialconduct.scenario.planning.single_arm import AgainstFixed, fixed_median_problems
from trialconduct.scenario.reading.sources import Sources
from trialconduct.scenario.settings.catalog import Catalog
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.scenario.settings.outcomes import Outcome, TimeToEvent
from trialconduct.stats.arrays import Floats
from trialconduct.stats.proportions import variance_of_risk


def scale_of(outcome: Outcome) -> Scale:
    """The scale of the arms' effects, which only a binary outcome may choose."""
    if isinstance(outcome, BinaryOutcome):
        return outcome.scale
    if isinstance(outcome, CountOutcome):
        return "rate_ratio"
    return "hazard_ratio" if isinstance(outcome, TimeToEvent) else "difference"


class OutcomePlanner:
    """Makes the outcome's `plan`, and judges it on typical patients.

    It needs a scenario whose coefficients, effects and files have been checked.
    """

    def __init__(
        self, settings: ScenarioSettings, sources: Sources, design: Design, catalog: Catalog
    ) -> None:
        self._settings, self._sources, self._design = settings, sources, design
        self._effects, self._catalog = effects(settings, design), catalog
        self.plan = self._plan(Prognosis(settings.outcome.coefficients, design))

    def own_outcomes(self) -> dict[int, OutcomePlan]:
        """By arm, the outcome's plan for each that has a dropout or an sd of its own."""
        settings, plans = self._settings, {}
        for number, arm in enumerate(settings.arms.values()):
            if arm.outcome_keys():
                own = settings.model_copy(update={"outcome": outcome_on(arm, settings.outcome)})
                plans[number] = OutcomePlanner(own, self._sources, self._design, self._catalog).plan
        return plans

    def _plan(self, prognosis: Prognosis) -> OutcomePlan:
        outcome, real = self._settings.outcome, self._sources.outcomes
        if isinstance(outcome, OwnSettings):
            kind, population = self._catalog.find("outcome", outcome.type), self._sources.population
            return plan_own_outcome(kind, self._settings, self._design, population, prognosis)
        if isinstance(outcome, SurvivalOutcome):
            events = self._sources.events
            survival = RealSurvivalModel(outcome, real, events) if real else SurvivalModel(outcome)
            return OutcomePlan(survival, prognosis, NO_TIME, outcome.entry_lag, 0, outcome.drift)
        if isinstance(outcome, CountOutcome):
            counts = CountModel(outcome)
            lost = counts.share_lost
            return OutcomePlan(counts, prognosis, NO_TIME, outcome.entry_lag, lost, outcome.drift)
        if isinstance(outcome, BinaryOutcome):
            model: BinaryModel | ContinuousModel = BinaryModel(outcome, real)
        else:
            model = ContinuousModel(outcome, real)
        return OutcomePlan(
            model, prognosis, outcome.delay, outcome.entry_lag, outcome.dropout, outcome.drift
        )

    @cached_property
    def typical(self) -> Patients:
        """Patients who stand for the population, with a value for every covariate of the design."""
        baselines, rows, _ = self._sources.population.reference()
        for covariate in self._design.covariates[baselines.shape[1] :]:
            # These are accrual's sites and countries, which are taken as equal in size.
            levels = np.arange(len(baselines)) % len(covariate.levels)
            baselines = np.column_stack([baselines, levels])
        return Patients(baselines, rows)

    @cached_property
    def adjustment(self) -> Adjustment:
        """What the analysis adjusts for, with any knots placed among the typical patients."""
        if not (terms := self._settings.analysis.adjust_for):
            return Adjustment.none(self._design)
        return Adjustment(terms, self._design, self.typical.baselines)

    @cached_property
    def predictors(self) -> Floats:
        """What the covariates add for each typical patient; a lone 0 if they add nothing."""
        if not self._settings.outcome.coefficients:
            return np.zeros(1)
        return self.plan.prognosis.of(self.typical.baselines)

    @property
    def _is_left_to_the_log(self) -> bool:
        """Whether only a log of events says how long they take, so that the model cannot."""
        outcome = self._settings.outcome
        return isinstance(outcome, SurvivalOutcome) and not (outcome.has_a_scale or outcome.column)

    def problems(self) -> Iterator[Problem]:
        """Coefficients that are absurdly large, or a risk that is pushed outside 0 to 1."""
        model, key = self.plan.model, ("outcome", "coefficients")
        if not self._is_left_to_the_log:
            yield from fixed_median_problems(self._settings.analysis.against, model)
        lowest, highest = float(self.predictors.min()), float(self.predictors.max())
        if self._design.is_ratio and max(-lowest, highest) > 30:
            what = (
                "they multiply some patient's odds, rate or hazard by over 10^13, or divide it so"
            )
            yield Problem(key, what, "write each per unit, on the log scale")
        if isinstance(model, OwnModel):
            patients = self.typical.baselines, self.predictors
            yield from trial_run_problems(model, self._settings, self._design, *patients)
        if not isinstance(model, BinaryModel):
            return
        keys: list[Key] = [key, *(("arms", name, "effect") for name in self._design.arms[1:])]
        effects = dict(zip(keys, self._effects, strict=True))
        if self._design.margin is not None:
            effects["analysis", "margin"] = self._design.margin
        for whose, effect in effects.items():
            for risk in map(model.risk_with, self._added_range(effect)):
                if not -1e-12 <= risk <= 1 + 1e-12:
                    mend = "keep every risk between 0 and 1, or use `scale: odds_ratio`"
                    yield Problem(whose, f"it pushes a risk to {risk:.3g}", mend)
                    return

    def _added_range(self, effect: Effect | VaryingEffect) -> tuple[float, float]:
        """The least and the most that covariates and this effect together add to a risk."""
        if isinstance(effect, VaryingEffect):
            baselines = self.typical.baselines
            added = self.predictors + effect.of_patients(baselines, np.ones(len(baselines), bool))
            return float(added.min()), float(added.max())
        least, most = map(self._design.analyzed, effect_range(effect))
        return float(self.predictors.min()) + least, float(self.predictors.max()) + most

    def drift_problems(self, plan: Plan) -> Iterator[Problem]:
        """A drift that pushes a risk outside 0 to 1 while the trial is likely to be enrolling."""
        model, design = self.plan.model, self._design
        if not (self.plan.drift and isinstance(model, BinaryModel)) or design.scale == "odds_ratio":
            return
        ends = [end for effect in self._effects for end in self._added_range(effect)]
        least, most = model.room()
        for day in np.linspace(0, longest_enrollment(plan), 200):
            drift = drift_on(self.plan.drift, day)
            if drift + min(ends) < least or drift + max(ends) > most:
                what = f"it pushes a risk past 0 or 1 by day {day:,.0f}"
                yield Problem(
                    ("outcome", "drift"), what, "make it smaller, or use `scale: odds_ratio`"
                )
                return

    def estimands(self) -> tuple[Callable[[float], float] | None, ...]:
        """By arm, a function from its true effect to what its analysis aims at.

        `float` stands for the effect itself, and None for an aim that is no single number.
        """
        model, against = self.plan.model, self._settings.analysis.against
        if against is not None and self._is_left_to_the_log:
            return None, None
        if isinstance(model, OwnModel) and not model.outcome.effect_is_estimand:
            return (None,) * len(self._effects)
        if against is not None:
            return None, AgainstFixed(model, self.predictors, against, self._design.scale)
        return tuple(
            the_effect_itself if self._is_constant(effect) else None for effect in self._effects
        )

    def _is_constant(self, effect: Effect | VaryingEffect) -> bool:
        outcome = self._settings.outcome
        if isinstance(effect, VaryingEffect):
            return effect.has_average
        if not isinstance(outcome, SurvivalOutcome) or effect == 1:
            return True
        return not (
            outcome.effect_starts or (outcome.cure_fraction and outcome.hazard_of == "uncured")
        )

    def notes(self) -> Iterator[str]:
        """Warnings of settings that change nothing, and of results that could be misread."""
        outcome, analysis = self._settings.outcome, self._settings.analysis
        if (
            isinstance(outcome, SurvivalOutcome)
            and outcome.hazard_of == "uncured"
            and not outcome.cure_fraction
        ):
            yield "Nobody is cured, so `hazard_of` changes nothing."
        population = self._settings.population
        if population.fixed and not population.covariates:
            yield "There are no covariates, so `population.fixed` changes nothing."
        if population.covariates and self._design.is_single_arm and not outcome.coefficients:
            yield "With one arm and no `coefficients`, the covariates do not bear on the outcome."
        for name in self.adjustment.straight:
            yield f"The knots for '{name}' lie beyond every patient, so its spline is a line."
        plain = [effect for effect in self._effects if not isinstance(effect, VaryingEffect)]
        if analysis.against is None and not all(map(self._is_constant, plain)):
            yield "The hazard ratio changes over time, so bias, MSE and coverage do not apply."
        elif (
            self._design.scale in ("odds_ratio", "hazard_ratio")
            and analysis.against is None
            and any(effect != 1 for effect in plain)
            and (omitted := self._omitted())
        ):
            yield (
                f"The effect is a ratio between patients alike in {', '.join(omitted)}, "
                "which the analysis leaves out. Its ratio lies nearer 1, and shows as bias."
            )
        if analysis.test == "randomization" and outcome.column and self._sources.population.size:
            error = math.sqrt(analysis.level * (1 - analysis.level) / analysis.reruns)
            yield (
                "Every replicate has the same outcomes and the same reruns, so the rejection rate "
                f"has an error of about {error:.1%} beyond the one shown. More `reruns` lessen it."
            )
        if self._design.is_ratio and abs(typical := float(np.median(self.predictors))) > 1.5:
            stated = "the odds or hazard that `risk`, `median` or `distribution` states"
            yield (
                f"Covariates are not centred: a typical patient has {math.exp(typical):.3g} times "
                f"{'the stated `rate`' if isinstance(outcome, CountOutcome) else stated}."
            )

    def _omitted(self) -> list[str]:
        """The covariates that bear on the outcome, but are not in the analysis."""
        analysis, design = self._settings.analysis, self._design
        acting = [term for term, size in self._settings.outcome.coefficients.items() if size]
        strata = [name_and_cuts(each)[0] for each in analysis.strata]
        used = covariates_in([*analysis.adjust_for, *strata], design)
        return [name for name in covariates_in(acting, design) if name not in used]

    def control_risk(self) -> float | None:
        """A binary outcome's risk on control, averaged over typical patients; otherwise None."""
        model = self.plan.model
        return model.mean(self.predictors, 0) if isinstance(model, BinaryModel) else None

    def expected_sd(self) -> float:
        """The sd of one outcome on the scale of the analysis.

        It includes the spread from any covariates that the analysis leaves out.
        """
        outcome, real = self._settings.outcome, self._sources.outcomes
        if (risk := self.control_risk()) is not None:
            return math.sqrt(variance_of_risk(risk, self._design.scale))
        if isinstance(self.plan.model, CountModel):
            return sd_of_a_count(self.plan.model, self.predictors)
        if not isinstance(outcome, ContinuousOutcome | OwnOutcomeSettings):
            return 1.0  # an event's worth of information about a log hazard ratio
        noise = 0.0
        if isinstance(outcome, ContinuousOutcome) and real is None:
            noise = residual_sd(self._settings, outcome)
        if noise and not outcome.coefficients:
            return noise
        baselines, rows, _ = self.typical
        values = self.predictors if real is None else np.array(real)[rows]
        if isinstance(model := self.plan.model, OwnModel):
            values = model.value(model.typical(baselines), self.predictors, 0.0)
        columns = self.adjustment.columns().of(baselines)
        known = ~np.isnan(values + columns.sum(axis=1))
        terms = np.column_stack([np.ones(known.sum()), columns[known]])
        fit, _, rank, _ = np.linalg.lstsq(terms, values[known], rcond=None)
        residual_variance = ((values[known] - terms @ fit) ** 2).sum() / max(known.sum() - rank, 1)
        return math.sqrt(residual_variance + noise**2)
