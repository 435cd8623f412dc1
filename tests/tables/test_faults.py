import re
import zipfile

import openpyxl
import pytest

import trialconduct as tc
from tests.helpers import problems, scenario
from trialconduct.study.follow_up import judge_file
from trialconduct.tables import grid
from trialconduct.tables.errors import FileError
from trialconduct.tables.table import read_table

ERRORS = ["#DIV/0!", "#REF!", "#N/A", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"]
ROWS = [["site", "age", "y"], *(["AB"[k // 3], 30 + k, k / 2] for k in range(6))]


def workbook(tmp_path, merged=(), edits=(), **cells):
    """`edits` replace text in the XML, to give what other programs write."""
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    sheet = book.create_sheet("Data")
    for row in ROWS:
        sheet.append(row)
    for name, value in cells.items():
        sheet[name] = value
    for block in merged:
        sheet.merge_cells(block)
    book.save(file := tmp_path / "p.xlsx")
    with zipfile.ZipFile(file) as packed:
        parts = {name: packed.read(name).decode() for name in packed.namelist()}
    parts = {name: re.sub("<v />|<v></v>", "<v/>", text) for name, text in parts.items()}
    for old, new in edits:
        assert any(old in text for text in parts.values())
        parts = {name: text.replace(old, new) for name, text in parts.items()}
    with zipfile.ZipFile(file, "w") as packed:
        for name, text in parts.items():
            packed.writestr(name, text)
    return file


def outcome_problem(file):
    return problems(population={"file": file}, outcome={"column": "y"})["outcome.column"]


@pytest.mark.parametrize("error", ERRORS)
def test_an_error_value_is_no_dropout(tmp_path, error):
    found = outcome_problem(workbook(tmp_path, C3=error, C7=error))
    assert f"cell C3 in column 'y' holds the spreadsheet error {error} (see also C7)" in found


@pytest.mark.parametrize("error", [*ERRORS, "#SPILL!", "#WERT!", "#¡REF!", "Err:502", "#####"])
def test_an_exported_error_value_is_no_level(tmp_path, error):
    (file := tmp_path / "p.csv").write_text(f"age,sex\n1,f\n2,{error}\n3,#1\n", "utf-8")
    with pytest.raises(FileError) as refusal:
        read_table(file).labels("sex")
    assert refusal.value.what.startswith("cell B3 in column 'sex' holds")
    assert "see also" not in refusal.value.what


@pytest.mark.parametrize("edits", [[], [("<v/>", "<v>0</v>")]])
def test_a_formula_that_was_never_calculated_is_refused(tmp_path, edits):
    found = outcome_problem(workbook(tmp_path, edits=edits, C4="=B4/2"))
    assert "cell C4 in column 'y' holds a formula whose value was never saved" in found


@pytest.mark.parametrize(
    ("edits", "label"),
    [
        ([("<v/>", "<v>16</v>")], "16"),
        ([("<v/>", "<v>0</v>"), (' fullCalcOnLoad="1"', "")], "0"),
        ([('<c r="C4"', '<c r="C4" t="str"')], ""),
    ],
)
def test_a_saved_value_of_a_formula_is_read(tmp_path, edits, label):
    assert read_table(workbook(tmp_path, edits=edits, C4="=B4/2")).labels("y")[2] == label


def test_a_last_row_of_nothing_but_errors_is_not_lost(tmp_path):
    assert "cell C8" in outcome_problem(workbook(tmp_path, C8="#REF!"))


def test_an_error_in_the_header_is_refused(tmp_path):
    with pytest.raises(FileError, match="header's cell B1"):
        read_table(workbook(tmp_path, B1="#REF!"))


def test_merged_sites_are_not_imputed(tmp_path):
    found = problems(population={"file": workbook(tmp_path, merged=["A2:A4", "A5:A7"])})
    assert "cell A3 in column 'site' is merged with A2" in found["population.file"]


def test_a_merged_title_is_still_a_title(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Cohort"], *ROWS]:
        book.active.append(row)
    book.active.merge_cells("A1:C1")
    book.save(tmp_path / "p.xlsx")
    assert read_table(tmp_path / "p.xlsx").numbers("age") == [30, 31, 32, 33, 34, 35]


def test_a_faulty_covariate_is_noted_and_is_refused_where_it_is_used(tmp_path):
    population = {"file": workbook(tmp_path, B3="#REF!")}
    assert any("cell B3" in note for note in tc.load(scenario(population=population)).notes)
    for use in (
        {"analysis": {"adjust_for": ["age"]}},
        {"randomizer": {"type": "recorded", "column": "age"}},
        {"accrual": {"dates": "age", "unit": "days", "rate": None, "process": None}},
    ):
        with pytest.raises(tc.InputError, match="cell B3"):
            tc.load(scenario(population=population, **use))


def test_an_open_document_sheet_has_its_faults_found_too(tmp_path):
    def text(value, more=""):
        return f'<table:table-cell office:value-type="string" {more}><text:p>{value}</text:p></table:table-cell>'  # noqa: E501

    error = 'table:formula="of:=1/0" office:string-value="" calcext:value-type="error"'
    rows = [
        text("site") + text("x") + text("y"),
        text("A", 'table:number-rows-spanned="2"') + text("1", 'table:number-columns-repeated="2"'),
        f'<table:covered-table-cell/><table:table-cell table:formula="of:=1"/>{text("#DIV/0!", error)}',  # noqa: E501
    ]
    spaces = " ".join(f'xmlns:{n}="urn:{n}"' for n in ("office", "table", "text", "calcext"))
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "p.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="S">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    assert [fault.what for fault in read_table(tmp_path / "p.ods").faults.values()] == [
        "cell A3 in column 'site' is merged with A2, so it has no value of its own",
        "cell B3 in column 'x' holds a formula whose value was never saved",
        "cell C3 in column 'y' holds the spreadsheet error #DIV/0!",
    ]


def test_a_format_that_hides_errors_gets_a_note_if_a_cell_is_empty(tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "sheet_faults", lambda *_: None)
    assert not read_table(workbook(tmp_path)).notes
    assert "save it as .xlsx" in read_table(workbook(tmp_path, C3=None)).notes[0]


def notes_on(tmp_path, labels, **sections):
    (file := tmp_path / "p.csv").write_text("g\n" + "".join(f'"{x}"\n' for x in labels), "utf-8")
    notes = tc.load(scenario(population={"file": file}, **sections)).notes
    return [note for note in notes if "punctuation" in note]


@pytest.mark.parametrize(
    ("common", "rare"),
    [
        ("St Mary's", "St. Marys"),
        ("non-smoker", "non smoker"),
        ("O'Hare", "O\u2019Hare"),
        ("O'Hare", "O\u00b4Hare"),
        ("Ely", "\uff25ly"),
    ],
)
def test_a_level_that_differs_by_punctuation_is_noted(tmp_path, common, rare):
    (note,) = notes_on(tmp_path, [common, rare, common, "York"])
    assert f"line 3: '{rare}' in column 'g' differs from '{common}' (2 rows)" in note


@pytest.mark.parametrize(
    "pair", [("HER2+", "HER2-"), ("A", "A-"), ("<65", ">65"), ("T1.1", "T11"), ("1-2 y", "12 y")]
)
def test_signs_and_numbers_tell_levels_apart(tmp_path, pair):
    assert notes_on(tmp_path, [*pair, *pair, "other"]) == []


def test_an_event_that_differs_by_punctuation_is_noted(tmp_path):
    outcome = {"type": "binary", "column": "g", "event_value": "dead"}
    assert notes_on(tmp_path, ["dead", "dead", "alive", "dead."], outcome=outcome)


@pytest.mark.slow
def test_judging_follow_up_notes_such_levels_too(tmp_path):
    rows = "".join(f"{k + 1},{k % 2},{'St. Ann' if k < 4 else 'St Ann'}\n" for k in range(12))
    (file := tmp_path / "p.csv").write_text(f"t,e,g\n{rows}")
    notes = judge_file(file, ("t", "e", "g"), None, "exponential").notes
    assert any("'St. Ann' in column 'g' differs from 'St Ann'" in note for note in notes)
