"""A model's terms as a scenario spells them: `age`, `age^2`, `age*sex` and `spline(age)`."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from trialconduct.core.design import Design, covariate_sources
from trialconduct.core.errors import Key, Problem

HIGHEST_POWER, MOST_FACTORS = 4, 3
_SPLINE = re.compile(r"spline\s*\((.+)\)", re.IGNORECASE)
_POWER = re.compile(r"(.+?)\s*\^\s*(\d{1,3})")


class Term(NamedTuple):
    """A product of covariates, each to its power; or a spline of one."""

    powers: dict[str, int]
    is_spline: bool = False

    @property
    def is_plain(self) -> bool:
        """Whether it is one covariate as it stands."""
        return list(self.powers.values()) == [1] and not self.is_spline


def factors_of(text: str) -> list[str]:
    """The parts of a product, which may be joined by `*` or by `:`."""
    return [part.strip() for part in re.split(r"[*:]", text.replace("**", "^"))]


def read_term(text: str, design: Design) -> Term:
    """What the text stands for. A covariate whose own name has such signs in it is itself."""
    if design.has(text):
        return Term({design.covariate(text).name: 1})
    if spline := _SPLINE.fullmatch(text.strip()):
        return Term({_as_in(design, spline[1].strip()): 1}, is_spline=True)
    powers: Counter[str] = Counter()
    for part in factors_of(text):
        raised = _POWER.fullmatch(part)
        powers[_as_in(design, raised[1] if raised else part)] += int(raised[2]) if raised else 1
    return Term(dict(powers))


def _as_in(design: Design, name: str) -> str:
    return design.covariate(name).name if design.has(name) else name


def term_problems(term: Term, design: Design, key: Key, exact: bool = False) -> Iterator[Problem]:
    """Why the setting at `key` cannot use this term. `exact`: imputed values will not do."""
    if len(term.powers) > MOST_FACTORS:
        yield Problem(key, "it multiplies too many covariates", f"keep to {MOST_FACTORS}")
    for name, power in term.powers.items():
        if not design.has(name) and re.search(r"[()^]", name):
            mend = "write a covariate's name, or as in age^2, age*sex or spline(age)"
            yield Problem(key, f"'{name}' is neither a covariate nor a term", mend)
            continue
        yield from design.covariate_problems(name, key, exact)
        if not design.has(name):
            continue
        covariate = design.covariate(name)
        if not 1 <= power <= HIGHEST_POWER:
            yield Problem(key, f"the power {power} is out of range", f"use 2 to {HIGHEST_POWER}")
        elif (power > 1 or term.is_spline) and (covariate.levels or 0 < len(covariate.values) < 3):
            what = f"'{name}' has categories, and only a continuous covariate can bend"
            yield Problem(key, what, f"write plain `{name}`", covariate_sources(name))
