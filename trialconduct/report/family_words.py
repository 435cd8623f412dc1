"""A trial's hypotheses, and how they share alpha, in the words that `check` shows."""

from collections.abc import Iterator

from trialconduct.core.change_rules import KeepSettings
from trialconduct.plan.multiplicity import Multiplicity, name_of
from trialconduct.plan.plan import Plan
from trialconduct.plan.size import alpha_a_side
from trialconduct.report.text import plural

METHODS = {
    "bonferroni": "by Bonferroni's method",
    "holm": "by Holm's method",
    "dunnett": "by Dunnett's method",
    "in_order": "in a fixed order",
    "graph": "by a graph",
}


def family_topics(plan: Plan) -> Iterator[tuple[str, str]]:
    """The family, and each hypothesis's share of alpha. A lone `outcome` may have neither."""
    family, hypotheses = plan.multiplicity, plan.hypotheses
    if not family:
        if plan.others:
            listed = ", ".join(name_of(each, hypotheses, plan.design.arms) for each in hypotheses)
            how = "each tested with all of alpha" if len(hypotheses) > 1 else "the only one"
            yield "Hypotheses", f"{listed}: {how}"
        return
    alpha, size = family_alpha(plan), len(family.hypotheses)
    shared = f"{size} share an alpha of {percent(alpha)} a side, {METHODS[family.method]}"
    yield "Hypotheses", "; ".join([shared, *_remarks(plan, family)])
    names = [name_of(each, family.hypotheses, plan.design.arms) for each in family.hypotheses]
    if family.method in ("in_order", "graph"):
        for place, name in enumerate(names):
            start = share_in_words(family.graph.shares[place], alpha)
            yield "Hypothesis", f"{name}: starts with {start}; {_passing(family, place, names)}"
    else:
        yield from _equal_shares(plan, family, names, alpha)


def family_alpha(trial: Plan) -> float:
    """The alpha of one side, which the trial's hypotheses share."""
    return alpha_a_side(next(each for each in trial.outcomes if each.is_hypothesis))


def percent(share: float) -> str:
    """A share to three digits, as in "0.833%"."""
    return f"{100 * share:.3g}%"


def share_in_words(share: float, alpha: float) -> str:
    """As in "20% of alpha (0.5% a side)", where `alpha` is a side's."""
    if not share:
        return "no alpha"
    part = "all" if share > 1 - 1e-9 else percent(share)
    return f"{part} of alpha ({percent(share * alpha)} a side)"


def ends_in_closed_test(plan: Plan) -> bool:
    """Whether arms are selected with no efficacy boundary, so that stages are tested and joined."""
    rules = plan.change_rules
    selects = any(isinstance(rule, KeepSettings) for rule in rules)
    return selects and not any(each.tester for each in plan.outcomes)


def _remarks(plan: Plan, family: Multiplicity) -> Iterator[str]:
    if any(each.tester and each.is_hypothesis for each in plan.outcomes):
        yield "efficacy boundaries spend only their hypothesis's share"
        if any(map(any, family.graph.passes)):
            yield "when that grows they are laid out afresh, and the latest look is judged again"
    if any(map(any, family.graph.passes)) and not family.passes_on_harm:
        tested = [each.design for each in plan.outcomes if each.is_hypothesis]
        if any(each.alternative == "two_sided" for each in tested):
            yield "a finding of harm passes no alpha on"


def _passing(family: Multiplicity, place: int, names: list[str]) -> str:
    parts = [
        f"{'all' if part == 1 else percent(part)} to {name}"
        for name, part in zip(names, family.graph.passes[place], strict=True)
        if part
    ]
    if not parts:
        return "it passes nothing on"
    return f"once rejected, it passes what it has on: {', '.join(parts)}"


def _equal_shares(
    plan: Plan, family: Multiplicity, names: list[str], alpha: float
) -> Iterator[tuple[str, str]]:
    by_share: dict[float, list[str]] = {}
    for name, share in zip(names, family.graph.shares, strict=True):
        by_share.setdefault(share, []).append(name)
    for share, group in by_share.items():
        start = f"{'each starts' if len(group) > 1 else 'starts'} with"
        text = f"{start} {share_in_words(share, alpha)}; nothing is passed on"
        if family.method == "holm":
            text = f"{start} {share_in_words(share, alpha)}; "
            text += "one that is rejected passes what it has to the others, in equal parts"
        elif family.method == "dunnett" and len(plan.arms) > 1:
            text = _by_dunnett(plan, family, share, alpha)
        yield "Hypothesis", f"{', '.join(group)}: {text}"


def _by_dunnett(plan: Plan, family: Multiplicity, share: float, alpha: float) -> str:
    outcomes = len(family.places_by_outcome())
    split = f"; the {plural(outcomes, 'outcome')} have equal parts" if outcomes > 1 else ""
    if ends_in_closed_test(plan):
        return "none has a fixed share: the closed test applies Dunnett's test in each stage"
    if family.goes_by_each_trial:
        return (
            f"each has at least {share_in_words(share, alpha)}, and as much more as the controls "
            f"that the arms share in that trial allow{split}; nothing is passed on"
        )
    return (
        f"each has {share_in_words(share, alpha)}, which allows for the controls that the arms "
        f"are expected to share{split}; nothing is passed on"
    )
