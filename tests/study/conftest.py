from contextlib import contextmanager

import pytest

import trialconduct as tc
from trialconduct.study import store, workers


@pytest.fixture
def simulated(monkeypatch):
    """The replicates that are run from now on."""
    spans, run_task = [], workers.run_task
    monkeypatch.setattr(workers, "run_task", lambda *task: spans.extend(task[1]) or run_task(*task))
    return spans


@pytest.fixture
def no_charts(monkeypatch):
    """Drawing takes most of a small saved run's time."""
    monkeypatch.setattr(tc.Report, "html", "<p>A report</p>")


@pytest.fixture
def interrupted(monkeypatch):
    """A run inside this is stopped once its replicates are all in pieces."""

    def stop(*_):
        raise KeyboardInterrupt

    @contextmanager
    def interrupting():
        with monkeypatch.context() as patch:
            patch.setattr(store.Store, "write", stop)
            with pytest.raises(KeyboardInterrupt):
                yield

    return interrupting
