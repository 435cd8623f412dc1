"""The designs that the page has asked for, each simulated a little further on every request."""

import json
import time
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from trialconduct.app.comparison import compared
from trialconduct.app.controls import controls, read_settings
from trialconduct.report.findings import findings
from trialconduct.report.operations import operations_findings
from trialconduct.report.summary import warnings_of
from trialconduct.report.text import months
from trialconduct.report.words import scale_of
from trialconduct.scenario.load import Scenario, alone, load_scenario
from trialconduct.scenario.reading.document import as_yaml
from trialconduct.study.engines import family_of, is_quick
from trialconduct.study.enrollment_curves import Band, enrollment_band, enrollments
from trialconduct.study.identity import repeatable, repointed
from trialconduct.study.replicates import run_task
from trialconduct.study.results import Study, summarized
from trialconduct.study.store import Store

_FIRST_SECONDS, _LATER_SECONDS, _QUICK_REPLICATES = 0.1, 0.2, 10_000
_CURVES = {"duration_days": "Months from the start", "randomized_total": "Patients randomized"}
# The enrollment curve lays its trials out again, so it is redrawn only at these numbers of them.
_CURVE_TRIALS = (1, 8, 32, 200)


class Design:
    """A scenario of one variant, with the replicates that are `done` of those `wanted`."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self._family = scenario, family_of(scenario.usual)
        self._store = Store(scenario.variants)
        least = _QUICK_REPLICATES if is_quick(scenario.usual) else 0
        self.wanted = max(scenario.replicates, least)
        self.done = 0
        self._bands: dict[int, Band] = {}

    def extend(self, most: int) -> None:
        """Simulate more replicates, up to `most` in all.

        It works for a moment only, so that the page can show something, or ask for something else.
        """
        deadline = time.monotonic() + (_LATER_SECONDS if self.done else _FIRST_SECONDS)
        size = 16 if self._family.gains_by_blocks else 1
        while self.done < most and (self.done < 2 or time.monotonic() < deadline):
            start, span = time.monotonic(), range(self.done + 1, min(self.done + size, most) + 1)
            (columns,) = run_task(self._family, span)
            self._store.add(1, columns)
            self.done = span[-1]
            pace = (time.monotonic() - start) / len(span)
            size = max(min(4 * size, int((deadline - time.monotonic()) / max(pace, 1e-7))), 1)
        self._store.flush()

    def study(self, replicates: int) -> Study:
        """The results of its first `replicates`, which must be done."""
        return summarized(replace(self.scenario, replicates=replicates), self._store)

    def enrollment(self, study: Study, trials: int) -> Band:
        """The enrollment curve of the first `trials` of this design's study."""
        if trials not in self._bands:
            self._bands[trials] = enrollment_band(enrollments(study, study.scenario.usual, trials))
        return self._bands[trials]


class Exploration:
    """The page's state: the usual variant, its controls, and the last few designs asked for.

    `texts` are what the page's boxes hold, by their settings' paths.
    """

    def __init__(self, whole: Scenario) -> None:
        self.scenario = alone(whole)
        self.controls = controls(self.scenario.usual, whole.variants)
        self._designs = lru_cache(maxsize=8)(self._new_design)

    def _new_design(self, settings: str) -> Design:
        return Design(load_scenario(self.scenario, json.loads(settings)))

    def design(self, texts: Mapping[str, Any]) -> Design:
        """The design that the boxes describe, with its replicates so far if it was seen lately.

        Raises `InputError` if they describe no valid scenario.
        """
        return self._designs(json.dumps(read_settings(texts, self.controls)))

    def yaml(self, texts: Mapping[str, Any]) -> str:
        """The boxes' design as a scenario file, with absolute paths to its data."""
        scenario = self.design(texts).scenario
        return as_yaml(repointed(repeatable(scenario), scenario, None)) + "\n"

    def step(
        self, texts: Mapping[str, Any], pinned_texts: Mapping[str, Any] | None
    ) -> dict[str, Any]:
        """Simulate some more, and say what is known. Both designs show the same replicates."""
        designs = [self.design(each) for each in (texts, pinned_texts) if each is not None]
        wanted = min(design.wanted for design in designs)
        designs[0].extend(wanted)
        designs[-1].extend(min(designs[0].done, wanted))
        count = min(wanted, *(design.done for design in designs))
        studies = [design.study(count) for design in designs]
        now = studies[0]
        return {
            "replicates": count,
            "wanted": wanted,
            "findings": [*operations_findings(now), *findings(now, now.scenario.usual)],
            "notes": [*now.scenario.notes, *warnings_of(now)],
            **compared(studies),
            "enrollment": _enrollment(designs, studies, is_final=count == wanted),
            "curves": [_curves(studies, name) for name in _CURVES if _is_charted(studies, name)],
        }


def _enrollment(
    designs: list[Design], studies: list[Study], is_final: bool
) -> dict[str, Any] | None:
    """Each design's enrollment curve, from the same trials. An N-of-1 trial has none."""
    plan, count = studies[0].scenario.usual.plan, studies[0].scenario.replicates
    if plan.n_of_1:
        return None
    trials = max(each for each in _CURVE_TRIALS if each <= count)
    if is_final:
        trials = min(count, _CURVE_TRIALS[-1])
    return {
        "start": plan.start and plan.start.isoformat(),
        "bands": [
            design.enrollment(study, trials)._asdict()
            for design, study in zip(designs, studies, strict=True)
        ],
    }


def _is_charted(studies: list[Study], measure: str) -> bool:
    """The trial's length always is; its size, only if that is not always the same."""
    if studies[0].rows[0][measure] is None:
        return False
    values = np.concatenate([each.of_trials(each.scenario.usual, measure) for each in studies])
    return measure == "duration_days" or bool(np.ptp(values))


def _curves(studies: list[Study], measure: str) -> dict[str, Any]:
    """The share of trials with at most each value."""
    values = [
        np.sort(each.of_trials(each.scenario.usual, measure)) * scale_of(measure)
        for each in studies
    ]
    x = np.linspace(0, 1.08 * max(months(1), *(np.quantile(each, 0.995) for each in values)), 200)
    shares = [(np.searchsorted(each, x, "right") / len(each)).round(4).tolist() for each in values]
    plans, title = (
        [each.scenario.usual.plan for each in studies],
        "Chance of this size or smaller",
    )
    curve: dict[str, Any] = {"xTitle": _CURVES[measure], "x": x.round(4).tolist(), "shares": shares}
    if measure == "duration_days":
        is_alone = plans[0].is_enrollment_alone
        title = "Chance of having finished" if is_alone else "Chance of having the final answer"
        curve["start"] = plans[0].start and plans[0].start.isoformat()
    return curve | {"title": title}
