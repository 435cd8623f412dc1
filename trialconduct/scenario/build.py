"""From checked settings to the plan that replicates run from."""

from functools import partial

import numpy as np

from trialconduct.analyses.choice import choose_analysis
from trialconduct.core.columns import Columns
from trialconduct.core.design import Design
from trialconduct.core.errors import Problem
from trialconduct.core.units import ticks
from trialconduct.engine.plan import EnrollmentPlan, MonitorPlan, OutcomePlan, Plan
from trialconduct.patients.continuous import ContinuousModel
from trialconduct.patients.prognosis import Prognosis, coefficient_problems
from trialconduct.scenario.catalog import Catalog
from trialconduct.scenario.ending import ending_notes, ending_problems, last_day
from trialconduct.scenario.model import ScenarioSettings
from trialconduct.scenario.recruitment import accrual_problems, plan_recruitment, site_covariate
from trialconduct.scenario.schedule import plan_schedule
from trialconduct.scenario.sources import Files, Sources
from trialconduct.scenario.validation import Findings
from trialconduct.tables.text import fold


def build(
    settings: ScenarioSettings, catalog: Catalog, files: Files, findings: Findings
) -> Plan | None:
    """Check the sections against each other and the data. None if anything is wrong."""
    sources = Sources(settings, files, findings)
    design = _design(settings, sources)
    sizes = [sources.population.size, sources.entry_days and len(sources.entry_days)]
    supply = min((size for size in sizes if size), default=None)

    if len({fold(covariate.name) for covariate in sources.population.covariates}) < len(
        sources.population.covariates
    ):
        what = "two names differ only in case or spaces"
        findings.add([Problem(("population", "covariates"), what, "rename one")])
    findings.add(accrual_problems(settings.accrual, sources), "accrual")
    findings.add(coefficient_problems(settings.outcome.coefficients, design), "outcome")
    findings.add(settings.randomizer.problems(design), "randomizer")
    findings.add(settings.analysis.problems(design), "analysis")
    for key, monitor in settings.monitors():
        findings.add(monitor.problems(design), *key)
    findings.add(ending_problems(settings, supply))
    if findings.problems:
        return None
    plan = _plan(settings, catalog, sources, design, supply)
    findings.notes += ending_notes(settings, plan)
    return plan


def _design(settings: ScenarioSettings, sources: Sources) -> Design:
    site = site_covariate(settings.accrual, sources)
    return Design(
        arms=tuple(settings.arms),
        weights=tuple(arm.weight for arm in settings.arms.values()),
        covariates=sources.population.covariates + ((site,) if site else ()),
        max_patients=settings.accrual.max_patients,
        alternative=settings.analysis.alternative,
        level=settings.analysis.level,
        withheld=tuple(sources.withheld.items()),
    )


def _plan(
    settings: ScenarioSettings,
    catalog: Catalog,
    sources: Sources,
    design: Design,
    supply: int | None,
) -> Plan:
    enrollment, outcome = settings.enrollment, settings.outcome
    prognosis = Prognosis(outcome.coefficients, design)
    expected_sd = partial(_expected_sd, settings, sources, design, prognosis)
    return Plan(
        seed=settings.seed,
        design=design,
        effects=tuple(arm.effect for arm in settings.arms.values()),
        truth_is_known=outcome.column is None or settings.randomizer.replayed_column() is None,
        population=sources.population,
        recruitment=plan_recruitment(settings.accrual, sources),
        supply=supply,
        enrollment=EnrollmentPlan(
            ticks(enrollment.batch_every) if enrollment.batch_every else None,
            enrollment.batch_size,
            enrollment.screen_failure,
            enrollment.screening_time,
        ),
        outcome=OutcomePlan(
            ContinuousModel(outcome, sources.outcomes),
            prognosis,
            outcome.delay,
            outcome.entry_lag,
            outcome.dropout,
        ),
        randomizer=catalog.find("randomizer", settings.randomizer.type),
        randomizer_settings=settings.randomizer,
        analysis=choose_analysis(settings.analysis, design),
        monitors=tuple(
            MonitorPlan(
                catalog.find("monitor", monitor.type),
                monitor,
                plan_schedule(monitor.looks, design, expected_sd),
                ticks(monitor.decision_delay),
                monitor.after_stop == "end",
            )
            for _, monitor in settings.monitors()
        ),
        balance=Columns(design, [c.name for c in design.covariates if c.in_balance], True),
        last_tick=ticks(last_day(settings, supply)),
    )


def _expected_sd(
    settings: ScenarioSettings, sources: Sources, design: Design, prognosis: Prognosis
) -> float:
    """The outcome's sd as the analysis meets it: with the covariates it leaves out."""
    outcome = settings.outcome
    if sources.outcomes is None and not outcome.coefficients:
        return outcome.sd
    baselines, rows = sources.population.reference()
    if len(design.covariates) > baselines.shape[1]:  # accrual's sites, taken as equal in size
        sites = np.arange(len(baselines)) % len(design.covariates[-1].levels)
        baselines = np.column_stack([baselines, sites])
    is_real = sources.outcomes is not None
    values = np.array(sources.outcomes)[rows] if is_real else prognosis.of(baselines)
    known = ~np.isnan(values)
    columns = Columns(design, settings.analysis.adjust_for).of(baselines[known])
    model = np.column_stack([np.ones(known.sum()), columns])
    fit, _, rank, _ = np.linalg.lstsq(model, values[known], rcond=None)
    left = ((values[known] - model @ fit) ** 2).sum() / max(known.sum() - rank, 1)
    return float(np.sqrt(left + (0 if is_real else outcome.sd**2)))
