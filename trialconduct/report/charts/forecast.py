"""A forecast's charts: the history with its fan of futures, and the fit against the data."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from trialconduct.patients.learned import LearnedSurvival
from trialconduct.report.charts.drawing import (
    COLOURS,
    DASHES,
    Chart,
    add_legend,
    label_numbers,
    new_chart,
    wrapped,
)
from trialconduct.report.charts.time_axis import label_time
from trialconduct.report.forecast import hazard_of, pace_of, still_to_come
from trialconduct.report.text import months, plural
from trialconduct.stats.arrays import Floats
from trialconduct.stats.lifetimes import KaplanMeier
from trialconduct.study.enrollment_curves import enrollments, event_days
from trialconduct.study.forecast import EVENT_TARGET, LAST_PATIENT, Forecasted, Outlook

_MOST_SITES, _PERIODS = 40, 18


def forecast_charts(outlook: Outlook) -> Iterator[Chart]:
    """Those of enrollment, and then those of events, as far as each is forecast."""
    coming = still_to_come(outlook)
    if patients := coming.get(LAST_PATIENT):
        futures = enrollments(patients.study, patients.study.scenario.usual)
        yield _fan("Patients randomized", [each.days for each in futures], patients, outlook)
        yield _pace_over_time(outlook)
        if pace_of(outlook).fit:
            yield _sites(outlook)
    if (events := coming.get(EVENT_TARGET)) and (model := hazard_of(outlook)):
        yield _fan("Events", event_days(events.study), events, outlook)
        yield _survival(model)


def _cut_day(outlook: Outlook) -> int:
    return outlook.log.cut - outlook.start.toordinal()


def _fan(title: str, futures: list[Floats], forecasted: Forecasted, outlook: Outlook) -> Chart:
    cut = _cut_day(outlook)
    reach = min(cut + 2.5 * (forecasted.percentiles[50] - cut), 20 * cut)
    reached = [min(day, reach) for day in forecasted.percentiles.values()]
    days = np.linspace(cut, cut + 1.08 * max(max(reached) - cut, 0.1 * cut), 200)
    counts = np.array([np.searchsorted(each, days, "right") for each in futures])
    figure, axes = new_chart(f"{title}, so far and to come")
    past = futures[0][futures[0] < cut]
    history = np.array([0, *past, cut]) * months(1), [*range(len(past) + 1), len(past)]
    axes.step(*history, where="post", color="black", label="So far")
    for share, shade in ((90, 0.16), (50, 0.3)):
        band = np.percentile(counts, [50 - share / 2, 50 + share / 2], axis=0)
        label = f"{share}% of futures"
        axes.fill_between(days * months(1), *band, color=COLOURS[0], alpha=shade, lw=0, label=label)
    axes.plot(days * months(1), np.median(counts, axis=0), color=COLOURS[0], label="Median")
    axes.axhline(forecasted.target, color=COLOURS[1], ls="--", label="Target")
    axes.set_ylim(0, 1.12 * forecasted.target)
    label_numbers(axes.yaxis)
    label_time(axes, outlook.start, months(days[-1]))
    add_legend(figure, axes)
    caption = f"From the first {plural(len(futures), 'future')}."
    return Chart(f"{title.split()[0]} to come", caption, figure)


def _pace_over_time(outlook: Outlook) -> Chart:
    cut, pace = _cut_day(outlook), pace_of(outlook)
    edges = np.unique(np.linspace(0, cut, _PERIODS + 1).round())
    counts = np.histogram(outlook.log.entry - outlook.start.toordinal(), edges)[0]
    figure, axes = new_chart("Patients a month")
    axes.stairs(
        counts / np.diff(edges) / months(1),
        edges * months(1),
        fill=True,
        color=COLOURS[5],
        label="In the log",
    )
    open_sites = (pace.exposures > 0).sum()
    fitted = pace.mean * (1 - outlook.log.screen_failure) * open_sites / months(1)
    window = months(pace.learned_from), months(cut)
    axes.hlines(fitted, *window, color="black", lw=2, label="Fitted, for all open sites")
    label_numbers(axes.yaxis)
    label_time(axes, outlook.start, months(cut))
    add_legend(figure, axes)
    caption = (
        "The forecast goes on from the black line, which spans the time it is learned from. If "
        "the bars are still climbing or falling there, expect it to be late or early."
    )
    return Chart("pace", caption, figure)


def _sites(outlook: Outlook) -> Chart:
    pace = pace_of(outlook)
    assert pace.fit is not None
    expected = pace.exposures * pace.fit.mean
    usual = stats.nbinom(pace.fit.shape, pace.fit.shape / (pace.fit.shape + expected))
    low, high = (np.asarray(usual.ppf(share)) for share in (0.05, 0.95))
    behind = (pace.counts - expected) / np.sqrt(np.maximum(expected, 1e-9))
    places = [place for place in np.argsort(-behind) if expected[place] > 0]
    caption = "A bar holds nine sites in ten that have been open as long. "
    if len(places) > _MOST_SITES:
        caption += f"Of {len(places):,} sites, these are the furthest ahead and behind. "
        places = places[: _MOST_SITES // 2] + places[-_MOST_SITES // 2 :]
    figure, axes = new_chart(
        "Each site's recent patients, against those expected", 1.6 + 0.19 * len(places)
    )
    rows = np.arange(len(places))
    axes.hlines(rows, low[places], high[places], color=COLOURS[5], lw=5, label="Usual range")
    axes.plot(expected[places], rows, "|", color=COLOURS[0], mew=2, ms=9, label="Expected")
    axes.plot(pace.counts[places], rows, "o", color="black", ms=5, label="Randomized")
    axes.set_yticks(rows, [wrapped(pace.names[place], 20, 1) for place in places], size=9)
    axes.set(ylim=(len(places) - 0.5, -0.5), ylabel="Site")
    label_numbers(axes.xaxis)
    add_legend(figure, axes)
    return Chart("sites", caption + "A site's first patient may only mark its opening.", figure)


def _survival(model: LearnedSurvival) -> Chart:
    fit, (days, has_event, _) = model.fit, model.so_far
    times = np.linspace(0, days.max(), 300)
    figure, axes = new_chart("Patients who have had the event")
    observed = 100 * (1 - KaplanMeier(days, has_event).at(times))
    axes.step(
        times * months(1), observed, where="post", color="black", label="In the log (Kaplan-Meier)"
    )
    models = {"Exponential": (fit.exposure / fit.events, 1), "Weibull": (fit.scale, fit.shape)}
    for number, (name, (scale, shape)) in enumerate(models.items()):
        share = -100 * np.expm1(-((times / scale) ** shape))
        axes.plot(
            times * months(1), share, color=COLOURS[number], ls=DASHES[number + 1], label=name
        )
    axes.set(xlabel="Months from randomization", xlim=(0, None), ylim=(0, None))
    label_numbers(axes.xaxis)
    label_numbers(axes.yaxis, "reject")
    add_legend(figure, axes)
    caption = "If neither curve follows the steps, trust the forecast of events less."
    return Chart("fit of events", caption, figure)
