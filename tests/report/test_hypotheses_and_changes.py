"""What `run` and `report` say of several hypotheses, and of changes under way."""

import re

import pytest

import trialconduct as tc
from tests.browser import fits
from tests.helpers import HOSTILE, arms, run

pytestmark = pytest.mark.slow

COUNT = 40
FAMILY = {
    "replicates": COUNT,
    "arms": {"control": {}, "drug": {"effects": {"watched": 3, HOSTILE: 0.7, "late": 0}}},
    "accrual": {"rate": "1/day", "process": "even", "max_patients": 60},
    "outcomes": {
        "watched": {"type": "continuous", "hypothesis": False},
        HOSTILE: {"type": "continuous"},
        "late": {"type": "continuous", "delay": "12 months"},
    },
    "analysis": {"multiplicity": "bonferroni", "level": 0.8},
    "what_if": {"arms.drug.effects.late": [0, 3]},
}
# The look comes with patient 30 or 54, and its decision 12 patients later or too late.
SELECTION = {
    "replicates": 8,
    "arms": {"control": {}, "poor": {}, "good": {"effect": 5}},
    "accrual": {"rate": "1/day", "process": "even", "max_patients": 60},
    "outcome": {"type": "continuous", "delay": 0},
    "analysis": {"alternative": "greater"},
    "monitor": {
        "type": "review",
        "looks": [{"count": 30, "over": "all_arms"}],
        "decision_delay": "12.5 days",
        "keep": {"best": 1},
    },
    "what_if": {"outcome.delay": [0, "24 days"]},
}


@pytest.fixture(scope="module")
def family():
    return tc.run(FAMILY, workers=1)


@pytest.fixture(scope="module")
def selection():
    return tc.run(SELECTION, workers=1)


def said(results, **options):
    return " ".join(results.text(**options).split())


def rejections(results, variant=1):
    rows = results.replicates.query("variant == @variant")
    return rows.pivot(index="replicate", columns="outcome", values="reject").astype(bool)


def shown(share):
    return f"{100 * share:.1f}%"


def test_the_answer_gives_any_all_each_and_the_family_wise_error(family):
    text, found = said(family), rejections(family)[[HOSTILE, "late"]]
    some, both = shown(found.any(axis=1).mean()), shown(found.all(axis=1).mean())
    assert re.search(f"2 hypotheses is rejected in {some} .*? both are in {both} ", text)
    assert "They share alpha by Bonferroni's method." in text
    null = shown(found.late.mean())
    assert re.search(rf"A true null is rejected in {null} \S+ of trials: this is the family", text)
    assert f"Where the null is true, it is rejected for late in {null}" in text
    assert re.search(
        rf"{re.escape(HOSTILE)} in {shown(found[HOSTILE].mean())}.{{20,}}its power", text
    )
    assert "type I error" not in text
    assert "watched" not in text
    assert "takes 14 months" in text  # 2 of enrollment, and the late outcome's 12
    assert "after 2 and late after 14 months" in text


def test_the_table_has_the_unadjusted_chance_beside_the_adjusted(family):
    rows = family.replicates.query("variant == 1 and outcome == 'late'")
    assert rows.reject_unadjusted.mean() > rows.reject.mean()
    (line,) = (each for each in family.text().splitlines() if each.startswith("late  "))
    assert line.split()[1:5:2] == [shown(rows.reject.mean()), shown(rows.reject_unadjusted.mean())]


def test_a_what_if_names_the_hypothesis_that_it_moves(family):
    before, after = (rejections(family, each).all(axis=1).mean() for each in (1, 2))
    text = said(family, full=True)
    assert "Changing the effect of drug on late from 0 to 3:" in text
    assert re.search(r"chance of showing benefit for late up \d+ points", text)
    change = re.search(r"chance of rejecting every hypothesis up (\d+) points", text)
    assert int(change[1]) == pytest.approx(100 * (after - before), abs=0.51)


def test_full_and_chosen_tables_name_the_outcomes(family):
    assert "watched (no hypothesis)" in family.report().html
    assert "0, watched 3.000" in said(family, show="true_effect")
    assert "HYPOTHESES TOGETHER" in family.text(full=True)


def test_one_hypothesis_beside_a_watched_outcome_has_a_type_i_error():
    outcomes = {name: FAMILY["outcomes"][name] for name in ("watched", "late")}
    trial = FAMILY | {"outcomes": outcomes, "analysis": {}, "what_if": {}}
    trial["arms"] = {"control": {}, "drug": {"effects": {"watched": 3, "late": 0}}}
    text = said(tc.run(trial, replicates=4, workers=1))
    assert re.search("On late, the only outcome tested, .*? this is the type I error", text)
    assert "power" not in text


