"""The commands that apply a method to the results of a user's own trial."""

import json
from pathlib import Path
from typing import Annotated

import typer

import trialconduct
from trialconduct.cli.design_options import (
    Binding,
    Futility,
    Power,
    SkipLooks,
    efficacy_rule,
    futility_rule,
    items,
    one_or_several,
)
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
            items(interval),
            trivial=one_or_several(items(trivial)),
            meaningful=None if meaningful is None else one_or_several(items(meaningful)),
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
        typer.Option(metavar="NAME|LIST", help="As for `boundaries`. Default: obrien_fleming."),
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
    skip_looks: SkipLooks = None,
    futility: Futility = None,
    power: Power = None,
    binding: Binding = False,
    ratio: Annotated[bool, typer.Option("--ratio", help="The estimate is a ratio.")] = False,
    as_json: AsJson = False,
) -> None:
    """Estimate the effect after a group sequential stop."""
    parameters = given(rho=rho, gamma=gamma, delta=delta, z=z)
    with reporting():
        answer = trialconduct.after_stop(
            items(at),
            look=look,
            estimate=estimate,
            se=se,
            **efficacy_rule(spending, boundary, parameters, skip_looks),
            alpha=alpha,
            sides=sides,
            better=better,
            futility=futility_rule(futility, power),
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


def _show(answer: "trialconduct.Answer", as_json: bool) -> None:
    print(json.dumps(answer.to_dict(), indent=2, allow_nan=False) if as_json else answer)
