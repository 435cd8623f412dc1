"""How a command ends when something goes wrong: exit 2 for the user's input, 1 for our fault."""

import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout

import typer

from trialconduct.cli.compiling import telling_of_compiling
from trialconduct.core.errors import InputError, ReplicateError


class _Signalled(KeyboardInterrupt):
    """Holds the number of the signal that asked the command to stop."""


@contextmanager
def reporting(replay: Sequence[str] = (), resuming: str = "") -> Iterator[None]:
    """Turn bad input, a failed replicate or an interruption into a message and an exit status.

    Anything printed inside goes to standard error. `replay` is the arguments that make `trace` load
    the same scenario, if there are any. `resuming` says how to go on after an interruption.
    """
    try:
        # A plugin's prints are not results.
        with _stopping_tidily(), redirect_stdout(sys.stderr), telling_of_compiling():
            yield
    except KeyboardInterrupt as stop:
        _tell(f"Interrupted. {resuming}".strip())
        number = stop.args[0] if isinstance(stop, _Signalled) else signal.SIGINT
        raise typer.Exit(128 + number) from None
    except EOFError as error:  # typer would take it for a closed prompt, and print only "Aborted!"
        raise RuntimeError("a file or connection ended too soon") from error
    except InputError as error:
        count = len(error.problems)
        _tell(f"{error}\n{count} problems. Nothing was run." if count > 1 else str(error))
        raise typer.Exit(2) from None
    except ReplicateError as error:
        _tell(f"{error}\n  Replay it: {_replaying(error, replay)}" if replay else str(error))
        if error.in_plugin:
            raise typer.Exit(2) from None
        raise


@contextmanager
def _stopping_tidily() -> Iterator[None]:
    """`kill`, a batch system's time limit and a closed terminal save the work, as Ctrl-C does."""

    def stop(number: int, _: object) -> None:
        raise _Signalled(number)

    with ExitStack() as restoring:
        if threading.current_thread() is threading.main_thread():
            for number in (each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP")):
                if signal.getsignal(number) == signal.SIG_DFL:  # nohup must keep its effect
                    restoring.callback(signal.signal, number, signal.signal(number, stop))
        yield


def _replaying(error: ReplicateError, arguments: Sequence[str]) -> str:
    from trialconduct.report.text import command_line
    from trialconduct.scenario.reading.what_if import label_text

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
