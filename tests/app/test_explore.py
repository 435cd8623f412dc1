import json
import re
import socket
import subprocess
import sys

import pytest

import trialconduct as tc
from tests.browser import fits
from tests.helpers import HOSTILE, ROOT, hostile, scenario
from trialconduct.app.controls import controls, read_settings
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
    page.get_by_role("slider", name="Most patients").fill("60")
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


@pytest.mark.parametrize("file", sorted((ROOT / "scenarios").glob("*.yaml")), ids=lambda f: f.stem)
def test_every_control_of_a_bundled_scenario_sets_its_own_setting(file):
    loaded = alone(tc.load(file))
    offered = controls(loaded.usual)
    assert {"Effect", "Delays", "Accrual"} <= {control.group for control in offered}
    # Each box is changed, though not in meaning.
    texts = {each.path: f"{each.text} # changed" for each in offered if each.text}
    again = tc.load(loaded, set=read_settings(texts, offered))
    ours, theirs = (
        resolved(each.usual.settings) | {"arms": each.usual.plan.effects}
        for each in (again, loaded)
    )
    assert ours == theirs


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
