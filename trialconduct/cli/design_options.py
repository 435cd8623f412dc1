"""A group sequential design, from the options that `boundaries` and `after-stop` share."""

from typing import Annotated, Any

import typer

from trialconduct.core.errors import InputError, Problem

Futility = Annotated[
    str | None,
    typer.Option(
        metavar="LIST|NAME",
        help="A z value, or one for each interim look: none,0.5. With --power, how beta is spent: "
        "a name or a list, as for --spending. Or any rule in braces, as a scenario writes it.",
    ),
]
Power = Annotated[
    str | None, typer.Option(metavar="X", help="For futility by beta spending, as in 0.9.")
]
Binding = Annotated[
    bool, typer.Option("--binding", help="The boundary counts on the futility stops.")
]
SkipLooks = Annotated[
    str | None,
    typer.Option(metavar="LIST", help="The interim looks with no efficacy boundary, from 1."),
]


def items(text: str) -> list[str]:
    """The items between commas, with or without a scenario's brackets around them."""
    return [item.strip() for item in text.strip("[]() ").split(",")]


def one_or_several(values: list[Any]) -> Any:
    """A list of one as its item, and any other as it is."""
    return values[0] if len(values) == 1 else values


def efficacy_rule(
    spending: str | None, boundary: str | None, parameters: dict[str, float], skip_looks: str | None
) -> dict[str, Any]:
    """The `spending` or `boundary`, and the looks that skip it, as a scenario writes them."""
    rule: dict[str, Any] = {} if skip_looks is None else {"skip_looks": items(skip_looks)}
    named = {"spending": spending or (None if boundary else "obrien_fleming"), "boundary": boundary}
    for key, text in named.items():
        if text and _is_name(text):
            rule[key] = {"type": text, **parameters}
        elif text and parameters:
            listed = "z values" if key == "boundary" else "amounts"
            what = f"`{key}` lists {listed}, which have no parameter"
            raise InputError(*(Problem((name,), what, "remove it") for name in parameters))
        elif text:
            rule[key] = _by_look(text)
    return rule


def futility_rule(text: str | None, power: str | None) -> Any:
    """The z values, or else the whole rule as a scenario writes it; None if there is none."""
    from trialconduct.scenario.reading.document import read_value
    from trialconduct.tables.errors import FileError

    if text is None:
        if power is not None:
            mend = "add one such as `--futility obrien_fleming`, or remove this"
            raise InputError(Problem(("power",), "there is no `futility`", mend))
        return None
    aim = {} if power is None else {"power": power}
    if text.lstrip().startswith("{"):
        try:
            rule = read_value(text)
        except FileError as error:
            raise InputError(Problem(("futility",), error.what, error.mend)) from None
        if not isinstance(rule, dict) or aim.keys() & rule.keys():
            what = "it must be one rule, with its `power` given once"
            raise InputError(Problem(("futility",), what, "write {spending: pocock, power: 0.9}"))
        return rule | aim
    if _is_name(text):
        return {"spending": text, **aim}
    return {"spending": _by_look(text), **aim} if aim else one_or_several(_by_look(text))


def _is_name(text: str) -> bool:
    return text[:1].isalpha() and _by_look(text) == [text.strip()]


def _by_look(text: str) -> list[str | None]:
    return [None if item.casefold() in ("none", "null") else item for item in items(text)]
