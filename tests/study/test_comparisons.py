import numpy as np
import pytest
from scipy import stats

import trialconduct as tc
from tests.helpers import arms, problems, run, scenario
from trialconduct.study.comparisons import paired_difference

SITES = {"rate": None, "process": "poisson", "sites": {"all": {"count": 4, "rate": "2/week"}}}


def test_a_delay_of_every_site_costs_exactly_that_delay_and_its_price():
    results = run(
        200,
        arms=arms(0.5),
        accrual=SITES,
        costs={"per_patient": 10, "per_site": 100, "per_month": 30_437.5, "currency": "EUR"},
        what_if={"accrual.sites.all.opens": [0, "3 weeks"]},
    )
    (change,) = results.comparisons.to_dict("records")
    assert (change["variant"], change["against"], change["reject"]) == (2, 1, 0)
    assert (change["duration_days"], change["cost"]) == pytest.approx((21, 21_000))
    assert change["duration_days_mcse"] < 1e-6 < results.summary.duration_days_mcse[0]
    rows = results.replicates
    np.testing.assert_allclose(rows.cost, 400 + 400 + 1000 * rows.duration_days)
    said = " ".join(str(results).split())
    assert "3 weeks longer; costs 21,000 EUR more; no clear change in size or power" in said


def test_the_error_is_that_of_the_paired_t_test_and_a_reference_is_the_baseline():
    source = scenario(
        arms=arms(0.5),
        what_if={"accrual.max_patients": [30, 40]},
        reference={"accrual.max_patients": 30},
    )
    results = tc.run(source, replicates=300, workers=1)
    small, large = (rows.reject.astype(float) for _, rows in results.replicates.groupby("variant"))
    (change,) = results.comparisons.to_dict("records")
    assert change["against"] == 1
    assert change["reject"] / change["reject_mcse"] == pytest.approx(
        stats.ttest_rel(large, small)[0]
    )


def test_a_measure_that_applies_to_some_replicates_has_the_error_that_repeats_show():
    rng = np.random.default_rng(1)
    shared = rng.normal(size=(2000, 200))
    ours, theirs = (np.where(rng.random(shared.shape) < 0.8, shared + k, np.nan) for k in (1, 0))
    found, errors = np.array(list(map(paired_difference, ours, theirs))).T
    assert errors.mean() == pytest.approx(found.std(), rel=4 / np.sqrt(2 * 2000))


def test_a_platform_pays_for_its_months_once():
    late = arms() | {"third": {"opens": "10 days"}, "treated": {"closes": "20 days"}}
    assert set(run(3, arms=late, costs={"per_month": 30.4375}).replicates.cost.round(6)) == {40}
    assert "costs" in problems(costs={"currency": "EUR"})
