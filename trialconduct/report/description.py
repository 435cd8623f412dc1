"""A scenario's design in plain words, so that its author can see how it was understood."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from trialconduct.analyses.adjustment import Adjusted, knots_of, term_of
from trialconduct.analyses.fixed_value import FixedSurvival
from trialconduct.core import dates
from trialconduct.core.change_rules import CHANGE_KEYS
from trialconduct.core.design import Covariate, Design
from trialconduct.core.look_rules import RuledLook
from trialconduct.core.looks import IntervalWidth
from trialconduct.core.meetings import listed_and_gap
from trialconduct.core.methods import MonitorSettings, is_plugins_own
from trialconduct.core.settings import Settings
from trialconduct.core.terms import read_term
from trialconduct.measures.costs import sites_of
from trialconduct.monitors.review import Review
from trialconduct.patients.binary import BinaryOutcome
from trialconduct.patients.continuous import ContinuousOutcome
from trialconduct.patients.count import CountOutcome
from trialconduct.patients.effects import EffectBySubgroup
from trialconduct.patients.nonlinear import Coefficient
from trialconduct.patients.own import OwnEventTimeSettings, OwnOutcomeSettings, OwnSettings
from trialconduct.patients.survival import DropoutOverTime, SurvivalOutcome
from trialconduct.plan.plan import MonitorPlan, Plan
from trialconduct.randomizers.blocks import BlocksSettings
from trialconduct.report.accrual_words import accrual_topics
from trialconduct.report.change_rule_words import change_sentences, ratio_in_words
from trialconduct.report.effect_words import varying_in_words
from trialconduct.report.ending import end_in_words, trial_end_in_words
from trialconduct.report.family_words import family_topics
from trialconduct.report.futility_words import (
    beta_spending_in_words,
    but_not_at,
    overrun_in_words,
    spending_in_words,
)
from trialconduct.report.joint_words import follows_illness, joint_topics
from trialconduct.report.look_words import counted_in, foreseen_in_words, rule_in_words
from trialconduct.report.restated import restated
from trialconduct.report.settings_words import in_full, in_words
from trialconduct.report.text import noted, paragraph, plural
from trialconduct.report.words import milestone_name, spaced
from trialconduct.scenario.load import Scenario, Variant
from trialconduct.scenario.settings.resolved import resolved
from trialconduct.study.engines import Engine, choose

_MOST_VARIANTS_LISTED = 40
_MODELS = {
    "difference": "linear",
    "odds_ratio": "logistic",
    "risk_difference": "difference in risks",
    "risk_ratio": "ratio of risks",
    "hazard_ratio": "Cox, with the log-rank test unless adjusted",
    "rate_ratio": "negative binomial regression on the exposure and events so far",
}


def description_text(scenario: Scenario) -> str:
    """What `check` prints: the usual variant's design, a list of the variants, and the notes."""
    variants = scenario.variants
    shown = scenario.usual
    about = f"The scenario is valid: {plural(scenario.replicates, 'replicate')}"
    if shown.choices:
        about += f" of {plural(len(variants), 'variant')}, of which number {shown.number} is shown"
    lines = [*paragraph(scenario.name), *paragraph(f"{about}; seed {scenario.seed}."), ""]
    for topic, text in describe(shown):
        lines += paragraph(text, f"{topic:<12}")
    if shown.choices:
        lines.append("")
        for variant in variants[:_MOST_VARIANTS_LISTED]:
            lines += paragraph(_title(variant, shown), f"{f'Variant {variant.number}':<12}")
        if len(variants) > _MOST_VARIANTS_LISTED:
            lines.append("...")
    return "\n".join(lines + noted(scenario.notes))


def _title(variant: Variant, shown: Variant) -> str:
    engine, reason = choose(variant)
    if (engine, reason) == choose(shown):
        return variant.title
    return f"{variant.title} (engine: {engine}, since {reason})"


def describe(variant: Variant, engine: Engine = "auto") -> Iterator[tuple[str, str]]:
    """The variant's design as pairs of a topic and its words. A topic may come more than once."""
    settings = variant.settings
    if settings.start:
        yield "Start", f"day 0 is {settings.start:%A} {dates.in_words(settings.start)}"
    if settings.is_enrollment_alone:
        is_of_events = variant.plan.design.outcome == "survival"
        yield (
            "Arms",
            "none: this is about " + ("pooled events" if is_of_events else "enrollment alone"),
        )
        yield from accrual_topics(variant)
        if is_of_events:
            yield "End", end_in_words(variant, variant.plan)
    else:
        yield from _comparison(variant)
    if settings.max_duration:
        yield "Time limit", str(settings.max_duration)
    if settings.closeout:
        yield (
            "Closeout",
            f"database lock {in_full(settings.closeout.lock_after)} after the last outcome",
        )
    for name, deadline in settings.deadlines.items():
        yield "Deadline", f"{name}: {milestone_name(deadline.milestone).lower()} by {deadline.by}"
    if settings.costs:
        prices = {key: value for key, value in resolved(settings.costs).items() if value}
        yield "Costs", f"{in_words(prices)[1:-1]}; {plural(sites_of(variant.plan), 'site')}"
    yield "Engine", ", since ".join(choose(variant, engine))