def test_the_chart_of_hypotheses_has_their_rates(family):
    found = rejections(family)[[HOSTILE, "late"]]
    (axes,) = family.report().figures["hypotheses"].axes
    together = [found.any(axis=1).mean(), found.all(axis=1).mean(), found.late.mean()]
    widths = [bar.get_width() / 100 for bar in axes.patches]
    assert widths == pytest.approx([*found.mean(), *together])
    labels = [each.get_text() for each in axes.get_yticklabels()]
    assert labels[1:] == ["late (no effect)", "At least one", "All of them", "A true null"]


def test_a_chart_that_is_asked_for_tells_the_outcomes_apart(family):
    (axes,) = family.plot(["true_effect"], "outcome").axes
    assert axes.containers[0][0].get_xdata().tolist() == pytest.approx([3, 0.7, 0])
    (axes,) = family.plot(["true_effect"], "late").axes
    series = {each.get_label(): each[0].get_ydata().tolist() for each in axes.containers}
    assert series == {"watched": [3, 3], HOSTILE: [0.7, 0.7], "late": [0, 3]}
    (axes,) = family.plot(["reject_any"], "late").axes
    assert len(axes.containers) == 1
    (axes,) = family.plot(["duration_days"], "outcome", kind="box").axes
    assert axes.containers[-1][0].get_xdata().tolist() == pytest.approx([14, 2, 14], abs=0.1)


def test_names_stay_text_in_the_report(family, visit, tmp_path):
    page = visit(family.report().save(tmp_path).as_uri())
    assert HOSTILE in page.locator("table.grid").first.inner_text()
    assert fits(page)


def test_a_selection_tells_what_the_calendar_cost(selection):
    """In blocks of 6, the dropped arm has 14 of the first 42 patients, 4 since the look."""
    text = said(selection)
    assert "keeps poor in 0.0% (±0.0) of trials and good in 100.0%" in text
    assert "The dropped arms take 14 patients, 4 of them while the committee sits." in text
    assert "6 more patients on dropped arms" in text
    assert "decisions after enrollment has closed up 100 points" in text
    assert len(selection.text().splitlines()) <= 45
    (axes,) = selection.report().figures["dropped_patients"].axes
    assert [bar.get_width() for bar in axes.patches] == [14, 20, 4, 2]


@pytest.mark.parametrize(
    ("delay", "sentence"),
    [
        (0, "No increase comes after enrollment has closed."),
        ("30 days", "In 100.0% (±0.0) of trials the call for more patients comes after enrollment"),
    ],
)
def test_an_increase_is_said_to_be_in_time_or_lost(delay, sentence):
    resize = {"power": 0.9, "assuming": 0.1, "max": 70}
    monitor = {"type": "review", "looks": [20], "decision_delay": delay, "resize": resize}
    text = said(run(3, arms=arms(0.1), monitor=monitor))
    assert "new size in 100.0% (±0.0) of trials. On average it asks for 70 patients." in text
    assert f"randomizes {40 if delay else 70} patients" in text
    assert sentence in text


def test_success_in_either_population_is_not_called_power():
    effect = {"by": "gene", "levels": {"with": 0, "without": 3}}
    results = run(
        10,
        arms=arms(effect),
        population={
            "covariates": {"gene": {"type": "categorical", "levels": {"with": 0.5, "without": 0.5}}}
        },
        analysis={"alternative": "greater"},
        monitor={"type": "review", "looks": [24], "restrict": {"to": {"gene": "with"}}},
    )
    text = said(results)
    assert "this is the power" not in text
    assert f"shown in all comers in {100 * results.replicates.reject_all_comers.mean():.0f}" in text
    assert f"A true null is rejected in {shown(results.replicates.reject_subgroup.mean())}" in text
    assert "restrict the trial to the subgroup in 0.0%" in text


class Restless(tc.Monitor):
    name = "restless"
    changes_the_trial = True

    def decide(self, look, view):
        return tc.Resize(patients=40 + 10 * look.stage)


def test_a_change_that_the_test_does_not_allow_for_is_warned_of():
    monitor = {"type": "restless", "looks": [10, 20]}
    results = run(3, [Restless], monitor=monitor, analysis={"alternative": "greater"})
    assert results.replicates.unprotected_change.all()
    assert any("In 100% of trials a plugin makes a second" in note for note in results.notes)
    assert "keeps" not in said(results)
