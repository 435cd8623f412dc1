import json
import re
import socket
import subprocess
import sys
import threading

import pytest

import trialconduct as tc
from tests.browser import fits
from tests.helpers import HOSTILE, ROOT, hostile, scenario
from trialconduct.app.controls import controls, read_settings
from trialconduct.app.exploration import Exploration
from trialconduct.app.server import create_app
from trialconduct.scenario.load import alone
from trialconduct.scenario.settings.resolved import resolved

pytest.importorskip("flask")


@pytest.fixture
def address(tmp_path):
    (file := tmp_path / "trial.yaml").write_text(json.dumps(hostile()))
    line = [sys.executable, "-m", "trialconduct", "explore", file, "--no-browser"]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield next(found[0] for said in server.stderr if (found := re.search(r"http\S+", said)))
        finally:
            server.kill()


@pytest.mark.slow
def test_the_page_reruns_compares_survives_a_bad_value_and_downloads(address, visit, tmp_path):
    assert address.startswith("http://127.0.0.1:")
    page = visit(address)
    assert page.inner_text("h1") == HOSTILE
    page.get_by_text(re.compile("^10,000 trials$")).wait_for()
    page.click("#pin")
    page.fill("[id='accrual.rate']", "fast")
    page.get_by_text("'fast' is not a rate").wait_for()
    page.fill("[id='accrual.rate']", "2/day")
    page.get_by_text(re.compile("Against the pinned design: .* weeks shorter")).wait_for()
    assert page.locator("#problems").is_hidden()
    page.get_by_role("slider", name="Maximum number of patients").fill("60")
    assert page.input_value("[id='accrual.max_patients']") == "60"
    with page.expect_download() as saving:
        page.click("#download")
    saving.value.save_as(tmp_path / "saved.yaml")
    (row,) = tc.run(tmp_path / "saved.yaml", replicates=10_000, workers=1).to_dict()["rows"]
    page.get_by_text(
        f"benefit is shown in {100 * row['benefit']:.1f}% (±{100 * row['benefit_mcse']:.1f})"
    ).wait_for()
    assert page.locator("img").count() == 0
    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_timeout(100)
    assert fits(page)


@pytest.mark.slow
@pytest.mark.parametrize("file", sorted((ROOT / "scenarios").glob("*.yaml")), ids=lambda f: f.stem)
def test_every_control_of_a_bundled_scenario_sets_its_own_setting(file):
    loaded = alone(tc.load(file))
    offered = controls(loaded.usual)
    followed = {f"Outcome: {name}" if name else "Follow-up" for name in loaded.usual.by_outcome}
    treated = set() if loaded.usual.plan.is_enrollment_alone else {"Effect", *followed}
    assert {"Accrual", *treated} <= {control.group for control in offered}
    # Each box is changed, though not in meaning.
    texts = {each.path: f"{each.text} # changed" for each in offered if each.text}
    again = tc.load(loaded, set=read_settings(texts, offered))
    ours, theirs = (
        resolved(each.usual.settings) | {"arms": each.usual.plan.effects}
        for each in (again, loaded)
    )
    assert ours == theirs


def test_one_end_of_a_hold_can_be_posted_alone():
    loaded = tc.load(scenario(accrual={"holds": [{"from": "1 day", "to": "2 days"}]}))
    posted = {"accrual.holds.0.from": "1 day", "accrual.holds.0.to": "9 days"}
    assert read_settings(posted, controls(loaded.usual)) == {"accrual.holds.0.to": "9 days"}


@pytest.fixture
def live(visit):
    from werkzeug.serving import make_server

    servers = []

    def live(source):
        servers.append(server := make_server("127.0.0.1", 0, create_app(tc.load(source)), True))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        pages.append(page := visit(f"http://127.0.0.1:{server.port}/"))
        page.wait_for_selector("#enrollment svg")
        return page

    pages = []
    yield live
    for page in pages:
        page.close()
    for server in servers:
        server.shutdown()


def downloaded(page, tmp_path):
    with page.expect_download() as saving:
        page.click("#download")
    saving.value.save_as(tmp_path / "saved.yaml")
    return tc.load(tmp_path / "saved.yaml").usual


