"""Runs whose processes are stopped, killed or missing."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing, suppress

import psutil
import pytest

import trialconduct as tc
from tests.helpers import scenario
from trialconduct.cli.failures import reporting
from trialconduct.study import workers
from trialconduct.study.pools import Cluster

posix = pytest.mark.skipif(os.name == "nt", reason="Windows has no such signals")


def wait_for(condition):
    """The limit only keeps a failing test from hanging."""
    for _ in range(2400):
        if found := condition():
            return found
        time.sleep(0.05)
    pytest.fail("it never happened")


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


class Rig:
    """Starts processes, and sees that none outlives the test."""

    def __init__(self, folder):
        self.folder, self.started, self.out = folder, [], folder / "out"
        (folder / "trial.yaml").write_text(json.dumps(scenario()))

    def start(self, *line):
        with (self.folder / f"{line[0]}.log").open("a") as log:
            process = psutil.Popen(
                [sys.executable, "-m", *line],
                cwd=self.folder,
                stderr=log,
                stdout=subprocess.DEVNULL,
            )
        self.started.append(process)
        return process

    def run(self, *more, replicates=10**8):
        line = f"run trial.yaml --replicates {replicates} --engine events --out out"
        return self.start("trialconduct", *line.split(), *more)

    def said(self):
        return (self.folder / "trialconduct.log").read_text()

    def busy_run(self):
        run = self.run("--workers", "2")
        wait_for(lambda: len(list(self.out.glob("unfinished/*.parquet"))) > 1)
        self.started += (children := run.children())
        own = [each for each in children if "LokyProcess" in " ".join(each.cmdline())]
        assert len(own) == 2
        return run, own

    def scheduler(self):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        self.address = f"tcp://127.0.0.1:{port}"
        process = self._dask("scheduler", "--port", str(port))
        wait_for(lambda: "Scheduler at" in (self.folder / "dask.log").read_text())
        return process

    def worker(self):
        return self._dask("worker", self.address, "--nthreads", "1", "--no-nanny")

    def _dask(self, *line):
        local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        return self.start("dask", *line, *local)


@pytest.fixture
def rig(tmp_path):
    yield (made := Rig(tmp_path))
    for process in made.started:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def status(process):
    wait_for(lambda: process.poll() is not None)
    return process.returncode


@posix
@pytest.mark.slow
@pytest.mark.parametrize(("name", "code"), [("SIGTERM", 143), ("SIGKILL", -9)])
def test_no_worker_outlives_its_run(rig, name, code):
    run, own = rig.busy_run()
    run.send_signal(signal.Signals[name])
    assert status(run) == code
    wait_for(lambda: all(map(is_gone, own)))
    assert code < 0 or "the same command goes on" in rig.said()
    assert "Traceback" not in rig.said()


@posix
@pytest.mark.slow
def test_a_killed_worker_is_explained_with_the_way_to_go_on(rig):
    run, own = rig.busy_run()
    own[0].kill()
    assert status(run) == 2
    assert "worker process was killed" in rig.said()
    assert "goes on from them" in rig.said()
    assert "Traceback" not in rig.said()


@pytest.mark.slow
def test_a_cluster_without_workers_says_so_once_and_runs_when_one_comes(rig):
    rig.scheduler()
    run = rig.run("--scheduler", rig.address, replicates=40)
    wait_for(lambda: "has no workers" in rig.said())
    rig.worker()
    assert status(run) == 0
    assert rig.said().count("has no workers") == 1


@pytest.mark.slow
def test_a_scheduler_that_dies_is_named(rig):
    scheduler = rig.scheduler()
    rig.worker()
    run = rig.run("--scheduler", rig.address)
    wait_for(lambda: len(list(rig.out.glob("unfinished/*.parquet"))) > 1)
    scheduler.kill()
    assert status(run) == 2
    assert f"scheduler at {rig.address} stopped answering" in rig.said()
    assert "Traceback" not in rig.said()


@pytest.mark.slow
def test_a_plugins_error_comes_back_from_a_cluster_whatever_its_class(rig):
    (rig.folder / "rule.py").write_text(
        "import sys\nimport trialconduct as tc\n"
        "class DoseError(Exception):\n"
        "    def __init__(self, dose, limit):\n"
        "        super().__init__(f'{dose} is above {limit}')\n"
        "class Rule(tc.Monitor):\n"
        "    name = 'rule'\n"
        "    def decide(self, look, view):\n"
        "        if 'worker' in sys.argv:\n"
        "            raise DoseError(3, 2)\n"
    )
    rig.scheduler()
    rig.worker()
    monitor = "monitor={type: rule, looks: [9]}"
    run = rig.run("--scheduler", rig.address, "--plugin", "rule.py", "--set", monitor)
    assert status(run) == 2
    assert "rule.py, line 10: DoseError: 3 is above 2" in rig.said()


@pytest.mark.slow
def test_a_task_that_kills_every_worker_of_a_cluster_is_explained(rig, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    rig.scheduler()
    rig.worker()
    with closing(Cluster(rig.address)) as pool, pytest.raises(tc.InputError, match="crashed"):
        pool.result(pool.submit(os._exit, 1))


def test_an_error_of_the_system_while_simulating_is_not_blamed_on_the_disk(tmp_path, monkeypatch):
    def fail(*_):
        raise ConnectionResetError("reset by peer")

    monkeypatch.setattr(workers, "run_task", fail)
    with pytest.raises(ConnectionResetError):
        tc.run(scenario(), out=tmp_path)


def test_an_early_end_of_file_is_not_taken_for_a_closed_prompt():
    with pytest.raises(RuntimeError, match="ended too soon"), reporting():
        raise EOFError
