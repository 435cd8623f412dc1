"""One trial, told in order."""

import math
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import Any

from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.plan.multiplicity import Hypothesis
from trialconduct.plan.plan import Plan
from trialconduct.report.change_story import ChangeTeller
from trialconduct.report.family_story import FamilyTeller, allowances
from trialconduct.report.so_far import standing
from trialconduct.report.subgroups import subgroups_in_one_trial
from trialconduct.report.tellers import estimate_in_words, harm_in_words, teller_for
from trialconduct.report.text import months, noted, paragraph, plural
from trialconduct.report.words import moment_name
from trialconduct.study.success import NON_INFERIORITY, rule_for_success
from trialconduct.study.trace import Replay


def story_text(traced: Replay) -> str:
    """What `trace` prints: the trial's events by day and month, its verdicts, and the notes."""
    scenario, variant = traced.scenario, traced.variant
    about = f"Replicate {traced.replicate}, seed {scenario.seed}."
    if variant.choices:
        about += f" Variant {variant.number} of {len(scenario.variants)} ({variant.title})."
    start = variant.plan.start
    heading = f"{'Date':>11}{'Day':>7}" if start else "    Day  Month"
    lines = [*paragraph(scenario.name), *paragraph(about), "", heading]
    for day, sentence in sentences(traced):
        when = (
            f"{moment_name(day, start):>11}{day:7.1f}"
            if start
            else f"{day:7.1f} {months(day):6.1f}"
        )
        lines += paragraph(sentence, f"{when}  ")
    for verdict in verdicts(traced):
        lines += ["", *paragraph(verdict)]
    notes = scenario.notes
    if not 1 <= traced.replicate <= scenario.replicates:
        notes += (f"A run of this scenario has replicates 1 to {scenario.replicates:,}.",)
    return "\n".join(lines + noted(notes))


def sentences(traced: Replay) -> Iterator[tuple[float, str]]:
    """The events worth telling, in order, each as its day and a sentence."""
    plan = traced.variant.plan
    told = list(_of_the_records(traced))
    if plan.past:
        last_day = plan.past.cut / TICKS_PER_DAY - 0.01
        told += [(last_day, f"{each} The rest is simulated.") for each in standing(plan)]
    if plan.is_enrollment_alone and plan.design.outcome == "survival":
        told.append((traced.result.duration_days.iloc[0], "Follow-up ends."))
    yield from sorted(told, key=itemgetter(0)) if plan.past else told
    if plan.lock_after is not None:
        yield traced.result.lock_day.iloc[0], "The database is locked."


def _of_the_records(traced: Replay) -> Iterator[tuple[float, str]]:
    """An outcome's events are led by its name. The first outcome's teller has the trial's too."""
    tellers = {name: teller_for(own) for name, own in traced.by_outcome.items()}
    family, changes = FamilyTeller(traced), ChangeTeller(traced)
    for record in traced.records:
        name = record.get("outcome")
        usual, *_ = (tellers[each].hear(record) for each in ([name] if name else tellers))
        more = family.hear(record)
        if usual:
            text = f"{usual} {more}" if more else usual
            yield record["day"], f"{name}: {text}" if name else text
        if change := changes.hear(record):
            yield record["day"], change


def verdicts(traced: Replay) -> Iterator[str]:
    """A paragraph for each outcome and experimental arm: what was concluded, and the truth."""
    plan = traced.variant.plan
    if plan.is_enrollment_alone:
        yield f"In all, {plural(len(traced.patients), 'patient')} came into the trial."
        return
    for name, own in traced.by_outcome.items():
        results = own.result.astype(object).to_dict("records")
        if not own.variant.plan.is_hypothesis:
            yield f"{name}: {_of_no_hypothesis(results)}"
            continue
        for arm, result in enumerate(results, 1):
            if result["opened"] is not False:
                text = " ".join(_of_a_row(traced, own.variant.plan, arm, result))
                yield f"{name}: {text}" if name else text
            elif name == plan.hypotheses[0].outcome:
                yield f"Arm {result['arm']} never opened."


def _of_no_hypothesis(results: list[Any]) -> str:
    known = [each for each in results if not math.isnan(each["true_effect"])]
    effects = ", ".join("{true_effect:.3g} for {arm}".format_map(each) for each in known)
    truth = f" The true effect was {effects}." if known else ""
    return f"This is not a hypothesis, so the trial claims nothing about it.{truth}"


def _of_a_row(traced: Replay, plan: Plan, arm: int, result: Any) -> Iterator[str]:
    """`plan` is that of the row's outcome."""
    allowed = allowances(traced, Hypothesis(plan.design.outcome_name, arm), result)
    yield _verdict(plan, result, allowed, shares_alpha=bool(traced.variant.plan.multiplicity))
    if not math.isnan(result["true_effect"]):
        whose = " in all comers" if isinstance(result.get("reject_subgroup"), bool) else ""
        yield f"The true effect{whose} was {result['true_effect']:.3g}."
    if plan.subgroups and traced.standings:
        yield "Each subgroup is also analyzed alone, with no allowance for anything else."
    yield from subgroups_in_one_trial(plan, result)


def _verdict(plan: Plan, result: Any, allowed: Iterable[str], shares_alpha: bool) -> str:
    def holds(measure: str) -> bool:
        return result[measure] is True

    design = plan.design
    null = f"The null, an effect of {design.margin:g}," if design.null else "The null"
    sentences = [f"{null} is {'' if holds('reject') else 'not '}rejected for {result['arm']}."]
    if holds("harm"):
        sentences.append(f"That is a finding of {harm_in_words(plan)}.")
    elif holds("benefit") and rule_for_success(plan) == NON_INFERIORITY:
        sentences.append("That shows non-inferiority.")
    if not math.isnan(result["rmst_gain"]):
        gain = "{rmst_gain:+.3g} days (standard error {rmst_gain_se:.3g})".format_map(result)
        sentences.append(f"The test is of the change in the restricted mean, which is {gain}.")
    if holds("reversal_lost") or holds("reversal_gained"):
        was = "was" if holds("reversal_lost") else "was not"
        overrun = f" of {plural(result['overrun'], 'outcome')}"
        overrun = ", its own or another hypothesis's," if shares_alpha else overrun
        sentences.append(f"At the stop it {was}: the overrun{overrun} reversed that.")
    sentences += allowed
    found = [name.replace("_", " ") for name in ("not_trivial", "not_meaningful") if holds(name)]
    if found:
        sentences.append(f"The effect is {' and '.join(found)}.")
    elif holds("inconclusive"):
        was_conclusive = holds("inconclusive_after_stop")
        though = ", though it was conclusive at the stop" if was_conclusive else ""
        sentences.append(f"The trial is inconclusive{though}.")
    if not math.isnan(result["between_variance"]):
        sentences.insert(0, f"Pooled, the effect is {estimate_in_words(result)}.")
    if not math.isnan(result["adjusted_mean"]):
        sentences.append(f"The bias-adjusted mean is {result['adjusted_mean']:.3g}.")
    return " ".join(sentences)
