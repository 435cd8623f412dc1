"""The replay: one trial, as data for a page that plays it."""

import math
from collections.abc import Iterator
from dataclasses import astuple, dataclass, replace
from typing import Any

from trialconduct.monitors.sequential_settings import GroupSequentialSettings
from trialconduct.plan.plan import Plan
from trialconduct.report.change_story import sittings
from trialconduct.report.html import render
from trialconduct.report.replay_enrollment import planned_enrollment, sites_of
from trialconduct.report.story import sentences, verdicts
from trialconduct.report.words import spaced, variant_name
from trialconduct.study.trace import Record, Replay

_BOUNDS = ("lower_bound", "upper_bound", "futility_bound")
_LEAVING = ("screen_failure", "turned_away")


def replay_html(traced: Replay) -> str:
    """A page that plays the trial day by day, and needs no network."""
    plan, design = traced.variant.plan, traced.variant.plan.design
    about = f"Simulated trial {traced.replicate}, seed {traced.scenario.seed}"
    first, *others = outcomes = list(traced.by_outcome.values())
    story = list(sentences(traced))
    end = max(traced.records[-1]["day"], story[-1][0])
    blinded = replace(traced, result=traced.result.assign(true_effect=math.nan))
    data = {
        "start": plan.start and plan.start.isoformat(),
        "hasOutcomes": not plan.is_enrollment_alone or design.outcome == "survival",
        "arms": [spaced(arm) for arm in design.arms],
        "firstArm": int(design.is_single_arm),
        "who": "periods" if plan.n_of_1 else "patients",
        "what": _what(plan),
        **_axis(plan),
        "patients": [astuple(path) for path in _paths(first)],
        "outcomes": list(map(_one_of_several, outcomes)) if others else [],
        "comparisons": [each for own in outcomes for each in _panels(own, bool(others))],
        "changes": list(_changes(traced)),
        "holds": [list(hold) for hold in plan.recruitment.holds if hold[0] < end],
        "story": story,
        "sites": sites_of(traced),
        "plan": planned_enrollment(traced),
        "closed": next(
            (r["day"] for r in traced.records if r["event"] == "enrollment_closed"), end
        ),
        "verdicts": list(verdicts(blinded)),
        "verdictsWithTruth": list(verdicts(traced)),
        "choicesTellTruth": any(
            _effects(each.plan) != _effects(plan) for each in traced.scenario.variants
        ),
        "end": end,
    }
    return render(
        "replay.html",
        name=traced.scenario.name,
        about=about,
        choices=variant_name(traced.variant),
        data=data,
    )


def _effects(trial: Plan) -> list[object]:
    return [each.effects for each in trial.outcomes]


def _what(plan: Plan) -> str:
    return {"survival": "events", "count": "final counts"}.get(plan.design.outcome, "outcomes")


def _axis(plan: Plan) -> Record:
    """The scale that an outcome's estimates are drawn on."""
    design = plan.design
    monitors = (each.new_monitor(design, 1) for each in plan.monitors)
    regions = next((monitor.regions for monitor in monitors if monitor.regions), None)
    return {
        "scale": "effect" if design.scale == "difference" else spaced(design.scale),
        "isRatio": design.is_ratio,
        "margin": design.null,
        "regions": regions and [_finite(limit) for limit in regions],
    }


def _one_of_several(traced: Replay) -> Record:
    """What became of each patient on this outcome, in the order of the page's `patients`."""
    plan = traced.variant.plan
    fates = [(each.reported, each.report, each.is_overrun) for each in _paths(traced)]
    return {"name": spaced(plan.design.outcome_name), "what": _what(plan), "patients": fates}


def _panels(traced: Replay, is_among_others: bool) -> list[Record]:
    """One outcome's comparisons. Among other outcomes, each has a scale and a name of its own."""
    plan = traced.variant.plan
    panels = sorted(_comparisons(traced), key=lambda each: each["place"])
    if not is_among_others:
        return panels
    axis, outcome = _axis(plan), spaced(plan.design.outcome_name)
    for each in panels:
        whose = f", {each['name']}" if len(plan.arms) > 1 else ""
        each |= {"axis": axis, "name": f"{outcome}{whose}: {axis['scale']}"}
    return panels


def _changes(traced: Replay) -> Iterator[Record]:
    plan = traced.variant.plan
    for each in sittings(traced) if plan.can_change else ():
        if each.decided["alters"]:
            yield {
                "name": each.name,
                "decided": each.decided["day"],
                "effective": each.decided["effective_day"],
                "inTime": bool(each.made and each.made["in_time"]),
                "dropped": [plan.design.arms.index(arm) for arm in each.dropped],
            }


def _finite(value: Any) -> float | None:
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else None


