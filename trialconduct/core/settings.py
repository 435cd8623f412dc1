"""The building blocks of every section of a scenario."""

from dataclasses import dataclass
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    WithJsonSchema,
    model_validator,
)
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema, core_schema

from trialconduct import limits
from trialconduct.core.docstrings import attribute_docstrings
from trialconduct.core.errors import Problem, suggest
from trialconduct.tables.numbers import read_number
from trialconduct.tables.spelling import nearest

_COMMA_MEND = "a comma inside braces ends a value: write 1000 and 0.5, not 1,000 and 0,5"


class SettingError(ValueError):
    """Raised by a validator, to refuse a value and say how to mend it."""

    def __init__(self, what: str, mend: str, *key: str | int, meant: str | None = None) -> None:
        super().__init__(what)
        self.problem = Problem(key, what, mend, meant=meant)


@dataclass(frozen=True)
class UnknownKey:
    """Stands in for an unknown key's value, which is all that pydantic's error carries."""

    meant: str | None
    mend: str


class Section(dict[str, Any]):
    """A mapping on its way into `model`, so that an error can say what a missing key is for."""

    model: type["Settings"]


class Settings(BaseModel):
    """A section of a scenario. Unknown keys are errors."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    @classmethod
    def __pydantic_init_subclass__(cls, **keywords: Any) -> None:
        """A setting's docstring is its description."""
        super().__pydantic_init_subclass__(**keywords)
        for name, text in attribute_docstrings(cls).items():
            if (field := cls.model_fields.get(name)) and field.description is None:
                field.description = text

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict | None):
            return given
        known = cls.keys()
        section = Section(given or {})
        section.model = cls
        for key in section.keys() - known:
            is_half_a_number = str(key).isdecimal() and section[key] is None
            mend = _COMMA_MEND if is_half_a_number else suggest(key, known)
            section[key] = UnknownKey(nearest(key, known), mend)
        return section

    @classmethod
    def keys(cls) -> list[str]:
        """The keys that this section takes, as they are written in a file."""
        return [field.alias or name for name, field in cls.model_fields.items()]

    def require_one_of(self, *keys: str) -> None:
        """Raise `SettingError` unless exactly one of these keys is given."""
        if sum(getattr(self, key) is not None for key in keys) != 1:
            choices = ", ".join(f"`{key}`" for key in keys[:-1])
            raise SettingError(f"it needs {choices} or `{keys[-1]}`", "give exactly one")

    def refuse_beside(self, key: str, *others: str, why: str) -> None:
        """Refuse any of `others` that was set, since `key` leaves it nothing to do."""
        for other in others:
            if other in self.model_fields_set and getattr(self, other) is not None:
                raise SettingError(f"it cannot go with `{key}`: {why}", "remove one", other)