def _comparison(variant: Variant) -> Iterator[tuple[str, str]]:
    settings = variant.settings
    yield "Arms", _arms(variant)
    for name, arm in settings.arms.items():
        if keys := arm.platform_keys() + arm.outcome_keys():
            terms = (f"{key.replace('_', ' ')} {in_full(getattr(arm, key))}" for key in keys)
            yield "Arm", f"{name}: {'; '.join(terms)}"
    if most := settings.enrollment.max_open_arms:
        yield "Queue", f"at most {plural(most, 'experimental arm')} open at once"
    if settings.n_of_1:
        yield "N-of-1", in_full(settings.n_of_1)[1:-1] + "; looks count blocks"
    else:
        yield "Patients", _patients(variant)
        yield from accrual_topics(variant)
    if not (variant.plan.design.is_single_arm or settings.n_of_1):
        yield "Randomizer", _randomizer(variant)
    if variant.plan.others:
        yield from _several_outcomes(variant)
    else:
        (only,) = variant.by_outcome.values()
        yield from _named(only, _one_outcome(only, variant.plan))


def _several_outcomes(variant: Variant) -> Iterator[tuple[str, str]]:
    for own in variant.by_outcome.values():
        yield from _named(own, _one_outcome(own, variant.plan))
    yield from joint_topics(variant)
    yield from family_topics(variant.plan)
    yield "End", trial_end_in_words(variant.plan)


def _named(variant: Variant, topics: Iterator[tuple[str, str]]) -> Iterator[tuple[str, str]]:
    """The topics, each led by the name of the outcome that it is about, if that has one."""
    name = variant.plan.design.outcome_name
    for topic, text in topics:
        yield topic, f"{name}: {text}" if name and not topic.startswith("Hypothes") else text


def _one_outcome(variant: Variant, trial: Plan) -> Iterator[tuple[str, str]]:
    """The topics of one of the trial's outcomes, given the variant as that outcome sees it."""
    settings, plan = variant.settings, variant.plan
    role = "" if plan.is_hypothesis else "; it is not a hypothesis, and gets no share of alpha"
    yield "Outcome", _outcome(variant, has_own_dropout=not trial.others) + role
    if trial.others:
        yield "Effects", _effects(variant)
    if settings.outcome.drift:
        yield "Drift", " plus ".join(map(in_full, settings.outcome.drift))
    yield "Analysis", _analysis(variant)
    if not trial.others:
        yield from family_topics(trial)
    if subgroups := plan.subgroups:
        yield (
            "Subgroups",
            "each analyzed alone at the end: " + ", ".join(s.label for s in subgroups),
        )
    for monitor in plan.monitors:
        text = _monitor(monitor, plan, trial)
        yield "Monitor", text.replace(" outcome", " block") if settings.n_of_1 else text
        yield from (("Change", each) for each in change_sentences(monitor, plan, trial))
    if not plan.monitors:
        yield "Monitor", "none: one analysis at the end"
    yield "End", end_in_words(variant, trial)
    shares_alpha = bool(trial.multiplicity) and plan.is_hypothesis
    yield "That is", "; ".join(restated(variant, shares_alpha))


def _as_given(settings: Settings) -> str:
    """Without the defaults that mean nothing happens."""
    idle = {"available_after": "0 days", "missing": 0}
    return in_words(
        {key: value for key, value in resolved(settings).items() if idle.get(key) != value}
    )


def _arms(variant: Variant) -> str:
    design = variant.plan.design
    first, *others = variant.by_outcome.values()
    arms = ", ".join(design.arms[1:]) if others else _effects(first)
    if design.is_single_arm:
        return f"{arms} alone"
    return f"{design.arms[0]} (control), {arms}; allocated {ratio_in_words(design.weights)}"


