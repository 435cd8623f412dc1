"""Looks as protocols word them, held against the trace's own table of patients."""

import numpy as np
import pytest

import trialconduct as tc
from tests.fast.test_equality import assert_same
from tests.forecasting.test_so_far import LOG, under_way
from tests.forecasting.test_so_far import SURVIVAL as RUNNING
from tests.helpers import SGPV, NeverStop, arms, assert_agrees, problems, row, run, scenario, trace
from tests.operations.cases import refusal
from tests.strategies import POPULATION
from trialconduct.scenario.planning import look_pilots, pilots

WOMEN = {"where": {"sex": 1}}
SURVIVAL = {"type": "survival", "median": "20 days"}
GS = {"type": "group_sequential", "alpha": 1e-6}
PLATFORM = {"control": {}, "a": {}, "b": {"opens": "10 days"}}


@pytest.fixture
def _few_pilots(monkeypatch):
    monkeypatch.setattr(look_pilots, "PILOT_REPLICATES", 10)
    monkeypatch.setattr(pilots, "_pilots", {})


def watched(looks, **sections):
    """A patient a day from day 1, 40 in all, whose outcomes take 30 days unless `sections` say."""
    sections = {"population": POPULATION, "outcome": {"delay": "30 days"}} | sections
    return trace(plugins=[NeverStop], monitor={"type": "never", "looks": looks}, **sections)


def notes(**sections):
    return " ".join(tc.load(scenario(population=POPULATION, **sections)).notes)


