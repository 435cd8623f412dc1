"""Giving a saved run the settings, words and notes that it had, whatever this version's are."""

from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import numpy as np

from trialconduct.core.errors import InputError, dotted
from trialconduct.core.units import ticks
from trialconduct.scenario.load import Scenario, Variant, load_scenario
from trialconduct.scenario.reading.document import as_yaml
from trialconduct.scenario.settings.resolved import resolved
from trialconduct.study.identity import leaves
from trialconduct.study.plugin_code import code_checksum
from trialconduct.study.record import Record, contributors, merged, version_of
from trialconduct.study.results import Study, summarized
from trialconduct.study.store import Store

_LEFT_OUT = (
    "A report leaves out the power curve and the enrollment fan, which it would have to simulate."
)
_NOT_OF_THE_DESIGN = ("format", "name", "seed", "reference")


def version_notes(record: Record) -> tuple[str, ...]:
    """A note that another version ran it, or none if this one did."""
    if (then := version_of(record)) == (now := version("trialconduct")):
        return ()
    return (
        f"These are the saved results of trialconduct {then}. This is version {now}, which may "
        "give others for the same scenario. Measures that were added since are empty.",
    )


def recorded_study(scenario: Scenario, store: Store, record: Record) -> Study:
    """The study of a saved run, from its scenario as this version loads it and its stored rows."""
    variants = [
        replace(variant, choices=recorded["choices"])
        for variant, recorded in zip(scenario.variants, record["variants"], strict=True)
    ]
    if doubts := version_notes(record):
        variants = [
            _with_time_limit(_with_settings(scenario, each, recorded["settings"]), store)
            for each, recorded in zip(variants, record["variants"], strict=True)
        ]
    elif record.get("plugin_code") != code_checksum(scenario):
        doubts = ("A plugin, or something that it uses, seems to have changed since this run.",)
    notes = (*record["notes"], *(f"{doubt} {_LEFT_OUT}" for doubt in doubts))
    scenario = replace(scenario, variants=tuple(variants), notes=notes)
    return replace(
        summarized(scenario, store, record.get("engine", "auto")),
        versions=merged(contributors(record)),
        designs={each["variant"]: _design(each) for each in record["variants"]},
        is_repeatable=not doubts,
        fingerprint=record["fingerprint"],
    )


def _with_settings(scenario: Scenario, variant: Variant, recorded: dict[str, Any]) -> Variant:
    """Where a default has changed since the run, the recorded value is set."""
    now = dict(leaves(resolved(variant.settings)))
    changed = {
        dotted(key): value
        for key, value in leaves(recorded)
        if key[-1] != "file" and key[0] not in _NOT_OF_THE_DESIGN and now.get(key, value) != value
    }
    if changed:
        data = {key: value for key, value in variant.data.items() if key != "reference"}
        alone = replace(scenario, document=replace(scenario.document, data=data), overrides={})
        with suppress(InputError):  # the design is still shown as it was recorded
            (again,) = load_scenario(alone, changed).variants
            return replace(variant, settings=again.settings, plan=again.plan)
    return variant


def _with_time_limit(variant: Variant, store: Store) -> Variant:
    """A limit that was implied is in no setting, but the trials that it cut off show it."""
    column = store.columns(variant.number, store.done[variant.number])
    timed_out, days = column("timed_out"), column("duration_days")
    cut = days[(timed_out == 1) & np.isfinite(days)] if len(days) else days
    if not len(cut) or variant.plan.series:
        return variant
    end = variant.plan.end._replace(time_limit=ticks(cut.max()))
    return replace(variant, plan=replace(variant.plan, end=end))


def _design(recorded: Record) -> list[tuple[str, str]]:
    """0.1.0 recorded no words, so its settings are shown as they are."""
    if "design" in recorded:
        return [(topic, text) for topic, text in recorded["design"]]
    return [
        (section.replace("_", " ").capitalize(), as_yaml(settings, one_line=True))
        for section, settings in (recorded["settings"] | {"engine": recorded["engine"]}).items()
        if section not in _NOT_OF_THE_DESIGN
    ]
