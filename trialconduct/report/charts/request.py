"""A chart that the user asks for: reading it, and checking it. Nothing here draws."""

import re
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from trialconduct.core.errors import InputError, Problem, suggest
from trialconduct.measures.catalog import MEASURES, OF_A_WHOLE_RUN, is_yes_or_no, measure_named
from trialconduct.randomizers.matching import Matching
from trialconduct.report.findings import centre_of
from trialconduct.report.measure_names import is_possible, named_measures
from trialconduct.scenario.load import Scenario, Variant
from trialconduct.study.comparisons import along
from trialconduct.study.frames import has_concluding_plugin
from trialconduct.study.hypotheses import OF_THE_TRIAL, are_plain, is_of_an_outcome, is_of_the_trial
from trialconduct.study.results import Study
from trialconduct.study.tidy import any_measure, measures_of

ARM, OUTCOME, MEASURE = "arm", "outcome", "measure"
KINDS = ("lines", "box")
_MOST_PANELS, _MOST_SERIES = 8, 24
_USE_LINES = 'draw it as lines: leave out "as box", or `kind` in Python'
_WRITTEN = re.compile(r"(.+?) (?:against|by) (.+?)(?: by (.+?))?(?: as (\w+))?")


class Request(NamedTuple):
    """Some measures against a what-if key, the arm or the outcome. Keys are given in full."""

    measures: tuple[str, ...]
    against: str
    by: str | None
    """What has a series for each of its choices: a second key, the arm or the outcome."""
    kind: str
    shares_a_panel: bool
    """Whether each measure is a series, in place of a panel of its own."""

    def __str__(self) -> str:
        by = MEASURE if self.shares_a_panel else self.by
        words = f"{', '.join(self.measures)} against {self.against}" + (f" by {by}" if by else "")
        return words + (" as box" if self.kind == "box" else "")

    def variants(self, scenario: Scenario, centre: Variant) -> list[Variant]:
        """Those that it shows. Every other key keeps the choice of `centre`."""
        return along(scenario, centre, self.against, *([self.by] if self.by else []))

    def arms(self, variants: Sequence[Variant]) -> Sequence[str | None]:
        """Those that it tells apart. None stands for each variant's only arm, or the trial."""
        is_shared = set(self.measures) <= set(OF_THE_TRIAL)
        if not are_plain(each.plan for each in variants):
            is_shared = all(map(is_of_the_trial, self.measures))
        has_one = all(len(each.plan.arms) == 1 for each in variants)
        if (is_shared or has_one) and ARM not in (self.against, self.by):
            return [None]
        return list(dict.fromkeys(arm for each in variants for arm in each.plan.design.arms[1:]))

    def outcomes(self, variants: Sequence[Variant]) -> Sequence[str | None]:
        """Those that it tells apart. None stands for each variant's only outcome, or for any."""
        is_asked = OUTCOME in (self.against, self.by) and OUTCOME not in variants[0].choices
        has_several = any(each.plan.others for each in variants)
        if is_asked or (has_several and any(map(is_of_an_outcome, self.measures))):
            return list(dict.fromkeys(name for each in variants for name in each.by_outcome))
        return [None]


def read_requests(scenario: Scenario, texts: Sequence[str]) -> list[Request]:
    """The charts in texts such as "bias, coverage against effect by delay as box", each once."""
    requests = []
    for text in [texts] if isinstance(texts, str) else texts:
        if not (isinstance(text, str) and (parts := _WRITTEN.fullmatch(" ".join(text.split())))):
            mend = 'write it like "bias against effect", then any "by KEY", then any "as box"'
            raise InputError(_problem(f"'{text}' is not a chart", mend))
        measures = parts[1].replace(",", " ").split()
        requests.append(
            checked_request(scenario, measures, parts[2], parts[3], parts[4] or "lines")
        )
    return list(dict.fromkeys(requests))


def checked_request(
    scenario: Scenario, measures: Sequence[str], against: str, by: str | None, kind: str
) -> Request:
    """Raises `InputError` for whatever can be seen to be wrong before the scenario is run."""
    if kind not in KINDS:
        raise InputError(_problem(f"'{kind}' is no kind of chart", suggest(kind, KINDS)))
    if problems := list(_unknown_measures(scenario, measures)):
        raise InputError(*problems)
    shares_a_panel = by == MEASURE and MEASURE not in scenario.usual.choices
    request = Request(
        tuple(dict.fromkeys(measures)),
        _key_named(scenario, against),
        None if by is None or shares_a_panel else _key_named(scenario, by, MEASURE),
        kind,
        shares_a_panel,
    )
    if problems := [*_faults_of_layout(scenario, request), *_faults_of_boxes(request)]:
        raise InputError(*problems)
    return request


def check_measured(study: Study, request: Request) -> None:
    """Raise `InputError` for whatever shows only once the scenario is run."""
    if problems := list(_faults_of_results(study, request)):
        raise InputError(*problems)


