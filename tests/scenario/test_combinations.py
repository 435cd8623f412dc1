"""Whatever is put together runs soundly or is refused, and no setting is taken and then ignored."""

import pytest

import trialconduct as tc
from docs.combinations import DESIGNS, methods


def loaded_or_refused(source, settings):
    try:
        return tc.load(source, set=settings, replicates=4)
    except tc.InputError as error:
        problems = error.problems
    assert all(each.key and each.what and each.mend for each in problems)
    return None


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
def test_every_method_in_every_design_keeps_the_books_or_is_refused(design):
    ran = 0
    for method, settings in methods(design):
        if loaded := loaded_or_refused(DESIGNS[design], settings):
            traced, ran = tc.trace(loaded), ran + 1
            events, patients, result = (
                traced.events.event.value_counts(),
                traced.patients,
                traced.result,
            )
            assert events["randomization"] == len(patients) == result.randomized_total[0] <= 60, (
                method
            )
            assert events["final_analysis"] == len(result), method
            if design != "N-of-1":
                gone = events.get("screen_failure", 0) + events.get("turned_away", 0)
                assert events["arrival"] == len(patients) + gone, method
            assert (patients.arrived_day <= patients.randomized_day).all(), method
            assert not (patients.outcome_day < patients.randomized_day).any(), method
            assert not (patients.outcome_day > result.duration_days.max()).any(), method
    assert ran >= 4


WATCHED = {
    "monitor": {
        "type": "group_sequential",
        "alpha": 0.4,
        "spending": "pocock",
        "looks": [8, 14, 20],
    }
}
PROBES = {
    "max_duration": "12 days",
    "costs.per_month": 1,
    "arms.treated.effect": 0.5,
    "arms.treated.weight": 3,
    "arms.treated.opens": "3 days",
    "arms.treated.closes": "6 days",
    "arms.treated.max_patients": 4,
    "arms.treated.eligible": 0.5,
    "arms.control.effect": 0.5,
    "arms.control.weight": 3,
    "arms.control.opens": "3 days",
    "arms.control.max_patients": 4,
    "population.fixed": True,
    "population.sampling": "in_order",
    "population.correlations": [{"between": ["age", "sex"], "r": 0.5}],
    "accrual.process": "even",
    "accrual.holds": [{"from": "2 days", "to": "4 days"}],
    "accrual.max_patients": 9,
    "accrual.unit": "days",
    "enrollment.batch_every": "3 days",
    "enrollment.batch_size": 7,
    "enrollment.screen_failure": 0.3,
    "enrollment.screening_time": "1 day",
    "enrollment.max_open_arms": 1,
    "outcome.delay": "3 days",
    "outcome.entry_lag": "3 days",
    "outcome.dropout": 0.3,
    "outcome.sd": 3,
    "outcome.coefficients.age": 1,
    "outcome.drift": {"type": "linear", "change": 1, "per": "3 days"},
    "outcome.follow_up": "1 day",
    "outcome.max_events": 5,
    "outcome.hazard_of": "uncured",
    "randomizer": "complete",
    "analysis.alternative": "less",
    "analysis.level": 0.6,
    "analysis.adjust_for": ["age"],
    "analysis.strata": ["sex"],
    "analysis.controls": "all",
    "analysis.against": 0.5,
    "analysis.reruns": 99,
    "monitor.planned_outcomes": 200,
    "monitor.futility": {"z": 0.9},
    "monitor.lower": {"spending": {"type": "hwang_shih_decani", "gamma": 8}},
    "monitor.decision_delay": "3 days",
    "monitor.pause": "3 days",
    "monitor.boundary": "pocock",
}


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
def test_a_setting_changes_the_results_or_is_refused_or_noted(design):
    def results(loaded):
        return tc.run(loaded, replicates=14, workers=1).to_dict(), loaded.notes

    source = DESIGNS[design] | WATCHED
    plain, probes = results(tc.load(source)), PROBES | {"monitor.estimates": design != "N-of-1"}
    changed = {key: loaded_or_refused(source, {key: value}) for key, value in probes.items()}
    assert not ", ".join(key for key, each in changed.items() if each and results(each) == plain)


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        (
            {"randomizer": {"type": "minimization", "factors": "sex", "new_arm": "restart"}},
            "new_arm",
        ),
        (
            {
                "randomizer": {
                    "type": "minimization",
                    "factors": "sex",
                    "arm_factors": {"treated": "sex"},
                }
            },
            "factors",
        ),
        (
            {
                "randomizer": {
                    "type": "matching",
                    "covariates": "age",
                    "threshold": "none",
                    "reference": "f",
                }
            },
            "reference",
        ),
        ({"randomizer": {"type": "atkinson", "covariates": "sex", "degree": 2}}, "degree"),
        ({"randomizer": {"type": "response_adaptive", "burn_in": 60}}, "burn_in"),
        (
            {
                "monitor": {
                    "type": "sgpv",
                    "trivial": [-1, 1],
                    "looks": [9],
                    "affirmation": "backward",
                }
            },
            "affirmation",
        ),
        (
            {
                "monitor": {"type": "sgpv", "trivial": [-1, 1], "looks": ["2 years"]},
                "max_duration": "1 year",
            },
            "max_duration",
        ),
        (
            {
                "monitor": {
                    "type": "group_sequential",
                    "looks": [9],
                    "efficacy": False,
                    "futility": {"z": 1},
                    "alpha": 0.1,
                }
            },
            "alpha",
        ),
    ],
)
def test_a_method_s_setting_that_can_do_nothing_is_noted(settings, key):
    assert f"`{key}`" in " ".join(tc.load(DESIGNS["continuous"], set=settings).notes)
