"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

File = Annotated[Path, typer.Argument(metavar="FILE", help="The scenario file.", readable=False)]
Seed = Annotated[int | None, typer.Option(metavar="S", help="Use this seed.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting, by its dotted path."),
]
Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE", help="A .py file of your own methods or outcomes."),
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Save the results in this folder.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]
Replicates = Annotated[int | None, typer.Option(metavar="N", help="Trials a variant.")]
WorkerCount = Annotated[
    int | None, typer.Option(metavar="N", help="Processes to use. Default: all cores.")
]
Variant = Annotated[
    int | None, typer.Option(metavar="V", help="Which what-if variant, as `check` numbers them.")
]
Rho = Annotated[float | None, typer.Option(help="For power.")]
Gamma = Annotated[float | None, typer.Option(help="For hwang_shih_decani.")]
Delta = Annotated[float | None, typer.Option(help="For wang_tsiatis.")]
InterimZ = Annotated[float | None, typer.Option(help="For haybittle_peto. Default: 3.")]
Sheet = Annotated[str | None, typer.Option(help="The workbook's sheet.")]
Encoding = Annotated[str | None, typer.Option(help="The text encoding.")]
Decimal = Annotated[str | None, typer.Option(help="The decimal mark.")]


def given(**options: float | None) -> dict[str, float]:
    """Those of these options that have a value."""
    return {name: value for name, value in options.items() if value is not None}
