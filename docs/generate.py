"""Write the reference pages from the code, so that they cannot drift: python -m docs.generate"""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from docs import combinations
from trialconduct import limits
from trialconduct.core.methods import MonitorSettings
from trialconduct.core.settings import Settings
from trialconduct.measures.catalog import MEASURES
from trialconduct.scenario.reading.what_if import label_text
from trialconduct.scenario.settings.catalog import Catalog, settings_of
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.scenario.settings.resolved import resolved

DOCS = Path(__file__).parent
MARK = "<!-- The rest of this page is written by `python -m docs.generate`. -->\n"


def models_in(annotation: Any) -> Iterator[type[Settings]]:
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        yield annotation
    for argument in get_args(annotation):
        yield from models_in(argument)


def sections(model: type[Settings], path: str, seen: set[type]) -> Iterator[tuple[str, Any]]:
    """Each model once, under the first key that takes it."""
    if model in seen:
        return
    seen.add(model)
    kinds = get_args(model.model_fields["type"].annotation) if "type" in model.model_fields else ()
    yield f"`{path}`" + (f" of type `{kinds[0]}`" if kinds else "") if path else "Top level", model
    for name, field in model.model_fields.items():
        if name not in ("randomizer", "monitor"):
            for inner in models_in(field.annotation):
                yield from sections(inner, f"{path}.{field.alias or name}".lstrip("."), seen)


def table(model: type[Settings], skipped: list[str]) -> Iterator[str]:
    if model.__doc__ and "Subclass" not in model.__doc__:
        yield from [inspect.cleandoc(model.__doc__), ""]
    fields = {f.alias or n: f for n, f in model.model_fields.items() if n not in skipped}
    if fields:
        yield from ["| key | default | meaning |", "| --- | --- | --- |"]
    for key, field in fields.items():
        default = None if field.is_required() or field.default_factory else resolved(field.default)
        shown = "" if default in (None, [], {}) else f"`{label_text(default)}`"
        meaning = " ".join((field.description or "").split())
        yield f"| `{key}` | {'required' if field.is_required() else shown} | {meaning} |"


def settings_reference() -> Iterator[str]:
    seen: set[type] = set()
    found = [(title, model, ["type"]) for title, model in sections(ScenarioSettings, "", seen)]
    for role, methods in Catalog().methods.items():
        shared = MonitorSettings.keys() if role == "monitor" else ["type"]
        if role == "monitor":
            found += [(t, m, ["type"]) for t, m in sections(MonitorSettings, role, seen)]
        for name, method in methods.items():
            model = settings_of(method)
            found.append((f"`{role}` of type `{name}`", model, shared))
            found += [(t, m, ["type"]) for t, m in list(sections(model, role, seen))[1:]]
    for title, model, skipped in found:
        yield from ["", f"### {title}", ""]
        yield from list(table(model, skipped)) or ["It has no settings."]


def measures_reference() -> Iterator[str]:
    yield from ["", "| measure | meaning |", "| --- | --- |"]
    for measure in MEASURES.values():
        yield f"| `{measure.name}`{' †' * measure.spread} | {measure.meaning} |"


def limits_reference() -> Iterator[str]:
    yield from ["", "| at most | of |", "| --- | --- |"]
    for name, meaning in re.findall(
        r'(?m)^([A-Z_]+) = .*\n"""(.*)\."""', inspect.getsource(limits)
    ):
        yield f"| {getattr(limits, name):,} | {meaning[0].lower()}{meaning[1:]} |"
    yield from ["", "## What works with what", ""]
    yield "A cell has the [engine](long-runs.md) that runs it, or why it is refused. The outcome is"
    yield "continuous unless the column says otherwise; `follow_up` goes with any survival design."
    yield "`recorded` needs a patient file, and then goes wherever `complete` does."
    yield from combinations.table()


def pages() -> dict[Path, str]:
    parts = {
        "settings.md": settings_reference(),
        "output.md": measures_reference(),
        "limits.md": limits_reference(),
    }
    return {
        DOCS / name: (DOCS / name).read_text("utf-8").partition(MARK)[0]
        + MARK
        + "\n".join(lines).replace("\n\n\n", "\n\n").rstrip()
        + "\n"
        for name, lines in parts.items()
    }


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, "utf-8")