def _effects(variant: Variant) -> str:
    design = variant.plan.design
    effects = zip(design.arms[1:], variant.plan.effects[1:], strict=True)
    scale = "median divided by" if follows_illness(variant.plan) else spaced(design.scale)
    return ", ".join(
        f"{name} ({scale} {_effect(variant, name, effect)})" for name, effect in effects
    )


def _randomizer(variant: Variant) -> str:
    settings, design = variant.settings.randomizer, variant.plan.design
    text = in_full(settings.completed(design))
    if isinstance(settings, BlocksSettings) and settings.draws_make_up(design):
        text += "; each block's make-up is drawn, so that the arms keep to their ratio"
    return text


def _effect(variant: Variant, arm: str, planned: object) -> str:
    written = variant.settings.arms[arm].effect
    if isinstance(written, EffectBySubgroup | list):
        return varying_in_words(written)
    return in_full(planned)


def _patients(variant: Variant) -> str:
    settings, population = variant.settings.population, variant.plan.population
    if settings.file is None:
        covariates = [
            f"{name}: {_as_given(each)}" for name, each in (settings.covariates or {}).items()
        ]
        pairs = [
            f"{' and '.join(pair.between)} correlate at {pair.r:g}"
            for pair in settings.correlations
        ]
        return "; ".join(covariates + pairs) or "no covariates"
    how = "resampled" if population.size is None else f"{population.size:,} in order"
    covariates = [_column(covariate) for covariate in population.covariates]
    return f"from {settings.file}, {how}; covariates: {', '.join(covariates) or 'none'}"


def _column(covariate: Covariate) -> str:
    kind = plural(len(covariate.levels), "level") if covariate.levels else "number"
    return f"{covariate.name} ({kind}{'' if covariate.in_balance else ', not in the balance'})"


def _term(name: str, size: Coefficient, design: Design) -> str:
    if isinstance(size, Mapping) and read_term(name, design).is_spline:
        points = ", ".join(f"{height:g} at {knot}" for knot, height in size.items())
        return f"{name} through ({points})"
    return f"{in_full(size)} x {name}"


def _outcome(variant: Variant, has_own_dropout: bool) -> str:
    outcome = variant.settings.outcome
    outcome = outcome if has_own_dropout else outcome.model_copy(update={"dropout": None})
    terms = "".join(
        f" + {_term(*each, variant.plan.design)}" for each in outcome.coefficients.items()
    )
    base = "before the arm's effect" if variant.plan.design.is_single_arm else "on control"
    if outcome.column:
        model = f"column {outcome.column} {base}"
    elif isinstance(outcome, ContinuousOutcome):
        noise = f"{in_full(outcome.noise)} noise with sd {outcome.sd:g}"
        model = f"{outcome.mean:g}{terms} + the arm's effect + {noise}"
    elif isinstance(outcome, BinaryOutcome):
        acting = {"odds_ratio": "log odds", "risk_ratio": "log risk"}.get(outcome.scale, "risk")
        model = f"risk {outcome.risk:g} {base}"
        if terms:
            model += f", {acting}{terms}"
    elif isinstance(outcome, OwnSettings):
        model = _of_a_plugin(outcome) + (f", with the predictor{terms[2:]}" if terms else "")
    elif isinstance(outcome, CountOutcome):
        model = f"events at {outcome.rate} on control, with dispersion {outcome.dispersion:g}"
        if terms:
            model += f", log rate{terms}"
    else:
        median = f", median {outcome.median}" if outcome.median else ""
        shape = "illness-death" if follows_illness(variant.plan) else in_full(outcome.distribution)
        model = f"{shape}{median} {base}"
        if terms:
            model += f", log hazard{terms}"
    lag = [f"entered {in_full(outcome.entry_lag)} later"] if outcome.entry_lag else []
    if isinstance(outcome, SurvivalOutcome):
        return "; ".join([f"survival: {model}", *_survival_details(outcome), *lag])
    if isinstance(outcome, OwnEventTimeSettings):
        return "; ".join([f"{outcome.type}: {model}", *_losses(outcome.dropout), *lag])
    if isinstance(outcome, CountOutcome):
        exposed = f"a patient's outcome is in after their exposure of {outcome.exposure}"
        return "; ".join([f"count: {model}", exposed, *_losses(outcome.dropout), *lag])
    delay = f"measured after {in_full(outcome.delay)}" if outcome.delay else "known at once"
    lost = [f"{100 * outcome.dropout:g}% drop out"] if outcome.dropout else []
    return "; ".join([f"{outcome.type}: {model}", delay, *lag, *lost])


