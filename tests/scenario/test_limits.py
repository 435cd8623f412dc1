import zipfile

import openpyxl
import pytest

import trialconduct as tc
from tests.helpers import SGPV, problems, scenario
from trialconduct import limits
from trialconduct.tables.errors import FileError
from trialconduct.tables.table import read_table


@pytest.mark.parametrize(
    ("sections", "key", "limit"),
    [
        ({"accrual": {"max_patients": 10**7}}, "accrual.max_patients", "1,000,000"),
        ({"arms": {f"arm {k}": {} for k in range(201)}}, "arms", "200"),
        ({"monitor": SGPV | {"looks": [*range(1, 1002)]}}, "monitor.looks", "1,000"),
        (
            {"monitor": SGPV | {"looks": {"every": 2**63}}},
            "monitor.looks.every",
            "1,000,000,000,000",
        ),
        ({"monitor": [SGPV | {"looks": [5]}] * 21}, "monitor", "20"),
        (
            {
                "accrual": {"max_patients": 999},
                "monitor": {"type": "group_sequential", "looks": {"every": 1}},
            },
            "monitor.looks",
            "300",
        ),
        (
            {"what_if": {"outcome.sd": [*range(1, 51)], "outcome.mean": [*range(41)]}},
            "what_if",
            "2,000",
        ),
        (
            {"population": {"covariates": {f"x{k}": {"type": "normal"} for k in range(1001)}}},
            "population.covariates",
            "1,000",
        ),
    ],
)
def test_a_scenario_past_a_limit_is_refused_with_the_limit(sections, key, limit):
    assert limit in problems(**sections)[key]


def test_looks_that_only_a_run_can_count_end_it_with_the_replicate(monkeypatch):
    monkeypatch.setattr(limits, "SEQUENTIAL_LOOKS", 5)
    source = scenario(monitor={"type": "group_sequential", "looks": {"every": "1 day"}})
    with pytest.raises(tc.ReplicateError, match="replicate 1 "):
        tc.run(source)


def test_a_file_past_a_limit_is_refused_before_it_is_read(tmp_path):
    (tmp_path / "tall.csv").write_text("x\n" + "1\n" * 1_100_000)
    (tmp_path / "wide.csv").write_text(
        ",".join(f"x{k}" for k in range(1001)) + "\n" + "1," * 1000 + "1"
    )
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A2"], book.active["ZZ99999"] = "x", 1, 2
    book.save(tmp_path / "far.xlsx")
    with zipfile.ZipFile(
        tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as packed:
        packed.writestr("xl/sharedStrings.xml", bytes(limits.FILE_BYTES + 1))
    for name, words in {
        "tall.csv": "rows",
        "wide.csv": "columns",
        "far.xlsx": "cells",
        "packed.xlsx": "unpacked",
    }.items():
        with pytest.raises(FileError) as refusal:
            read_table(tmp_path / name)
        assert words in refusal.value.what


def test_the_million_empty_rows_that_a_spreadsheet_may_save_are_no_limit(tmp_path):
    (tmp_path / "p.csv").write_text("x,y\n1,2\n3,\n" + ",\n" * 1_048_573)
    assert read_table(tmp_path / "p.csv").labels("y") == ["2", ""]
