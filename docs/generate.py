"""Write the reference pages from the code, so that they cannot drift: python -m docs.generate"""

import inspect
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic.fields import FieldInfo

from docs import combinations
from trialconduct import limits
from trialconduct.core.methods import MonitorSettings
from trialconduct.core.settings import Settings
from trialconduct.measures.catalog import MEASURES, OF_SOME_DESIGNS
from trialconduct.measures.definition import Measure
from trialconduct.scenario.reading.what_if import label_text
from trialconduct.scenario.settings.catalog import Catalog, settings_of
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.scenario.settings.outcomes import AmongOutcomes, NamedOutcome
from trialconduct.scenario.settings.resolved import resolved

DOCS = Path(__file__).parent
MARK = "<!-- The rest of this page is written by `python -m docs.generate`. -->\n"
SHARED = {
    "Random durations": "enrollment.screening_time",
    "Random times and dates": "accrual.countries.approval",
    "Rates that change": "accrual.rate",
    "Rates that differ between sites": "accrual.sites.rate",
    "Random effects": "arms.effect",
    "Drift": "outcome.drift",
    "Dropout over time": "outcome.dropout",
    "Categories": "analysis.strata",
    "Boundary shapes": "n_of_1.series.boundaries",
}
"""The kinds of value that are described once, ahead of the keys: a heading, and a key of each."""


def models_in(annotation: Any) -> Iterator[type[Settings]]:
    if annotation is NamedOutcome:  # its `outcome` is no key: it holds those of the outcome's type
        yield AmongOutcomes
    elif isinstance(annotation, type) and issubclass(annotation, Settings):
        yield annotation
    for argument in get_args(annotation):
        yield from models_in(argument)


def models_at(key: str) -> list[type[Settings]]:
    """The sections that a dotted key may hold."""
    models: list[type[Settings]] = [ScenarioSettings]
    for name in key.split("."):
        fields = [model.model_fields[name] for model in models if name in model.model_fields]
        models = [inner for field in fields for inner in models_in(field.annotation)]
    if not models:
        raise LookupError(f"{key} holds no section")
    return models


def shared_headings() -> dict[type[Settings], str]:
    """The heading under which each shared model is described."""
    headings: dict[type[Settings], str] = {}
    for heading, key in SHARED.items():
        models = models_at(key)
        # Where a key takes a choice of types, its other forms are described among the keys.
        for model in [each for each in models if type_of(each)] or models:
            headings.setdefault(model, heading)
    return headings


def type_of(model: type[Settings]) -> str | None:
    """The one `type` that picks this model. A `type` that may be left out is an ordinary key."""
    field = model.model_fields.get("type")
    kinds = get_args(field.annotation) if field else ()
    return kinds[0] if kinds and isinstance(kinds[0], str) else None


def keys_of(model: type[Settings], skipped: list[str]) -> dict[str, FieldInfo]:
    return {f.alias or n: f for n, f in model.model_fields.items() if n not in skipped}


def sections(model: type[Settings], path: str, seen: set[type]) -> Iterator[tuple[str, Any]]:
    """Each model once, under the first key that takes it."""
    if model in seen:
        return
    seen.add(model)
    kind = type_of(model)
    yield f"`{path}`" + (f" of type `{kind}`" if kind else "") if path else "Top level", model
    described_elsewhere = ["analysis"] if model is AmongOutcomes else ["randomizer", "monitor"]
    for name, field in keys_of(model, described_elsewhere).items():
        for inner in models_in(field.annotation):
            yield from sections(inner, f"{path}.{name}".lstrip("."), seen)


