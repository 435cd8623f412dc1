"""Reading a scenario, which needs none of the libraries for tables and pages."""

from collections.abc import Iterable, Mapping
from typing import Any

from trialconduct.core.errors import InputError, Problem
from trialconduct.scenario.load import Scenario, Source, load_scenario
from trialconduct.scenario.settings.catalog import Plugin


def load(
    scenario: Source,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    plugins: Iterable[Plugin] = (),
) -> Scenario:
    """Read and check a scenario. Raises `InputError` with all of its problems."""
    overrides = dict(set or {})
    for key, value in (("replicates", replicates), ("seed", seed)):
        if value is not None and overrides.setdefault(key, value) != value:
            raise InputError(Problem((key,), "it is given twice, differently", "keep one"))
    return load_scenario(scenario, overrides, plugins)
