import pytest

import trialconduct as tc
from tests.browser import fits
from tests.helpers import ROOT, arms, scenario
from tests.teaching.pages import cells, data_of, start
from trialconduct.teaching.committee import committee_deck

MONITOR = {
    "type": "group_sequential",
    "spending": "pocock",
    "looks": [20, 40, 60],
    "decision_delay": "4 days",
}


def small(effect=0.8, monitor=MONITOR):
    return scenario(
        arms=arms(effect),
        accrual={"max_patients": 60},
        outcome={"delay": "10 days"},
        analysis={"alternative": "greater"},
        monitor=monitor,
    )


class StopsAt(tc.Monitor):
    """A student's stop, written as any user would."""

    class Settings(tc.MonitorSettings):
        outcomes: int

    name = "stops_at"
    settings: Settings

    def decide(self, look, view):
        return tc.Stop("chosen") if look.outcomes >= self.settings.outcomes else None


def stopped_at(outcomes, effect, replicate):
    monitor = {key: MONITOR[key] for key in ("looks", "decision_delay")}
    stopping = small(effect, monitor | {"type": "stops_at", "outcomes": outcomes})
    return tc.trace(stopping, replicate=replicate, plugins=[StopsAt]).result.iloc[0]


def test_a_stop_brings_the_delay_and_the_overrun_that_the_calendar_implies():
    (trial,) = committee_deck(tc.load(small()), 1).trials
    first, ending = trial.meetings[0], trial.if_stopped[0]
    # One patient a day: the 20th outcome comes on day 30, and the stop takes effect on day 34.
    assert [each.look.outcomes for each in trial.meetings] == [20, 40]
    assert (first.look.day, sum(arm.pending for arm in first.arms)) == (30, 10)
    assert (ending.patients, ending.final.outcomes, ending.final.day) == (34, 34, 44)
    assert (trial.if_never_stopped.stop, trial.if_never_stopped.patients) == (None, 60)


def test_going_on_to_the_end_faces_the_monitor_s_own_final_bar():
    trials = committee_deck(tc.load(small(0.5)), 60).trials
    bar = tc.trace(small(0)).looks["upper_bound"].iloc[-1]
    endings = [each.if_never_stopped for each in trials]
    assert any(2.01 < each.final.estimate.z < bar for each in endings)
    assert [each.finds_benefit for each in endings] == [e.final.estimate.z > bar for e in endings]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "arm", "effects"),
    [
        ("changing_its_mind", "drug", (0, 0.5)),
        ("cancer_events", "new", (1, 0.7)),
        ("arthritis", "drug", (0, 1.67)),
        ("forty_sites", "drug", (0, 0.3)),
        ("diabetes_texts", "texts", (0, -0.5)),
    ],
)
def test_bundled_scenarios_give_the_engine_s_trials(name, arm, effects):
    loaded = tc.load(ROOT / f"scenarios/{name}.yaml")
    for trial in committee_deck(loaded, 6).trials:
        effect = effects[1 - trial.replicate % 2]
        traced = tc.trace(
            loaded.usual.data, replicate=trial.replicate, set={f"arms.{arm}.effect": effect}
        )
        row, monitor = traced.result.iloc[0], trial.by_monitor
        assert (monitor.patients, monitor.final.day) == (row.randomized_total, row.duration_days)
        assert monitor.finds_benefit == row.reject_at_stop
        assert 0 < len(trial.meetings) <= 5
        assert [each.stop for each in trial.if_stopped] == [each.look for each in trial.meetings]
        assert trial.if_never_stopped.stop is None
        if monitor.stop is None:
            assert trial.if_never_stopped.finds_benefit == monitor.finds_benefit


def test_a_file_with_no_effect_gets_one_that_the_trial_can_find():
    deck = committee_deck(tc.load(small(0)), 2)
    assert [each.effect for each in deck.trials] == [0, pytest.approx(2.8 * (4 / 60) ** 0.5, 0.25)]


@pytest.mark.slow
@pytest.mark.parametrize("width", [1366, 390])
def test_it_is_played_to_the_end_with_the_engine_s_outcomes(visit, tmp_path, width):
    tc.exercise(small(), role="committee", trials=6, out=tmp_path / "page.html")
    page = start(visit, tmp_path / "page.html", "tuesday", width)
    wrong = {0: [0, 0], 0.8: [0, 0]}
    ways = [["benefit"], ["go-on", "futility"], ["go-on", "go-on"]] * 2
    for replicate, way in zip(page.evaluate("deck.map((t) => t.replicate)"), ways, strict=True):
        effect = 0 if replicate % 2 else 0.8
        monitor = tc.trace(small(effect), replicate=replicate)
        assert cells(page, "seen")["Outcomes still to come"][-1] == "10"
        assert f"is {monitor.looks.estimate[0]:z.2f} (" in page.inner_text("#estimate")
        for choice in way:
            assert "monitor" not in page.inner_text("#game")
            assert fits(page)
            page.click(f"#{choice}")
        mine = stopped_at(99 if way[-1] == "go-on" else 20 * len(way), effect, replicate)
        assert cells(page, "overrun")["In the end"][1].startswith(f"{mine.estimate:z.2f} (")
        claims = way[-1] == "benefit" or "finds that" in page.inner_text("#change")
        page.click("#reveal")
        theirs, compared = monitor.result.iloc[0], cells(page, "compared")
        assert compared["Patients enrolled"] == [
            f"{r.randomized_total:.0f}" for r in (mine, theirs)
        ]
        assert f"was {effect:.2f}." in page.inner_text("#verdict")
        assert fits(page)
        for who, said in enumerate((claims, theirs.reject_at_stop)):
            wrong[effect][who] += bool(said) != bool(effect)
        if page.is_visible("#next"):
            page.click("#next")
    assert page.is_visible("#over")
    false_positives, missed, *_ = cells(page, "record").values()
    for shown, counts in ((false_positives, wrong[0]), (missed, wrong[0.8])):
        assert shown == [f"{count} of 3 ({count / 3:.0%})" for count in counts]


@pytest.mark.slow
def test_a_class_code_gives_everyone_the_same_trials(visit, tmp_path):
    file = tmp_path / "page.html"
    tc.exercise(small(), role="committee", trials=12, out=file)
    linked = visit(file.as_uri())
    linked.evaluate("history.replaceState(null, '', '#Room%204')")
    linked.reload()
    linked.click("#begin")
    pages = [linked, start(visit, file, " room4"), start(visit, file, "room5")]
    first, same, other = (page.evaluate("deck.map((t) => t.replicate)") for page in pages)
    assert first == same != other
    assert sorted(other) == list(range(1, 13))


def test_a_binary_outcome_is_summed_up_as_shares():
    binary = small(0.3) | {"outcome": {"type": "binary", "risk": 0.4, "scale": "risk_difference"}}
    first = data_of(tc.exercise(binary, role="committee", trials=1))["trials"][0]["meetings"][0]
    control, treated = (int(arm["summary"].rstrip("%")) for arm in first["arms"])
    assert (treated - control) / 100 == pytest.approx(first["interval"][1], abs=0.01)
