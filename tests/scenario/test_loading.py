import json

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import trialconduct as tc
from tests.helpers import BASE, ROOT, SGPV, problems, scenario
from tests.strategies import scenarios
from trialconduct.scenario.reading.document import read_document
from trialconduct.scenario.reading.overrides import assign, plain

GOOD = """\
replicates: 10000
arms:
  control:
  treated: {effect: 0.5}
accrual:
  rate: 6/week
  max_patients: 20
outcome:
  type: continuous
  delay: 2 weeks
  dropout: 0.05
"""
BUNDLED = sorted((ROOT / "scenarios").glob("*.yaml"))


def write(tmp_path, content):
    path = tmp_path / "trial.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def refusal(tmp_path, text, **options):
    with pytest.raises(tc.InputError) as refused:
        tc.load(write(tmp_path, text), **options)
    return refused.value.problems


def test_all_the_errors_of_a_file_come_together_each_with_line_key_and_mend(tmp_path):
    text = """\
arms: {control: {}, treated: {efect: -0.5}}
population: {file: nowhere.csv}
accrual:
  rate: -6/week
outcome:
  type: continuous
  delay: 12
  coefficients: {age: 1}
analysis: {alternative: less}
monitor:
  type: sgpv
  trivial: 0.15
  looks: [10]
  affrim: 5
  affrim: 6
"""
    found = [(p.line, ".".join(p.key), p.mend) for p in refusal(tmp_path, text)]
    assert found == [
        (1, "arms.treated.efect", "did you mean 'effect'?"),
        (2, "population.file", "check the name and the folder"),
        (4, "accrual.rate", "write a rate of 0 or more, such as '6/week'"),
        (7, "outcome.delay", "write '12 days', or weeks, months, years"),
        (12, "monitor.trivial", "write -0.15, or change `analysis.alternative`"),
        (14, "monitor.affrim", "did you mean 'affirm'?"),
        (15, "monitor.affrim", "keep one"),
    ]


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ("max_patients", "max_patient", "accrual.max_patient"),
        ("rate:", "rat:", "accrual.rat"),
        ("accrual:", "acrual:", "acrual"),
        ("max_patients: 20", "max_patients: -5", "accrual.max_patients"),
        ("continuous", "continous", "outcome.type"),
        ("0.05", "5", "outcome.dropout"),
        ("0.05", "true", "outcome.dropout"),
        ("0.05", ".nan", "outcome.dropout"),
        ("  control:\n", "", "arms"),
    ],
)
def test_one_mistake_gives_one_message(tmp_path, old, new, key):
    assert [".".join(p.key) for p in refusal(tmp_path, GOOD.replace(old, new))] == [key]


@pytest.mark.parametrize(
    ("sections", "key"),
    [
        ({"accrual": {"max_patients": "unlimited"}}, "accrual.max_patients"),
        (
            {"accrual": {"max_patients": None}, "monitor": SGPV | {"looks": [9]}},
            "accrual.max_patients",
        ),
        ({"accrual": {"rate": 0}}, "accrual.rate"),
        ({"outcome": {"dropout": 1}}, "outcome.dropout"),
        ({"enrollment": {"screen_failure": 1}}, "enrollment.screen_failure"),
    ],
)
def test_a_trial_that_cannot_end_is_refused(sections, key):
    assert list(problems(**sections)) == [key]