@pytest.mark.usefixtures("_few_pilots")
class TestWhenTheyCome:
    @pytest.mark.parametrize(
        ("look", "day"),
        [
            ({"count": 5}, 35),
            ({"date": "33 days"}, 33),
            ({"after_patients": 30, "delay": "1 week"}, 37),
            ({"after_patients": 30}, 30),
            ({"follow_up": "1 week"}, 47),
            ({"count": 5, "not_before": "50 days"}, 50),
            ({"count": 5, "not_before": "20 days", "not_after": "60 days"}, 35),
            ({"count": 30, "not_after": "50 days"}, 50),
            ({"count": 5, "not_before": {"follow_up": "9 days"}}, 49),
            (
                {"count": 5, "not_before": ["44 days", {"after_patients": 38, "delay": "1 week"}]},
                45,
            ),
            ({"count": 30, "not_after": {"follow_up": "2 days"}}, 42),
            ({"count": 5, "not_before": {"follow_up": "9 days"}, "not_after": "45 days"}, 45),
            ({"count": 5, "after_patients": 38}, 35),
            ({"count": 5, "after_patients": 38, "whichever": "last"}, 38),
        ],
    )
    def test_on_an_even_calendar(self, look, day):
        assert watched([look]).looks.day.tolist() == [day]

    def test_steps_count_from_a_first_look_that_has_a_rule(self):
        looks = watched({"first": {"count": 5, "not_before": "42 days"}, "every": 10}).looks
        assert looks.outcomes.tolist() == [12, 22, 32]

    def test_events_in_a_subgroup(self):
        where = {"age": {"at_least": 55}, "stage": ["early", "mid"]}
        traced = watched([{"count": n, "where": where} for n in (3, 9)], outcome=SURVIVAL)
        days = traced.patients.query("age >= 55 and stage != 'late'").outcome_day.sort_values()
        assert traced.looks.day.tolist() == days.iloc[[2, 8]].tolist()
        assert traced.looks.outcomes.iloc[1] > 9

    def test_events_over_all_arms_bring_every_arm_s_look_at_once(self):
        traced = watched([{"count": 20, "over": "all_arms"}], arms=PLATFORM, outcome=SURVIVAL)
        assert traced.looks.day.tolist() == [traced.patients.outcome_day.nsmallest(20).max()] * 2

    def test_patients_count_by_comparison_unless_over_all_arms(self):
        look = {"after_patients": 12}
        assert watched([look | {"over": "all_arms"}], arms=PLATFORM).looks.day.tolist() == [12, 12]
        traced = watched([look], arms=PLATFORM)
        own = traced.patients.query("arm != 'a' and randomized_day >= 10").randomized_day
        assert traced.looks.query("arm == 'b'").day.tolist() == [own.iloc[11]]

    def test_a_look_waits_for_its_data_cut_but_the_final_one_does_not(self):
        looks = [{"after_patients": 13}, {"after_patients": 33, "delay": "1 day"}]
        monitor = GS | {"looks": looks, "last_look": "final", "meetings": {"every": "10 days"}}
        found = trace(monitor=monitor, outcome=SURVIVAL).result.iloc[0]
        assert (found["look_1_day"], found["look_2_day"], found["duration_days"]) == (20, 34, 34)

    def test_a_pause_ends_at_a_final_look_whose_date_is_settled_meanwhile(self):
        looks = [4, {"count": 5, "not_before": {"follow_up": "3 days"}}]
        monitor = GS | {"looks": looks, "last_look": "final", "pause": True, "alpha": 0.4}
        monitor |= {"spending": "pocock", "decision_delay": "1 week"}
        sections = {"arms": arms(50), "outcome": {"delay": "30 days"}}
        assert trace(monitor=monitor, **sections).looks.day.tolist() == [34, 43]
        looks[1] = {"count": 9, **WOMEN}
        traced = trace(monitor=monitor, population=POPULATION, **sections)
        ninth = traced.patients.query("sex == 1").outcome_day.iloc[8]
        assert traced.looks.day.tolist() == [34, ninth]

    def test_a_count_that_never_comes_ends_with_the_last_event_and_is_reported(self):
        monitor = GS | {"looks": [{"count": 35, **WOMEN}]}
        sections = {"monitor": monitor, "outcome": SURVIVAL | {"cure_fraction": 0.3}}
        assert "hardly any" in notes(**sections)
        found = trace(population=POPULATION, **sections).result.iloc[0]
        assert found["target_missed"] == 1
        assert found["duration_days"] < 365

    def test_the_findings_name_no_event_target_that_the_trial_lacks(self):
        monitor = GS | {"looks": [{"count": 35, "not_after": "3 weeks"}]}
        source = scenario(monitor=monitor, outcome=SURVIVAL, start="2027-01-04")
        findings = str(tc.run(source, replicates=3, workers=1, engine="events"))
        assert "last patient" in findings.lower()
        assert "comes around" not in findings

    def test_an_arm_that_opens_after_the_platform_s_final_count_ends_at_once(self):
        platform = {"control": {}, "a": {}, "b": {"opens": {"after_closing": "a"}}}
        monitor = GS | {"looks": [{"count": 9, "over": "all_arms"}], "planned_outcomes": 9}
        found = run(1, arms=platform, monitor=monitor, accrual={"max_patients": None}).replicates
        assert found.duration_days.tolist() == [9, 9]

    def test_a_trial_under_way_counts_its_past_and_must_have_a_future(self):
        def until(count):
            monitor = GS | {"looks": [{"count": count, "where": {"sex": 1}}], "last_look": "final"}
            source = RUNNING | {
                "population": {"covariates": {"sex": {"type": "bernoulli", "p": 0.5}}}
            }
            return under_way(source | {"monitor": monitor}, LOG.assign(sex=LOG.patient % 2))

        so_far = LOG.event[LOG.patient % 2 == 1].sum()
        assert "over by the cut" in refusal(until(so_far))
        traced = tc.trace(until(so_far + 1))
        later = traced.patients.query("sex == 1 and outcome_day >= 151").outcome_day
        assert traced.looks.day.tolist() == [later.min()]

    def test_notes(self):
        late = {"count": 10, "not_before": "2 years"}
        cut_short = SURVIVAL | {"max_events": 20}
        assert "hardly any" in notes(monitor=GS | {"looks": [late]}, outcome=cut_short)
        swapped = GS | {"looks": [{"after_patients": 30}, {"count": 4, **WOMEN}]}
        assert "no later than the one before" in notes(monitor=swapped)
        assert "classical" in notes(monitor=swapped | {"boundary": "pocock", "looks": [5, late]})
        assert "one experimental" in notes(
            monitor=GS | {"looks": [{"count": 9, "over": "all_arms"}]}
        )
        lone = GS | {"looks": [{"count": 5, **WOMEN}], "last_look": "final"}
        assert "look" not in notes(monitor=lone, outcome=SURVIVAL)
        assert "counts all" in notes(monitor=lone | {"planned_outcomes": 5})


