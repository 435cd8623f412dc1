"""From a scenario's settings to its plan: each outcome is planned alone, then all are joined."""

from collections.abc import Mapping
from dataclasses import replace

from trialconduct.core.errors import InputError
from trialconduct.plan.plan import Plan
from trialconduct.scenario.planning.build import Draft, draft, finish
from trialconduct.scenario.planning.change_notes import change_notes
from trialconduct.scenario.planning.changes import change_problems
from trialconduct.scenario.planning.dependence import dependence_notes, joined
from trialconduct.scenario.planning.ending_together import (
    ending_together,
    with_lone_looks_as_interims,
    with_prompt_verdicts,
)
from trialconduct.scenario.planning.fingerprint import fingerprint_of
from trialconduct.scenario.planning.multiplicity import (
    multiplicity_notes,
    with_hypotheses_marked,
    with_multiplicity,
)
from trialconduct.scenario.planning.operations import deadline_problems, with_run_to_its_end
from trialconduct.scenario.planning.pilots import with_those_counted
from trialconduct.scenario.planning.several import outcome_name_problems, several_outcome_notes
from trialconduct.scenario.planning.so_far.build import with_power_so_far
from trialconduct.scenario.planning.so_far.sites import UnderWay
from trialconduct.scenario.reading.sources import Files
from trialconduct.scenario.reading.validation import Findings
from trialconduct.scenario.settings.by_outcome import as_written, by_outcome
from trialconduct.scenario.settings.catalog import Catalog
from trialconduct.scenario.settings.model import ScenarioSettings


def settings_by_outcome(settings: ScenarioSettings) -> dict[str, ScenarioSettings]:
    """The ordinary scenario that each outcome is planned from, by its name."""
    each = by_outcome(settings)
    return with_lone_looks_as_interims(each) if len(each) > 1 else each


def plan_trial(
    settings: ScenarioSettings,
    catalog: Catalog,
    files: Files,
    findings: Findings,
    under_way: UnderWay | None,
) -> Plan | None:
    """Check the sections against each other and the data. None if anything is wrong."""
    misnamed = list(outcome_name_problems(settings))
    findings.add(misnamed)
    if misnamed or findings.doubts("outcomes"):
        return None
    each = settings_by_outcome(settings)
    own_findings = {name: findings.apart() if name else findings for name in each}
    try:
        drafts = {
            name: found
            for name, own in each.items()
            if (found := draft(own, catalog, files, own_findings[name], under_way))
        }
        plan = _of_all(drafts, settings, own_findings) if len(drafts) == len(each) else None
    except InputError as error:
        findings.add(error.problems)
        plan = None
    if plan:
        findings.add(deadline_problems(plan))
    if settings.outcomes:
        _gather(own_findings, settings, findings)
    if plan is None or findings.problems:
        return None
    return _as_a_whole(plan, settings, findings)


def _of_all(
    drafts: Mapping[str, Draft], settings: ScenarioSettings, findings: Mapping[str, Findings]
) -> Plan:
    """Join the outcomes, and only then run the pilots, since one may wait for another's counts."""
    plans = with_hypotheses_marked({name: each.plan for name, each in drafts.items()}, settings)
    if settings.outcomes:
        plans = with_prompt_verdicts(ending_together(joined(plans, settings)))
        plans = {
            name: replace(plan, fingerprint=fingerprint_of(settings, plan.network, name))
            for name, plan in plans.items()
        }
    first, *others = (
        replace(
            finish(each._replace(plan=with_those_counted(plans[name], plans)), findings[name]),
            others=(),
        )
        for name, each in drafts.items()
    )
    return replace(first, others=tuple(others))


def _gather(own: Mapping[str, Findings], settings: ScenarioSettings, findings: Findings) -> None:
    """Take over each outcome's problems and notes. A note that not all have names its outcome."""
    for name, found in own.items():
        findings.add(as_written(problem, name, settings) for problem in found.problems)
        for note in found.notes:
            is_common = all(note in other.notes for other in own.values())
            findings.notes.append(note if is_common else f"On '{name}': {note}")


def _as_a_whole(plan: Plan, settings: ScenarioSettings, findings: Findings) -> Plan | None:
    findings.add(change_problems(plan, settings))
    try:
        plan = plan if findings.problems else with_multiplicity(plan, settings)
    except InputError as error:
        findings.add(error.problems)
    if findings.problems:
        return None
    findings.notes += several_outcome_notes(settings)
    findings.notes += dependence_notes(settings)
    findings.notes += multiplicity_notes(plan, settings)
    findings.notes += change_notes(plan, settings)
    return with_run_to_its_end(with_power_so_far(plan), settings)