def default_of(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    default = None if field.default_factory else resolved(field.default)
    return "" if default in (None, [], {}) else f"`{label_text(default)}`"


def meaning_of(field: FieldInfo) -> str:
    return " ".join((field.description or "").split())


def table(model: type[Settings], skipped: list[str], shared: dict[Any, str]) -> Iterator[str]:
    if model.__doc__ and "Subclass" not in model.__doc__:
        yield from [inspect.cleandoc(model.__doc__), ""]
    if fields := keys_of(model, skipped):
        yield from ["| key | default | meaning |", "| --- | --- | --- |"]
    for key, field in fields.items():
        taken = dict.fromkeys(shared[m].lower() for m in models_in(field.annotation) if m in shared)
        links = " and ".join(f"[{each}](#{each.replace(' ', '-')})" for each in taken)
        meaning = meaning_of(field) + (f" See {links}." if links else "")
        yield f"| `{key}` | {default_of(field)} | {meaning} |"


def table_of_types(models: list[type[Settings]]) -> Iterator[str]:
    """A row for each model, for a choice among several that have few keys."""
    yield from ["| `type` | meaning | its keys |", "| --- | --- | --- |"]
    for model in models:
        keys = [
            f"`{key}` ({default_of(field) or 'optional'}): {meaning_of(field)}"
            for key, field in keys_of(model, ["type"]).items()
        ]
        meaning = " ".join((model.__doc__ or "").split())
        yield f"| `{type_of(model)}` | {meaning} | {'<br>'.join(keys) or 'none'} |"


def shared_reference(shared: dict[Any, str]) -> Iterator[str]:
    for heading in SHARED:
        models = [model for model in shared if shared[model] == heading]
        yield from ["", f"### {heading}", ""]
        yield from table_of_types(models) if type_of(models[0]) else table(models[0], [], shared)


def settings_reference() -> Iterator[str]:
    shared = shared_headings()
    yield from shared_reference(shared)
    yield from ["", "## Keys"]
    seen: set[type] = set(shared)
    found = [
        (title, model, ["type"] if type_of(model) else [])
        for title, model in sections(ScenarioSettings, "", seen)
    ]
    for role, methods in Catalog().methods.items():
        common = MonitorSettings.keys() if role == "monitor" else ["type"]
        if role == "monitor":
            found += [(t, m, ["type"]) for t, m in sections(MonitorSettings, role, seen)]
        for name, method in methods.items():
            model = settings_of(method)
            found.append((f"`{role}` of type `{name}`", model, common))
            found += [(t, m, ["type"]) for t, m in list(sections(model, role, seen))[1:]]
    uses = Counter(title for title, _, _ in found)
    for title, model, skipped in found:
        # A key that takes several forms gets a heading for each, told apart by their first keys.
        form = f" with `{next(iter(keys_of(model, skipped)))}`" if uses[title] > 1 else ""
        yield from ["", f"### {title}{form}", ""]
        yield from list(table(model, skipped, shared)) or ["It has no settings."]


def measures_table(measures: Iterable[Measure]) -> Iterator[str]:
    yield from ["", "| measure | meaning |", "| --- | --- |"]
    for measure in measures:
        yield f"| `{measure.name}`{' †' * measure.spread} | {measure.meaning} |"


def measures_reference() -> Iterator[str]:
    yield from measures_table(MEASURES.values())
    yield from ["", "### Measures of some designs", ""]
    yield "Only a run with [several outcomes or multiplicity](several-outcomes.md), or with"
    yield "[changes under way](changes.md), has these columns."
    yield from measures_table(OF_SOME_DESIGNS.values())


def limits_reference() -> Iterator[str]:
    yield from ["", "| at most | of |", "| --- | --- |"]
    for name, meaning in re.findall(
        r'(?m)^([A-Z_]+) = .*\n"""(.*)\."""', inspect.getsource(limits)
    ):
        yield f"| {getattr(limits, name):,} | {meaning[0].lower()}{meaning[1:]} |"
    yield from ["", "## What works with what", ""]
    yield "Each cell names the [engine](long-runs.md#the-two-engines) that runs the combination, or"
    yield "points to the reason why it is refused. The outcome is continuous unless the column says"
    yield "otherwise. The `follow_up` monitor works with any survival design. The `recorded`"
    yield "randomizer needs a patient file, and then works wherever `complete` does."
    yield "The rows from `resize` on are the rules of a `review` monitor, and `keep` is tried"
    yield "with one more arm. The pages on"
    yield "[several outcomes](several-outcomes.md#what-is-refused) and on"
    yield "[changes under way](changes.md#what-is-refused) list what else is refused with those."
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