def _survival_details(outcome: SurvivalOutcome) -> Iterator[str]:
    if outcome.cure_fraction:
        yield f"{100 * outcome.cure_fraction:g}% cured, effects acting on {outcome.hazard_of}"
    if outcome.effect_starts:
        yield f"the effect starts after {outcome.effect_starts}"
    yield from _losses(outcome.dropout)


def _of_a_plugin(outcome: OwnSettings) -> str:
    is_timed = isinstance(outcome, OwnEventTimeSettings)
    shared = (OwnEventTimeSettings if is_timed else OwnOutcomeSettings).keys()
    own = {key: value for key, value in resolved(outcome).items() if key not in shared}
    kind = "your own time to an event" if is_timed else "your own measured outcome"
    return f"{kind} {in_words(own)}" if own else kind


def _losses(dropout: DropoutOverTime | None) -> Iterator[str]:
    if dropout:
        yield f"{100 * dropout.share:g}% drop out by {dropout.by}"


def _analysis(variant: Variant) -> str:
    analysis, design = variant.settings.analysis, variant.plan.design
    parts = ["a random intercept per block" if variant.plan.n_of_1 else _MODELS[design.scale]]
    if isinstance(analysis.against, FixedSurvival):
        test = "the one-sample log-rank test" if analysis.against.median else "Kaplan-Meier"
        parts = [f"{test}, as a hazard ratio against {analysis.against}"]
    elif analysis.against is not None:
        parts = [f"against the fixed value {analysis.against:g}"]
    if analysis.adjust_for:
        parts.append(f"adjusted for {_adjustment(analysis.adjust_for, design)}")
    if analysis.strata:
        parts.append(f"stratified by {in_full(analysis.strata)}")
    if analysis.variance == "design_adjusted":
        parts.append("design-adjusted variance")
    if design.is_platform:
        parts.append(f"{analysis.controls.replace('_', '-')} controls")
    if design.test not in ("model", "randomization"):
        name, _, terms = in_full(analysis.test).partition(" (")
        parts[0] = f"the {spaced(design.scale)}, with the {name.replace('_', '-')} test"
        parts[0] += f" ({terms}" if terms else ""
    if design.margin is not None:
        parts.append(f"against a margin of {design.margin:g}")
    if analysis.test == "randomization":
        parts.append(f"finally a randomization test on {analysis.reruns:,} reruns")
    side = {"two_sided": "either side", "greater": "higher values", "less": "lower values"}
    return (
        f"{', '.join(parts)}; {100 * analysis.level:g}% intervals; "
        f"the null can be rejected for {side[analysis.alternative]}; {_direction(variant)}"
    )


def _adjustment(adjust_for: list[Adjusted], design: Design) -> str:
    def in_a_phrase(written: Adjusted) -> str:
        term = term_of(written, design)
        if term.is_spline:
            knots = knots_of(written)
            where = plural(knots, "knot") if isinstance(knots, int) else f"knots {in_full(knots)}"
            return f"a natural spline of {', '.join(term.powers)} with {where}"
        return f"{written}" if term.is_plain else f"{written} with its lower terms"

    return ", ".join(map(in_a_phrase, adjust_for))


def _direction(variant: Variant) -> str:
    plan = variant.plan
    if not plan.benefit_side:
        return "nothing says whether higher or lower is better"
    better = "higher is better" if plan.benefit_side > 0 else "lower is better"
    return better if plan.design.benefit_side else f"{better}, going by the effects"


def _count_or_time(moment: Any, noun: str = "outcome") -> str:
    return plural(moment, noun) if isinstance(moment, int) else in_full(moment)


def _looks(monitor: MonitorPlan, noun: str, trial: Plan) -> str:
    def moment(look: Any) -> str:
        if not isinstance(look, RuledLook):
            return _count_or_time(look, noun)
        text = rule_in_words(look, noun, trial)
        return text if look.model_copy(update={"outcome": None}).is_count_and_date else f"({text})"

    looks = monitor.settings.looks
    if isinstance(looks, list):
        return f"looks at {', '.join(map(moment, looks))}"
    first = moment(looks.first or looks.every)
    if isinstance(looks.first, IntervalWidth):
        outcomes = moment(monitor.schedule.listed[0].outcomes)
        first = f"{outcomes} (an interval {looks.first.interval_width:g} wide)"
        if looks.first.observed:
            width = looks.first.interval_width
            first = f"the first interval no wider than {width:g} (expected at {outcomes})"
    return f"first look at {first}" + (f", then every {moment(looks.every)}" if looks.every else "")