def _whose(record: Record, traced: Replay) -> Any:
    """The comparison that a record belongs to."""
    return record["patient"] if traced.variant.plan.series else record["arm"]


@dataclass
class _Path:
    """One patient's or period's days in the trial. The page reads the fields by their order."""

    arrived: float
    placed: float | None = None
    """When they were randomized, failed screening or were turned away."""
    arm: int | None = None
    reported: float | None = None
    report: str | None = None
    """`outcome` or `dropout`."""
    is_overrun: bool = False


def _paths(traced: Replay) -> Iterator[_Path]:
    design = traced.variant.plan.design
    paths: dict[Any, _Path] = {}
    stopped: dict[Any, float] = {}
    for record in traced.records:
        kind, day = record["event"], record["day"]
        if kind == "stop_decided":
            stopped[_whose(record, traced)] = day
        elif kind == "final_analysis":  # what comes later is in no analysis
            stopped.pop(_whose(record, traced), None)
        if kind not in ("arrival", "randomization", "outcome", "dropout", *_LEAVING):
            continue
        path = paths.setdefault((record["patient"], record.get("period")), _Path(day))
        if kind == "randomization":
            path.placed = day
            path.arm = design.arms.index(
                record.get("arm", design.arms[1]), int(design.is_single_arm)
            )
        elif kind in _LEAVING:
            path.placed = day
        elif kind != "arrival":
            # With several arms, a control's outcome may be overrun for one and not for another.
            is_shared = path.arm == 0 and len(design.arms) == 2 and not traced.variant.plan.series
            whose = design.arms[1] if is_shared else _whose(record, traced)
            path.reported, path.report = day, kind
            path.is_overrun = kind == "outcome" and day > stopped.get(whose, math.inf)
    yield from paths.values()


def _comparisons(traced: Replay) -> Iterator[Record]:
    plan, design = traced.variant.plan, traced.variant.plan.design
    looks: list[Any] = traced.looks.to_dict("records")
    for final in (record for record in traced.records if record["event"] == "final_analysis"):
        whose = _whose(final, traced)
        own = [each for each in traced.records if "arm" in each and _whose(each, traced) == whose]
        days = {each["event"]: each["day"] for each in own}
        arm = 1 if plan.series else design.arms.index(whose, 1)
        result: Any = traced.result.to_dict("records")[arm - 1]
        if result["opened"] is False:
            continue
        truth = None if plan.series else _finite(result["true_effect"])
        # A posterior monitor reports its own interval, in the end as at each look.
        interval = {name: result[name] for name in ("estimate", "lower", "upper")}
        reported = final if plan.series else final | interval
        yield {
            "name": f"Patient {whose}" if plan.series else spaced(whose),
            "arm": arm,
            "place": whose if plan.series else arm,
            "opened": days.get("arm_opened", 0.0),
            "closed": days.get("arm_closed", final["day"]),
            "pauses": [
                each["day"] for each in own if each["event"] in ("arm_paused", "arm_resumed")
            ],
            "stop": days.get("stop_decided"),
            "truth": None if truth is None else design.analyzed(truth),
            "looks": [_look(look, traced) for look in looks if _whose(look, traced) == whose],
            "final": _look(reported, traced),
        }


def _has_mirrored_futility(traced: Replay) -> bool:
    """Whether a futility bound is one on |z|, and so lies on both sides of no effect."""
    plan = traced.variant.plan
    return plan.design.alternative == "two_sided" and not any(
        isinstance(each.settings, GroupSequentialSettings)
        and each.settings.futility_facing(plan.design)
        for each in plan.monitors
    )


def _look(look: Record, traced: Replay) -> Record:
    design = traced.variant.plan.design
    names = ("estimate", "lower", "upper")
    if _finite(look.get("posterior_mean")) is not None:
        names = ("posterior_mean", "posterior_lower", "posterior_upper")
    found = [_finite(look[name]) for name in names]
    interval = [
        design.analyzed(max(each, 1e-300) if design.is_ratio else each)
        for each in found
        if each is not None
    ]
    if len(interval) < len(names):
        return {"day": look["day"], "interval": None, "bounds": []}
    # A boundary is drawn where the estimate would be, if its z were on the boundary.
    distance = interval[0] - design.null
    unit = distance / look["z"] if distance * (look["z"] or 0) > 0 else look["se"]
    bounds = [(name, _finite(look.get(name))) for name in _BOUNDS]
    if _has_mirrored_futility(traced) and (futility := bounds[-1][1]):
        bounds.append(("futility_bound", -futility))
    return {
        "day": look["day"],
        "interval": interval,
        "bounds": [
            [design.null + z * unit, name == "futility_bound"]
            for name, z in bounds
            if z is not None
        ],
    }
