import json

import pytest

import trialconduct as tc
from tests.helpers import scenario


class DoseError(Exception):
    def __init__(self, dose, *, limit):
        super().__init__(f"{dose} is above {limit}")


class RewordedError(Exception):
    def __init__(self, dose):
        super().__init__(f"{dose:.1f} is too much")


def chained():
    error = ValueError("outer")
    error.__cause__ = ValueError("inner")
    return error


ERRORS = [
    json.JSONDecodeError("Expecting value", "", 0),
    DoseError(3, limit=2),
    RewordedError(3),
    StopIteration("no more"),
    chained(),
]


@pytest.mark.parametrize("error", ERRORS, ids=lambda error: type(error).__name__)
def test_a_plugins_own_error_is_reported_at_its_line(error):
    class Failing(tc.Monitor):
        name = "failing"

        def decide(self, look, view):
            raise error

    with pytest.raises(tc.ReplicateError) as failure:
        tc.run(scenario(monitor={"type": "failing", "looks": [9]}), plugins=[Failing], workers=1)
    assert failure.value.in_plugin
    assert "test_plugin_errors.py, line" in failure.value.what
    assert failure.value.what.endswith(f"{type(error).__name__}: {error}")
    assert failure.value.__cause__ is error


@pytest.mark.parametrize("error", ERRORS, ids=lambda error: type(error).__name__)
def test_so_is_one_inside_a_block_of_an_n_of_1_trial(error):
    class Failing(tc.Monitor):
        name = "failing"

        def on_randomization(self, event, view):
            raise error

        def decide(self, look, view):
            return None

    source = scenario(n_of_1={"blocks": 4, "period": "1 week"})
    source["monitor"] = {"type": "failing", "looks": [3]}
    del source["accrual"]
    with pytest.raises(tc.ReplicateError) as failure:
        tc.run(source, plugins=[Failing], workers=1)
    assert failure.value.in_plugin
    assert failure.value.__cause__ is error
