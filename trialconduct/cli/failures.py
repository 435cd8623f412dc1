"""How a command ends when something goes wrong: exit 2 for the user's input, 1 for our fault."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any

import typer

from trialconduct.core.errors import InputError, ReplicateError
from trialconduct.stats.kernels import on_compiling


@contextmanager
def reporting(replay: Sequence[str] = (), resumes: bool = False) -> Iterator[None]:
    """`replay` is the arguments that make `trace` load the same scenario."""
    on_compiling[:] = [lambda: logger().info("compiling, which is done only once")]
    try:
        with redirect_stdout(sys.stderr):  # a plugin's prints are not results
            yield
    except KeyboardInterrupt:
        _tell("Interrupted." + " With --out, the same command goes on from here." * resumes)
        raise typer.Exit(130) from None
    except InputError as error:
        count = len(error.problems)
        _tell(f"{error}" + f"\n{count} problems. Nothing was run." * (count > 1))
        raise typer.Exit(2) from None
    except ReplicateError as error:
        _tell(f"{error}\n  Replay it: {_replaying(error, replay)}")
        if error.in_plugin:
            raise typer.Exit(2) from None
        raise


def _replaying(error: ReplicateError, arguments: Sequence[str]) -> str:
    from trialconduct.report.text import command_line
    from trialconduct.scenario.what_if import label_text

    place = [] if error.settings else ["--variant", str(error.variant)]
    for key, value in error.settings.items():
        place += (
            ["--seed", str(value)] if key == "seed" else ["--set", f"{key}={label_text(value)}"]
        )
    return command_line(
        ["trialconduct", "trace", *arguments, *place, "--replicate", str(error.replicate)]
    )


def _tell(message: str) -> None:
    from trialconduct.report.text import printable

    print(printable(message), file=sys.stderr)


def logger() -> Any:
    import structlog

    processors = [structlog.processors.LogfmtRenderer(key_order=["event"])]
    return structlog.wrap_logger(structlog.PrintLogger(sys.stderr), processors=processors)
