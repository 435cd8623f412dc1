"""Logs to forecast from. They begin on 2 March 2026."""

import numpy as np
import pandas as pd
import pytest

import trialconduct as tc

START = pd.Timestamp("2026-03-02")
COLUMNS = {"dates": "entry", "site": "site", "time": "time", "event": "event", "unit": "days"}
TEXTBOOK = {"recent": 1, "drift": 0}


def date(day):
    return (START + pd.Timedelta(days=day)).date().isoformat()


def finished_trial(patients=120, days=200, seed=1, ratio=0.5):
    """With unequal sites, exponential events, and everyone followed to day 600."""
    rng = np.random.default_rng(seed)
    entry = np.sort(np.append(rng.integers(0, days, patients - 1), 0))
    arm = rng.integers(0, 2, patients)
    time = np.ceil(rng.exponential(200, patients) / ratio**arm)
    return pd.DataFrame(
        {
            "patient": np.arange(patients) + 1,
            "entry": list(map(date, entry)),
            "site": rng.choice(list("abcdef"), patients, p=[0.4, 0.25, 0.15, 0.1, 0.05, 0.05]),
            "arm": arm,
            "time": np.minimum(time, 600 - entry),
            "event": (time <= 600 - entry).astype(int),
        }
    )


def entry_days(log):
    return (pd.to_datetime(log.entry) - START).dt.days


def as_it_stood(log, day):
    """The log as it would have been exported at the end of this day."""
    log = log[entry_days(log) <= day]
    left = day - entry_days(log)
    return log.assign(time=np.minimum(log.time, left), event=log.event * (log.time <= left))


def forecast(log, **options):
    return tc.forecast(log, **{"futures": 400, "workers": 1} | options)


def days_after(found, milestone, percent):
    """From the end of the cut's day to the middle of the forecast's."""
    figures = found.to_dict()
    day = pd.Timestamp(figures["milestones"][milestone][f"p{percent:02}"])
    return (day - pd.Timestamp(figures["as_of"])).days - 0.5


def assert_follows(found, milestone, cdf, futures):
    """Each percentile has its share below it, to within its day and four Monte Carlo errors."""
    for percent in (5, 50, 95):
        day, share = days_after(found, milestone, percent), percent / 100
        error = 4 * np.sqrt(share * (1 - share) / futures)
        assert cdf(day - 0.5) - error <= share <= cdf(day + 0.5) + error


def refusal(log, **options):
    with pytest.raises(tc.InputError) as error:
        forecast(log, **options)
    return str(error.value)
