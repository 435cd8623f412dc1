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
    typer.Option(
        "--plugin", metavar="FILE", help="A .py file of your own randomizers or monitors."
    ),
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
