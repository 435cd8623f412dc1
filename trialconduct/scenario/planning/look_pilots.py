"""What to expect of looks that have rules, found by running the plan with no monitor."""

import statistics
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from trialconduct.core.errors import Problem, dotted
from trialconduct.core.looks import listed_looks
from trialconduct.core.units import NEVER, TICKS_PER_DAY, rough_duration, ticks
from trialconduct.engine.landmarks import Landmarks
from trialconduct.engine.replicate import play
from trialconduct.engine.trial import Trial
from trialconduct.fast.landmarks import date_of
from trialconduct.fast.unstopped import lay_out_unstopped
from trialconduct.plan.look_rules import LookRule, falls_due
from trialconduct.plan.meetings import next_cut
from trialconduct.plan.plan import Foreseen, MonitorPlan, Plan
from trialconduct.plan.schedule import Milestone, Schedule, comes_with
from trialconduct.scenario.planning.look_rules import ruled_looks
from trialconduct.scenario.planning.operations import has_planned_end
from trialconduct.scenario.planning.pilots import (
    PILOT_REPLICATES,
    can_be_laid_out,
    pilot_replicates,
    remembered,
    reports_in,
    unmonitored,
)
from trialconduct.scenario.settings.model import ScenarioSettings

_USUALLY = 0.9


class _Pilot(NamedTuple):
    """One comparison in one pilot trial: the ticks of its outcomes, ruled looks and end."""

    reports: list[int]
    due: dict[LookRule, int]
    opened: int
    ended: int

    def due_at(self, look: Milestone) -> int:
        """When any look falls due."""
        if look.rule:
            return self.due[look.rule]
        counted = self.reports[look.outcomes - 1] if look.outcomes <= len(self.reports) else NEVER
        return comes_with(look, counted)


def with_looks_foreseen(plan: Plan, settings: ScenarioSettings) -> Plan:
    """The plan, with what each monitor that has a ruled look may expect of its listed looks."""
    looks = [look for each in plan.monitors for look in each.schedule.listed]
    rules = tuple(look.rule for look in looks if look.rule)

    def completed(monitor: MonitorPlan) -> MonitorPlan:
        schedule = monitor.schedule
        if not any(look.rule for look in schedule.listed):
            return monitor
        end = plan.end.look if plan.end.look != Milestone() else None
        if not has_planned_end(plan, settings):  # the pilot must end, though the trial need not
            end = schedule.listed[-1]
        pilots = remembered(plan, (end, rules), partial(_pilots, plan, end, rules))
        foreseen = {
            arm: tuple(_foreseen(schedule, place, of_arm) for place in range(len(schedule.listed)))
            for arm, of_arm in pilots.items()
        }
        return replace(monitor, foreseen=foreseen)

    return replace(plan, monitors=tuple(map(completed, plan.monitors)))


def _pilots(
    plan: Plan, end: Milestone | None, rules: tuple[LookRule, ...]
) -> dict[int, list[_Pilot]]:
    """By arm, the pilots in which it has patients."""
    plan = unmonitored(plan, end)
    if can_be_laid_out(plan):
        return {1: list(_laid_out(plan, end or Milestone(), rules))}
    pilots: dict[int, list[_Pilot]] = {arm: [] for arm in plan.arms}
    for replicate in range(pilot_replicates(plan)):
        (trial,) = play(plan, replicate)
        for arm in plan.arms:
            if trial.ledger.comparisons[arm].patients:
                pilots[arm].append(_played(trial, arm, rules))
    return pilots


def _laid_out(plan: Plan, end: Milestone, rules: tuple[LookRule, ...]) -> Iterator[_Pilot]:
    for paths, ends in lay_out_unstopped(plan, end, PILOT_REPLICATES):
        dates = {r: np.broadcast_to(date_of(Milestone(rule=r), paths), paths.rows) for r in rules}
        for row, ended in ends.items():
            if (reports := reports_in(paths, row, ended)) is not None:
                due = {rule: int(each[row]) for rule, each in dates.items()}
                yield _Pilot(reports, due, 0, ended)


