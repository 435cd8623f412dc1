import numpy as np
import pytest
from scipy import stats

from tests.helpers import arms, assert_agrees, problems, row, trace
from tests.strategies import POPULATION

N = 20_000
MANY = {"max_patients": N, "rate": "100/day"}


def correlated(*pairs):
    covariates = POPULATION["covariates"] | {"rare": {"type": "bernoulli", "p": 0.1}}
    correlations = [{"between": [first, second], "r": r} for first, second, r in pairs]
    return {"covariates": covariates, "correlations": correlations}


def test_covariates_keep_their_margins_and_get_the_correlations_asked():
    pairs = [("age", "sex", 0.4), ("sex", "stage", -0.3), ("rare", "sex", 0.2)]
    patients = trace(population=correlated(*pairs), accrual=MANY).patients
    assert stats.kstest(patients.age, stats.norm(60, 10).cdf)[1] > 1e-3
    patients["stage"] = patients.stage.map({"early": 0, "mid": 1, "late": 2})
    assert stats.chisquare(np.bincount(patients.stage), [0.5 * N, 0.3 * N, 0.2 * N])[1] > 1e-3
    for first, second, r in [*pairs, ("age", "stage", 0)]:
        assert patients[first].corr(patients[second]) == pytest.approx(r, abs=4 / N**0.5)


def test_impossible_correlations_are_refused_with_the_range():
    # Of shares 0.1 and 0.4, the most is sqrt(0.1 * 0.6 / (0.9 * 0.4)).
    found = problems(population=correlated(("rare", "sex", 0.6)))
    assert "between -0.272 and 0.408" in found["population.correlations.0"]
    found = problems(population=correlated(("age", "sex", 0.75), ("age", "stage", 0.8)))
    assert "cannot all hold" in found["population.correlations"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("noise", "standard", "sign"),
    [
        ("normal", stats.norm(), 1),
        ({"type": "skewed", "skewness": 2}, stats.expon(loc=-1), 1),
        ({"type": "skewed", "skewness": -1}, stats.pearson3(1), -1),
        ({"type": "heavy_tailed", "df": 3}, stats.t(3, scale=3**-0.5), 1),
    ],
)
def test_the_outcome_is_its_linear_part_plus_noise_of_the_given_sd(noise, standard, sign):
    outcome = {"mean": 5, "sd": 2, "noise": noise, "coefficients": {"age": 1, "stage": {"mid": 3}}}
    p = trace(arms=arms(-4), population=POPULATION, accrual=MANY, outcome=outcome).patients
    residual = p.outcome - (5 + p.age + 3 * (p.stage == "mid") - 4 * (p.arm == "treated"))
    assert stats.kstest(sign * residual / 2, standard.cdf)[1] > 1e-3


@pytest.mark.parametrize(
    ("delay", "expected"),
    [
        ({"type": "uniform", "min": "1 week", "max": "3 weeks"}, stats.uniform(7, 14)),
        ({"type": "exponential", "mean": "1 week"}, stats.expon(scale=7)),
        ({"type": "gamma", "mean": "8 days", "sd": "4 days"}, stats.gamma(4, scale=2)),
        ({"type": "normal", "mean": "30 days", "sd": "2 days"}, stats.norm(30, 2)),
        (
            {"type": "lognormal", "mean": "4 days", "sd": "3 days"},
            stats.lognorm(np.log(25 / 16) ** 0.5, scale=16 / 5),
        ),
    ],
)
def test_drawn_delays_follow_their_distribution(delay, expected):
    patients = trace(accrual={"max_patients": 4000}, outcome={"delay": delay}).patients
    assert stats.kstest(patients.outcome_day - patients.randomized_day, expected.cdf)[1] > 1e-3


@pytest.mark.parametrize(
    ("effect", "mean"),
    [
        ({"type": "normal", "mean": 1, "sd": 2}, 1),
        ({"type": "uniform", "min": -1, "max": 2}, 0.5),
        ({"type": "discrete", "values": [0, 10], "p": [0.8, 0.2]}, 2),
    ],
)
def test_a_drawn_effect_is_the_truth_of_its_own_replicate(effect, mean):
    summary = row(400, arms=arms(effect))
    assert_agrees(summary, "true_effect", mean)
    assert_agrees(summary, "mse", 0.1)
