"""Reading text files whole, however they were saved."""

import csv
import io
import random
from contextlib import suppress

import pytest
from spacetime_kriging.core.errors import DataError, KrigingError, LimitError, SettingsError
from spacetime_kriging.core.progress import SILENT
from spacetime_kriging.core.tables import limits
from spacetime_kriging.core.tables.sheet import read_text

ENCODINGS = ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
NAMES = ["Köln", "MW-1", "St. Anne, north", 'the "old" well', "a;b", "two\nlines", "007", "É 2"]
TITLES = ["Monitoring network", "Report 12, March 2021", "Exported: 2021-05-01", "# version 2"]
HEADER = "x,y,date,value,note\n"


def line_of(cells, separator, quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator="\n").writerow(cells)
    return text.getvalue()[:-1]


def random_file(seed):
    """The bytes, the rows of data in them, and the number of other rows but for the header."""
    rng = random.Random(seed)
    separator = rng.choice(",;\t|")
    mark = rng.choice(".,")
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    columns = {
        "Station": ("", lambda: rng.choice(NAMES)),
        "Easting": ("m", lambda: f"{rng.uniform(4e5, 6e5):.1f}".replace(".", mark)),
        "Northing": ("m", lambda: str(rng.randrange(5_000_000, 6_000_000))),
        "Date": ("", lambda: f"2021-03-{rng.randint(1, 28):02}"),
        "Result": (
            "µg/l",
            lambda: f"{rng.choice(['', '<'])}{rng.uniform(1, 99):.2f}".replace(".", mark),
        ),
    }
    header = rng.sample(list(columns), len(columns))
    rows = [[columns[name][1]() for name in header] for _ in range(rng.randint(3, 40))]
    padding = [""] * rng.choice([0, 4])
    above = [[title, *padding] for title in rng.sample(TITLES, rng.randint(0, 3))]
    units = [[columns[name][0] for name in header]] * rng.randint(0, 1)
    totals = [["Total", "", "", "", "1234"]] * rng.randint(0, 1)
    lines = [line_of(row, separator, quoting) for row in [*above, header, *units, *rows, *totals]]
    ends = rng.choice([["\n"], ["\r\n"], ["\r"], ["\n", "\r\n", "\r", "\r\r\n", "\n\n"]])
    text = "".join(line + rng.choice(ends) for line in lines)
    text = text.rstrip("\r\n") if rng.random() < 0.3 else text
    data = [dict(zip(header, row)) for row in rows]
    return text.encode(rng.choice(ENCODINGS)), data, len(above + units + totals)


def test_any_way_of_saving_gives_the_rows_that_were_written(prepare):
    for seed in range(100):
        content, rows, others = random_file(seed)
        found = prepare(content, crs=32632)
        results = [row["Result"].replace(",", ".") for row in rows]
        assert found["station"] == [row["Station"] for row in rows], seed
        assert found["x"] == [float(row["Easting"].replace(",", ".")) for row in rows], seed
        assert found["time"] == [row["Date"] for row in rows], seed
        assert found["value"] == [float(result.lstrip("<")) for result in results], seed
        assert len(found.rejected) == others, seed


def test_a_damaged_file_is_refused_in_words_or_has_every_line_accounted_for(prepare):
    survivors = 0
    for seed in range(150):
        rng = random.Random(seed)
        rows = [f"{i}.5,{i}0,2021-03-{i + 10},{i}.25,ok" for i in range(1, 16)]
        body = bytearray("\n".join(rows).encode())
        for _ in range(rng.randint(1, 6)):
            place = rng.randrange(len(body))
            body[place : place + rng.randint(0, 3)] = rng.choice(
                [b",", b";", b"\n", b"\0", b"\xff", b"", b"-", b"e9"]
            )
        with suppress(KrigingError):
            found = prepare(HEADER.encode() + body, time_fields=["date"], value_field="value")
            lines = [line for line in body.split(b"\n") if line.strip(b",\0")]
            assert len(found["x"]) + len(found.rejected) == len(lines), seed
            survivors += 1
    assert survivors > 140


def test_random_bytes_raise_nothing_but_errors_for_users(prepare):
    pieces = [*'",;\t\n\r 0.-<#é\0', "x", "y", "date", "value", "2021-03-01", "12", "ND", "total"]
    for seed in range(300):
        rng = random.Random(seed)
        text = "".join(rng.choices(pieces, k=rng.randint(0, 80)))
        with pytest.raises(KrigingError):
            prepare(rng.choice(["", "x,y,date,value\n"]) + text)


