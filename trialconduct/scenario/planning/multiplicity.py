"""From `analysis.multiplicity` to the family of hypotheses."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NoReturn

from trialconduct import limits
from trialconduct.analyses.multiplicity import (
    Dunnett,
    GraphSettings,
    InOrder,
    MultiplicitySettings,
)
from trialconduct.core.errors import InputError, Key, Problem, suggest
from trialconduct.core.methods import change_rules
from trialconduct.monitors.group_sequential import GroupSequential
from trialconduct.monitors.shared_alpha import SharedAlpha
from trialconduct.plan.multiplicity import Hypothesis, Multiplicity, name_of
from trialconduct.plan.plan import Plan
from trialconduct.scenario.planning.dunnett import planned_shares
from trialconduct.scenario.planning.family_checks import family_problems
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.stats import graphs

KEY = ("analysis", "multiplicity")


def multiplicity_of(settings: ScenarioSettings) -> MultiplicitySettings | None:
    """As the scenario gives it. A selection of arms needs one, and has Dunnett's by default."""
    selects = any("keep" in change_rules(each) for _, each in settings.monitors())
    return settings.analysis.multiplicity or (Dunnett(type="dunnett") if selects else None)


def with_hypotheses_marked(
    plans: Mapping[str, Plan], settings: ScenarioSettings
) -> dict[str, Plan]:
    """An outcome is no hypothesis if it says so, or if an order or a graph leaves it out."""
    said = {name: each.hypothesis for name, each in (settings.outcomes or {}).items()}
    marked = {
        name: replace(plan, is_hypothesis=said.get(name, True)) for name, plan in plans.items()
    }
    method = settings.analysis.multiplicity
    if not isinstance(method, InOrder | GraphSettings):
        return marked
    listed = {each.outcome for each in _listed(method, list(marked.values())).values()}
    return {name: replace(plan, is_hypothesis=name in listed) for name, plan in marked.items()}


def _names(method: InOrder | GraphSettings) -> Iterator[tuple[Key, str]]:
    if isinstance(method, InOrder):
        yield from ((("order", place), name) for place, name in enumerate(method.order))
        return
    yield from ((("weights", name), name) for name in method.weights)
    for source, edges in method.edges.items():
        yield ("edges", source), source
        yield from ((("edges", source, name), name) for name in edges)


def _listed(method: InOrder | GraphSettings, plans: Sequence[Plan]) -> dict[str, Hypothesis]:
    """The hypotheses that the method names, by those names. Raises `InputError`."""
    arms, listed = plans[0].design.arms, dict[str, Hypothesis]()
    candidates = [
        Hypothesis(p.design.outcome_name, a) for p in plans if p.is_hypothesis for a in p.arms
    ]
    short = {name_of(each, candidates, arms): each for each in candidates}
    known = short | {f"{arms[each.arm]}/{each.outcome}": each for each in candidates}
    for key, name in _names(method):
        if name not in known:
            _refuse(key, f"'{name}' is not a hypothesis of this trial", suggest(name, short))
        is_twice = isinstance(method, InOrder) or name not in listed
        if is_twice and known[name] in listed.values():
            _refuse(key, f"'{name}' is listed already", "list each once, spelled one way")
        if key[0] == "edges" and key[1:] == (name, name):
            _refuse(key, f"'{name}' passes alpha to itself", "remove this edge")
        listed[name] = known[name]
    outcomes = {each.outcome for each in listed.values()}
    for name, each in short.items():
        if each.outcome in outcomes and each not in listed.values():
            _refuse(
                (), f"it leaves out '{name}', which would be tested with all of alpha", "add it"
            )
    return listed


def _refuse(key: Key, what: str, mend: str) -> NoReturn:
    raise InputError(Problem((*KEY, *key), what, mend))


