"""Blank and merged cells of a paper's table: each value stays in its column, or it is refused."""

import random

import openpyxl
import pytest

from factsopf.data.errors import InputError
from factsopf.data.files.printed.table import table_in
from factsopf.data.files.printed.table_text import text_of_file
from factsopf.data.formats.sheets.number_formats import shown_number

KINDS = {"PG": (10, 80, " (MW)"), "V": (0.95, 1.1, ""), "T": (0.9, 1.1, ""), "QC": (0, 5, "")}


def values(text):
    return {line.label.text: line.cells for line in read(text)}


def read(text):
    lines = table_in(text).lines
    for line in lines:
        if line.doubt:
            raise InputError(line.doubt)
    return lines


def random_table(rng):
    """Its rows, with None for a merged limit, and the values that it holds."""
    names, has_limits = ["Base", "EO", "Proposed GA"][: rng.randint(1, 3)], rng.random() < 0.6
    rows, expected = [["Control", *(["Min", "Max"] if has_limits else []), *names]], {}
    blanks, is_merged = rng.choice([0, 0.1, 0.4]), rng.random() < 0.7
    for prefix, (low, high, unit) in KINDS.items():
        for number in (1, 2, 13):
            label, limits = f"{prefix}{number}{unit}", [str(low), str(high)]
            if is_merged and number > 1 and prefix != "PG":
                limits = [None, None]
            cells = [f"{rng.uniform(low, high):.{rng.randint(2, 5)}f}" for _ in names]
            cells = ["" if rng.random() < blanks else cell for cell in cells]
            rows.append([label, *(limits if has_limits else []), *cells])
            if any(cells):
                expected[label] = {n: c for n, c in zip(names, cells, strict=True) if c}
    costs = ["" if rng.random() < blanks else f"{rng.uniform(799, 803):.3f}" for _ in names]
    if any(costs):
        rows.append(["Cost", *([None if is_merged else ""] * 2 if has_limits else []), *costs])
        expected["Cost"] = {name: cost for name, cost in zip(names, costs, strict=True) if cost}
    return rows, expected


def joined(rows, between, left="", right=""):
    return "\n".join(left + between.join(cell or "" for cell in row) + right for row in rows)


def aligned(rows, side):
    widths = [max(len(cell or "") for cell in column) for column in zip(*rows, strict=True)]
    sides = ["<", *[side] * (len(widths) - 1)]
    padded = [
        [f"{cell or '':{s}{w}}" for cell, s, w in zip(row, sides, widths, strict=True)]
        for row in rows
    ]
    return "Table 1.  Settings\n" + joined(padded, "  ")


def without(rows, *lost):
    return [[cell for cell in row if cell not in lost] for row in rows]


WHOLE = {
    "commas": lambda rows: joined(rows, ","),
    "tabs": lambda rows: joined(rows, "\t"),
    "markdown": lambda rows: joined(rows, " | ", "| ", " |"),
    "latex": lambda rows: joined(rows, " & ", right=r" \\ \hline"),
    "latex on one line": lambda rows: joined(rows, "&", right=r"\\").replace("\n", ""),
    "latex, a cell a line": lambda rows: joined(rows, " &\n", right=r" \\"),
    "to the left": lambda rows: aligned(rows, "<"),
    "to the right": lambda rows: aligned(rows, ">"),
    "centred": lambda rows: aligned(rows, "^"),
    "along the top": lambda rows: joined(zip(*rows, strict=True), ","),
    "along the top, aligned": lambda rows: aligned(list(zip(*rows, strict=True)), ">"),
}
LOSSY = {
    "no merged cells": lambda rows: joined(without(rows, None), "\t"),
    "pasted into a spreadsheet": lambda rows: joined(
        [sorted(row, key=lambda cell: cell is None) for row in rows], ","
    ),
    "no blanks at all": lambda rows: joined(without(rows, None, ""), "\t"),
    "no blanks at the end": lambda rows: "\n".join(map(str.rstrip, joined(rows, "\t").split("\n"))),
    "markdown": lambda rows: joined(without(rows, None, ""), " | ", "| ", " |"),
    "two spaces": lambda rows: joined(without(rows, None, ""), "  "),
    "along the top": lambda rows: joined(without(zip(*rows, strict=True), None, ""), ","),
}
SEEDS = range(25)


@pytest.mark.parametrize("form", WHOLE)
def test_a_table_that_keeps_its_blanks_is_read_whole(form):
    for seed in SEEDS:
        rows, expected = random_table(random.Random(seed))
        assert values(WHOLE[form](rows)) == expected, seed


@pytest.mark.parametrize("form", LOSSY)
def test_a_table_that_lost_cells_is_read_right_or_refused(form):
    refused = 0
    for seed in SEEDS:
        rows, expected = random_table(random.Random(seed))
        try:
            assert values(LOSSY[form](rows)) == expected, seed
        except InputError as error:
            refused += 1
            assert "put a dash in each blank" in str(error), seed
    assert 0 < refused < len(SEEDS)


