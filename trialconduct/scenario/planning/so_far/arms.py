"""The arms of the patients so far, and the effect that they show. Only `so_far.arm` reads any."""

from collections.abc import Mapping

import numpy as np

from trialconduct.analyses.adjustment import Adjustment
from trialconduct.analyses.choice import choose_analysis
from trialconduct.analyses.settings import AnalysisSettings
from trialconduct.core.design import CONTROL, Design
from trialconduct.core.errors import InputError, Problem, suggest
from trialconduct.core.estimate import Estimate, FullEstimate
from trialconduct.core.ledger import Ledger
from trialconduct.core.methods import RandomizerSettings
from trialconduct.scenario.reading.log import Log
from trialconduct.scenario.reading.log_rows import lines_named
from trialconduct.stats.arrays import Flags, Floats, Ints
from trialconduct.tables.text import fold


def recorded_arms(log: Log, design: Design, notes: list[str]) -> Ints:
    """Each patient's arm, by its number. Raises `InputError` for a label that is no arm's."""
    labels, given = log.labels(log.settings.arm), log.settings.arm_labels
    for name in given.keys() - set(design.arms):
        mend = suggest(name, design.arms)
        raise InputError(Problem(("so_far", "arm_labels", name), "there is no such arm", mend))
    numbers = {fold(given.get(name, name)): arm for arm, name in enumerate(design.arms)}
    if len(design.arms) == 2 and not given and set(labels) <= {"0", "1"} - numbers.keys():
        numbers = {"0": CONTROL, "1": 1}
        notes.append(f"In the log, arm 0 is taken as {design.arms[0]}, and 1 as {design.arms[1]}.")
    _check_labels(log, labels, numbers, design)
    return np.array([numbers[fold(label)] for label in labels], np.int64)


def _check_labels(log: Log, labels: list[str], numbers: Mapping[str, int], design: Design) -> None:
    if unknown := [place for place, label in enumerate(labels) if fold(label) not in numbers]:
        lines = lines_named([log.table.lines[log.rows[place]] for place in unknown])
        what = f"{log.settings.file}, {lines}: '{labels[unknown[0]]}' is none of the arms"
        mend = f"say what the log calls each, as in `arm_labels: {{{design.arms[0]}: A, ...}}`"
        raise InputError(Problem(("so_far", "arm"), what, mend))


def estimates_so_far(design: Design, arms: Ints, values: Floats, is_in: Flags) -> list[Estimate]:
    """Each experimental arm's plain estimate. A time to an event that is not in is censored."""
    ledger = Ledger(len(design.arms))
    for patient, (arm, value) in enumerate(zip(arms.tolist(), values.tolist(), strict=True)):
        ledger.arrived.append(0)
        ledger.baseline.append(())
        ledger.arm[patient], ledger.randomized[patient] = arm, 0
        if is_in[patient]:
            ledger.outcome[patient] = value
        else:
            ledger.dropped_out[patient], ledger.censored_at[patient] = 0, value
    randomizer = RandomizerSettings(type="complete")
    analysis = choose_analysis(AnalysisSettings(), design, randomizer, Adjustment.none(design))
    estimates: list[Estimate] = []
    for arm, comparison in ledger.comparisons.items():
        comparison.patients = np.flatnonzero(np.isin(arms, (CONTROL, arm))).tolist()
        comparison.observed = [each for each in comparison.patients if is_in[each]]
        estimate = analysis(ledger, comparison).estimate(len(comparison.observed), 0)
        estimates.append(FullEstimate.of(estimate, null=design.null))
    return estimates


def chances_given(log_likelihoods: Floats, design: Design) -> Floats:
    """By patient, the chance of each arm, given how likely their outcome is on each."""
    relative = np.exp(log_likelihoods - log_likelihoods.max(axis=1, keepdims=True))
    weighted = relative * design.weights + 1e-300 * np.array(design.weights)
    chances: Floats = weighted / weighted.sum(axis=1, keepdims=True)
    return chances
