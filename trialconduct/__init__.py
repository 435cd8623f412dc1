"""An event-driven simulator of how clinical trials are really run.

The names in `__all__` are the public interface. Each is imported when it is first used, so that
the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from trialconduct.api import (
        FollowUp,
        Results,
        Trace,
        boundaries,
        check,
        examples,
        follow_up,
        load,
        new,
        run,
        schema,
        trace,
    )
    from trialconduct.core.errors import InputError, NotKnownError, ReplicateError
    from trialconduct.core.estimate import Estimate
    from trialconduct.core.events import Look
    from trialconduct.core.methods import (
        LookAgain,
        Monitor,
        MonitorSettings,
        Randomizer,
        RandomizerSettings,
        Stop,
    )
    from trialconduct.core.view import View
    from trialconduct.scenario.load import Scenario

__all__ = [
    "Estimate",
    "FollowUp",
    "InputError",
    "Look",
    "LookAgain",
    "Monitor",
    "MonitorSettings",
    "NotKnownError",
    "Randomizer",
    "RandomizerSettings",
    "ReplicateError",
    "Results",
    "Scenario",
    "Stop",
    "Trace",
    "View",
    "boundaries",
    "check",
    "examples",
    "follow_up",
    "load",
    "new",
    "run",
    "schema",
    "trace",
]
_HOMES = ("core.errors", "core.methods", "core.events", "api")


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name in __all__:
        for home in _HOMES:
            if hasattr(module := import_module(f"{__name__}.{home}"), name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
