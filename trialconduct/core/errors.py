"""What can go wrong, and whose fault it is."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from trialconduct.tables.spelling import nearest

Key = tuple[str | int, ...]
_MOST_LISTED = 80


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the user's input, and its mend.

    `key` leads to the setting at fault. `given` names, by dotted path, other settings that the
    finding relies on: it is withheld while one of those is faulty itself.
    """

    key: Key
    what: str
    mend: str
    given: tuple[str, ...] = ()
    file: str | None = None
    line: int | None = None
    is_unknown_key: bool = False
    meant: str | None = None
    """The value that a misspelled one most likely stands for."""

    def under(self, *parents: str | int) -> "Problem":
        """The same problem, seen from further up the scenario."""
        return replace(self, key=(*parents, *self.key))

    def __str__(self) -> str:
        place = [self.file, self.line and f"line {self.line}", dotted(self.key)]
        heading = ", ".join(part for part in place if part)
        return f"{heading}: {self.what}\n  Fix: {self.mend}".removeprefix(": ")


class InputError(Exception):
    """The user's input cannot be used. Holds every problem that was found."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class MethodError(Exception):
    """A method, such as a randomizer, gave an answer that the trial cannot act on."""


class NotKnownError(LookupError):
    """A randomizer or monitor asked for something that has not happened yet."""


class ReplicateError(Exception):
    """A replicate failed. The whole run fails with it, so that none is dropped unseen."""

    def __init__(self, what: str, variant: int, replicate: int, in_plugin: bool) -> None:
        super().__init__(what, variant, replicate, in_plugin)
        self.what, self.variant, self.replicate = what, variant, replicate
        self.in_plugin = in_plugin
        self.settings: dict[str, object] = {}
        """If it was no variant of the scenario: what to set in place of choosing one."""

    def __str__(self) -> str:
        return f"replicate {self.replicate} of variant {self.variant} failed: {self.what}"


def dotted(key: Key) -> str:
    """A key as users write it, such as `accrual.sites.0.rate`."""
    return ".".join(map(str, key))


def suggest(word: object, choices: Iterable[str]) -> str:
    """The mend for a word that is not among the choices: a hint if it is a slip, or else a list."""
    choices = list(choices)
    if near := nearest(word, choices):
        return f"did you mean '{near}'?"
    shown = choices if len(choices) <= _MOST_LISTED else [*choices[:_MOST_LISTED], "..."]
    return f"use one of: {', '.join(shown)}" if choices else "remove it"
