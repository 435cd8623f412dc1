"""An event-driven simulator of how clinical trials are really run.

The names in `__all__` are the public interface. Each is imported when it is first used, so that
the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from trialconduct.analyses.own import OwnAnalysis, OwnAnalysisSettings
    from trialconduct.api.answers import Calibration, FollowUp, Report, Results, Trace
    from trialconduct.api.commands import (
        boundaries,
        calibrate,
        check,
        examples,
        follow_up,
        load_results,
        new,
        report,
        run,
        schema,
        trace,
    )
    from trialconduct.api.exercises import Exercise, exercise
    from trialconduct.api.forecasting import Forecast, forecast
    from trialconduct.api.loading import load
    from trialconduct.api.own_results import Answer, after_stop, pool, sgpv
    from trialconduct.app.server import explore
    from trialconduct.core.changes import Extend, Keep, Resize, Restrict, Reweight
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
    from trialconduct.patients.own import OwnEventTimeSettings, OwnOutcome, OwnOutcomeSettings
    from trialconduct.scenario.load import Scenario

__all__ = [
    "Answer",
    "Calibration",
    "Estimate",
    "Exercise",
    "Extend",
    "FollowUp",
    "Forecast",
    "InputError",
    "Keep",
    "Look",
    "LookAgain",
    "Monitor",
    "MonitorSettings",
    "NotKnownError",
    "OwnAnalysis",
    "OwnAnalysisSettings",
    "OwnEventTimeSettings",
    "OwnOutcome",
    "OwnOutcomeSettings",
    "Randomizer",
    "RandomizerSettings",
    "ReplicateError",
    "Report",
    "Resize",
    "Restrict",
    "Results",
    "Reweight",
    "Scenario",
    "Stop",
    "Trace",
    "View",
    "after_stop",
    "boundaries",
    "calibrate",
    "check",
    "examples",
    "exercise",
    "explore",
    "follow_up",
    "forecast",
    "load",
    "load_results",
    "new",
    "pool",
    "report",
    "run",
    "schema",
    "sgpv",
    "trace",
]
# The first import of the package `report` would hide the function of that name, so it is made here.
import_module(f"{__name__}.report")
del globals()["report"]

# Any other name is the function behind a command.
_HOMES = {
    "analyses.own": ("OwnAnalysis", "OwnAnalysisSettings"),
    "api.answers": ("Calibration", "FollowUp", "Report", "Results", "Trace"),
    "api.exercises": ("Exercise", "exercise"),
    "api.forecasting": ("Forecast", "forecast"),
    "api.loading": ("load",),
    "api.own_results": ("Answer", "after_stop", "pool", "sgpv"),
    "app.server": ("explore",),
    "core.changes": ("Extend", "Keep", "Resize", "Restrict", "Reweight"),
    "core.errors": ("InputError", "NotKnownError", "ReplicateError"),
    "core.estimate": ("Estimate",),
    "core.events": ("Look",),
    "core.methods": (
        "LookAgain",
        "Monitor",
        "MonitorSettings",
        "Randomizer",
        "RandomizerSettings",
        "Stop",
    ),
    "core.view": ("View",),
    "patients.own": ("OwnEventTimeSettings", "OwnOutcome", "OwnOutcomeSettings"),
    "scenario.load": ("Scenario",),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = next((home for home, names in _HOMES.items() if name in names), "api.commands")
    return getattr(import_module(f"{__name__}.{home}"), name)


def __dir__() -> list[str]:
    return __all__
