import datetime
import math

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trialconduct.tables.errors import FileError
from trialconduct.tables.table import read_table
from trialconduct.tables.writing import write_csv

CLEAN = (
    "id,town,entered,dose\n1,Malmö,2024-03-04,1.5\n2,Oslo,2024-03-28,1200\n3,Malmö,2024-04-01,\n"
)
DATES = [datetime.date(2024, 3, 4), datetime.date(2024, 3, 28), datetime.date(2024, 4, 1)]


def read(tmp_path, content, **settings):
    path = tmp_path / "data.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, **settings)


def assert_is_clean(table):
    assert table.labels("id") == ["1", "2", "3"]
    assert table.labels("town") == ["Malmö", "Oslo", "Malmö"]
    assert table.dates("entered") == DATES
    assert table.numbers("dose") == pytest.approx([1.5, 1200, math.nan], nan_ok=True)


def with_dates(form):
    text = CLEAN
    for date in DATES:
        text = text.replace(date.isoformat(), date.strftime(form))
    return text


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace("1.5", "1,5").replace("1200", "1.200"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("1200", '"1,200"'),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("\n", "\n\n,,,\n"),
        CLEAN.replace("id,town", "ID, Town "),
        CLEAN.replace("3,Malmö", "3,MALMÖ "),
        "Doses, by town\n\n" + CLEAN,
        "Doses,,,\nExported in May,,,\n" + CLEAN,
        *(CLEAN.replace("01,\n", f"01,{missing}\n") for missing in ("NA", ".", "n/a", "NaN")),
        *map(with_dates, ["%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d%b%Y", '"%B %d, %Y"', "%Y%m%d"]),
        with_dates("%Y-%m-%d 09:30:00"),
    ],
)
def test_files_as_people_save_them_read_as_the_clean_one(tmp_path, content):
    assert_is_clean(read(tmp_path, content))


def test_a_workbook_reads_as_the_clean_file(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Doses"])
    book.active.append(["id", "town", "entered", "dose"])
    for cells in zip(
        [1, 2, 3], ["Malmö", "Oslo", "Malmö"], DATES, [1.5, "1200", None], strict=True
    ):
        book.active.append(cells)
    book.save(tmp_path / "data.xlsx")
    assert_is_clean(read_table(tmp_path / "data.xlsx"))
    book.copy_worksheet(book.active)
    book.save(tmp_path / "data.xlsx")
    with pytest.raises(FileError, match="several sheets"):
        read_table(tmp_path / "data.xlsx")
    assert_is_clean(read_table(tmp_path / "data.xlsx", sheet="sheet copy"))


def test_what_is_ambiguous_names_the_setting_that_settles_it(tmp_path):
    table = read(tmp_path, "day\tdose\n03/04/2024\t1,250\n")
    with pytest.raises(FileError, match="date_order"):
        table.dates("day")
    with pytest.raises(FileError, match="`decimal`"):
        table.numbers("dose")
    assert table.dates("day", "month_first") == DATES[:1]
    assert read(tmp_path, "day\tdose\n1\t1,250\n", decimal=",").numbers("dose") == [1.25]


def test_dates_in_two_orders_are_refused(tmp_path):
    with pytest.raises(FileError) as refusal:
        read(tmp_path, "day\n28/03/2024\n03/29/2024\n").dates("day")
    assert refusal.value.line == 3


def test_one_column_of_decimal_commas_stays_one_column(tmp_path):
    assert read(tmp_path, "dose\n1,5\n2,25\n").numbers("dose") == [1.5, 2.25]


@pytest.mark.parametrize(
    ("content", "line"),
    [
        (CLEAN.replace(",1200", ""), 3),
        (CLEAN.replace("1200", "1,200"), 3),
        (CLEAN.replace("town", "ID"), 1),
        (CLEAN + "Total,,,1201.5\n", 5),
        (CLEAN.replace("Oslo", '"Oslo'), 3),
        ("1,2\n3,4\n", 1),
    ],
)
def test_no_row_is_misread_in_silence(tmp_path, content, line):
    with pytest.raises(FileError) as refusal:
        read(tmp_path, content)
    assert refusal.value.line == line


@given(st.binary(max_size=60) | st.text('a1,;.\t"\n -/', max_size=60).map(str.encode))
def test_any_bytes_give_a_table_or_a_message(tmp_path, content):
    try:
        table = read(tmp_path, content)
    except FileError as error:
        message = error.what and error.mend
    else:
        message = all(len(table.labels(name)) == len(table.lines) for name in table.columns)
    assert message


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    frame = pd.DataFrame({"=name": ["=1+1", "@a", "-0.5"], "value": [-1.5, 2, 3]})
    write_csv(frame, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text(
        "utf-8"
    ) == "'=name,value\n'=1+1,-1.5\n'@a,2.0\n-0.5,3.0\n"


def test_codes_that_differ_as_text_stay_apart(tmp_path):
    table = read(tmp_path, "site,n\n1.1,01\n1.10,1.0\n")
    assert (table.labels("site"), table.labels("n")) == (["1.1", "1.10"], ["1", "1"])


@pytest.mark.parametrize("odd", ["64%", '"28,8"'])
def test_the_odd_number_out_is_the_one_blamed(tmp_path, odd):
    with pytest.raises(FileError) as refusal:
        read(tmp_path, f"id,fev\n1,{odd}\n2,67.2\n3,50.5\n").numbers("fev")
    assert refusal.value.line == 2


@pytest.mark.parametrize("content", ["id;days\n1;1.838\n", "id\tdays\n1\t1.838\n2\t403\n"])
def test_a_point_that_may_mark_thousands_is_not_guessed(tmp_path, content):
    with pytest.raises(FileError, match="`decimal`"):
        read(tmp_path, content).numbers("days")
    assert read(tmp_path, content, decimal=",").numbers("days")[0] == 1838


def test_a_stray_byte_in_utf_8_is_reported_with_its_line(tmp_path):
    with pytest.raises(FileError) as refusal:
        read(tmp_path, CLEAN.encode().replace(b"Oslo", b"Osl\xf8"))
    assert refusal.value.line == 3
