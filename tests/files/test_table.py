import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from raysim import InputError, InputWarning, limits
from raysim.files.stamps import parse_stamps
from raysim.files.table import read_table


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tables")


def read(folder, content, **options):
    (folder / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(folder / "t.csv", **options)


@given(
    separator=st.sampled_from([",", ";", "\t", " ", "|"]),
    comma=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    units=st.sampled_from(["none", "in", "under"]),
    extras=st.sets(
        st.sampled_from(["title", "comment", "blank", "trailing", "upper", "quoted", "footer"])
    ),
    seed=st.integers(0, 99),
)
def test_any_dialect_reads_back(folder, separator, comma, encoding, newline, units, extras, seed):
    values = np.random.default_rng(seed).uniform(-50, 1500, (6, 3)).round(2)
    names, written = ["ghi", "dhi", "temp_air"], ["W/m²", "W/m²", "°C"]
    rows = [[f"{n} ({u})" if units == "in" else n for n, u in zip(names, written, strict=True)]]
    rows[0] = [name.upper() for name in rows[0]] if "upper" in extras else rows[0]
    rows += [written] * (units == "under")
    rows += [[f"{x:.2f}".replace(".", "," if comma else ".") for x in row] for row in values]
    quoted = "quoted" in extras or (comma and separator == ",")
    lines = [
        separator.join(f'"{c}"' if quoted else c for c in row) + separator * ("trailing" in extras)
        for row in rows
    ]
    lines[4:4] = ["# checked, 2021; fine"] * ("comment" in extras) + ["", separator * 2] * (
        "blank" in extras
    )
    lines = (
        ["Station Müller", ""] * ("title" in extras)
        + lines
        + ["", "End of export"] * ("footer" in extras)
    )
    table = read(folder, newline.join([*lines, ""]).encode(encoding))
    np.testing.assert_array_equal(
        np.column_stack([table.numbers(table.find([n])) for n in names]), values
    )
    assert table.units[:3] == (["", "", ""] if units == "none" else ["w/m2", "w/m2", "c"])


def test_shift_jis_is_detected(folder):
    assert read(folder, "日付,水平面天空日射\n1,2\n3,4\n".encode("cp932")).headers == [
        "日付",
        "水平面天空日射",
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('a,b\n"1,023.5",1\n2.5,1\n', [1023.5, 2.5]),
        ("a;b\n1.023;1\n2,5;1\n", [1023, 2.5]),
        ("a;b\n1 023,5;1\n−2;1\n", [1023.5, -2]),
        ("a,b\n#N/A,1\n,1\n", [np.nan] * 2),
    ],
)
def test_thousands_marks_and_missing_words(folder, text, expected):
    np.testing.assert_array_equal(read(folder, text).numbers(0), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('a,b\n"1,023",1\n"2,500",1\n', r'line 2.*decimal = ","'),
        ("a,b\n1,2\n3,4\nx7,5\n6,7\n", r"line 4, column 'a': 'x7' is not a number"),
        ("a,b\n1,2\n1,5,3,5\n3,4\n", "line 3 has more than the 2 columns"),
        ("a,b\ninf,2\n3,4\n", "line 2.*not a finite number"),
        ("", "no rows"),
        pytest.param(gzip.compress(b"a,b\n1,2\n", mtime=0), "packed with gzip", id="gzip"),
        (b"PK\x03\x04junk", "workbook"),
    ],
)
def test_refusals_name_the_file_and_the_place(folder, content, message):
    with pytest.raises(InputError, match=rf"t\.csv: .*{message}"):
        read(folder, content).numbers(0)


def test_a_workbook_with_dates_and_two_sheets(folder):
    book = Workbook()
    for sheet in (book.active, book.create_sheet("data")):
        for row in (
            ["time", "ghi"],
            [pd.Timestamp("2021-06-01 10:00"), 1.023],
            [pd.Timestamp("2021-06-01 11:00"), 950],
        ):
            sheet.append(row)
    book.save(folder / "w.xlsx")
    with pytest.raises(InputError, match="`sheet`"):
        read_table(folder / "w.xlsx")
    table = read_table(folder / "w.xlsx", sheet="data")
    assert table.numbers(1).tolist() == [1.023, 950]
    assert table.text(0).tolist() == ["2021-06-01 10:00:00", "2021-06-01 11:00:00"]


def test_huge_files_are_refused_unread(folder, monkeypatch):
    with (folder / "huge.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="the limit is 1,000,000,000"):
        read_table(folder / "huge.csv")
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 2000)
    with pytest.raises(InputError, match="unpacks to 2,000 bytes"):
        read(folder, packed.getvalue())


@pytest.mark.parametrize(
    "written",
    [
        "2021-06-14T00:00",
        "2021/6/14 0:00:00",
        "13.06.2021 24:00",
        "6/14/21 12:00 AM",
        "14-Jun-2021 00:00",
        "June 14, 2021 12 am",
        "20210614:0000",
        "202106140000",
        "2021年6月14日 0時",
        "2021-06-14",
    ],
)
def test_ways_to_write_a_stamp(written):
    assert parse_stamps(pd.Series([written], dtype=object), None, None).clock[0] == np.datetime64(
        "2021-06-14"
    )


def test_day_and_month_that_cannot_be_told_apart_are_refused():
    cells = pd.Series(["01/02/2021 10:00", "02/02/2021 10:00"], [7, 8], object)
    with pytest.raises(InputError, match=r'line 7.*date_order to "dmy" or "mdy"'):
        parse_stamps(cells, None, None)
    assert parse_stamps(cells, None, "dmy").clock[0] == np.datetime64("2021-02-01T10:00")


@pytest.mark.parametrize("error", ["#DIV/0!", "#VALUE!", "#NAME?", "#####"])
@pytest.mark.parametrize("line", [2, 3])
def test_a_spreadsheet_error_is_no_comment_and_no_unit(tmp_path, error, line):
    lines = ["x,y", "1,2", "3,4", "5,6", "7,8"]
    lines[line - 1] = f"{error},9"
    (tmp_path / "t.csv").write_text("\n".join(lines))
    with pytest.raises(InputError, match=f"line {line}, column 'x'"):
        read_table(tmp_path / "t.csv").numbers(0)


def test_a_code_page_that_looks_wrong_gets_a_warning(tmp_path):
    (tmp_path / "t.csv").write_bytes("Время,y\n1,2\n".encode("cp1251"))
    with pytest.warns(InputWarning, match="not UTF-8"):
        read_table(tmp_path / "t.csv")


@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%m/%d/%Y %I:%M:%S %p", "%Y-%m-%dT%H:%M%z"])
def test_a_long_night_of_empty_cells_does_not_hide_the_separator(folder, separator, form):
    times = pd.date_range("2021-12-21", periods=600, freq="min", tz="Etc/GMT+5", name="time")
    power = pd.Series(np.where(times.hour < 8, np.nan, 12.5), times, name="power")
    table = read(folder, power.to_csv(sep=separator, date_format=form))
    assert table.headers == ["time", "power"]
    np.testing.assert_array_equal(table.numbers(1), power)