def _monitor(monitor: MonitorPlan, plan: Plan, trial: Plan) -> str:
    design = plan.design
    noun = counted_in(plan) if design.outcome_name else "outcome"
    settings, when = monitor.settings.completed(design), _looks(monitor, noun, trial)
    shared = set(MonitorSettings.keys()) - {"type"}
    shared -= {key for key in ("overrun", "outcome", *CHANGE_KEYS) if is_plugins_own(settings, key)}
    own = {key: value for key, value in resolved(settings).items() if key not in shared}
    if monitor.foreseen:
        when += f"; {foreseen_in_words(monitor, design, noun)}"
    delay = f"after {settings.decision_delay}" if settings.decision_delay else "at once"
    meetings, data_cut = settings.committee_calendar()
    if meetings:
        listed, every = listed_and_gap(meetings)
        when += f"; the committee meets at {', '.join(map(str, listed))}"
        when += f" and then every {every}" if every else ""
        when += f", and a look waits for the next data cut, {data_cut} before a meeting"
        later = settings.decision_delay
        delay = f"{later} after that meeting" if later else "at that meeting"
    if monitor.kind is Review:
        return f"a review, which stops nothing; {when}; a change takes effect {delay}"
    after = "follow-up ends with it" if monitor.ends_follow_up else "those randomized are followed"
    if monitor.success_ends_follow_up and not monitor.ends_follow_up:
        after += ", but a success has its final analysis at once"
    first_arm = next(iter(monitor.expectations.values()), None)
    if first_arm is not None and first_arm.end < math.inf:
        # For a count, 1 stands for any expectation up to that.
        few = "at most " * (design.outcome == "count" and first_arm.end == 1)
        when += f"; {few}{plural(round(first_arm.end), noun)} expected by the end"
    if settings.pause:
        when += "; it pauses for the overrun before it stops"
    if beta_spending := beta_spending_in_words(monitor, design):
        own["futility"] = beta_spending
    after += overrun_in_words(settings)
    decision = "a stop or a change" if monitor.change_rules else "a stop"
    return f"{_rule(own, design)}; {when}; {decision} takes effect {delay}, and {after}"


def _rule(own: dict[str, Any], design: Design) -> str:
    """What makes a monitor stop. Any other than these has its settings listed."""
    if own["type"] == "group_sequential":
        return _sequential_rule(own)
    if own["type"] not in ("sgpv", "posterior"):
        return in_words(own)
    trivial, meaningful = own["trivial"], own.get("meaningful", own["trivial"])
    if isinstance(trivial, list):
        regions = "from {:g} to {:g}".format(*trivial), "outside {:g} to {:g}".format(*meaningful)
    else:
        sides = ("above", "below") if design.alternative == "less" else ("below", "above")
        regions = f"{sides[0]} {trivial:g}", f"{sides[1]} {meaningful:g}"
    ruled_out = [
        f"the {name} effects ({region})"
        for name, region in zip(("trivial", "meaningful"), regions, strict=True)
        if own["stop_for"] in ("either", f"not_{name}")
    ]
    text = f"SGPV: stop once the interval rules out {' or '.join(ruled_out)}"
    if own["type"] == "posterior":
        text = f"posterior: stop once the chance of {' or of '.join(ruled_out)} is below "
        text += f"{in_words(own['alpha'])}, under the prior {in_words(own['prior'])}"
    if own["affirm"] not in (0, "0 days"):
        wait = _count_or_time(own["affirm"])
        is_forward = own["affirmation"] == "forward"
        text += f", if that {'holds again' if is_forward else 'also held'} {wait} "
        text += "later" if is_forward else "earlier"
    return text


def _sequential_rule(own: dict[str, Any]) -> str:
    parts = []
    if own["efficacy"]:
        shape = (
            f"{in_words(own['spending'])} spending"
            if "spending" in own
            else f"the boundary {in_words(own['boundary'])}"
        )
        if isinstance(own.get("spending"), list):
            shape = spending_in_words(own["spending"], "alpha", own["alpha"])
        shape += but_not_at(own.get("skip_looks"))
        alpha = f", at alpha {own['alpha']:g}" if "alpha" in own else ""
        parts.append(f"stop for efficacy by {shape}{alpha}")
    if "lower" in own:
        parts.append(f"for the lower side {in_words(own['lower'])}")
    if "futility" in own:
        parts.append(f"stop for futility {in_words(own['futility'])}")
    if own.get("scale") == "t":
        parts.append("boundaries on the t scale")
    if own["estimates"]:
        parts.append("estimates that allow for the stop")
    if "planned_outcomes" in own:
        parts.append(f"full information at {own['planned_outcomes']:,} outcomes")
    return f"group sequential: {'; '.join(parts)}"
