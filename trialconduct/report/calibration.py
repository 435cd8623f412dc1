"""A calibration, in words and as JSON."""

import math
from collections.abc import Iterator
from typing import Any

from trialconduct.measures.catalog import TO_END, measure_named
from trialconduct.report.text import decimals_for, fixed, noted, paragraph, printable
from trialconduct.study.calibration import Calibrated, Try
from trialconduct.study.hypotheses import are_plain, is_of_the_trial
from trialconduct.study.layout import FORMAT
from trialconduct.study.success import NOT_TRIVIAL, POSTERIOR_NOTE, rule_for_success


def try_record(each: Try) -> dict[str, Any]:
    """One value that was tried, as plain data, with whether it `met` the target."""
    fields = {name: value for name, value in each._asdict().items() if name != "margin"}
    return fields | {"met": each.margin >= 0}


def calibration_json(result: Calibrated) -> dict[str, Any]:
    """What `calibrate --json` prints. Its `value` is None unless one was confirmed."""
    return {
        "format": FORMAT,
        "setting": result.setting,
        "target": str(result.target),
        "arm": result.arm,
        **({"outcome": result.target.outcome} if result.scenario.names_outcomes else {}),
        "value": result.found.value if result.found and result.is_confirmed else None,
        "safe_value": result.safe and result.safe.value,
        "confirmed": result.is_confirmed,
        "confirmation": result.check and try_record(result.check),
        "tries": list(map(try_record, result.tries)),
    }


def calibration_text(result: Calibrated) -> str:
    """What `calibrate` prints: a table of the values tried, the verdict, and the notes."""
    scenario = result.scenario
    about = f"Varying {result.setting}, for {result.target}{_whose(result)}."
    if result.title:
        about += f" The variant is {result.title}."
    lines = [*paragraph(scenario.name), *paragraph(f"{about} ± is one Monte Carlo standard error.")]
    lines += ["", f"{'value':>20}{'replicates':>12}  {result.target.heading:>26}"]
    for each in result.tries:
        cells = f"{each.value!s:>20}{each.replicates:>12,}{_figure(each):>28}"
        lines.append(printable(f"{cells}  {'met' if each.margin >= 0 else 'missed'}"))
    return "\n".join([*lines, "", *paragraph(" ".join(_verdict(result))), *noted(_notes(result))])


def _whose(result: Calibrated) -> str:
    plan, target = result.scenario.usual.plan, result.target
    if plan.is_enrollment_alone:
        return ""
    if is_of_the_trial(target.measure) and not are_plain([plan]):
        return " in the whole trial"
    return f" on {result.arm}" + (f", for the outcome {target.outcome}" if target.outcome else "")


def _notes(result: Calibrated) -> tuple[str, ...]:
    scenario = result.scenario
    own = scenario.usual.by_outcome.get(result.target.outcome or "", scenario.usual)
    is_posterior = rule_for_success(own.plan) == NOT_TRIVIAL
    if is_posterior and result.target.measure in ("reject", "benefit"):
        return (*scenario.notes, f"{POSTERIOR_NOTE} Make `not_trivial` the target.")
    measure = result.target.measure
    known = measure_named(measure)
    is_blended = known and (
        known.kind == "days" or measure == "cost" or measure.startswith("meets_")
    )
    if is_blended and scenario.usual.plan.to_its_end and not measure.startswith(TO_END):
        note = (
            "Trials that stop early count here, and they make the target easier. To plan for a "
            f"trial that runs to its end, put `{TO_END}` before the target."
        )
        return (*scenario.notes, note)
    return scenario.notes


def _figure(each: Try) -> str:
    if each.estimate is None or each.mcse is None:
        return "does not fill"
    decimals = decimals_for(each.mcse, 3) + 1
    return f"{fixed(each.estimate, decimals)} ±{fixed(each.mcse, decimals)}"


def _verdict(result: Calibrated) -> Iterator[str]:
    found, check, safe = result.found, result.check, result.safe
    if not (found and check):
        sign = 1 if result.target.is_ceiling else -1
        best = min(
            result.tries,
            key=lambda each: math.inf if each.estimate is None else sign * each.estimate,
        )
        yield f"No value that was tried will do. The nearest is {best.value}, with {_figure(best)}."
        yield "Widen the range, or change another setting."
        return
    fresh = f"{check.replicates:,} fresh replicates (seed {check.seed}) give {_figure(check)}"
    if result.is_confirmed:
        yield f"Use {result.setting} = {found.value}. To confirm it, {fresh}."
        if check.margin < 0:
            yield "That is on the wrong side of the target, but within its error."
    else:
        yield f"No value is confirmed: {found.value} seemed to do, but {fresh}."
    if result.is_at_end:
        yield "The target is met at both ends of the range, so a value beyond it may do too."
    elif safe is None:
        yield "No value in the range meets the target by two errors; more replicates would tell."
    elif safe != found:
        yield f"The nearest value that meets the target by two errors is {safe.value}."