def _played(trial: Trial, arm: int, rules: tuple[LookRule, ...]) -> _Pilot:
    ledger, comparison = trial.ledger, trial.ledger.comparisons[arm]
    landmarks = Landmarks(ledger, comparison, [each for rule in rules for each in rule.landmarks])
    landmarks.catch_up()
    final = trial.oversight_of(arm).closeout.final
    return _Pilot(
        [ledger.reported[patient] for patient in comparison.observed[: final.outcomes]],
        {rule: int(falls_due(rule, landmarks.reached)) for rule in rules},
        comparison.opened_at,
        ticks(final.day),
    )


def _foreseen(schedule: Schedule, place: int, pilots: list[_Pilot]) -> Foreseen:
    if not pilots:
        return Foreseen(0.0, 0, 0, 0.0)
    is_last = place == len(schedule.listed) - 1
    dates, outcomes, held = [], [], []
    for pilot in pilots:
        tick = pilot.due_at(schedule.listed[place])
        if not (is_last and schedule.ends_trial):
            tick = next_cut(schedule.meetings, tick)
        dates.append(min(tick, pilot.ended))
        outcomes.append(bisect_right(pilot.reports, tick))
        held.append(pilot.opened <= tick < pilot.ended + is_last)
    return Foreseen(
        statistics.fmean(outcomes), statistics.median_low(dates), max(dates), statistics.fmean(held)
    )


def final_look_over(plan: Plan) -> Iterator[Problem]:
    """A trial under way whose ruled final look has come by the cut has no future to simulate."""
    finals = plan.foreseen_end().values()
    if plan.past and finals and max(final.latest for final in finals) < plan.past.cut:
        what = f"its final look is over by the cut on {plan.past.as_of}"
        yield Problem(("monitor",), what, "make that look later, or give an earlier `as_of`")


def look_rule_notes(settings: ScenarioSettings, plan: Plan) -> Iterator[str]:
    """Looks that often do not come, or not in their order, and rules that do little."""
    for key, look in ruled_looks(settings):
        if look.over and len(plan.arms) == 1:
            yield f"With one experimental arm, `{dotted((*key, 'over'))}` changes nothing."
    for (key, written), monitor in zip(settings.monitors(), plan.monitors, strict=True):
        names = [f"`{dotted((*key, 'looks', *at))}`" for at, _ in listed_looks(written.looks)]
        if monitor.foreseen:
            yield from _unheld_notes(plan, monitor, names)
        targets = [look.rule.target for look in monitor.schedule.listed if look.rule]
        counts_others = any(each and (each.subgroup or each.all_arms) for each in targets)
        if counts_others and getattr(written, "planned_outcomes", None):
            yield (
                f"`{dotted(key)}.planned_outcomes` counts all the outcomes of an arm and its "
                "controls, whatever `where` and `over` have the looks count."
            )
        if monitor.foreseen and getattr(written, "boundary", None) and len(names) > 1:
            yield (
                "The outcomes at a look with a rule vary from trial to trial, and a classical "
                "`boundary` does not allow for that. `spending` does, and keeps the type I error."
            )


def _unheld_notes(plan: Plan, monitor: MonitorPlan, names: list[str]) -> Iterator[str]:
    """At most one note for each look, on the arm for which it is held least often."""
    for place, name in enumerate(names):
        arm = min(monitor.foreseen, key=lambda arm: monitor.foreseen[arm][place].share_held)
        looks = monitor.foreseen[arm]
        look, of_arm = looks[place], f" for '{plan.design.arms[arm]}'" if len(plan.arms) > 1 else ""
        if look.share_held < _USUALLY:
            is_final = monitor.schedule.ends_trial and place == len(names) - 1
            others = "end sooner, and are analyzed then" if is_final else "go without it"
            often = f"only about {look.share_held:.0%}" if look.share_held else "hardly any"
            yield (
                f"The look {name} comes{of_arm} in {often} of the trials that no monitor stops. "
                f"The others {others}. Ease its rules, or make the trial larger or longer."
            )
        elif (
            place and looks[place - 1].share_held >= _USUALLY and look.tick <= looks[place - 1].tick
        ):
            yield (
                f"The look {name} is expected{of_arm} after "
                f"{rough_duration(look.tick / TICKS_PER_DAY)}, no later than the one before it. "
                "Looks are numbered as they come, and those that come together are held as one."
            )
