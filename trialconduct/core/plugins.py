"""What users' own outcomes and analyses share: being named in a scenario, and being blamed."""

import traceback
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from pydantic import ValidationInfo, ValidatorFunctionWrapHandler, WrapValidator

from trialconduct.core.errors import Key, MethodError, Problem, suggest
from trialconduct.core.methods import is_plugin
from trialconduct.core.settings import SettingError, as_choice
from trialconduct.tables.spelling import nearest


class PluginError(MethodError):
    """A user's outcome or analysis failed. Both are used in planning too, so it has a `problem`."""

    def __init__(self, what: str, key: Key) -> None:
        super().__init__(what)
        self.problem = Problem(key, what, "repair the plugin")


def place_of(error: BaseException, modules: Collection[str]) -> str:
    """The innermost line of these modules that raised it, as "file, line 3: "; else nothing."""
    places = [
        f"{frame.f_globals.get('__file__', frame.f_code.co_filename)}, line {line}: "
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__") in modules
    ]
    return "".join(places[-1:])


@contextmanager
def blamed_on(plugin: type, key: Key) -> Iterator[None]:
    """Whatever is raised within becomes a `PluginError` that names the plugin's line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        place = place_of(error, {each.__module__ for each in plugin.__mro__ if is_plugin(each)})
        raise PluginError(f"{place}{type(error).__name__}: {error}", key) from error


def is_among(name: str, built_in: Collection[str]) -> bool:
    """Whether the name is one of these, however its words are capitalized or joined."""
    return as_choice(name).replace("_", "") in {each.replace("_", "") for each in built_in}


def or_a_plugin(role: str, built_in: Collection[str], noun: str) -> WrapValidator:
    """Lets a section's `type` name a plugin of this role, as well as one of the `built_in`."""

    def validate(given: Any, usual: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        section = {"type": given} if isinstance(given, str) else given
        name = section.get("type") if isinstance(section, dict) else None
        catalog = (info.context or {}).get("catalog")
        if not (catalog and isinstance(name, str)) or is_among(name, built_in):
            return usual(given)
        for spelling in (name, as_choice(name)):
            if settings := catalog.settings_for(role, spelling):
                return settings.model_validate(section | {"type": spelling}, context=info.context)
        known = [*built_in, *catalog.methods[role]]
        what, meant = f"'{name}' is not a {noun}", nearest(name, known)
        mend = suggest(name, known) + ("" if meant else " (your own needs --plugin FILE)")
        if section is given:
            raise SettingError(what, mend, "type", meant=meant)
        raise SettingError(what, mend)

    return WrapValidator(validate)