class OneOf:
    """Marks a union whose member is chosen by the value's shape, and a mapping's by its `type`.

    The user then reads the one error that applies, not one for every member. Where no member is a
    single value, a bare word is short for `{type: word}`.
    """

    def __get_pydantic_core_schema__(self, union: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        members = {_tag(member): member for member in _members(union)}
        types = [tag.removeprefix("<type ")[:-1] for tag in members if tag.startswith("<type ")]

        def complete(value: Any) -> Any:
            if types and isinstance(value, str) and "<one>" not in members:
                value = {"type": value}
            if not (types and isinstance(value, dict)):
                return value
            if "type" not in value:
                if "<mapping>" in members:
                    return value
                raise SettingError("it needs a `type`", f"add one of: {', '.join(types)}")
            if as_choice(str(given := value["type"])) not in types:
                what, meant = f"'{given}' is not a type", nearest(given, types)
                raise SettingError(what, suggest(given, types), "type", meant=meant)
            return value | {"type": as_choice(given)}

        def choose(value: Any) -> str:
            return _shape(value, members) or next(iter(members))

        choices = {tag: handler.generate_schema(member) for tag, member in members.items()}
        return core_schema.no_info_before_validator_function(
            complete, core_schema.tagged_union_schema(dict(choices.items()), choose)
        )

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        described = handler(schema)
        described["anyOf"] = described.pop("oneOf")
        return described


def _members(union: Any) -> list[Any]:
    """A member that is itself such a union brings its own members."""
    if get_origin(union) is Annotated and isinstance(get_args(union)[-1], OneOf):
        return _members(get_args(union)[0])
    if get_origin(union) in (Union, UnionType):
        return [inner for member in get_args(union) for inner in _members(member)]
    return [union]


def _tag(member: Any) -> str:
    """Tags are in angle brackets, so that they can be told from keys in an error's location."""
    kind = get_args(member)[0] if get_origin(member) is Annotated else member
    if get_origin(kind) is list:
        return "<list>"
    if get_origin(kind) is dict:
        return "<mapping>"
    if isinstance(kind, type) and issubclass(kind, Settings):
        field = kind.model_fields.get("type")
        names = get_args(field.annotation) if field else ()
        return f"<type {names[0]}>" if names else "<mapping>"
    return "<one>"


def _shape(value: Any, members: dict[str, Any]) -> str | None:
    if isinstance(value, dict):
        tags = [f"<type {as_choice(str(value.get('type')))}>", "<mapping>"]
    else:
        tags = ["<list>" if isinstance(value, list) else "<one>"]
    return next((tag for tag in tags if tag in members), None)


def shown(value: object) -> str:
    """A faulty value, as a message quotes it."""
    if isinstance(value, dict | list):
        return "a mapping" if isinstance(value, dict) else "a list"
    return "an empty value" if value is None else f"'{str(value)[:60]}'"


def as_number(value: object) -> float:
    """A finite number from a number or its text; else `SettingError`."""
    is_plain = isinstance(value, int | float | str) and not isinstance(value, bool)
    number = read_number(str(value)) if is_plain else None
    if number is None:
        raise SettingError(f"{shown(value)} is not a number", "write one such as 12, 0.25 or 5%")
    if abs(number) > 1e100:
        raise SettingError(f"{shown(value)} is too large to compute with", "use a larger unit")
    return number


def as_whole(value: object) -> int:
    """A whole number from a number or its text; else `SettingError`."""
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    number = as_number(value)
    if not number.is_integer():
        raise SettingError(f"{shown(value)} is not a whole number", f"write {round(number)}")
    return int(number)


def _as_name(value: object) -> str:
    if isinstance(value, dict | list | None) or not str(value).strip():
        raise SettingError(f"{shown(value)} is not a name", "write one word, or text in quotes")
    return str(value).strip()


def _as_list(value: object) -> object:
    return value if isinstance(value, list) else [] if value is None else [value]


def as_choice(word: str) -> str:
    """`Two-sided` means two_sided."""
    return "_".join(word.casefold().replace("-", " ").split())


# Put these after a type, as in Annotated[list[Name], LISTED].
LISTED = BeforeValidator(_as_list)
CHOICE = BeforeValidator(lambda value: as_choice(value) if isinstance(value, str) else value)
_NUMBER, _WHOLE = BeforeValidator(as_number), BeforeValidator(as_whole)

Number = Annotated[float, _NUMBER]
Positive = Annotated[float, Field(gt=0), _NUMBER]
Share = Annotated[float, Field(ge=0, le=1), _NUMBER]
ShareBelowOne = Annotated[float, Field(ge=0, lt=1), _NUMBER]
Chance = Annotated[float, Field(gt=0, lt=1), _NUMBER]
Whole = Annotated[int, Field(ge=0), _WHOLE]
Count = Annotated[int, Field(ge=1, le=limits.COUNT), _WHOLE]
Name = Annotated[str, BeforeValidator(_as_name), WithJsonSchema({"type": ["string", "number"]})]


def check_shares(shares: list[float], key: str) -> None:
    """Shares must make a whole, give or take the rounding of thirds."""
    if abs(sum(shares) - 1) > 0.0101:
        raise SettingError(f"the shares add up to {sum(shares):g}", "make them add up to 1", key)