@pytest.mark.slow
def test_a_hold_is_added_moved_and_removed_and_the_enrollment_curve_follows(live, tmp_path):
    page = live(scenario(accrual={"holds": [{"from": "1 day", "to": "2 days"}]}))
    page.click("#pin")
    page.get_by_role("button", name="Add a hold").click()
    page.get_by_label("Stops at month").last.fill("0.5")
    page.get_by_label("Resumes at month").last.fill("2.5")
    page.wait_for_function(
        "() => { const [now, pinned] = latest.enrollment.bands;"
        " return now.days.at(-1) > pinned?.days.at(-1) + 60; }"
    )
    assert page.locator("#enrollment .series").count() == 2
    month = 30.4375
    holds = downloaded(page, tmp_path).plan.recruitment.holds
    assert holds == ((1, 2), (0.5 * month, 2.5 * month))
    page.get_by_label("Resumes at month").last.fill("0.2")
    page.get_by_text(re.compile("Holds on enrollment: .*Fix: ")).wait_for()
    page.get_by_role("button", name="Remove").last.click()
    assert downloaded(page, tmp_path).plan.recruitment.holds == ((1, 2),)
    page.get_by_role("button", name="Remove").click()
    assert downloaded(page, tmp_path).plan.recruitment.holds == ()
    page.click("#reset")
    assert page.locator(".hold").count() == 1
    assert downloaded(page, tmp_path).plan.recruitment.holds == ((1, 2),)


@pytest.mark.slow
def test_dates_are_picked_and_sliders_stop_at_the_scenario_s_own_values(live, tmp_path):
    sites = {HOSTILE: {"rate": "1/day"}, "late": {"rate": "1/day", "opens": "9 March 2026"}}
    holds = [{"from": "22 December", "to": "5 January"}]
    page = live(
        scenario(
            start="2026-03-02",
            accrual={"rate": None, "sites": sites, "holds": holds},
            what_if={"batches": {"no": {}, "yes": {"enrollment.batch_every": "1 month"}}},
        )
    )
    assert page.locator("img").count() == 0
    assert page.get_by_label("Opening").get_attribute("type") == "date"
    assert page.get_by_label("Every year").is_checked()
    page.get_by_label("Opening").fill("2026-03-22")
    page.get_by_label("Resumes on").fill("2027-01-12")
    page.get_by_role("slider", name="Randomize a batch every").fill("4")
    settings = downloaded(page, tmp_path).settings
    (hold,) = settings.accrual.holds
    assert (hold.to - hold.start, hold.every) == (21, "year")
    assert settings.accrual.sites["late"].opens == 20
    assert str(settings.enrollment.batch_every) == "1 month"


@pytest.mark.parametrize(
    ("name", "path", "values"),
    [
        ("late_sites", "accrual.sites.regional.opens", ["2 months", "5 months", "8 months"]),
        ("changing_its_mind", "outcome.delay", ["0", "4 weeks", "32 weeks"]),
        ("lag_and_affirmation", "monitor.affirm", ["20", "50", "100"]),
        ("lag_and_affirmation", "arms.drug.effect", ["0.325"]),
        ("weekly_batches", "enrollment.batch_every", ["1 week", "1 month"]),
        ("weekly_batches", "enrollment.batch_size", ["96"]),
        ("batch_sizes", "enrollment.batch_every", ["1 day", "1 week", "1 month"]),
        ("follow_up", "outcome.cure_fraction", ["0", "0.1", "0.3"]),
        ("forty_sites", "accrual.sites.rescue.count", ["0", "10"]),
    ],
)
def test_sliders_reach_the_lessons_values(name, path, values):
    offered = Exploration(tc.load(ROOT / f"scenarios/{name}.yaml")).controls
    (slider,) = (each.slider for each in offered if each.path == path)
    assert set(values) <= set(slider.marks.values())
    assert all(
        0 <= steps * slider.step <= slider.high - slider.low + 1e-9 for steps in slider.marks
    )


def test_a_site_s_changing_rate_is_labelled_in_words():
    steps = [{"from": 0, "rate": "1/day"}, {"from": "1 month", "rate": "2/day"}]
    loaded = tc.load(scenario(accrual={"rate": None, "sites": {"past": {"rate": steps}}}))
    labels = [each.label for each in controls(loaded.usual) if each.group == "Sites: past"]
    assert labels[2:] == ["Period 2 starts at", "Patients arriving at each site in period 2"]


def test_only_the_page_s_own_controls_and_host_are_heard():
    client = create_app(tc.load(scenario())).test_client()
    asked = {"settings": {"population.file": "secret.csv", "monitor": "10, 20"}}
    saved = client.post("/scenario", json=asked).json["yaml"]
    assert "group_sequential" in saved
    assert "secret" not in saved
    assert client.get("/", headers={"Host": "elsewhere.test"}).status_code == 400
    assert client.post("/step", data=json.dumps(asked)).status_code == 415
    assert client.post("/step", json={"settings": []}).status_code == 400
    assert "not valid YAML" in str(
        client.post("/step", json={"settings": {"accrual.rate": "{"}}).json
    )


def test_a_port_in_use_is_refused():
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(tc.InputError, match="port"),
    ):
        tc.explore(scenario(), port=taken.getsockname()[1], browser=False)
