"""The scenario format as JSON Schema, for editors' completion and checks."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema

from trialconduct import limits
from trialconduct.analyses.settings import AnalysisSettings
from trialconduct.core.settings import Settings
from trialconduct.scenario.settings.catalog import Catalog, settings_of
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.scenario.settings.outcomes import AmongOutcomes, NamedOutcome
from trialconduct.scenario.settings.resolved import resolved


class _AsWritten(GenerateJsonSchema):
    """Allows what the loader does: `5%`, a bare type, one item for a list, an empty section."""

    def encode_default(self, dft: Any) -> Any:
        """A default as a scenario would write it."""
        return resolved(dft)

    def float_schema(self, schema: Any) -> JsonSchemaValue:
        """A number, which may be written as text, such as `5%`."""
        return super().float_schema(schema) | {"type": ["number", "string"]}

    def int_schema(self, schema: Any) -> JsonSchemaValue:
        """A whole number, which may be written as text."""
        return super().int_schema(schema) | {"type": ["integer", "string"]}

    def list_schema(self, schema: Any) -> JsonSchemaValue:
        """A list, or one item in its place."""
        described = super().list_schema(schema)
        return {"anyOf": [described, described.get("items", {})]}

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        """A section, which may be empty if it needs nothing, or a word if it needs only a type."""
        described = super().model_schema(schema)
        required = set(described.get("required", ()))
        if required <= {"type"}:
            described["type"] = ["object", "string" if required else "null"]
        return described


def json_schema(catalog: Catalog) -> dict[str, Any]:
    """The schema of a scenario that may name any method in the catalog."""
    methods = {
        (role, name): settings_of(method)
        for role, known in catalog.methods.items()
        for name, method in known.items()
    }
    models: list[type[Settings]] = [
        ScenarioSettings,
        AmongOutcomes,
        *dict.fromkeys(methods.values()),
    ]
    references, schema = models_json_schema(
        [(model, "validation") for model in models], schema_generator=_AsWritten
    )
    root: dict[str, Any] = schema["$defs"].pop(ScenarioSettings.__name__)
    for role in catalog.methods:
        choices = [
            references[model, "validation"] | {"properties": {"type": {"const": name}}}
            for (its_role, name), model in methods.items()
            if its_role == role
        ]
        if role == "outcome":
            root["properties"][role]["anyOf"] += choices
        elif role == "analysis":
            schema["$defs"][AnalysisSettings.__name__]["properties"]["test"]["anyOf"] += choices
        else:
            description = root["properties"][role]["description"]
            root["properties"][role] = {"description": description, "anyOf": choices}
    monitors = root["properties"]["monitor"]["anyOf"]
    monitors += [{"type": "array", "items": {"anyOf": list(monitors)}}, {"type": "null"}]
    _describe_outcomes(root["properties"], schema["$defs"])
    return {"$schema": _AsWritten.schema_dialect, **root, "title": "Scenario", **schema}


def _describe_outcomes(sections: dict[str, Any], models: dict[str, Any]) -> None:
    """Each of the `outcomes` is an `outcome` of any type, with a few more keys."""
    del models[NamedOutcome.__name__]  # it is the form that one has once it is read
    more = models.pop(AmongOutcomes.__name__)["properties"]

    def among_others(choice: dict[str, Any]) -> dict[str, Any]:
        place, _, name = choice["$ref"].rpartition("/")
        own = models[name]
        models[f"Named{name}"] = own | {"properties": own["properties"] | more}
        return choice | {"$ref": f"{place}/Named{name}"}

    choices = [among_others(each) for each in sections["outcome"]["anyOf"] if "$ref" in each]
    by_name = {
        "type": "object",
        "additionalProperties": {"anyOf": choices},
        "minProperties": 1,
        "maxProperties": limits.OUTCOMES,
    }
    sections["outcomes"]["anyOf"] = [by_name, {"type": "null"}]
