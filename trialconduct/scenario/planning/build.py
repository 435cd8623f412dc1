"""From the checked settings of one outcome to its plan."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from trialconduct import limits
from trialconduct.analyses.choice import Factory, choose_analysis
from trialconduct.analyses.none import NoAnalysis
from trialconduct.analyses.own import OwnAnalysisSettings
from trialconduct.analyses.randomization import Reruns
from trialconduct.analyses.tests import Rmst, name_of
from trialconduct.core.columns import Columns
from trialconduct.core.design import Design
from trialconduct.core.errors import Problem
from trialconduct.core.factors import Factors
from trialconduct.core.methods import RandomizerSettings, is_plugin
from trialconduct.patients.binary import BinaryModel
from trialconduct.patients.prognosis import coefficient_problems
from trialconduct.plan.plan import Plan
from trialconduct.scenario.planning.baselines import (
    baseline_notes,
    baseline_problems,
    marked,
    named_in,
    plan_delays,
)
from trialconduct.scenario.planning.by_arm import by_arm_notes, by_arm_problems
from trialconduct.scenario.planning.calendar_notes import calendar_notes
from trialconduct.scenario.planning.counts import count_notes, count_problems, high_rate_problems
from trialconduct.scenario.planning.direction import direction_notes, margin_problems
from trialconduct.scenario.planning.effects import FIXED_VALUE, arm_problems, effects
from trialconduct.scenario.planning.ending import ending_problems, plan_end
from trialconduct.scenario.planning.enrollment import enrollment_problems, plan_enrollment
from trialconduct.scenario.planning.expectations import expectation_problems, with_expectations
from trialconduct.scenario.planning.fingerprint import fingerprint_of
from trialconduct.scenario.planning.idle_settings import idle_setting_notes
from trialconduct.scenario.planning.liberal_test import log_rank_notes, wald_test_notes
from trialconduct.scenario.planning.look_pilots import (
    final_look_over,
    look_rule_notes,
    with_looks_foreseen,
)
from trialconduct.scenario.planning.look_rules import empty_subgroups, look_rule_problems
from trialconduct.scenario.planning.monitors import (
    monitor_notes,
    monitor_problems,
    plan_monitors,
)
from trialconduct.scenario.planning.n_of_1 import n_of_1_problems, plan_n_of_1, plan_series
from trialconduct.scenario.planning.network import (
    network_notes,
    network_problems,
    plan_network,
    site_covariates,
)
from trialconduct.scenario.planning.operations import (
    with_operations,
)
from trialconduct.scenario.planning.outcomes import OutcomePlanner, scale_of
from trialconduct.scenario.planning.own import (
    own_analysis,
    own_methods,
    own_notes,
    own_problems,
    type_of_outcome,
)
from trialconduct.scenario.planning.platform import (
    plan_arms,
    platform_notes,
    platform_problems,
    unfillable_arms,
)
from trialconduct.scenario.planning.recruitment import accrual_problems, plan_recruitment
from trialconduct.scenario.planning.rmst import rmst_analysis, rmst_notes, rmst_problems
from trialconduct.scenario.planning.single_arm import single_arm_analysis
from trialconduct.scenario.planning.so_far.build import continued
from trialconduct.scenario.planning.so_far.sites import UnderWay
from trialconduct.scenario.planning.subgroups import (
    plan_subgroups,
    subgroup_notes,
    subgroup_problems,
)
from trialconduct.scenario.planning.varying_notes import varying_notes
from trialconduct.scenario.reading.sources import Files, Sources
from trialconduct.scenario.reading.validation import Findings
from trialconduct.scenario.settings.catalog import Catalog
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.tables.text import fold


class Draft(NamedTuple):
    """An outcome's plan, before any pilot trials are run."""

    settings: ScenarioSettings
    plan: Plan
    outcomes: OutcomePlanner


