"""The commands that take no scenario."""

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
)
from trialconduct.cli.failures import reporting
from trialconduct.cli.options import (
    AsJson,
    Decimal,
    Delta,
    Encoding,
    Gamma,
    InterimZ,
    Plugins,
    Rho,
    Sheet,
    given,
)


def boundaries(
    at: Annotated[str, typer.Option(metavar="LIST", help="Fractions or counts, as in 0.2,0.5,1.")],
    spending: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|LIST",
            help="obrien_fleming (the default), pocock, linear, power or hwang_shih_decani; or the "
            "alpha spent by each look: none,0.01,0.05.",
        ),
    ] = None,
    boundary: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Classical: obrien_fleming, pocock, wang_tsiatis, haybittle_peto."
        ),
    ] = None,
    rho: Rho = None,
    gamma: Gamma = None,
    delta: Delta = None,
    z: InterimZ = None,
    alpha: Annotated[float, typer.Option(help="The total over the sides.")] = 0.05,
    sides: Annotated[int, typer.Option(help="1 or 2.")] = 2,
    skip_looks: SkipLooks = None,
    futility: Futility = None,
    power: Power = None,
    binding: Binding = False,
    as_json: AsJson = False,
) -> None:
    """Print group sequential critical values."""
    from trialconduct.report.boundaries import boundaries_json, boundaries_text

    parameters = given(rho=rho, gamma=gamma, delta=delta, z=z)
    with reporting():
        table = trialconduct.boundaries(
            at.split(","),
            **efficacy_rule(spending, boundary, parameters, skip_looks),
            alpha=alpha,
            sides=sides,
            futility=futility_rule(futility, power),
            binding=binding,
        )
    print(json.dumps(boundaries_json(table), indent=2) if as_json else boundaries_text(table))


def follow_up(
    data: Annotated[
        Path, typer.Argument(metavar="DATA", help="A CSV or Excel file.", readable=False)
    ],
    time: Annotated[str, typer.Option(metavar="COL", help="The column of times, in any unit.")],
    event: Annotated[str, typer.Option(metavar="COL", help="The column that marks the events.")],
    event_value: Annotated[
        str | None,
        typer.Option(metavar="V", help="Which value is an event, if not 1, yes or TRUE."),
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="COL", help="Judge each of its groups too.")
    ] = None,
    model: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="aic, exponential, weibull, gamma, log_logistic or generalized_gamma.",
        ),
    ] = "aic",
    families: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="Those that aic picks among, as in weibull,generalized_gamma. "
            "Default: all but generalized_gamma.",
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the curves as .png, .svg or .pdf.")
    ] = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    as_json: AsJson = False,
) -> None:
    """Judge whether follow-up is long enough to trust a cure model."""
    reading = {"sheet": sheet, "encoding": encoding, "decimal": decimal}
    with reporting():
        judged = trialconduct.follow_up(
            data,
            time=time,
            event=event,
            event_value=event_value,
            by=by,
            model=model,
            families=families,
            **reading,
        )
        if plot:
            judged.plot(plot)
    print(json.dumps(judged.to_dict(), indent=2, allow_nan=False) if as_json else judged)


def schema(plugins: Plugins = None) -> None:
    """Print the scenario format as JSON Schema."""
    with reporting():
        described = trialconduct.schema(plugins=plugins or ())
    print(json.dumps(described, indent=2))


def examples() -> None:
    """List the bundled scenarios."""
    from trialconduct.report.text import paragraph
    from trialconduct.scenario.examples import titles

    listed = titles()
    for name, title in listed.items():
        print(*paragraph(title, name.ljust(max(map(len, listed)) + 2)), sep="\n")


def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="One that `examples` lists.")],
    to: Annotated[
        Path | None, typer.Argument(metavar="[PATH]", help="Default: NAME.yaml, here.")
    ] = None,
) -> None:
    """Copy a bundled scenario, to make it your own."""
    from trialconduct.scenario.examples import copy_example

    with reporting():
        path = copy_example(name, to)
    print(f"Wrote {path}. Next: trialconduct run {path}")