@pytest.mark.parametrize(
    ("sections", "key"),
    [
        ({"population": {"sampling": "in_order"}}, "population.sampling"),
        ({"accrual": {"sites": {"a": {"rate": "1/day"}}}}, "accrual.rate"),
        ({"enrollment": {"batch_every": "1 week", "batch_size": 4}}, "enrollment.batch_size"),
        ({"arms": {"a": {"effect": 1}, "b": {}}}, "arms.a.effect"),
        ({"outcome": {"column": "y"}}, "outcome.column"),
        ({"what_if": {"seed": [1, 2]}}, "what_if.seed"),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(sections, key):
    assert list(problems(**sections)) == [key]


@pytest.mark.parametrize(
    "content",
    [
        GOOD.encode("utf-16"),
        GOOD.encode("utf-8-sig"),
        GOOD.replace("\n", "\r\n"),
        GOOD.replace("  ", "\t"),
        GOOD.replace("  delay", "\tdelay"),
        GOOD + 'format: "1"',
        GOOD.replace("6/week", "\u201c6 / Week\u201d"),
        GOOD.replace("0.05", "5%").replace("2 weeks", "2 wks"),
        GOOD.replace("10000", "1e4"),
        GOOD.replace("10000", "10,000"),
    ],
)
def test_scenarios_as_people_type_them(tmp_path, content):
    expected = tc.load(write(tmp_path, GOOD)).variants[0].settings
    assert tc.load(write(tmp_path, content)).variants[0].settings == expected


def test_json_loads_too(tmp_path):
    assert tc.load(write(tmp_path, json.dumps(BASE, indent="\t"))).replicates == 1000


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name: !!python/object/apply:os.getcwd []", "not allowed"),
        ("a: &a [*a]", "holds itself"),
        (
            "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9 * bool(n)}1]\n" for n in range(9)),
            "values",
        ),
        ("arms: {a: 1\naccrual: 2", "not valid YAML"),
        ("", "not a scenario"),
        (GOOD + "what_if: {accrual.max_patients: [1,000]}", "half a number"),
    ],
)
def test_what_is_not_plain_data_is_refused(tmp_path, text, words):
    assert any(words in problem.what for problem in refusal(tmp_path, text))


def test_a_bad_choice_is_reported_once_at_its_own_line(tmp_path):
    text = GOOD + "what_if:\n  outcome.sd: [1, 2]\n  accrual.rate:\n    - 3/week\n    - 6\n"
    (problem,) = refusal(tmp_path, text)
    assert (problem.line, problem.key) == (16, ("accrual", "rate"))


def test_a_bad_set_is_reported_as_such(tmp_path):
    (problem,) = refusal(tmp_path, GOOD, set={"outcom.delay": "1 day"})
    assert problem.file.endswith("--set outcom.delay")
    assert problem.mend == "did you mean 'outcome'?"


def test_what_if_runs_every_combination_and_set_fixes_an_axis():
    what_if = {
        "accrual.rate": ["1/day", "2/day"],
        "enrollment": {"at once": {}, "weekly": {"batch_every": "1 week"}},
    }
    source = scenario(what_if=what_if, replicates=2)
    summary = tc.run(source).summary
    assert summary[["accrual.rate", "enrollment", "duration_days"]].to_numpy().tolist() == [
        ["1/day", "at once", 40],
        ["1/day", "weekly", 42],
        ["2/day", "at once", 20],
        ["2/day", "weekly", 21],
    ]
    fixed = tc.run(source, set={"enrollment": "weekly"}).summary
    assert fixed.duration_days.tolist() == [42, 21]
    inside = tc.run(source, set={"enrollment.screening_time": "2 days"}).summary
    assert inside.duration_days.tolist() == [42, 42, 22, 28]


def paths_in(data, prefix=""):
    for name, value in data.items() if isinstance(data, dict) else enumerate(data):
        yield f"{prefix}{name}"
        if isinstance(value, dict | list):
            yield from paths_in(value, f"{prefix}{name}.")


NONSENSE = [None, -1, 0, 0.5, 1e300, True, "", "x", "1 day", [], [1, 1], {}, {"type": 1}, {"a": 1}]


