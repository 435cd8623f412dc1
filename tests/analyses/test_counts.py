"""Counts of recurrent events: what is generated, what a look sees, and how it is analyzed."""

import math

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

import trialconduct as tc
from tests.fast.test_equality import assert_same
from tests.helpers import arms, assert_agrees, problems, row, scenario, trace
from tests.strategies import POPULATION
from trialconduct.report.description import description_text
from trialconduct.stats.kernels import compiled
from trialconduct.stats.negative_binomial import rate_ratio
from trialconduct.stats.recurrences import count_quantiles

COUNT = {"type": "count", "rate": "1.2/year", "dispersion": 0.6, "exposure": "1 year"}
UNTIDY = COUNT | {
    "rate": "3/year",
    "coefficients": {"sex": 0.4, "stage": {"late": 0.3}},
    "dropout": {"share": 0.3, "by": "1 year"},
}
SEQUENTIAL = {"type": "group_sequential", "alpha": 0.025}
slow = pytest.mark.slow


def by_statsmodels(y, x, days):
    """The GLM at the dispersion that maximizes its likelihood, which is what `glm.nb` gives."""

    def fit(dispersion):
        family = sm.families.NegativeBinomial(alpha=dispersion) if dispersion else None
        return sm.GLM(y, x, family or sm.families.Poisson(), exposure=days).fit(tol=1e-12)

    best = optimize.minimize_scalar(
        lambda each: -fit(each).llf, bounds=(1e-4, 50), options={"xatol": 1e-7}
    )
    return max(fit(0), fit(best.x), key=lambda each: each.llf)


def ours(y, treated, null=0.0, by_score=False, days=None, terms=None):
    y, treated = np.array(y, float), np.array(treated, float)
    terms = np.empty((len(y), 0)) if terms is None else terms
    days = np.ones(len(y)) if days is None else days
    return compiled(rate_ratio)(terms, treated, y, days, null, by_score)[0]


@slow
@pytest.mark.parametrize(("mean", "dispersion"), [(0.05, 0), (1.2, 0.6), (900, 0), (40, 5)])
def test_a_count_is_the_quantile_of_its_uniform_number(mean, dispersion):
    u = np.random.default_rng(1).random(500)
    size = 1 / (dispersion or 1)
    law = stats.nbinom(size, size / (size + mean)) if dispersion else stats.poisson(mean)
    assert (
        compiled(count_quantiles)(u, np.full(500, float(mean)), float(dispersion)) == law.ppf(u)
    ).all()


@slow
def test_events_in_part_of_the_exposure_are_those_of_a_gamma_poisson_process():
    traced = trace(outcome=COUNT | {"rate": "4/year"}, accrual={"max_patients": 8000})
    start = traced.patients.set_index("patient").randomized_day
    events = traced.events[traced.events.event == "recurrence"]
    quarter = (events.day - events.patient.map(start)) // (365.25 / 4)
    first, last = (
        np.bincount(events.patient[quarter == each].astype(int), minlength=8001)[1:]
        for each in (0, 3)
    )
    for counts in (first, last):
        expected = stats.nbinom(1 / 0.6, 1 / 1.6).pmf(range(6))
        seen = np.bincount(np.minimum(counts, 6))
        assert stats.chisquare(seen, 8000 * np.append(expected, 1 - expected.sum())).pvalue > 1e-4
    products = (first - 1) * (last - 1)  # their covariance is dispersion x mean^2
    assert products.mean() == pytest.approx(0.6, abs=4 * stats.sem(products))


