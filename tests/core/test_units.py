import pytest

from trialconduct.core.settings import SettingError
from trialconduct.core.units import read_duration, read_rate


@pytest.mark.parametrize(
    ("text", "days"),
    [(0, 0), ("12 months", 365.25), ("0.5 Years", 182.625), ("2 wks", 14), ("36h", 1.5)],
)
def test_durations(text, days):
    assert read_duration(text) == days


@pytest.mark.parametrize(
    ("text", "per_day"),
    [("7/week", 1), ("14 per week", 2), ("7 / Week", 1), ("7 patients/2 weeks", 0.5), (0, 0)],
)
def test_rates(text, per_day):
    assert read_rate(text) == per_day


@pytest.mark.parametrize("text", [12, "12", "-1 day", "1 fortnight", "1,5 days", None, True, "1 m"])
def test_bad_durations(text):
    with pytest.raises(SettingError):
        read_duration(text)


@pytest.mark.parametrize("text", [6, "-6/week", "6 weeks", "6/0 days", "1e999/day", [1]])
def test_bad_rates(text):
    with pytest.raises(SettingError):
        read_rate(text)
