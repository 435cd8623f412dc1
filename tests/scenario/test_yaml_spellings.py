import pytest

import trialconduct as tc

OLD = "%YAML 1.1\n---\n"
TRIAL = """\
arms: {control: {}, treated: {}}
accrual: {rate: 1/day, max_patients: 40}
outcome: {type: continuous}
"""


def load(tmp_path, line, directive=""):
    (file := tmp_path / "trial.yaml").write_text(f"{directive}{TRIAL}{line}\n")
    return tc.load(file)


@pytest.mark.parametrize(("directive", "tag"), [("", ""), (OLD, ""), ("", "!!bool ")])
@pytest.mark.parametrize(
    ("word", "truth"),
    [
        *((word, True) for word in ("yes", "Yes", "y", "ON", "true")),
        *((word, False) for word in ("no", "NO", "N", "off", "False")),
    ],
)
def test_yes_is_true_and_no_is_false(tmp_path, directive, tag, word, truth):
    line = f"population: {{covariates: {{age: normal}}, fixed: {tag}{word}}}"
    assert load(tmp_path, line, directive).variants[0].settings.population.fixed is truth


@pytest.mark.parametrize("directive", ["", OLD])
@pytest.mark.parametrize("name", ["NO", "on", "y", "1:30", "1:30.5", "0x1F", "2024-03-28", "="])
def test_a_name_stays_as_it_is_written(tmp_path, directive, name):
    assert load(tmp_path, f"name: {name}", directive).name == name


@pytest.mark.parametrize(
    ("directive", "value", "words"),
    [
        (OLD, "010", "base 8"),
        (OLD, "!!int 0_17", "base 8"),
        (OLD, "1:30", "not a number"),
        (OLD, "0b11", "not a number"),
        (OLD, "yes", "'yes' is not a number"),
        ("", "0o17", "not a number"),
        ("", "!!null 7", "would discard '7'"),
        ("", "!!bool 7", "neither true nor false"),
        ("", "!!binary 1234", "!!binary is not allowed"),
        ("", "!!seq 7", "!!seq is not allowed"),
        ("", "!!octal 17", "!!octal is not allowed"),
    ],
)
def test_what_could_be_misread_is_refused_at_its_line(tmp_path, directive, value, words):
    with pytest.raises(tc.InputError) as refusal:
        load(tmp_path, f"seed: {value}", directive)
    line = (directive + TRIAL).count("\n") + 1
    assert any(words in each.what and each.line == line for each in refusal.value.problems)


def test_a_key_cannot_have_a_strange_tag_either(tmp_path):
    with pytest.raises(tc.InputError, match="!!binary is not allowed"):
        load(tmp_path, "!!binary seed: 7")


@pytest.mark.parametrize(
    ("directive", "value", "seed"),
    [("", "010", 10), (OLD, "007", 7), (OLD, "1_000", 1000), ("", "!!str 12", 12)],
)
def test_numbers_with_one_meaning_are_read(tmp_path, directive, value, seed):
    assert load(tmp_path, f"seed: {value}", directive).seed == seed
