"""A forecast as one page that needs no network."""

from collections.abc import Sequence

from trialconduct.core.dates import in_words
from trialconduct.report.charts.drawing import as_inline_svg, styled
from trialconduct.report.charts.forecast import forecast_charts
from trialconduct.report.forecast import answers, basis, forecast_grids
from trialconduct.report.html import render
from trialconduct.study.backtest import Hindcast
from trialconduct.study.forecast import Outlook


def forecast_html(outlook: Outlook, hindcasts: Sequence[Hindcast] | None) -> str:
    """The answers, the tables, what they rest on, and the charts."""
    with styled():
        charts = [(each.caption, as_inline_svg(each.figure)) for each in forecast_charts(outlook)]
    return render(
        "forecast.html",
        name=f"Forecast as of {in_words(outlook.log.as_of)}",
        answers=list(answers(outlook)),
        grids=list(forecast_grids(outlook, hindcasts)),
        basis=list(basis(outlook)),
        notes=outlook.notes,
        charts=charts,
    )