def _faults_of_results(study: Study, request: Request) -> Iterator[Problem]:
    variants = request.variants(study.scenario, centre_of(study))
    known = measures_of(study.rows)
    shown = measures_of([row for each in variants for row in study.rows_of(each)])
    for name in request.measures:
        if name not in known:
            what = f"no trial of this run has the measure '{name}'"
            yield _problem(what, _nearest(name, list(known)))
        elif name not in shown:
            mend = "draw it against or by the what-if key whose other choices have it"
            yield _problem(f"none of the variants in this chart has '{name}'", mend)
        elif request.kind == "box" and _is_a_plugin_s_verdict(study, variants, name):
            yield _no_box_of_a_verdict(name)


def _is_a_plugin_s_verdict(study: Study, variants: Sequence[Variant], name: str) -> bool:
    """Only its values tell whether a plugin's measure is a yes or a no."""
    if measure_named(name) or is_possible(name, list(MEASURES)):
        return False
    columns = (study.store.columns(each.number, study.scenario.replicates) for each in variants)
    return all(np.isin(np.nan_to_num(column(name)), (0, 1)).all() for column in columns)


def _problem(what: str, mend: str) -> Problem:
    return Problem(("chart",), what, mend)


def _nearest(name: str, known: Sequence[str]) -> str:
    if name == "power":
        return "use `benefit`, or `reject` to count rejections on either side"
    close = get_close_matches(name, known, n=1, cutoff=0.75)
    return f"did you mean '{close[0]}'?" if close else suggest(name, known)


def _unknown_measures(scenario: Scenario, measures: Sequence[str]) -> Iterator[Problem]:
    if not measures:
        yield _problem("it names no measure", "give one, such as `reject`")
    if any(has_concluding_plugin(variant.plan) for variant in scenario.variants):
        return
    known = named_measures(scenario)
    for name in measures:
        if not is_possible(name, known):
            yield _problem(f"there is no measure '{name}'", _nearest(name, known))
        elif lacking := _lacking(scenario.variants, name):
            yield _problem(f"this scenario has no '{name}'", f"give it {lacking}")


def _lacking(variants: Sequence[Variant], name: str) -> str | None:
    """What the scenario needs for this measure, in the cases that are plain without a run."""
    if name in OF_A_WHOLE_RUN and not any(each.reference for each in variants):
        return "a `reference`"
    if name.startswith("smd_") and not any(each.plan.balance.width for each in variants):
        return "covariates, under `population`"
    matches = any(issubclass(each.plan.randomizer, Matching) for each in variants)
    if name.startswith(("pair_", "reservoir_", "rematches")) and not matches:
        return "a `matching` randomizer"
    return None


def _key_named(scenario: Scenario, name: str, *others: str) -> str:
    """A key may be given by its last parts, as `effect` is for `arms.drug.effect`."""
    keys = [*scenario.usual.choices, ARM, *[OUTCOME] * scenario.names_outcomes]
    found = [name] if name in keys else [key for key in keys if key.endswith(f".{name}")]
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(_problem(f"several what-if keys end in '{name}'", suggest("", found)))
    short = [key.rpartition(".")[2] for key in keys]
    close = get_close_matches(str(name), [*keys, *short, *others], n=1, cutoff=0.75)
    listed = f"list it under `what_if`, or use one of: {', '.join([*keys, *others])}"
    mend = f"did you mean '{close[0]}'?" if close else listed
    raise InputError(_problem(f"'{name}' is no what-if key of this scenario", mend))


def _faults_of_layout(scenario: Scenario, request: Request) -> Iterator[Problem]:
    if request.by == request.against:
        yield _problem(f"it is both against and by '{request.by}'", "leave out `by`")
    if request.shares_a_panel and len({_unit(name) for name in request.measures}) > 1:
        mend = "leave out `by measure`, so that each has a panel of its own"
        yield _problem("its measures are in different units", mend)
    if not request.shares_a_panel and len(request.measures) > _MOST_PANELS:
        yield _problem(f"it has more than {_MOST_PANELS} panels", "split it into several charts")
    variants = request.variants(scenario, scenario.usual)
    series = len(along(scenario, scenario.usual, request.by)) if request.by else 1
    series *= 1 if request.against == ARM else len(request.arms(variants))
    series *= 1 if request.against == OUTCOME else len(request.outcomes(variants))
    series *= len(request.measures) if request.shares_a_panel else 1
    if series > _MOST_SERIES:
        mend = "draw it against whatever has the most choices, be that a key or `arm`"
        yield _problem(f"it has {series} series, and {_MOST_SERIES} is the most", mend)


def _unit(name: str) -> str:
    kind = any_measure(name).kind
    return kind if kind in ("share", "days") else ""


def _faults_of_boxes(request: Request) -> Iterator[Problem]:
    for name in request.measures if request.kind == "box" else ():
        if name in OF_A_WHOLE_RUN:
            yield _problem(f"only a whole run has '{name}', so it has no box plot", _USE_LINES)
        elif is_yes_or_no(name):
            yield _no_box_of_a_verdict(name)


def _no_box_of_a_verdict(name: str) -> Problem:
    return _problem(f"'{name}' is a yes or a no in each trial, so it has no box plot", _USE_LINES)