@settings(max_examples=150)
@given(scenarios(), st.data())
def test_a_damaged_scenario_runs_or_is_refused_with_a_mend(source, data):
    source = plain(source)
    for _ in range(data.draw(st.integers(1, 2))):
        path = data.draw(st.sampled_from(list(paths_in(source))))
        assign(source, path, data.draw(st.sampled_from(NONSENSE)))
    try:
        loaded = tc.load(source)
    except tc.InputError as error:
        told = error.problems and all(p.key and p.what and p.mend for p in error.problems)
    else:
        told = str(tc.trace(loaded, set={"max_duration": "1 year"}))
    assert told


@pytest.mark.slow
@pytest.mark.parametrize("path", BUNDLED, ids=lambda path: path.stem)
def test_bundled_scenarios_fit_the_schema_and_run_in_80_columns(path):
    jsonschema.validate(read_document(path).data, tc.schema())
    loaded = tc.load(path, replicates=2)
    for text in (tc.run(loaded, workers=1), tc.trace(loaded)):
        assert 40 < max(map(len, str(text).splitlines())) <= 80
    topics = set(tc.check(loaded).topic)
    assert topics >= ({"Accrual"} if loaded.usual.plan.is_enrollment_alone else {"Arms", "Outcome"})


def test_the_schema_refuses_a_misspelled_key():
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(scenario(randomizer={"type": "blocks", "sise": 4}), tc.schema())


def test_a_section_that_is_set_whole_wins_over_a_what_if_inside_it():
    source = scenario(what_if={"arms.treated.effect": [0, 1]}, replicates=2)
    assert tc.run(source, set={"arms.treated": {"effect": 3}}).summary.true_effect.tolist() == [3]


def test_a_value_that_a_what_if_replaces_is_checked_too():
    found = problems(accrual={"rate": -6}, what_if={"accrual.rate": ["1/day"]})
    assert list(found) == ["accrual.rate"]


def test_one_fault_does_not_hide_an_unrelated_one():
    found = problems(
        population={"covariates": {"age": {"type": "normal", "sd": -1}}},
        outcome={"type": "continous", "sdd": 1},
        analysis={"adjust_for": ["agge"]},
        monitor=SGPV | {"type": "sgvp", "looks": [0.5], "decision_delay": 2},
    )
    assert sorted(found) == [
        "analysis.adjust_for.0",
        "monitor.decision_delay",
        "monitor.looks.0",
        "monitor.type",
        "outcome.sdd",
        "outcome.type",
        "population.covariates.age.sd",
    ]
    assert "fraction" in found["monitor.looks.0"]


def test_a_monitor_that_can_do_nothing_is_noted():
    monitor = SGPV | {"looks": ["2 years"], "affirm": 50}
    text = str(tc.run(scenario(monitor=monitor), replicates=2))
    assert "before its first look" in text
    assert "No alert can be affirmed" in text


def test_a_problem_of_some_variants_names_the_choice_behind_it():
    what_if = {"arms.treated.weight": [1, 2], "outcome.sd": [1, 2]}
    found = problems(randomizer={"type": "blocks", "size": 4}, what_if=what_if)
    assert found["randomizer.size"].startswith("with arms.treated.weight: 2, a block")


def test_a_choice_may_set_several_settings_and_set_still_wins(tmp_path):
    plans = {"lean": {"accrual.rate": "2/day", "accrual.max_patients": 10}, "full": {}}
    source = scenario(what_if={"plan": plans}, replicates=2)
    assert tc.run(source).summary.duration_days.tolist() == [5, 40]
    assert tc.run(source, set={"plan": "lean"}).summary.duration_days.tolist() == [5]
    changed = tc.run(source, set={"accrual.max_patients": 20}, out=tmp_path)
    assert changed.summary.duration_days.tolist() == [10, 20]
    assert tc.run(tmp_path / "scenario.yaml").summary.duration_days.tolist() == [10, 20]


def test_two_what_if_keys_may_not_set_the_same_setting():
    what_if = {"outcome.sd": [1, 2], "plan": {"noisy": {"outcome.sd": 3}, "usual": {}}}
    assert list(problems(what_if=what_if)) == ["what_if.plan"]
