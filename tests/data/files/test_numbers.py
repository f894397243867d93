"""A number means the same in every kind of table, or is refused for the same cause."""

import pytest
from reading import save_workbook

from factsopf.data.errors import InputError
from factsopf.data.files.printed.table import table_in
from factsopf.data.files.profiles.reader import read_profile
from factsopf.data.files.settings_reader import rows_in
from factsopf.data.formats.reader import read_case
from factsopf.studies import load_study
from factsopf.studies.checking.given import read_given

pytestmark = pytest.mark.filterwarnings("error::factsopf.data.errors.InputWarning")
STUDY = load_study("ieee30")


def delimited(rows, delimiter):
    def written(cell):
        return f'"{cell}"' if delimiter in str(cell) else str(cell)

    return "".join(delimiter.join(map(written, row)) + "\n" for row in rows)


def saved(path, rows, delimiter):
    path.write_text(delimited(rows, delimiter), "utf-8")
    return path


def case_tables(cell, other):
    """Whole numbers, apart from the two loads."""
    buses = [(1, 3, cell), (2, 1, other)]
    return {
        "baseMVA": [[100]],
        "bus": [[*bus, 0, 0, 0, 1, 1, 0, 135, 1, 2, 1] for bus in buses],
        "gen": [[1, 0, 0, 99, -99, 1, 100, 1, 99, 0]],
        "branch": [[1, 2, 0, 1, 0, 0, 0, 0, 0, 0, 1]],
    }


# Each kind writes a power as `cell` and a second as `other`, and returns what it reads of `cell`.
def settings_file(folder, cell, other, delimiter):
    rows = [("control", "at", "value"), ("generator_mw", 2, cell), ("generator_mw", 5, other)]
    return rows_in(delimited(rows, delimiter))[0].value


def printed_table(folder, cell, other, delimiter):
    rows = [("Control", "A (MW)"), ("PG2", cell), ("PG13", other)]
    (column,) = read_given(STUDY, saved(folder / "table.csv", rows, delimiter), "bus").columns
    return column.rows[0].value


def profile(folder, cell, other, delimiter):
    path = saved(folder / "year.csv", [("load_mw_2", "load_mw_5"), (cell, other)], delimiter)
    return next(iter(read_profile(path).values.values()))[0]


def csv_folder(folder, cell, other, delimiter):
    for name, rows in case_tables(cell, other).items():
        saved(folder / f"{name}.csv", rows, delimiter)
    return read_case(folder).buses.pd[0]


def case_workbook(folder, cell, other, delimiter):
    return read_case(save_workbook(folder / "case.xlsx", **case_tables(cell, other))).buses.pd[0]


AMBIGUOUS = "could be a decimal or thousands"
NO_NUMBER = "not a plain number"
TEXT_FILES = [settings_file, printed_table, profile, csv_folder]
SPELLINGS = [
    ("1,234.5", "7", 1234.5),
    ("1.234,5", "7", 1234.5),
    ("1 234,5", "7", 1234.5),
    ("1\u202f234.5", "7", 1234.5),
    ("1’234.5", "7", 1234.5),
    ("1 234", "7", 1234),
    ("1,234.567", "0,5", 1234.567),
    ("1,234,567", "7", 1234567),
    ("0,5", "7.5", 0.5),
    (".5", "7", 0.5),
    ("0,125", "7", 0.125),
    ("−0,5", "7", -0.5),
    ("–5", "7", -5),
    ("１２．５", "7", 12.5),
    ("'12.5", "7", 12.5),
    ("1,5E+2", "7", 150),
    ("1,234", "0,5", 1.234),
    ("1.234", "0.5", 1.234),
    ("1.234", "1,234.5", 1.234),
    ("1,2340", "7", 1.234),
    ("1,234", "7", AMBIGUOUS),
    ("1,234", "0.5", AMBIGUOUS),
    ("1.234", "0,5", AMBIGUOUS),
    ("1.234", "5,678", AMBIGUOUS),
    ("1.234.567", "0,5", 1234567),
    ("1.234.567", "0.5", NO_NUMBER),
    ("1,23.4", "7", NO_NUMBER),
    ("1,234,5", "7", NO_NUMBER),
    ("12 34", "7", NO_NUMBER),
    ("1_000", "7", NO_NUMBER),
    ("5%", "7", NO_NUMBER),
]


def assert_reads(expected, kind, *arguments):
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            kind(*arguments)
    else:
        assert kind(*arguments) == expected, arguments


@pytest.mark.parametrize("kind", [*TEXT_FILES, case_workbook])
@pytest.mark.parametrize(("cell", "other", "expected"), SPELLINGS)
def test_a_spelling_means_the_same_in_every_kind_of_file(kind, cell, other, expected, tmp_path):
    for delimiter in ",;\t|" if kind in TEXT_FILES else ",":
        assert_reads(expected, kind, tmp_path, cell, other, delimiter)


@pytest.mark.parametrize("kind", TEXT_FILES)
@pytest.mark.parametrize(("delimiter", "expected"), [(",", 1.234), ("\t", 1.234), (";", AMBIGUOUS)])
def test_a_point_is_decimal_by_default_except_among_semicolons(kind, delimiter, expected, tmp_path):
    assert_reads(expected, kind, tmp_path, "1.234", "7", delimiter)


@pytest.mark.parametrize("mark", ".,")
def test_a_voltage_or_a_factor_shows_the_decimal_mark(mark, tmp_path):
    power, small = f"48{mark}678", f"1{mark}025"
    settings = rows_in(f"control;at;value\ngenerator_mw;2;{power}\ngenerator_voltage;2;{small}")
    assert [row.value for row in settings] == [48.678, 1.025]
    printed = table_in(f"x;A\nPG2;{power}\nV2;{small}")
    assert [line.cells["A"] for line in printed.lines] == ["48.678", "1.025"]
    path = saved(tmp_path / "year.csv", [("load_mw_2", "load_scale"), (power, small)], ";")
    assert [column[0] for column in read_profile(path).values.values()] == [48.678, 1.025]


def test_a_printed_cost_may_have_thousands_and_keeps_its_digits():
    lines = table_in("x\tA\tB\nV1\t1.05\t1.06\nCost\t41,685\t41,685.50*").lines
    assert lines[1].cells == {"A": "41685", "B": "41685.50"}
    with pytest.raises(InputError, match=AMBIGUOUS):
        table_in("x\tA\nPG2\t48\nCost\t41,685")


def test_a_stray_quote_loses_no_setting():
    with pytest.raises(InputError, match="line 2: a quote is not closed"):
        rows_in('control,at,value,note\ntap,11,1.0,"\ntap,12,1.0,"\ntap,15,1.0,')
