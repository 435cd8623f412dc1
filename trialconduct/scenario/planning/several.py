"""What a scenario with several outcomes must agree on, before each outcome is planned."""

from collections.abc import Iterator

from trialconduct.core.errors import Key, Problem, suggest
from trialconduct.core.look_rules import RuledLook
from trialconduct.core.looks import listed_looks
from trialconduct.core.methods import is_plugins_own, outcome_judged
from trialconduct.patients.continuous import ContinuousOutcome
from trialconduct.scenario.settings.by_outcome import dropout_of
from trialconduct.scenario.settings.model import ScenarioSettings

_OUTCOMES = ("outcomes",)


def outcome_name_problems(settings: ScenarioSettings) -> Iterator[Problem]:
    """Names that are not among the `outcomes`, and keys that need those or cannot go with them."""
    names = list(settings.outcomes or ())
    for key, name in _names_used(settings):
        if not names:
            mend = "remove it, or write `outcomes: {name: {...}}` in place of `outcome`"
            yield Problem(
                key[: 3 if "effects" in key else None], "it needs `outcomes`", mend, _OUTCOMES
            )
        elif name not in names:
            what = f"'{name}' is not among the `outcomes`"
            yield Problem(key, what, suggest(name, names), _OUTCOMES)
    if names:
        yield from _misfits(settings, names)
    if len(names) > 1:
        yield from _beside_others(settings)


def _names_used(settings: ScenarioSettings) -> Iterator[tuple[Key, str]]:
    for arm, terms in settings.arms.items():
        yield from ((("arms", arm, "effects", name), name) for name in terms.effects or ())
    for place, pair in enumerate(settings.dependence):
        yield from ((("dependence", place, "between"), name) for name in pair.between)
    for key, monitor in settings.monitors():
        if name := outcome_judged(monitor):
            yield (*key, "outcome"), name
        for at, look in listed_looks(monitor.looks):
            if isinstance(look, RuledLook) and look.outcome:
                yield (*key, "looks", *at, "outcome"), look.outcome


def _misfits(settings: ScenarioSettings, names: list[str]) -> Iterator[Problem]:
    assert settings.outcomes
    for section in ("so_far", "n_of_1"):
        if getattr(settings, section):
            yield Problem((section,), "it takes one outcome", "write `outcome`, not `outcomes`")
    continuous = [e for e in settings.outcomes.values() if isinstance(e.outcome, ContinuousOutcome)]
    for name, arm in settings.arms.items():
        if arm.effect is not None:
            mend = f"write `effects: {{{names[0]}: ...}}`"
            yield Problem(("arms", name, "effect"), "it does not say on which outcome", mend)
        if arm.sd and len(continuous) != 1:
            what = "it needs exactly one continuous outcome to belong to"
            yield Problem(("arms", name, "sd"), what, "remove it", _OUTCOMES)
    for key, monitor in settings.monitors():
        if is_plugins_own(monitor, "outcome"):
            what = "its plugin has taken the key `outcome`, which must name one of the `outcomes`"
            yield Problem(key, what, "rename the plugin's setting")


def _beside_others(settings: ScenarioSettings) -> Iterator[Problem]:
    """What works for one outcome, but not for several."""
    assert settings.outcomes
    for key, monitor in settings.monitors():
        if monitor.pause:
            what = "a pause for one outcome would hold up the others"
            yield Problem((*key, "pause"), what, "remove it")
    for name, each in settings.outcomes.items():
        for key, analysis in (((), settings.analysis), (("outcomes", name), each.analysis)):
            if analysis and analysis.test == "randomization":
                what = "a randomization test takes one outcome"
                yield Problem((*key, "analysis", "test"), what, "use the model's test")
        has_none = "dropout" not in each.outcome.model_fields_set and not dropout_of(name, settings)
        if has_none and any(other.outcome.dropout for other in settings.outcomes.values()):
            what = "patients drop out of another outcome, and nothing says when that is"
            mend = "add `dropout: {share: 10%, by: 1 year}`; or `dropout: 0` if all are traced"
            yield Problem(("outcomes", name), what, mend)


def several_outcome_notes(settings: ScenarioSettings) -> Iterator[str]:
    """Effects that are left out, and so are none."""
    names = list(settings.outcomes or ())
    for arm, terms in settings.arms.items():
        if terms.effects and (missing := [name for name in names if name not in terms.effects]):
            yield f"'{arm}' states no effect on {', '.join(missing)}, and so has none there."
