"""The commands that apply a method to the results of a user's own trial."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import trialconduct
from trialconduct.cli.failures import reporting
from trialconduct.cli.options import (
    AsJson,
    Decimal,
    Delta,
    Encoding,
    Gamma,
    InterimZ,
    Rho,
    Sheet,
    given,
)
from trialconduct.core.errors import InputError, Problem


def sgpv(
    interval: Annotated[
        str, typer.Option(metavar="LOW,HIGH", help="As in -0.1,0.4. An end may be inf or -inf.")
    ],
    trivial: Annotated[
        str,
        typer.Option(metavar="LIMITS", help="Where trivial effects end: LOW,HIGH or one limit."),
    ],
    meaningful: Annotated[
        str | None,
        typer.Option(metavar="LIMITS", help="Where meaningful effects begin, in the same form."),
    ] = None,
    alternative: Annotated[
        str, typer.Option(metavar="SIDE", help="With one limit, benefit is: greater or less.")
    ] = "two_sided",
    ratio: Annotated[bool, typer.Option("--ratio", help="Every number is a ratio.")] = False,
    as_json: AsJson = False,
) -> None:
    """Give the second-generation p-value of an interval."""
    with reporting():
        answer = trialconduct.sgpv(
            _items(interval),
            trivial=_one_or_several(_items(trivial)),
            meaningful=None if meaningful is None else _one_or_several(_items(meaningful)),
            alternative=alternative,
            ratio=ratio,
        )
    _show(answer, as_json)


def after_stop(
    at: Annotated[
        str,
        typer.Option(metavar="LIST", help="Every planned look, as fractions or counts: 0.5,1."),
    ],
    look: Annotated[int, typer.Option(metavar="N", help="The one that ended the trial, from 1.")],
    estimate: Annotated[str, typer.Option(metavar="X", help="The usual estimate at that look.")],
    se: Annotated[
        str, typer.Option(metavar="X", help="Its standard error; for a ratio, that of its log.")
    ],
    spending: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="As for `boundaries`. Default: obrien_fleming."),
    ] = None,
    boundary: Annotated[
        str | None,
        typer.Option(metavar="NAME|LIST", help="As for `boundaries`, or a z value for each look."),
    ] = None,
    rho: Rho = None,
    gamma: Gamma = None,
    delta: Delta = None,
    z: InterimZ = None,
    alpha: Annotated[
        float | None, typer.Option(help="The total over the sides. Default: 0.05.")
    ] = None,
    sides: Annotated[int, typer.Option(help="1 or 2.")] = 2,
    better: Annotated[
        str | None,
        typer.Option(metavar="SIDE", help="Benefit is: higher or lower. One side needs it."),
    ] = None,
    futility: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="A z value, or one for each interim look: none,0.5."),
    ] = None,
    binding: Annotated[
        bool, typer.Option("--binding", help="The boundary counted on the futility stops.")
    ] = False,
    ratio: Annotated[bool, typer.Option("--ratio", help="The estimate is a ratio.")] = False,
    as_json: AsJson = False,
) -> None:
    """Estimate the effect after a group sequential stop."""
    parameters = given(rho=rho, gamma=gamma, delta=delta, z=z)
    with reporting():
        answer = trialconduct.after_stop(
            _items(at),
            look=look,
            estimate=estimate,
            se=se,
            **_family(spending, boundary, parameters),
            alpha=alpha,
            sides=sides,
            better=better,
            futility=None if futility is None else _futility_bounds(futility),
            binding=binding,
            ratio=ratio,
        )
    _show(answer, as_json)


def pool(
    data: Annotated[
        Path,
        typer.Argument(
            metavar="DATA", help="A CSV or Excel file: a row a patient.", readable=False
        ),
    ],
    estimate: Annotated[
        str, typer.Option(metavar="COL", help="The column of estimates.")
    ] = "estimate",
    se: Annotated[str, typer.Option(metavar="COL", help="The column of standard errors.")] = "se",
    level: Annotated[float, typer.Option(help="Of the confidence interval.")] = 0.95,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    as_json: AsJson = False,
) -> None:
    """Pool the results of a series of N-of-1 trials."""
    reading = {"sheet": sheet, "encoding": encoding, "decimal": decimal}
    with reporting():
        answer = trialconduct.pool(data, estimate=estimate, se=se, level=level, **reading)
    _show(answer, as_json)


def _items(text: str) -> list[str]:
    """The items between commas, with or without a scenario's brackets around them."""
    return [item.strip() for item in text.strip("[]() ").split(",")]


def _one_or_several(items: list[Any]) -> Any:
    return items[0] if len(items) == 1 else items


def _futility_bounds(text: str) -> Any:
    bounds = [None if item.casefold() in ("none", "null") else item for item in _items(text)]
    return _one_or_several(bounds)


def _family(
    spending: str | None, boundary: str | None, parameters: dict[str, float]
) -> dict[str, Any]:
    """The `spending` or `boundary` that the options spell, as a scenario writes it."""
    if spending is None and boundary is None:
        spending = "obrien_fleming"
    named = {"spending": spending, "boundary": boundary}
    family: dict[str, Any] = {
        key: {"type": name, **parameters} for key, name in named.items() if name is not None
    }
    if boundary and not boundary[0].isalpha():
        what = "`boundary` lists z values, which have no parameter"
        if parameters:
            raise InputError(*(Problem((name,), what, "remove it") for name in parameters))
        family["boundary"] = _items(boundary)
    return family


def _show(answer: "trialconduct.Answer", as_json: bool) -> None:
    print(json.dumps(answer.to_dict(), indent=2, allow_nan=False) if as_json else answer)
