"""Saying how a saved run differs from the one that is asked for."""

from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from trialconduct.core.errors import dotted
from trialconduct.study.identity import leaves
from trialconduct.study.record import Record, version_of

_MOST_SHOWN = 3


def difference(saved: Record, asked: Record) -> str:
    """Why two records have different fingerprints, as a clause."""
    if (then := version_of(saved)) != (now := version_of(asked)):
        return (
            f"it was run by trialconduct {then} and this is version {now}, "
            "whose replicates may follow other rules"
        )
    found = list(dict.fromkeys(_differences(saved, asked))) or ["its data files are other ones"]
    more = ["and more"] if len(found) > _MOST_SHOWN else []
    return "; ".join(found[:_MOST_SHOWN] + more)


def _differences(saved: Record, asked: Record) -> Iterator[str]:
    if len(saved["variants"]) != len(asked["variants"]):
        yield _was("the number of variants", len(saved["variants"]), len(asked["variants"]))
        return
    for old, new in zip(saved["variants"], asked["variants"], strict=True):
        then, now = (dict(leaves(each["settings"])) for each in (old, new))
        # A name changes no result, and a file counts by what it holds.
        keys = [key for key in then | now if key != ("name",) and key[-1] != "file"]
        changed = [key for key in keys if then.get(key) != now.get(key)]
        yield from (_was(f"`{dotted(key)}`", then.get(key), now.get(key)) for key in changed)
        if old["engine"] != new["engine"]:
            yield _was("the engine", old["engine"], new["engine"])
        if not changed and old["choices"] != new["choices"]:
            yield "its what-if choices have other names"
    for file, checksum in asked["data"].items():
        if checksum not in saved["data"].values():
            yield f"the data in {PurePath(file).name} are not those that it used"


def _was(subject: str, then: Any, now: Any) -> str:
    before, after = ("not set" if each is None else each for each in (then, now))
    return f"{subject} was {before} and is now {after}"
