"""Response-adaptive chances that are held between updates."""

import pytest
from scipy import stats

import trialconduct as tc
from tests.helpers import arms, scenario, trace
from trialconduct.randomizers.response_adaptive import ResponseAdaptive, ResponseAdaptiveSettings

ADAPTIVE = {"type": "response_adaptive", "burn_in": 2, "tempering": 1, "floor": 0}


@pytest.mark.parametrize(
    ("every", "known_by"),
    [
        (15, lambda day: 15 * ((day - 4) // 15)),
        ("10 days", lambda day: max(10 * (day // 10) - 4, 0)),
    ],
)
def test_chances_are_thompsons_on_the_outcomes_that_the_last_update_had(every, known_by):
    given = []

    class Watched(ResponseAdaptive):
        name = "watched"
        settings: ResponseAdaptiveSettings

        def assign(self, patient, arms, view):
            given.append(super().assign(patient, arms, view)[1])
            return super().assign(patient, arms, view)

    randomizer = ADAPTIVE | {"type": "watched", "update_every": every}
    patients = trace(
        plugins=[Watched], randomizer=randomizer, outcome={"delay": "3.5 days"}
    ).patients
    for day, chance in enumerate(given, 1):
        seen = patients[: max(known_by(day), 0)]
        samples = [seen.outcome[seen.arm == arm] for arm in ("treated", "control")]
        is_adapting = min(map(len, samples)) >= 2
        expected = stats.norm.cdf(stats.ttest_ind(*samples).statistic) if is_adapting else 0.5
        assert chance == pytest.approx(expected, abs=1e-3)
    assert len(set(given)) > 2


def test_an_update_after_each_outcome_is_the_default_for_a_measurement():
    each, usual = (
        trace(arms=arms(1), randomizer=ADAPTIVE | more).patients
        for more in ({"update_every": 1}, {})
    )
    assert list(each.arm) == list(usual.arm)


def test_a_schedule_that_the_trial_never_reaches_gets_a_note():
    notes = tc.load(scenario(randomizer=ADAPTIVE | {"update_every": 40})).notes
    assert any("`update_every`, so it never adapts" in note for note in notes)