@pytest.mark.parametrize(
    ("looks", "key", "says"),
    [
        ([{"count": 5, "not_before": "2 years", "not_after": "1 year"}], "0.not_before", "earlier"),
        (
            [{"count": 5, "not_before": {"follow_up": "2 years"}, "not_after": "1 year"}],
            "0.not_before",
            "earlier",
        ),
        ([{"date": "1 year", "not_after": "1 month"}], "0.not_after", "takes the place"),
        ([{"after_patients": 41}], "0.after_patients", "at most 40"),
        ([{"count": 5, "not_before": {"after_patients": 41}}], "0.not_before.after_patients", "40"),
        ([{"count": 41, **WOMEN}], "0.count", "at most 40"),
        ([{"count": 5, "where": {"age": {"above": 500}}}], "0.where", "nobody"),
        ([{"count": 5, "where": {"stage": "lat"}}], "0.where.stage", "late"),
        ([{"count": 5, "where": {"sax": 1}}], "0.where.sax", "sex"),
        ([{"count": 5, "where": {"lab": {"above": 0}}}], "0.where.lab", "come late"),
        ([{"after_patients": 5, **WOMEN}], "0.where", "add `count`"),
        ([{"count": 5, "delay": "1 day"}], "0.delay", "after_patients"),
        ([{"count": 5, "whichever": "last"}], "0.whichever", "only one"),
        ([{"not_before": "1 year"}], "0", "`count`"),
        ([{"count": 9, **WOMEN}, {"count": 5, **WOMEN}], "1", "in order"),
        ([{"after_patients": 9, "delay": "1 day"}, {"after_patients": 9}], "1", "in order"),
        ({"count": 5, **WOMEN}, "", "in a list"),
        ({"first": {"count": 5, **WOMEN}, "every": 5}, "every", "other outcomes"),
        ({"first": {"after_patients": 41}}, "first.after_patients", "at most 40"),
        ({"first": {"after_patients": "x"}}, "first.after_patients", "not a number"),
    ],
)
def test_what_is_refused(looks, key, says):
    lab = {"lab": {"type": "normal", "available_after": "1 week"}}
    population = {"covariates": POPULATION["covariates"] | lab}
    found = problems(population=population, monitor=SGPV | {"looks": looks})
    assert says in found[f"monitor.looks.{key}".rstrip(".")]


def test_a_trial_with_no_cap_cannot_wait_for_what_would_never_end_it():
    uncapped = {"accrual": {"max_patients": None}, "population": POPULATION}
    found = problems(monitor=GS | {"looks": [{"follow_up": "1 year"}]}, **uncapped)
    assert "no last patient" in found["monitor.looks.0.follow_up"]
    men_only = arms(eligible={"sex": 0})
    found = problems(arms=men_only, monitor=GS | {"looks": [{"count": 5, **WOMEN}]}, **uncapped)
    assert "eligible for 'treated'" in found["monitor.looks.0.where"]