@slow
@pytest.mark.parametrize("seed", range(8))
def test_the_fit_and_the_score_test_agree_with_statsmodels(seed):
    rng = np.random.default_rng(seed)
    size, dispersion = [30, 300][seed % 2], [1e-9, 0.3, 1, 4][seed // 2]
    terms, treated = rng.normal(size=(size, 2)), np.arange(size) % 3 == 0
    days = rng.uniform(1, 400, size)
    means = days / 80 * np.exp(0.4 * terms[:, 0] - 0.3 * treated)
    y = rng.poisson(means * rng.gamma(1 / dispersion, dispersion, size))
    x = np.column_stack([np.ones(size), terms, treated])
    value, se, _, z = ours(y, treated, 0.2, True, days, terms)
    theirs = by_statsmodels(y, x, days)
    assert (value, se) == pytest.approx((theirs.params[-1], theirs.bse[-1]), rel=1e-4)
    null = by_statsmodels(y, x[:, :-1], days * np.exp(0.2 * treated))
    chi_square = null.model.score_test(null.params, exog_extra=x[:, -1:], observed=False)[0]
    assert z**2 == pytest.approx(float(np.squeeze(chi_square)), rel=1e-4)
    assert z * (value - 0.2) > 0


@slow
def test_counts_that_vary_too_little_get_poisson_regression():
    value, se, *_ = ours([2, 2, 3, 2, 1, 1, 1, 2], [0] * 4 + [1] * 4)
    assert (value, se) == pytest.approx((math.log(5 / 9), math.sqrt(1 / 5 + 1 / 9)))


@slow
def test_an_arm_with_no_events_is_tested_by_no_more_than_its_exact_chance():
    treated = [0] * 50 + [1] * 100
    _, se, _, z = ours([1, 1] + [0] * 148, treated)
    assert se == math.inf
    assert stats.norm.cdf(z) == pytest.approx(1 / 9)
    assert ours([1] * 12 + [0] * 138, treated)[3] < -4
    assert ours([12] + [0] * 149, treated)[3] > -1  # one frail patient is no evidence


@slow
@pytest.mark.parametrize("lag", [0, 45])
def test_a_look_sees_the_exposure_and_the_events_so_far_and_nothing_later(lag):
    sections = {
        "arms": arms(0.7),
        "population": POPULATION,
        "accrual": {"max_patients": 300, "process": "poisson"},
        "analysis": {"adjust_for": ["age"], "strata": ["sex"]},
    }
    whole = trace(outcome=UNTIDY, **sections)
    looked = trace(
        outcome=UNTIDY | {"entry_lag": f"{lag} days"},
        monitor={
            "type": "sgpv",
            "trivial": [0.1, 9],
            "stop_for": "not_trivial",
            "looks": ["250 days"],
        },
        **sections,
    )
    seen_until = 250 - lag
    patients = whole.patients[whole.patients.randomized_day < seen_until]
    days = np.minimum(patients.followed_days, seen_until - patients.randomized_day)
    events = whole.events.query(f"event == 'recurrence' and day <= {seen_until}").patient
    y = patients.patient.map(events.value_counts()).fillna(0)
    x = np.column_stack([days**0, patients.age, patients.sex, patients.arm == "treated"])
    theirs, look = by_statsmodels(y.to_numpy(), x, days.to_numpy()), looked.looks.iloc[0]
    assert look.outcomes == 0
    assert (math.log(look.estimate), look.se) == pytest.approx(
        (theirs.params[-1], theirs.bse[-1]), rel=1e-4
    )


@slow
def test_a_dropout_keeps_their_exposure_and_events_and_variants_are_paired():
    def patients(effect=1, **changes):
        sections = {"population": POPULATION, "accrual": {"max_patients": 2000}}
        return trace(arms=arms(effect), outcome=UNTIDY | changes, **sections).patients

    kept, lost, better = patients(dropout=0), patients(), patients(0.5, dropout=0)
    left = lost.outcome.isna()
    assert left.mean() == pytest.approx(0.3, abs=4 * math.sqrt(0.21 / 2000))
    assert (lost.followed_days[left] < 365.25).all()
    assert (lost.events <= kept.events).all()
    assert (lost.events[~left] == kept.outcome[~left]).all()
    share = lost.followed_days[left] / 365.25
    expected, variance = (kept.events[left] * each for each in (share, share * (1 - share)))
    assert lost.events[left].sum() == pytest.approx(expected.sum(), abs=4 * variance.sum() ** 0.5)
    on_control = kept.arm == "control"
    assert (better.events[on_control] == kept.events[on_control]).all()
    assert (better.events <= kept.events).all()
    assert better.events.sum() < kept.events.sum()


@slow
def test_coefficients_and_drift_add_to_the_log_rate():
    outcome = UNTIDY | {"drift": {"type": "step", "at": "2000 days", "change": -0.5}}
    patients = trace(
        arms=arms(0.7), outcome=outcome, population=POPULATION, accrual={"max_patients": 4000}
    ).patients
    columns = [patients.sex, patients.randomized_day >= 2000, patients.arm == "treated"]
    x = np.column_stack([np.ones(4000), patients.stage == "late", *columns])
    fit = by_statsmodels(patients.events.to_numpy(), x, patients.followed_days.to_numpy() / 365.25)
    assert (abs(fit.params - [math.log(3), 0.3, 0.4, -0.5, math.log(0.7)]) < 4 * fit.bse).all()


@slow
@pytest.mark.parametrize(("margin", "test"), [(1, "model"), (1.3, "model"), (1.3, "score")])
def test_the_type_one_error_holds_under_weekly_batches_and_dated_looks(margin, test):
    summary = row(
        2500,
        arms=arms(margin),
        accrual={"max_patients": 300, "process": "poisson"},
        enrollment={"batch_every": "1 week"},
        outcome=COUNT | {"dropout": {"share": 0.2, "by": "1 year"}, "entry_lag": "2 weeks"},
        analysis={"alternative": "less", "margin": margin, "test": test},
        monitor=SEQUENTIAL
        | {"alpha": 0.1, "spending": "pocock", "looks": ["6 months", "10 months", "14 months"]},
    )
    assert_agrees(summary, "reject_at_stop", 0.1)


@slow
@pytest.mark.parametrize("ending", [{}, {"max_duration": "11 months"}], ids=["finished", "cut"])
def test_looks_before_anyone_has_finished_have_the_information_of_their_exposure(ending):
    """Poisson information is in proportion to the exposure, which has a closed form here."""
    source = scenario(
        arms=arms(1),
        accrual={"max_patients": 300},
        outcome=COUNT | {"rate": "10/year", "dispersion": 0},
        monitor=SEQUENTIAL | {"looks": ["150 days", "300 days"], "boundary": "obrien_fleming"},
        **ending,
    )
    whole = 300 * ((11 * 30.4375 - 150) if ending else 365.25)
    fractions = np.array([150**2 / 2, 300**2 / 2]) / whole
    looks = tc.trace(source).looks
    assert list(looks.information) == pytest.approx(fractions, rel=0.15)
    assert looks.upper_bound[1] / looks.upper_bound[0] == pytest.approx(0.5, rel=0.05)


@slow
@pytest.mark.parametrize("analysis", [{"test": "score", "margin": 1.2}, {"strata": ["stage"]}])
def test_the_engines_agree(analysis):
    source = scenario(
        arms=arms(0.5),
        population=POPULATION,
        accrual={"max_patients": 300, "process": "poisson"},
        enrollment={"batch_every": "1 week", "screen_failure": 0.2},
        outcome=UNTIDY | {"entry_lag": {"type": "exponential", "mean": "3 weeks"}},
        analysis=analysis,
        monitor=SEQUENTIAL | {"looks": ["2 weeks", "9 months", 60], "decision_delay": "1 month"},
    )
    assert assert_same(source, 20).stopped_early.mean() > 0


@slow
def test_check_restates_the_effect_and_the_dispersion():
    text = " ".join(description_text(tc.load(scenario(arms=arms(0.7), outcome=COUNT))).split())
    assert "a mean of 1.2 events in 1 year becomes 0.84" in text
    assert f"variance of 2.06, and {stats.nbinom(1 / 0.6, 1 / 1.72).pmf(0):.1%} of them" in text
    assert "lower is better" in text


@slow
@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ({"rate": 1.2}, "outcome.rate", "1.2/year"),
        ({"rate": 0}, "outcome.rate", "nobody"),
        ({"rate": "5/day"}, "outcome.rate", "check the units"),
        ({"dispersion": -1}, "outcome.dispersion", "at least 0"),
        ({"exposure": None}, "outcome.exposure", "missing"),
        ({"dropout": 0.1}, "outcome.dropout", "share: 0.1, by"),
        ({"column": "events"}, "outcome.column", "from a file"),
        ({"coefficients": {"age": 0.1}}, "outcome.coefficients", "log rate"),
        ({"drift": {"type": "linear", "change": 1, "per": "1 day"}}, "outcome.drift", "log rate"),
    ],
)
def test_bad_input_is_refused_with_the_mend(changes, key, words):
    assert words in problems(outcome=COUNT | changes, population=POPULATION)[key]


