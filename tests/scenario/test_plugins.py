import pandas as pd
import pytest
from scipy import stats

import trialconduct as tc
from tests.helpers import ROOT, NeverStop, arms, assert_agrees, problems, row, scenario, trace

COIN, HARM = (ROOT / "docs" / "plugins" / name for name in ("site_coin.py", "harm_rule.py"))
SITES = {"rate": None, "sites": {"s": {"count": 4, "rate": "1/day"}}}


def test_the_example_randomizer_evens_out_each_site():
    patients = trace(
        plugins=[COIN], accrual=SITES, randomizer={"type": "site_coin", "p": 1}
    ).patients
    assert set(patients.groupby(["site", "arm"]).size()) == {5}


def test_the_example_monitor_stops_as_often_as_the_t_distribution_says():
    summary = row(1000, [HARM], monitor={"type": "harm_rule", "z": -1, "looks": [20]})
    assert_agrees(summary, "stopped_for_harm", stats.t.cdf(-1, 18))
    assert summary["stopped_early"] == summary["stopped_for_harm"]


def test_files_and_local_classes_reach_the_workers():
    class Late(tc.Monitor):
        name = "late"

        def decide(self, look, view):
            return tc.LookAgain(days=3) if look.scheduled else tc.Stop("late")

    source = scenario(accrual=SITES, randomizer="site_coin", monitor={"type": "late", "looks": [8]})
    one, two = (tc.run(source, replicates=20, workers=n, plugins=[COIN, Late]) for n in (1, 2))
    pd.testing.assert_frame_equal(one.replicates, two.replicates)
    assert set(two.replicates.outcomes_at_stop) == {20}


def test_an_installed_package_offers_a_method_by_entry_point(tmp_path, monkeypatch):
    (tmp_path / "our_rules.py").write_text(HARM.read_text("utf-8"))
    info = tmp_path / "our_rules-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: our-rules\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[trialconduct.plugins]\nharm_rule = our_rules:HarmRule\n"
    )
    monitor = {"type": "harm_rule", "looks": [20]}
    assert "--plugin" in problems(monitor=monitor)["monitor.type"]
    monkeypatch.syspath_prepend(tmp_path)
    assert row(5, arms=arms(-9), monitor=monitor)["randomized_total"] == 20


def test_a_plugins_settings_are_checked_like_any_other():
    found = problems([HARM], monitor={"type": "harm_rule", "z": "low", "look": [5]})
    assert list(found) == ["monitor.z", "monitor.look"]


@pytest.mark.parametrize("answer", [2, "treated", [0, 0], [1], [-1, 2], [float("nan"), 1], 0.5])
def test_an_unusable_answer_fails_the_run(answer):
    class Wrong(tc.Randomizer):
        name = "wrong"

        def assign(self, patient, arms, view):
            return answer

    with pytest.raises(tc.ReplicateError, match=r"replicate 1 .* 'wrong' returned"):
        row(5, [Wrong], randomizer="wrong")


def test_a_misspelled_subscription_is_refused():
    class Deaf(tc.Monitor):
        name = "deaf"

        def decide(self, look, view): ...

        def on_outcomes(self, event, view): ...

    assert "did you mean 'on_outcome'" in problems([Deaf])[""]


def test_where_two_plugins_give_one_name_the_monitors_measure_stands():
    class Coin(tc.Randomizer):
        name = "coin"

        def assign(self, patient, arms, view):
            return [1, 1]

        def conclude(self):
            return {"updates": 1, "rescued": 7}

    class Watch(NeverStop):
        name = "watch"

        def conclude(self, stop, final):
            return {"updates": 2}

    found = row(2, [Coin, Watch], randomizer="coin", monitor={"type": "watch", "looks": [10]})
    assert (found["updates"], found["rescued"]) == (2, 7)
