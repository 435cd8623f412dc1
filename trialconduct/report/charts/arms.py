"""Each arm's results, and the balance between the arms."""

from collections.abc import Iterator
from operator import itemgetter

from trialconduct.measures.covariates import covariate_measures
from trialconduct.report.charts.drawing import ERRORS, MOST_LINES, Chart, dot_chart
from trialconduct.report.words import choice_name, spaced, title_of
from trialconduct.scenario.load import Variant
from trialconduct.study.hypotheses import tested_outcomes
from trialconduct.study.results import Study
from trialconduct.study.summary import SummaryRow

# Each chart's title, and its series by their measures.
_BY_ARM = {
    "Null rejected": {"reject_at_stop": "At the stop", "reject": "In the end"},
    "Patients": {"randomized_arm": "On the arm", "controls_used": "Controls in its analysis"},
    "Months from the start": {
        "opened_day": "Opens",
        "closed_day": "Closes",
        "duration_days": "Final analysis",
    },
    "Effect": {"true_effect": "True", "estimate": "Mean estimate"},
}


def arm_charts(study: Study, centre: Variant) -> Iterator[Chart]:
    """Charts that set one variant's experimental arms side by side; none if it has only one."""
    if len(centre.plan.arms) > 1:
        for number, outcome in enumerate(tested_outcomes(centre.plan)):
            # The patients are the same for every outcome.
            titles = [title for title in _BY_ARM if not (number and title == "Patients")]
            yield from _on_outcome(study, centre, outcome, titles)


def _on_outcome(study: Study, centre: Variant, outcome: str, titles: list[str]) -> Iterator[Chart]:
    rows, own = study.rows_on(centre, outcome)[:MOST_LINES], centre.by_outcome[outcome].plan
    cut = f"The first {MOST_LINES} arms. " if len(centre.plan.arms) > MOST_LINES else ""
    for title in titles:
        on = f" on {spaced(outcome)}" if centre.plan.others and title != "Patients" else ""
        shown = {
            label: (measure, rows)
            for measure, label in _BY_ARM[title].items()
            if any(row[measure] is not None for row in rows)
            and (own.monitors or measure != "reject_at_stop")
        }
        if shown:
            differ = any(len({row[measure] for row in rows}) > 1 for measure, _ in shown.values())
            figure = dot_chart(
                f"{title}{on and ','}{on}", [spaced(row["arm"]) for row in rows], shown
            )
            yield Chart(f"{title.split()[0].lower()} by arm{on}", cut + ERRORS, figure, differ)


def balance_charts(study: Study, centre: Variant) -> Iterator[Chart]:
    """The covariates' balance, and how guessable arms are if that differs between the rows.

    There are none without covariates. If the rows are too many, only those of `centre` are shown.
    """
    # Every outcome has the same patients, so the first speaks for all.
    of_arms = (study.rows_of(each)[: len(each.plan.arms)] for each in study.scenario.variants)
    rows = [row for own in of_arms for row in own if row["smd_mean"] is not None]
    if len(rows) > MOST_LINES:
        rows = [row for row in rows if row["variant"] == centre.number][:MOST_LINES]
    if not rows:
        return
    keys = [key for key in (*centre.choices, "arm") if len({str(row[key]) for row in rows}) > 1]
    labels = [", ".join(choice_name(row[key]) for key in keys or ["arm"]) for row in rows]
    series = {"Mean over covariates": ("smd_mean", rows), "Worst covariate": ("smd_max", rows)}
    figure = dot_chart("Standardized difference between the arms", labels, series)
    yield Chart("covariate balance", f"Less is better balanced. {ERRORS}", figure)
    yield from _by_covariate(study, centre, rows, labels)
    if len({round(row["guess_rate"], 2) for row in rows}) > 1:
        figure = dot_chart(title_of("guess_rate"), labels, {"": ("guess_rate", rows)})
        yield Chart(
            "predictability", f"By guessing the arm that is behind; 50% is chance. {ERRORS}", figure
        )


def _by_covariate(
    study: Study, centre: Variant, rows: list[SummaryRow], labels: list[str]
) -> Iterator[Chart]:
    """Each covariate's own difference, for the baseline and the best and worst balanced rows."""
    own = next((row for row in rows if row["variant"] == centre.number), rows[0])
    best, worst = (pick([own, *rows], key=itemgetter("smd_mean")) for pick in (min, max))
    shown = [
        (label, row) for label, row in zip(labels, rows, strict=True) if row in (own, best, worst)
    ]
    covariates = {
        name: words
        for _, row in shown
        for name, words in covariate_measures(
            study.scenario.variants[row["variant"] - 1].plan
        ).items()
        if f"{name}_mcse" in row
    }
    if not covariates:  # an earlier version did not save them
        return
    names, caption = list(covariates), "Less is better balanced. "
    if len(names) > MOST_LINES:
        names = sorted(names, key=lambda name: -(own.get(name) or 0))[:MOST_LINES]
        caption += f"The {MOST_LINES} worst balanced covariates. "
    if len(shown) < len(rows):
        caption += "The baseline is shown, with the best and the worst balanced of all. "
    series = {
        label: (
            "smd_mean",
            [
                {"smd_mean": row.get(name), "smd_mean_mcse": row.get(f"{name}_mcse")}
                for name in names
            ],
        )
        for label, row in shown
    }
    title = "Standardized difference in each covariate"
    figure = dot_chart(title, [spaced(covariates[name]) for name in names], series)
    yield Chart("balance by covariate", caption + ERRORS, figure, len(names) > 1)