@slow
def test_a_small_trial_is_warned_off_the_wald_test():
    def is_warned(**sections):
        return "Wald" in " ".join(tc.load(scenario(outcome=COUNT, **sections)).notes)

    assert is_warned()
    assert not is_warned(analysis={"test": "score"})
    assert not is_warned(accrual={"max_patients": 200})


def test_a_count_needs_a_control():
    refused = problems(outcome=COUNT, arms={"drug": {}}, analysis={"against": 1})
    assert "needs a control" in refused["outcome.type"]


def test_counts_are_not_read_from_a_log(tmp_path):
    (log := tmp_path / "log.csv").write_text("day,events\n2026-01-05,2\n2026-01-09,0\n")
    refused = problems(
        outcome=COUNT, so_far={"file": str(log), "dates": "day", "outcome": "events"}
    )
    assert "cannot be read from a log" in refused["so_far.outcome"]


@slow
def test_a_randomization_test_finds_fewer_events_as_often_as_the_model_does():
    sections = {"arms": arms(0.5), "outcome": COUNT, "accrual": {"max_patients": 100}}
    modelled = row(2000, analysis={"test": "score"}, **sections)
    rerun = row(150, analysis={"test": "randomization", "reruns": 199}, **sections)
    assert_agrees(rerun, "benefit", modelled["benefit"])