def draft(
    settings: ScenarioSettings,
    catalog: Catalog,
    files: Files,
    findings: Findings,
    under_way: UnderWay | None,
) -> Draft | None:
    """Check the sections against each other and the data. None if anything is wrong."""
    sources = Sources(settings, files, findings)
    sizes = [sources.population.size, sources.entry_days and len(sources.entry_days)]
    supply = min((size for size in sizes if size), default=None)
    design = _design(settings, sources, supply)
    if faults := list(margin_problems(design)):
        findings.add(faults)
        design = replace(design, margin=None)

    if len({fold(covariate.name) for covariate in sources.population.covariates}) < len(
        sources.population.covariates
    ):
        what = "two names differ only in case or spaces"
        findings.add([Problem(("population", "covariates"), what, "rename one")])
    if own := settings.n_of_1:
        findings.add(n_of_1_problems(settings, own, design))
    else:
        findings.add(accrual_problems(settings), "accrual")
        findings.add(network_problems(settings.accrual, sources), "accrual")
        findings.add(enrollment_problems(settings))
    findings.add(coefficient_problems(settings.outcome.coefficients, design), "outcome")
    findings.add(baseline_problems(settings.population, design))
    findings.add(arm_problems(settings, design))
    findings.add(by_arm_problems(settings, design))
    findings.add(subgroup_problems(settings, design))
    findings.add(count_problems(design))
    findings.add(rmst_problems(settings, design))
    findings.add(own_problems(settings, catalog, design))
    findings.add(platform_problems(settings, design))
    if not design.is_single_arm:
        findings.add(settings.randomizer.problems(design), "randomizer")
    findings.add(settings.analysis.problems(design, settings.randomizer), "analysis")
    findings.add(monitor_problems(settings, design))
    findings.add(look_rule_problems(settings, design))
    if not settings.outcomes or settings.outcomes[design.outcome_name].hypothesis:
        findings.add(ending_problems(settings, supply))
    if any(
        each.key[0] in ("outcome", "population", "arms", "accrual") for each in findings.problems
    ):
        return None
    outcomes = OutcomePlanner(settings, sources, design, catalog)
    findings.add(outcomes.problems())
    if findings.problems:
        return None
    plan = _plan(settings, catalog, sources, design, outcomes)
    if design.arms_change and not sources.population.drifts:
        findings.add(unfillable_arms(dict(plan.arms), design, outcomes.typical))
    if not sources.population.drifts:
        findings.add(empty_subgroups(settings, plan, outcomes))
    findings.add(high_rate_problems(plan, outcomes.predictors))
    if findings.problems:
        return None
    findings.add(outcomes.drift_problems(plan))
    plan = with_operations(plan, settings)
    plan = continued(plan, settings, under_way, findings.notes) if under_way else plan
    return Draft(settings, plan, outcomes)


def finish(drafted: Draft, findings: Findings) -> Plan:
    """The plan, with what its monitors may expect. It is of no use if there are problems."""
    settings, plan, outcomes = drafted
    own = settings.n_of_1
    plan = with_looks_foreseen(plan, settings)
    findings.add(final_look_over(plan))
    plan = with_expectations(plan_n_of_1(plan, own) if own else plan, settings)
    plan = plan_series(plan, own) if own else plan
    findings.add(expectation_problems(plan, settings))
    findings.notes += _notes(settings, plan, outcomes)
    return plan


def _notes(settings: ScenarioSettings, plan: Plan, outcomes: OutcomePlanner) -> Iterator[str]:
    yield from network_notes(settings.accrual)
    yield from platform_notes(settings, plan.design)
    yield from baseline_notes(plan.design, dict(plan.delayed))
    yield from monitor_notes(settings)
    yield from idle_setting_notes(settings, plan)
    yield from calendar_notes(settings, plan)
    yield from look_rule_notes(settings, plan)
    if plan.is_enrollment_alone:
        return
    yield from outcomes.notes()
    yield from varying_notes(settings, plan)
    yield from subgroup_notes(settings, plan.design)
    yield from by_arm_notes(settings, plan, outcomes.expected_sd)
    yield from own_notes(settings, plan.design, plan.outcome)
    yield from direction_notes(plan)
    yield from log_rank_notes(plan)
    yield from count_notes(plan.design)
    yield from rmst_notes(settings, plan)
    if isinstance(model := plan.outcome.model, BinaryModel):
        on_control, at_null = (
            model.mean(outcomes.predictors, each) for each in (0, plan.design.null)
        )
        yield from wald_test_notes(plan, (on_control, at_null))


