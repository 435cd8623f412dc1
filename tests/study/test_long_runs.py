import errno
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time

import pandas as pd
import pytest

import trialconduct as tc
from tests.helpers import ROOT, SGPV, arms, scenario
from trialconduct.study import store, workers

SOURCE = scenario(
    arms=arms(0.6) | {"third": {}},
    outcome={"type": "binary", "risk": 0.4},
    monitor={"type": "group_sequential", "looks": {"every": "15 days"}},
    what_if={"accrual.process": ["even", "poisson"]},
)
COMPILED = scenario(
    accrual={"process": "poisson", "max_patients": "unlimited"},
    outcome={"delay": "100 days"},
    monitor=SGPV | {"looks": {"first": 20, "every": 1}},
    what_if={"monitor.affirm": [0, 10]},
)


def assert_same(one, other):
    assert one.to_dict() == other.to_dict()
    pd.testing.assert_frame_equal(one.replicates, other.replicates, check_exact=True)


@pytest.mark.slow
@pytest.mark.parametrize("source", [SOURCE, COMPILED])
def test_rows_that_spill_to_disk_in_small_pieces_give_the_same_results(monkeypatch, source):
    whole = tc.run(source, replicates=140, workers=1)
    for limit in ("_WAITING_BYTES", "_KEPT_BYTES", "_READ_BYTES"):
        monkeypatch.setattr(store, limit, 9000)
    monkeypatch.setattr(workers, "_MOST_ROWS", 7)
    assert_same(tc.run(source, replicates=140, workers=1), whole)


@pytest.mark.slow
def test_more_replicates_extend_a_run_and_fewer_lose_nothing(tmp_path, simulated):
    tc.run(SOURCE, replicates=10, workers=1, out=tmp_path)
    simulated.clear()
    extended = tc.run(SOURCE, replicates=25, workers=1, out=tmp_path)
    assert sorted(simulated) == sorted([*range(11, 26)] * 2)
    assert_same(extended, tc.run(SOURCE, replicates=25, workers=1))
    assert_same(tc.run(SOURCE, replicates=5, out=tmp_path), extended)
    assert tc.load(tmp_path / "scenario.yaml").replicates == 25