def with_multiplicity(plan: Plan, settings: ScenarioSettings) -> Plan:
    """The plan, with its family. Raises `InputError` if the method cannot serve."""
    method, hypotheses = multiplicity_of(settings), plan.hypotheses
    if method is None or len(hypotheses) == 1:
        return plan
    if len(hypotheses) > limits.HYPOTHESES:
        _refuse((), f"there are {len(hypotheses)} hypotheses", f"keep to {limits.HYPOTHESES}")
    if problems := list(family_problems(plan, settings, method.type)):
        raise InputError(*problems)
    if isinstance(method, InOrder | GraphSettings):
        listed = _listed(method, plan.outcomes)
        hypotheses = tuple(listed.values())
        graph = _graph(method, list(listed))
    else:
        graph = (graphs.holm if method.type == "holm" else graphs.bonferroni)(len(hypotheses))
    family = Multiplicity(method.type, hypotheses, graph)
    if method.type == "dunnett" and len(plan.arms) > 1:
        is_monitored = bool(plan.all_monitors)
        if is_monitored:
            graph = graph._replace(shares=planned_shares(plan, family))
        family = family._replace(graph=graph, goes_by_each_trial=not is_monitored)
    return replace(plan.with_each_outcome(partial(_sharing_alpha, family)), multiplicity=family)


def _graph(method: InOrder | GraphSettings, names: list[str]) -> graphs.Graph:
    if isinstance(method, InOrder):
        return graphs.in_order(len(names))
    shares = [method.weights.get(name, 0) for name in names]
    passes = [[method.edges.get(source, {}).get(name, 0) for name in names] for source in names]
    return graphs.graph_of(shares, passes)


def _sharing_alpha(family: Multiplicity, plan: Plan) -> Plan:
    places = family.places_by_outcome().get(plan.design.outcome_name, [])
    first_shares = [family.graph.shares[place] for place in places]
    plan = replace(plan, share_of_alpha=max(first_shares, default=0) or 1.0)
    if not (plan.is_hypothesis and plan.tester and plan.tester.kind is GroupSequential):
        return plan
    tester = plan.tester
    monitors = (
        replace(each, kind=SharedAlpha) if each is tester else each for each in plan.monitors
    )
    return replace(plan, monitors=tuple(monitors))


def multiplicity_notes(plan: Plan, settings: ScenarioSettings) -> Iterator[str]:
    """A family that nothing protects, a method with nothing to do, and alpha that never comes."""
    family, hypotheses = plan.multiplicity, plan.hypotheses
    tested = [each.design.outcome_name for each in plan.outcomes if each.is_hypothesis]
    if settings.analysis.multiplicity and not family:
        yield "There is only one hypothesis, so `analysis.multiplicity` changes nothing."
    elif not family and len(tested) > 1:
        yield (
            f"Each of the {len(hypotheses)} hypotheses is tested with all of alpha, so the chance "
            "of some false rejection is larger. To hold it at alpha, set `analysis.multiplicity`."
        )
    if len(tested) > 1:
        yield from (note for each in plan.outcomes for note in _beside_other_hypotheses(each))
    for name, outcome in (settings.outcomes or {}).items():
        if outcome.hypothesis and name not in tested:
            yield (
                f"`analysis.multiplicity` leaves out '{name}', so it is not a hypothesis: its own "
                "test is not adjusted, and the trial does not wait for it."
            )
    if not family:
        return
    if family.method == "dunnett" and len(plan.arms) == 1:
        yield "With one experimental arm no controls are shared, so `dunnett` is `bonferroni`."
    everyone = frozenset(range(len(family.hypotheses)))
    for place, each in enumerate(family.hypotheses):
        if not graphs.without(family.graph, everyone - {place}).shares[place]:
            name = name_of(each, family.hypotheses, plan.design.arms)
            yield f"No alpha ever reaches '{name}', so it cannot be rejected. Give it a weight."


def _beside_other_hypotheses(plan: Plan) -> Iterator[str]:
    name = plan.design.outcome_name
    if plan.tester and not plan.design.benefit_side:
        yield (
            f"Nothing says which way is better for '{name}', so a stop on either side counts as "
            "success, and the arm goes on for its other hypotheses. Set `analysis.better`."
        )
    guides = any(each is not plan.tester for each in plan.monitors)
    if guides and plan.is_hypothesis and plan.design.outcome != "survival":
        yield (
            f"The looks at '{name}' end once all its outcomes are in. If it is there to guide the "
            "other outcomes even then, give it `hypothesis: false`."
        )
