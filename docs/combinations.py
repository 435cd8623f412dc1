"""Every method, tried in every kind of trial. The manual's table and the tests both use it."""

from collections.abc import Iterator
from typing import Any

import trialconduct
from trialconduct.scenario.settings.catalog import Catalog
from trialconduct.study.engines import choose

_PLAIN: dict[str, Any] = {
    "arms": {"control": {}, "treated": {}},
    "population": {
        "covariates": {"age": {"type": "normal"}, "sex": {"type": "bernoulli", "p": 0.5}}
    },
    "accrual": {"rate": "2/day", "max_patients": 60},
    "outcome": {"type": "continuous", "delay": "5 days"},
}
DESIGNS: dict[str, dict[str, Any]] = {
    "continuous": _PLAIN,
    "binary": _PLAIN | {"outcome": {"type": "binary", "risk": 0.4, "delay": "5 days"}},
    "survival": _PLAIN | {"outcome": {"type": "survival", "median": "40 days"}},
    "count": _PLAIN | {"outcome": {"type": "count", "rate": "1/week", "exposure": "5 days"}},
    "2:1": _PLAIN | {"arms": {"control": {}, "treated": {"weight": 2}}},
    "platform": _PLAIN | {"arms": {"control": {}, "treated": {}, "late": {"opens": "9 days"}}},
    "one arm": _PLAIN
    | {
        "arms": {"treated": {}},
        "analysis": {"against": 0.1},
        "outcome": _PLAIN["outcome"] | {"coefficients": {"age": 0.2, "sex": 0.2}},
    },
    "N-of-1": {
        "arms": _PLAIN["arms"],
        "n_of_1": {"blocks": 30, "period": "1 day"},
        "outcome": {"type": "continuous"},
    },
}
_NEEDS = {
    "minimization": {"factors": ["sex"]},
    "begg_iglewicz": {"factors": ["sex"]},
    "atkinson": {"covariates": ["age"]},
    "pairwise": {"covariates": ["age"]},
    "matching": {"covariates": ["age"]},
    "response_adaptive": {"burn_in": 3},
}
_OTHERS: dict[str, dict[str, Any]] = {
    "a pause": {"monitor": {"type": "group_sequential", "looks": [10, 20], "pause": "9 days"}},
    "`adjust_for`": {"analysis.adjust_for": ["age"]},
    "analysis `strata`": {"analysis.strata": ["sex"]},
    "design-adjusted variance": {
        "analysis.variance": "design_adjusted",
        "randomizer": {"type": "blocks", "strata": ["sex"]},
    },
    "a randomization test": {"analysis.test": "randomization", "analysis.reruns": 19},
    "batches": {"enrollment.batch_every": "3 days"},
    "screening": {"enrollment.screen_failure": 0.2, "enrollment.screening_time": "2 days"},
    "holds": {"accrual.holds": [{"from": "3 days", "to": "6 days"}]},
    "late covariates": {
        "population.covariates.age": {"type": "normal", "available_after": "2 days"},
        "analysis.adjust_for": ["age"],
    },
    "an effect by subgroup": {"arms.treated.effect": {"by": "sex", "levels": {0: 1, 1: 2}}},
    "an effect in steps": {
        "arms.treated.effect": [{"from": 0, "effect": 1}, {"from": "9 days", "effect": 0.5}]
    },
    "results by subgroup": {"analysis.subgroups": ["sex"]},
    "drift": {"outcome.drift": {"type": "step", "at": "9 days", "change": 1}},
}
_CHANGES: dict[str, dict[str, Any]] = {
    "`resize`, blinded": {"resize": {"power": 0.8, "assuming": 0.3, "max": 60}},
    "`resize`, unblinded": {"resize": {"conditional_power": 0.8, "max": 60}},
    "`extend`": {"extend": {"if_fewer_than": 20, "by": "9 days"}},
    "`keep`": {"keep": {"best": 1}},
    "`restrict`": {"restrict": {"to": {"sex": 1}}},
    "`reweight`": {"reweight": {"weights": {"treated": 3}}},
}
_OF_THE_FIRST = {
    "arms.treated.effect": "arms.treated.effects.first",
    "outcome.drift": "outcomes.first.drift",
}


def methods(design: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each with the settings that bring it in. `recorded` needs a file, and is left out."""
    known = Catalog().methods
    for name in sorted(known["randomizer"].keys() - {"recorded"}):
        yield f"`{name}`", {"randomizer": {"type": name, **_NEEDS.get(name, {})}}
    regions = [0.8, 1.25] if design in ("binary", "survival", "count") else [-0.2, 0.2]
    for name in sorted(known["monitor"].keys() - {"review"}):
        own = {"trivial": regions} if name in ("sgpv", "posterior") else {}
        yield f"`{name}`", {"monitor": {"type": name, "looks": [10, 20], **own}}
    yield from _OTHERS.items()
    another_arm: dict[str, Any] = {} if design in ("one arm", "N-of-1") else {"arms.another": {}}
    # These trials are planned smaller, so that none grows past the others' size.
    planned: dict[str, Any] = {} if design == "N-of-1" else {"accrual.max_patients": 40}
    if design == "survival":
        planned |= {"outcome.max_events": 30, "outcome.follow_up": "60 days"}
    needs: dict[str, dict[str, Any]] = {
        "`resize`, unblinded": {"monitor.resize.max": 35} if design == "survival" else {},
        "`extend`": {"max_duration": "30 days"},
        "`keep`": another_arm | {"analysis.multiplicity": "holm"},  # Dunnett's takes pilot trials
    }
    for name, rule in _CHANGES.items():
        review = {"monitor": {"type": "review", "looks": [10], **rule}, "analysis.better": "lower"}
        yield name, review | planned | needs.get(name, {})


def _columns() -> Iterator[tuple[str, dict[str, Any], list[tuple[str, dict[str, Any]]]]]:
    """Each design with its methods, and then the plain one with a second outcome."""
    for design, source in DESIGNS.items():
        yield design, source, list(methods(design))
    source = {key: value for key, value in _PLAIN.items() if key != "outcome"}
    source["outcomes"] = {"first": _PLAIN["outcome"], "second": _PLAIN["outcome"]}
    tried = [
        (method, {_OF_THE_FIRST.get(key, key): value for key, value in settings.items()})
        for method, settings in methods("continuous")
    ]
    yield "two outcomes", source, tried


def table() -> Iterator[str]:
    cells: dict[str, list[str]] = {}
    reasons: dict[str, int] = {}
    designs = []
    for design, source, tried in _columns():
        designs.append(design)
        for method, settings in tried:
            try:
                cell = choose(trialconduct.load(source, set=settings).usual)[0]
            except trialconduct.InputError as error:
                problems = error.problems
                reason = min(
                    (each.what for each in problems), key=lambda what: "not a covariate" in what
                )
                if method.startswith("`") and reason.startswith(name := method.strip("`")):
                    reason = reason.replace(name, "it")
                cell = f"no ({reasons.setdefault(reason, len(reasons) + 1)})"
            cells.setdefault(method, []).append(cell)
    yield from ["", f"| | {' | '.join(designs)} |", "| --- " * (len(designs) + 1) + "|"]
    yield from (f"| {method} | {' | '.join(row)} |" for method, row in cells.items())
    yield from [
        "",
        *(f"{number}. {reason[0].upper()}{reason[1:]}." for reason, number in reasons.items()),
    ]