@pytest.mark.slow
@pytest.mark.parametrize("is_killed", [True, False])
def test_a_broken_run_leaves_no_results_and_resumes_to_the_unbroken_ones(
    tmp_path, simulated, is_killed
):
    if os.name == "nt" and not is_killed:
        pytest.skip("Windows cannot send Ctrl-C to one process")
    (file := tmp_path / "trial.yaml").write_text(json.dumps(scenario()))
    out = tmp_path / "out"
    line = ["run", file, "--replicates", "100000000", "--workers", "1", "--out", out]
    with subprocess.Popen(
        [sys.executable, "-m", "trialconduct", *line],
        preexec_fn=None if is_killed else lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not list(out.glob("unfinished/*.parquet")):
            time.sleep(0.05)
        process.kill() if is_killed else process.send_signal(signal.SIGINT)
    assert is_killed or process.returncode == 130
    assert [path.name for path in out.glob("[!.]*")] == ["unfinished"]
    with pytest.raises(tc.InputError, match="different run"):
        tc.run(file, seed=2, out=out)
    kept = len(pd.read_parquet(sorted(out.glob("unfinished/*.parquet"))))
    resumed = tc.run(file, replicates=kept + 9, workers=1, out=out)
    assert simulated == [*range(kept + 1, kept + 10)]
    assert resumed.to_dict() == tc.run(file, replicates=kept + 9, workers=1).to_dict()
    assert not (out / "unfinished").exists()


@pytest.mark.slow
def test_a_full_disk_leaves_the_earlier_save_whole_and_loses_no_work(
    tmp_path, monkeypatch, simulated
):
    def fill_up(self, replicates, path):
        path.write_bytes(b"half a file")
        raise OSError(errno.ENOSPC, "No space left on device")

    tc.run(SOURCE, replicates=5, workers=1, out=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with monkeypatch.context() as patch:
        patch.setattr(store.Store, "write", fill_up)
        with pytest.raises(tc.InputError, match="No space"):
            tc.run(SOURCE, replicates=9, workers=1, out=tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()} == before
    simulated.clear()
    resumed = tc.run(SOURCE, replicates=9, workers=1, out=tmp_path)
    assert simulated == []
    assert_same(resumed, tc.run(SOURCE, replicates=9, workers=1))


def test_a_changed_plugin_is_a_different_run(tmp_path):
    (plugin := tmp_path / "rule.py").write_text(
        (ROOT / "docs/plugins/harm_rule.py").read_text("utf-8")
    )
    source = scenario(monitor={"type": "harm_rule", "looks": [9]}, replicates=2)
    for _ in range(2):
        tc.run(source, plugins=[plugin], out=tmp_path / "out")
    plugin.write_text(plugin.read_text("utf-8").replace("<=", ">"))
    with pytest.raises(tc.InputError, match="different run"):
        tc.run(source, plugins=[plugin], out=tmp_path / "out")


def test_precision_runs_until_the_error_is_that_small_and_little_further():
    row = tc.run(scenario(arms=arms(0.65)), replicates=10, precision=0.02).to_dict()["rows"][0]
    assert 0.019 < row["reject_mcse"] <= 0.02
    never = tc.run(scenario(analysis={"level": 0.999999}), replicates=5, precision=0.02)
    assert never.summary.replicates[0] > 50


@pytest.mark.slow
def test_a_cluster_gives_identical_results_though_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "p.csv").write_text(
        "site,y\n" + "".join(f"{k % 3},{k**2 % 17}\n" for k in range(50))
    )
    source = scenario(
        population={"file": tmp_path / "p.csv"}, outcome={"column": "y"}, randomizer="site_coin"
    )
    loaded = tc.load(source, replicates=1500, plugins=[ROOT / "docs/plugins/site_coin.py"])
    (tmp_path / "p.csv").unlink()
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, local = (
        f"tcp://127.0.0.1:{port}",
        ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"],
    )
    worker = ["worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path]
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *line, *local, "--no-dashboard"],
            stderr=subprocess.DEVNULL,
        )
        for line in (["scheduler", "--port", str(port)], worker, worker)
    ]
    try:
        with distributed.Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)

            def kill_a_busy_worker():
                deadline = time.monotonic() + 60
                while time.monotonic() < deadline:
                    if (
                        sum(
                            any("run_packed" in key for key in keys)
                            for keys in client.processing().values()
                        )
                        == 2
                    ):
                        return processes[1].kill()
                    time.sleep(0.01)
                return None

            (killer := threading.Thread(target=kill_a_busy_worker)).start()
            results = tc.run(loaded, scheduler=address)
            killer.join()
        assert processes[1].wait(5) != 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert_same(results, tc.run(loaded, workers=1))


def test_a_file_that_changes_during_a_run_is_not_taken_for_the_one_that_was_run(tmp_path):
    (data := tmp_path / "p.csv").write_text("y\n1\n2\n")
    source = scenario(population={"file": data}, outcome={"column": "y"})
    loaded = tc.load(source, replicates=3)
    data.write_text("y\n100\n200\n")
    tc.run(loaded, out=tmp_path / "out")
    with pytest.raises(tc.InputError, match="different run"):
        tc.run(source, replicates=5, out=tmp_path / "out")


def test_a_saved_scenario_extends_its_own_run(tmp_path):
    (data := tmp_path / "p.csv").write_text("age\n1\n2\n")
    source = scenario(population={"file": data}, analysis={"test": "randomization"})
    out = tmp_path / "out"
    tc.run(source, replicates=3, out=out)
    again = tc.run(out / "scenario.yaml", replicates=5, out=out, engine="events")
    assert_same(again, tc.run(source, replicates=5))