FEW_EVENTS = {"accrual": {"max_patients": 12}, "outcome": SURVIVAL | {"cure_fraction": 0.6}}
MEETINGS = {"meetings": {"every": "3 weeks"}, "data_cut": "2 days"}
CASES = {
    "the last event sets a date to wait for": (
        GS | {"looks": [{"count": 2, **WOMEN, "not_before": "1 year"}]},
        FEW_EVENTS,
    ),
    "the last event brings a date forward": (
        SGPV
        | {"trivial": [0.9, 1.1], "meaningful": [0.1, 9], "affirm": "5 days"}
        | {"looks": [{"count": 2, **WOMEN, "not_after": "1 year"}]},
        FEW_EVENTS,
    ),
    "more patients than are laid out at first, and meetings": (
        GS
        | MEETINGS
        | {"looks": [{"after_patients": 250, "delay": "9 days"}, {"count": 110, **WOMEN}]},
        {"accrual": {"max_patients": None, "process": "poisson"}, "outcome": SURVIVAL},
    ),
    "the time limit is no last patient": (
        GS | {"looks": [{"count": 30, "not_after": {"follow_up": 0}}]},
        {"max_duration": "20.5 days"},
    ),
    "screening, batches, and patients who run out": (
        GS
        | {"looks": [{"after_patients": 15}, {"count": 3, "not_before": {"follow_up": "2 days"}}]},
        {
            "accrual": {"rate": [{"from": 0, "rate": "1/day"}, {"from": "3 weeks", "rate": 0}]},
            "enrollment": {"batch_size": 4, "screen_failure": 0.3, "screening_time": "3 days"},
            "outcome": SURVIVAL,
        },
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_engines_agree(case):
    monitor, sections = CASES[case]
    assert_same(scenario(monitor=monitor, population=POPULATION, **sections), 40)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_pilots_laid_out_as_arrays_are_those_of_the_event_engine(case, monkeypatch):
    def foreseen():
        monkeypatch.setattr(pilots, "_pilots", {})
        monitor, sections = CASES[case]
        loaded = tc.load(scenario(monitor=monitor, population=POPULATION, **sections))
        return loaded.usual.plan.monitors[0].foreseen

    laid_out = foreseen()
    monkeypatch.setattr(look_pilots, "can_be_laid_out", lambda plan: False)
    assert laid_out == foreseen()


@pytest.mark.slow
def test_the_day_and_the_events_are_those_of_a_simulation_with_no_clock():
    rng, shape = np.random.default_rng(1), (20_000, 120)
    entry = rng.exponential(1, shape).cumsum(axis=1)
    events = entry + rng.exponential(60 / np.log(2), shape)
    of_women = np.sort(np.where(rng.random(shape) < 0.4, events, np.inf))
    day = np.minimum(np.maximum(of_women[:, 24], entry[:, 99] + 30), 150)
    look = {"count": 25, **WOMEN, "not_after": "150 days"}
    look["not_before"] = {"after_patients": 100, "delay": "30 days"}
    source = scenario(
        population=POPULATION,
        accrual={"max_patients": 120, "process": "poisson"},
        outcome=SURVIVAL | {"median": "60 days"},
        monitor=GS | {"looks": [look]},
    )
    (found,) = tc.run(source, replicates=2000, workers=1).to_dict()["rows"]
    assert_agrees(found, "duration_days", day.mean())
    assert_agrees(found, "outcomes_at_stop", (events <= day[:, None]).sum(axis=1).mean())
    assert_agrees(found, "target_missed", (of_women[:, 24] > 150).mean())


@pytest.mark.slow
def test_spending_keeps_the_type_1_error_when_a_subgroup_times_the_looks():
    looks = [{"count": count, **WOMEN} for count in (20, 40, 60)]
    found = row(
        8000,
        population=POPULATION,
        accrual={"max_patients": 250, "process": "poisson"},
        outcome=SURVIVAL | {"median": "100 days"},
        monitor=GS | {"looks": looks, "alpha": 0.2, "spending": "pocock"},
    )
    assert_agrees(found, "reject", 0.2)