@pytest.mark.parametrize("note", ['"', '"open', '6" pipe', '"a" b'])
def test_stray_quotation_marks_swallow_no_row(prepare, note):
    rows = [f"{i},2,2021-03-01,{i}.5,{note if i in (2, 5) else 'ok'}\n" for i in range(8)]
    assert prepare(HEADER + "".join(rows))["value"] == [i + 0.5 for i in range(8)]


def test_a_row_with_a_cell_too_many_is_rejected_not_shifted(prepare):
    found = prepare("x,y,date,value\n1,2,2021-03-01,3.5\n1,2,2021-03-02,4,5\n1,2,2021-03-03,5\n")
    assert found["value"] == [3.5, 5]
    assert found.rejected == {3: "It has 5 cells, and the header has 4"}


def test_columns_aligned_with_spaces_under_a_commented_header(prepare):
    found = prepare(
        "# Daily means\n#  x   y  date  value\n"
        " 1.5  2  2021-03-01   3\n 2.5  2  2021-03-02\n10.5  4  2021-03-02  14\n"
    )
    assert (found["x"], found["value"], list(found.rejected)) == ([1.5, 10.5], [3, 14], [1, 4])


def test_a_file_without_a_header_loses_no_row(prepare):
    fields = {"x_field": "field_1", "y_field": "field_2"}
    found = prepare("1,2,2021-03-01,3\n4,5,2021-03-02,6\n", **fields, value_field="field_4")
    assert found["value"] == [3, 6] and "no header" in found.warnings


def test_row_numbers_as_r_writes_them(prepare):
    found = prepare('"x" "y" "date" "value"\n"1" 5 6 2021-03-01 7\n"2" 8 9 2021-03-02 10\n')
    assert (found["x"], found["value"]) == ([5, 8], [7, 10])


def test_files_pasted_together(prepare):
    part = "x,y,date,value\n1,2,2021-03-01,3\n"
    assert prepare(part * 2).rejected == {3: "It repeats the header"}
    with pytest.raises(DataError, match=r"Line 3 .* another order"):
        prepare(part + part.replace("x,y", "y,x"))


def test_totals_with_a_sum_in_every_column_are_no_station(prepare):
    found = prepare("well,x,y,2019,2020\nA,1,2,3.5,4\nB,5,6,7,8\nTotal,6,8,10.5,12\n")
    assert set(found["station"]) == {"A", "B"} and found.rejected == {4: "A row of totals"}


def test_a_code_page_is_named_in_a_warning_and_can_be_given(prepare):
    content = "station,x,y,date,value\nМосква,1,2,2021-03-01,3\n".encode("cp1251")
    assert "ENCODING" in prepare(content).warnings
    assert prepare(content, encoding="windows-1251")["station"] == ["Москва"]
    with pytest.raises(SettingsError, match="not known"):
        prepare(content, encoding="klingon")


def test_other_fields_settle_an_ambiguous_decimal_comma(prepare):
    assert prepare("x;y;date;value\n1,5;2;2021-03-01;1,234\n")["value"] == [1.234]
    with pytest.raises(DataError, match="Decimal separator"):
        prepare("x;y;date;value\n1;2;2021-03-01;1,234\n")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "no rows"),
        (b"x,y,date,value\n", "no rows"),
        (b"PK\x03\x04abc", "not a text file"),
        (b"<!DOCTYPE html>\n<p>Not found</p>", "HTML"),
        ("x,y\n1,2".encode("utf-16")[:-1], "damaged"),
    ],
)
def test_what_is_no_table_is_refused(prepare, content, words):
    with pytest.raises(DataError, match=words):
        prepare(content)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: "1,2\n" * (limits.MAX_LINES + 1), "5,000,000 lines"),
        (lambda: "a," * limits.MAX_COLUMNS + "a\n1,2\n", "16,384 columns"),
        (lambda: f"a,b\n1,{'x' * (limits.MAX_CELL_LENGTH + 1)}\n", "32,767 characters .* line 2"),
        (lambda: f'a,b\n1,"{"x" * 200_000}"\n', "32,767 characters .* line 2"),
        (lambda: "x" * 5_000_000, "characters in line 1"),
    ],
)
def test_limits(prepare, make, words):
    with pytest.raises(LimitError, match=words):
        prepare(make())


def test_a_table_at_the_limits_is_read(tmp_path):
    names = ",".join(f"c{i}" for i in range(limits.MAX_COLUMNS))
    path = tmp_path / "wide.csv"
    path.write_text(f"{names}\n{'1,' * (limits.MAX_COLUMNS - 1)}{'x' * limits.MAX_CELL_LENGTH}\n")
    assert len(read_text(path, None, SILENT).columns) == limits.MAX_COLUMNS
