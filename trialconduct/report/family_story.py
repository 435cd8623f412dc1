"""What the story adds where a trial has several hypotheses, or a test in two stages."""

import math
from collections.abc import Iterator
from typing import Any

from trialconduct.monitors.group_sequential import HARM, REJECTING
from trialconduct.monitors.sequential_settings import GroupSequentialSettings
from trialconduct.plan.multiplicity import Hypothesis
from trialconduct.plan.plan import Plan
from trialconduct.report.family_words import family_alpha, percent, share_in_words
from trialconduct.report.look_words import written_subgroup_in_words
from trialconduct.study.standings import Standing
from trialconduct.study.trace import Record, Replay


class FamilyTeller:
    """Says what a look, a stop or a final analysis means for the other hypotheses.

    It hears the records in order.
    """

    def __init__(self, traced: Replay) -> None:
        self._plan, self._standings = traced.variant.plan, traced.standings
        self._plans = {each.design.outcome_name: each for each in self._plan.outcomes}
        self._looks: Iterator[Any] = iter(traced.looks.to_dict("records"))
        self._called: set[Hypothesis] = set()
        """The comparisons whose monitor has called for a stop at a look."""
        self._open = list(self._plan.hypotheses)
        self._finals = _finals(traced) if self._standings else {}

    def hear(self, record: Record) -> str | None:
        """A sentence to follow the usual one on this record."""
        kind = record["event"]
        if not self._standings or kind not in ("look", "stop_decided", "final_analysis"):
            return None
        whose = _whose(record, self._plan)
        if kind == "look":
            return self._look(whose, next(self._looks))
        was_open = whose in self._open
        self._open = [each for each in self._open if each != whose]
        if kind == "stop_decided":
            return " ".join(self._stop(whose, record, was_open)) or None
        if self._standings[whose].is_cut_short:
            return "The arm was given up, so this is not tested." if was_open else None
        return self._going_on(whose, record["day"]) if was_open else None

    def _look(self, whose: Hypothesis, look: Record) -> str | None:
        if look["decision"].startswith("stop"):
            self._called.add(whose)
        tester, family = self._plans[whose.outcome].tester, self._plan.multiplicity
        if not (
            family and whose in family.hypotheses and tester and _always_spends(tester.settings)
        ):
            return None
        has_bound = any(_is_number(look.get(name)) for name in ("lower_bound", "upper_bound"))
        starts_with_some = family.graph.shares[family.hypotheses.index(whose)]
        is_alone = len(self._plans[whose.outcome].monitors) == 1
        if has_bound or starts_with_some or not (is_alone and _is_number(look["z"])):
            return None
        return "No alpha has reached it yet, so it cannot be rejected here."

    def _stop(self, whose: Hypothesis, record: Record, was_open: bool) -> Iterator[str]:
        if whose not in self._called and record["reason"] in REJECTING:
            yield "Alpha has passed to it, so that its latest look now crosses the boundary."
        others = self._others(whose)
        if self._standings[whose].gave_arm_up or record["reason"] == HARM:
            lost = [each for each in others if self._standings[each].is_cut_short]
            if lost:
                yield f"That gives up {record['arm']}, so {_names(lost)} cannot be rejected."
        elif was_open and (going_on := self._going_on(whose, record["effective_day"])):
            yield "That settles this outcome alone."
            yield going_on

    def _others(self, whose: Hypothesis) -> list[Hypothesis]:
        return [each for each in self._open if each.arm == whose.arm]

    def _going_on(self, whose: Hypothesis, day: float) -> str | None:
        others = [each for each in self._others(whose) if self._finals[each]["day"] > day]
        who = (
            f"Arm {self._plan.design.arms[whose.arm]}" if len(self._plan.arms) > 1 else "The trial"
        )
        return f"{who} goes on for {_names(others)}." if others else None


def _whose(record: Record, trial: Plan) -> Hypothesis:
    return Hypothesis(record.get("outcome", ""), trial.design.arms.index(record["arm"]))


def _finals(traced: Replay) -> dict[Hypothesis, Record]:
    finals = (each for each in traced.records if each["event"] == "final_analysis")
    return {_whose(each, traced.variant.plan): each for each in finals}


def _always_spends(settings: Any) -> bool:
    """Whether a look can lack an efficacy boundary only for want of alpha."""
    return isinstance(settings, GroupSequentialSettings) and not (
        settings.skip_looks or isinstance(settings.spending, list)
    )


def _is_number(value: Any) -> bool:
    return isinstance(value, float) and math.isfinite(value)


def _names(hypotheses: list[Hypothesis]) -> str:
    return " and ".join(each.outcome for each in hypotheses)


def allowances(traced: Replay, whose: Hypothesis, result: Any) -> Iterator[str]:
    """How a hypothesis's verdict allows for the others and for any change. `result` is its row."""
    standing = traced.standings.get(whose, Standing())
    if standing.is_cut_short:
        yield "The arm was given up before this was settled."
        return
    tests_subgroup = isinstance(result.get("reject_subgroup"), bool)
    if tests_subgroup:
        yield _by_population(traced, result)
    elif standing.is_selected:
        yield "It is a closed test, which allows for the choice among the arms."
    elif family := traced.variant.plan.multiplicity:
        start = family.graph.shares[family.hypotheses.index(whose)]
        yield _of_its_share(traced.variant.plan, standing, start, result["reject"] is True)
    if result.get("reject_unadjusted") is True and result["reject"] is not True:
        yield "With all of alpha to itself, it would have been rejected."
    if _is_number(weight := result.get("first_stage_weight")):
        z = _finals(traced)[whose]["z"]
        combined = f", for a z of {z:.2f}" if _is_number(z) and not tests_subgroup else ""
        yield (
            f"The test combines two stages, with {percent(weight)} of the weight on the first"
            f"{combined}; the estimate and its interval pool them."
        )
    if result.get("unprotected_change") is True:
        yield "A second unblinded change was made, for which the test does not allow."


def _of_its_share(trial: Plan, standing: Standing, start: float, is_rejected: bool) -> str:
    if standing.share is None:
        return "That is by Dunnett's test, which allows for the other hypotheses."
    alpha = family_alpha(trial)
    first, last = (share_in_words(share, alpha) for share in (start, standing.share))
    if standing.needed_others:
        return f"That is because other rejections passed alpha to it: it started with {first}."
    if is_rejected:
        return f"The share that it started with was enough: {first}."
    return f"It was tested with {last}." if standing.share else "No alpha reached it."


def _by_population(traced: Replay, result: Any) -> str:
    review = next(each for each in traced.records if each.get("change") == "restrict")
    subgroup = f"those whose {written_subgroup_in_words(review['to'])}"
    in_subgroup = "shows" if result["reject_subgroup"] else "does not show"
    text = f"The closed test {in_subgroup} benefit in {subgroup}"
    if review["alters"]:
        return f"{text}; after the restriction, all comers are not tested."
    in_all = "shows" if result["reject_all_comers"] else "does not show"
    return f"{text}, and {in_all} it in all comers."
