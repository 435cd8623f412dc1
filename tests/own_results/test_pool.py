from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import trialconduct as tc
from tests.own_results.commands import assert_twins, refusal, words

SERIES = pd.DataFrame({"estimate": [0.2, 1.4, 0.9, -0.3, 1.1], "se": [0.3, 0.4, 0.35, 0.5, 0.25]})


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_it_agrees_with_metafor():
    found = tc.pool(SERIES).to_dict()
    figures = [found[name] for name in ("estimate", "se", "between_variance", "patients")]
    assert figures == pytest.approx([0.70239, 0.28141, 0.26859, 5], abs=5e-6)
    assert found["lower"] == pytest.approx(0.70239 - 1.959964 * 0.28141, abs=2e-5)


def test_the_command_reads_other_columns_and_decimal_commas():
    SERIES.set_axis(["Effect", "SE"], axis=1).to_csv("series.csv", sep=";", decimal=",")
    answer = tc.pool(SERIES, level=0.9)
    assert "is 0.702, with a 90% confidence interval from 0.240 to 1.165" in words(answer)
    assert "could stop early" in words(answer)
    assert_twins("pool series.csv --estimate effect --level 0.9", answer)


@given(st.lists(st.integers(-50, 50), min_size=2, max_size=8), st.integers(1, 30))
def test_equal_errors_have_a_closed_form(estimates, se):
    found = tc.pool(pd.DataFrame({"estimate": estimates, "se": se})).to_dict()
    total = max(np.var(estimates, ddof=1), se**2)
    assert found["estimate"] == pytest.approx(np.mean(estimates), abs=1e-9)
    assert found["between_variance"] + se**2 == pytest.approx(total, rel=1e-5)
    assert found["se"] ** 2 == pytest.approx(total / len(estimates), rel=1e-5)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("A,1,1\nB,,1", "line 3: column 'estimate' has no value"),
        ("A,,\nB,1,1\nC,1,1", "line 2: column 'estimate' has no value"),
        ("A,1,1\nB,1,NaN", "line 3: column 'se' has no value"),
        ("A,1,1\nB,inf,1", "line 3: column 'estimate' has 'inf', which is not a number"),
        ("A,1,1\nB,1e300,1", "line 3: column 'estimate' has 1e+300, which is too large"),
        ("A,1,0\nB,1,1", "line 2: column 'se' has 0, which cannot be"),
        ("A,1,1\nB,1,-1", "line 3: column 'se' has -1, which cannot be"),
        ("A,1,0.3\nB,1,9999", "line 3: column 'se' has 9999, over 1,000 times the 0.3 on line 2"),
        ("A,1,1", "it has only one patient"),
    ],
)
def test_no_faulty_row_is_dropped(rows, expected):
    Path("series.csv").write_text(f"patient,estimate,se\n{rows}\n")
    message = refusal("pool series.csv")
    assert message.startswith("series.csv")
    assert expected in message
    assert "empty" not in message


def test_a_row_with_nothing_in_it_is_not_passed_over_in_silence():
    with pytest.raises(tc.InputError, match=r"the DataFrame \(row 5, counting from 0\)"):
        tc.pool(SERIES.reindex(range(6)))
    Path("series.csv").write_text("estimate,se\n1,1\n,\n2,1\n")
    assert "series.csv has no patient's result on line 3." in words(tc.pool("series.csv"))


@pytest.mark.parametrize(
    ("options", "start"),
    [
        ("--se sd", "series.csv: it has no column 'sd'"),
        ("--estimate SE", "series.csv: `estimate` and `se` both name"),
        ("--level 0.05", "level: it is the interval's level, not alpha"),
        ("--level nan", "level: 'nan' is not a number"),
        ("--decimal x", "decimal: 'x' is not a choice"),
        ("--sheet first", "series.csv: it is not a workbook"),
    ],
)
def test_bad_options_are_refused(options, start):
    SERIES.to_csv("series.csv")
    assert refusal(f"pool series.csv {options}").startswith(start)


def test_what_is_no_table_is_refused():
    with pytest.raises(tc.InputError, match="a list is not a table"):
        tc.pool([0.2, 1.4])