def _design(settings: ScenarioSettings, sources: Sources, supply: int | None) -> Design:
    is_single = len(settings.arms) == 1
    return Design(
        arms=(FIXED_VALUE,) * is_single + tuple(settings.arms),
        weights=(0.0,) * is_single + tuple(arm.weight for arm in settings.arms.values()),
        covariates=(
            *(marked(each, settings.population) for each in sources.population.covariates),
            *site_covariates(settings.accrual, sources),
        ),
        max_patients=settings.accrual.max_patients,
        alternative=settings.analysis.alternative,
        level=settings.analysis.level,
        outcome=type_of_outcome(settings),
        scale=scale_of(settings.outcome),
        arms_change=any(arm.platform_keys() for arm in settings.arms.values())
        or (settings.enrollment.max_open_arms or limits.ARMS) < len(settings.arms) - 1,
        has_arm_caps=any(arm.max_patients for arm in settings.arms.values()),
        supply=supply,
        withheld=tuple(sources.withheld.items()),
        stated_better=settings.analysis.better,
        margin=settings.analysis.margin,
        test=name_of(settings.analysis.test),
        outcome_name=settings.outcome_name,
    )


def _plan(
    settings: ScenarioSettings,
    catalog: Catalog,
    sources: Sources,
    design: Design,
    outcomes: OutcomePlanner,
) -> Plan:
    network = plan_network(settings.accrual, sources)
    randomizer = (
        RandomizerSettings(type="complete") if design.is_single_arm else settings.randomizer
    )
    kind, analysis = catalog.find("randomizer", randomizer.type), settings.analysis
    test = None
    if analysis.test == "randomization":
        adjusted = outcomes.adjustment.columns(Factors(analysis.strata, design))
        test = Reruns(kind, randomizer, analysis.reruns, adjusted, named_in(design, randomizer))
    monitors = plan_monitors(settings, catalog, design, outcomes.expected_sd)
    return Plan(
        seed=settings.seed,
        design=design,
        arms=plan_arms(settings, design),
        max_open_arms=settings.enrollment.max_open_arms or limits.ARMS,
        controls=settings.analysis.controls,
        effects=effects(settings, design),
        truth_is_known=settings.outcome.column is None or randomizer.replayed_column() is None,
        estimands=outcomes.estimands(),
        population=sources.population,
        network=network,
        recruitment=plan_recruitment(settings, sources, network),
        enrollment=plan_enrollment(settings, network),
        outcome=outcomes.plan,
        own_outcomes=outcomes.own_outcomes(),
        groupings=plan_subgroups(settings, design),
        tested_until=analysis.test.at if isinstance(analysis.test, Rmst) else math.inf,
        randomizer=kind,
        randomizer_settings=randomizer,
        analysis=_analysis(settings, catalog, design, outcomes),
        randomization_test=test,
        delayed=plan_delays(settings, design, is_plugin(kind)),
        monitors=monitors,
        balance=Columns(design, [c.name for c in design.covariates if c.in_balance], True),
        end=plan_end(settings, design.supply, [each.schedule for each in monitors]),
        benefit_side=design.benefit_side,
        fingerprint=fingerprint_of(settings, network),
        own_methods=own_methods(settings, catalog),
    )


def _analysis(
    settings: ScenarioSettings, catalog: Catalog, design: Design, outcomes: OutcomePlanner
) -> Factory:
    analysis = settings.analysis
    if settings.is_enrollment_alone:
        return NoAnalysis
    if analysis.against is not None:
        return single_arm_analysis(analysis.against, design, outcomes.plan.model)
    if isinstance(analysis.test, OwnAnalysisSettings):
        kind = catalog.find("analysis", analysis.test.type)
        return own_analysis(kind, settings, design, outcomes.adjustment)
    if isinstance(analysis.test, Rmst):
        model = outcomes.plan.model
        return rmst_analysis(analysis.test, design, model, outcomes.predictors, analysis.controls)
    return choose_analysis(analysis, design, settings.randomizer, outcomes.adjustment)
