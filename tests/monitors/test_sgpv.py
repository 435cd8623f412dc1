import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks.references import sgpv as reference
from tests.helpers import SGPV, arms, problems, row, run, trace


@pytest.mark.parametrize("case", ["no_lag", "lag_middle", "backward", "two_sided"])
def test_reference_figures(case):
    figures = list(reference.figures(2000, workers=1, cases=[case]))
    assert len(figures) == 8
    assert [figure for figure in figures if not figure.agrees] == []


def alerts_on_first(patients, n, trivial, meaningful):
    first = patients.head(n) if n > 0 else patients.head(0)
    treated, control = (first.outcome[first.arm == arm] for arm in ("treated", "control"))
    if min(len(treated), len(control)) < 1 or len(first) < 3:
        return set()
    low, high = stats.ttest_ind(treated, control).confidence_interval()
    found = {"not trivial"} if low > trivial or high < -trivial else set()
    return found | ({"not meaningful"} if -meaningful < low and high < meaningful else set())


@pytest.mark.slow
@given(
    replicate=st.integers(1, 1000),
    effect=st.sampled_from([0, 0.5, -1]),
    first=st.integers(4, 12),
    every=st.integers(1, 7),
    affirm=st.integers(0, 9),
    forward=st.booleans(),
)
def test_the_stop_is_where_a_search_of_the_finished_trial_finds_it(
    replicate, effect, first, every, affirm, forward
):
    sections = {"arms": arms(effect), "accrual": {"max_patients": 60}}
    patients = trace(replicate, **sections).patients
    expected = 60
    for n in range(first, 61, every):
        other = n + affirm if forward else n - affirm
        both = (alerts_on_first(patients, each, 0.1, 0.9) for each in (n, other))
        if other <= 60 and set.intersection(*both):
            expected = max(n, other)
            break
    monitor = {
        "type": "sgpv",
        "trivial": [-0.1, 0.1],
        "meaningful": [-0.9, 0.9],
        "looks": {"first": first, "every": every},
        "affirm": affirm,
        "affirmation": "forward" if forward else "backward",
    }
    assert trace(replicate, monitor=monitor, **sections).result.outcomes_at_stop[0] == expected


@pytest.mark.parametrize("affirmation", ["forward", "backward"])
def test_at_one_outcome_a_day_days_and_counts_agree(affirmation):
    def stops(looks, affirm):
        monitor = SGPV | {"looks": looks, "affirm": affirm, "affirmation": affirmation}
        sections = {"arms": arms(0.8), "accrual": {"max_patients": 150}, "monitor": monitor}
        return run(40, **sections).replicates.outcomes_at_stop.tolist()

    by_count = stops({"first": 10, "every": 7}, 5)
    assert stops({"first": "10 days", "every": "1 week"}, "5 days") == by_count
    assert len(set(by_count)) > 5


def test_lower_is_better_mirrors_the_regions():
    monitor = {"type": "sgpv", "trivial": -0.15, "meaningful": -0.5, "looks": {"every": 10}}
    sections = {"monitor": monitor, "analysis": {"alternative": "less"}}
    helps, harms = (row(20, arms=arms(effect), **sections) for effect in (-5, 5))
    assert (helps["not_trivial"], helps["not_meaningful"], helps["reject"]) == (1, 0, 1)
    assert (harms["not_trivial"], harms["not_meaningful"], harms["reject"]) == (0, 1, 0)


def test_a_rope_alone_stops_when_the_interval_is_inside_it():
    monitor = {"type": "sgpv", "trivial": [-0.6, 0.6], "looks": {"first": 20, "every": 5}}
    traced = trace(accrual={"max_patients": "unlimited"}, monitor=monitor)
    *earlier, last = traced.looks.p_trivial
    assert last == pytest.approx(1)
    assert all(0 < p < 1 for p in earlier)
    assert traced.result.not_meaningful[0]


@pytest.mark.parametrize(
    ("sections", "sd", "share"),
    [
        ({}, 1, 0.5),
        ({"outcome": {"sd": 2}, "arms": arms(weight=2)}, 2, 1 / 3),
    ],
)
def test_the_wait_may_be_an_interval_width(sections, sd, share):
    n = np.arange(3, 999)
    widths = 2 * stats.t.ppf(0.975, n - 2) * sd / np.sqrt(n * share * (1 - share))
    monitor = SGPV | {"looks": {"first": {"interval_width": 0.8}, "every": 10}}
    looks = trace(accrual={"max_patients": 999}, monitor=monitor, **sections).looks
    assert looks.outcomes[0] == n[widths <= 0.8][0]


@pytest.mark.parametrize(("adjust_for", "variance"), [([], 2), (["x"], 1)])
def test_the_width_allows_for_covariates_that_the_analysis_leaves_out(adjust_for, variance):
    looks = trace(
        population={"covariates": {"x": {"type": "normal"}}},
        outcome={"coefficients": {"x": 1}},
        analysis={"adjust_for": adjust_for},
        accrual={"max_patients": 400},
        monitor=SGPV | {"looks": {"first": {"interval_width": 0.8}}},
    ).looks
    assert looks.outcomes[0] == pytest.approx(4 * variance * (2 * 1.96 / 0.8) ** 2 + 2.5, abs=2)


def test_false_conclusions_are_shares_of_those_conclusions():
    results = run(
        400,
        arms=arms({"type": "normal", "mean": 0.3, "sd": 0.4}),
        analysis={"alternative": "greater", "level": 0.6},
        monitor={"type": "sgpv", "trivial": 0.15, "meaningful": 0.5, "looks": {"every": 6}},
    )
    rows, summary = results.replicates, results.summary.iloc[0]
    assert 0 < summary.false_discovery == (rows.true_effect[rows.not_trivial] <= 0.15).mean()
    assert 0 < summary.false_confirmation == (rows.true_effect[rows.not_meaningful] >= 0.5).mean()
    assert rows.error.tolist() == pytest.approx(rows.estimate - rows.true_effect)


@pytest.mark.parametrize(
    ("alternative", "trivial", "meaningful", "key", "words"),
    [
        ("less", 0.15, -0.5, "trivial", "write -0.15"),
        ("greater", 0.15, -0.5, "meaningful", "write 0.5"),
        ("greater", 0.5, 0.15, "meaningful", "overlaps"),
        ("two_sided", -0.15, -0.5, "trivial", "set it to less"),
        ("two_sided", [0.1, 0.2], None, "trivial", "surround"),
        ("two_sided", [-0.2, 0.2], [-0.1, 0.5], "meaningful", "overlaps"),
        ("two_sided", [-0.2, 0.2], 0.5, "meaningful", "form"),
    ],
)
def test_misplaced_regions_are_refused(alternative, trivial, meaningful, key, words):
    monitor = {"type": "sgpv", "trivial": trivial, "meaningful": meaningful, "looks": [10]}
    found = problems(analysis={"alternative": alternative}, monitor=monitor)
    assert list(found) == [f"monitor.{key}"]
    assert words in found[f"monitor.{key}"]
