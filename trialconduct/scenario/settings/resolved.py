"""Settings written back as plain data, with every default filled in."""

from typing import Any

from pydantic import BaseModel

from trialconduct.core.units import Quantity


def resolved(value: Any) -> Any:
    """Settings as plain data: `type` first, quantities as text, and empty settings left out."""
    if isinstance(value, BaseModel):
        fields = type(value).model_fields
        names = sorted(fields, key=lambda name: name != "type")
        settings = {fields[name].alias or name: resolved(getattr(value, name)) for name in names}
        return {name: each for name, each in settings.items() if each not in (None, [], {})}
    if isinstance(value, dict):
        return {name: resolved(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [resolved(each) for each in value]
    is_plain = isinstance(value, bool | int | float | None) and not isinstance(value, Quantity)
    return value if is_plain else str(value)
