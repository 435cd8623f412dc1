"""Which baseline values come late or are missing, and which of them something uses."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from trialconduct.core.design import Covariate, Design
from trialconduct.core.distributions import Time
from trialconduct.core.errors import Problem
from trialconduct.core.terms import read_term
from trialconduct.core.units import NO_TIME
from trialconduct.patients.population import PopulationSettings
from trialconduct.plan.plan import Delayed
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.scenario.settings.resolved import resolved
from trialconduct.tables.text import fold


def _wait_and_share(population: PopulationSettings, name: str) -> tuple[Time, float]:
    if generated := (population.covariates or {}).get(name):
        return generated.available_after, generated.missing
    waits = {fold(column): wait for column, wait in (population.available_after or {}).items()}
    return waits.get(fold(name), NO_TIME), 0.0


def marked(covariate: Covariate, population: PopulationSettings) -> Covariate:
    """The covariate, marked as delayed if the scenario has it come late or go missing."""
    return replace(covariate, is_delayed=any(_wait_and_share(population, covariate.name)))


def baseline_problems(population: PopulationSettings, design: Design) -> Iterator[Problem]:
    """Names under `population.available_after` that are no usable covariates."""
    for name in population.available_after or {}:
        yield from design.covariate_problems(name, ("population", "available_after", name))


def named_in(design: Design, *sections: Any) -> list[int]:
    """The positions of the covariates that these settings name."""

    def words(value: Any) -> Iterator[str]:
        if isinstance(value, dict | list):
            for each in value.values() if isinstance(value, dict) else value:
                yield from words(each)
        elif isinstance(value, str):
            yield from read_term(value, design).powers

    return sorted(
        {design.position(word) for word in words(resolved(list(sections))) if design.has(word)}
    )


def plan_delays(settings: ScenarioSettings, design: Design, has_plugin: bool) -> dict[int, Delayed]:
    """By position, the covariates that may not be known on arrival.

    One that only has gaps in its file counts if something uses it. A plugin randomizer, which
    `has_plugin` tells of, is taken to use them all.
    """
    # Subgroups go by the true values, so they need none imputed.
    analysis = settings.analysis.model_copy(update={"subgroups": []})
    used = named_in(design, settings.randomizer, analysis)
    return {
        position: Delayed(
            *_wait_and_share(settings.population, each.name), has_plugin or position in used
        )
        for position, each in enumerate(design.covariates)
        if each.is_delayed or (each.gaps and (has_plugin or position in used))
    }


def baseline_notes(design: Design, delayed: dict[int, Delayed]) -> Iterator[str]:
    """A note for each delayed covariate whose gaps in the file are imputed."""
    for position in delayed:
        if gaps := design.covariates[position].gaps:
            yield f"{gaps[0]}. Those values are imputed."