TWO = {"V1": {"A": "1.05", "B": "1.05"}, "V2": {"A": "1.02", "B": "1.03"}}
LATEX = r"""
\begin{table}[ht] \caption{Cost \& loss, with V1 fixed}
\begin{tabular}{@{}llrr@{}} \toprule
\multicolumn{2}{c}{Control} & \textbf{A} & B \\ \cmidrule(lr){3-4}
% & V1 & 0.5 & 0.5 \\
\multirow{2}{*}{Voltages} & V1 & \multicolumn{2}{c}{1.05} \\[2pt]
& V2 & \textbf{1.02} & $1.03$
\end{tabular} \end{table}
"""


LIKE_CAPACITORS = {"QC10": {"C1": "1", "C2": "2"}, "V1": {"C1": "3", "C2": "4"}}
LAYOUTS = {
    "latex": (LATEX, TWO),
    "a group": ("Group\tControl\tA\tB\nVoltages\tV1\t1.05\t1.05\nV2\t1.02\t1.03", TWO),
    "columns that swap": ("Control,A,B\nV1,1.05,1.05\nControl,B,A\nV2,1.03,1.02", TWO),
    "in two parts": ("Control,A\nV1,1.05\nV2,1.02\n\nControl,B\nV1,1.05\nV2,1.03", TWO),
    "names last": ("V1,V2,Algorithm\n1.05,1.02,A\n1.05,1.03,B", TWO),
    "labels last": ("A,B,Control\n1.05,1.05,V1\n1.02,1.03,V2", TWO),
    "no corner": ("      A     B\nV1    1.05  1.05\nV2    1.02  1.03", TWO),
    "a grid": ("+--+--+\n|    | A | B |\n+==+==+\n| V1 | 1.05 | 1.05 |\n| V2 | 1.02 | 1.03 |", TWO),
    "cases named like capacitors": ("x,C1,C2\nQC10,1,2\nV1,3,4", LIKE_CAPACITORS),
    "those cases down the side": ("x,QC10,V1\nC1,1,3\nC2,2,4", LIKE_CAPACITORS),
    "a site first": ("x,A\nLocation,3-4\nV1,1.05", {"Location": {"A": "3-4"}, "V1": {"A": "1.05"}}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_merged_cells_and_second_headers(layout):
    text, expected = LAYOUTS[layout]
    assert values(text) == expected


def test_a_value_that_latex_merges_down_holds_for_each_row():
    text = r"x & A & B \\ V1 & \multirow{2}{*}{1.1} & 1.0 \\ V2 & & 1.02 \\ V5 & & 1.03"
    assert [cells.get("A") for cells in values(text).values()] == ["1.1", "1.1", None]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,A,B\nV1,1.05,1.05\nV2;1.02;1.03\nV5,1,1", "line 3: 'V2;1.02;1.03' is within one cell"),
        ("x\tA\tB\nV2 1.02 1.03\nV1\t1.05\t1.05", "line 2: .* is within one cell"),
        ('x,Min,A\nV1,0.9,1.05\nV2,",1.02\nV5,",1.03', "quotation mark"),
        ("x,Min,Max,A,B\nV1,1.05,1.06\nV2,1.02,1.03", "V1 has cells for only 2 of the 4"),
        ("x,A,Min,Max\nV1,1.05,0.9,1.1\nV2,,1.06,1.02", "V2 has a lower limit of 1.06"),
        ("SVC (24),8.5\nx,A\nV1,1.05", "line 1: .* above the header"),
        ("x,A,x,A\nV1,1.05,V5,1.0\nV2,V8,1.0,1.1", "where other rows have their labels"),
    ],
)
def test_a_row_that_would_be_lost_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_aligned_columns_under_two_rows_of_headings():
    text = """
Control   Case 1        Case 2
          EO     PSO    EO     PSO
PG13      12.1          12.3   12.4
V13       1.01   1.02          1.04
* see the text    for details
"""
    assert values(text)["PG13"] == {"Case 1 EO": "12.1", "Case 2 EO": "12.3", "Case 2 PSO": "12.4"}


def test_a_workbooks_merged_cells_and_sheets(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "table.xlsx"
    book.active.append(["Notes"])
    sheet = book.create_sheet("Table")
    for row in (["x", "A", "B"], ["V1", 1.05], ["V2", 1.02, 1.03], ["V5", None, 1], ["V8", 1]):
        sheet.append(row)
    sheet.merge_cells("B2:C2")
    sheet.merge_cells("B3:B4")
    book.save(path)
    assert values(text_of_file(path)) == TWO | {"V5": {"A": "1.02", "B": "1"}, "V8": {"A": "1"}}
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="'Table' and 'Table Copy' both hold settings"):
        text_of_file(path)


@pytest.mark.parametrize(
    ("value", "number_format", "text"),
    [
        (800.4, "0.0000", "800.4000"),
        (800.4, '#,##0.00 "$/h.000";[Red]-0.0', "800.40"),
        (-0.5, "0.0;-0.000", "-0.500"),
        (800.0, "General", "800"),
        (800.4, "0.0###", "800.4"),
        (1.08333, "0.00", "1.08333"),
        (0.1 + 0.2, "General", "0.3"),
        (0.25, "0.0%", "0.250"),
        (800.4, "0.00000E+00", "800.400"),
        (2e-7, "General", "0.0000002"),
    ],
)
def test_a_cell_has_the_digits_that_it_shows_and_any_that_it_hides(value, number_format, text):
    assert shown_number(value, number_format) == text
