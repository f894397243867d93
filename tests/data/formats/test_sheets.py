"""MATPOWER's tables as the sheets of a workbook, or as CSV files in a folder."""

import io
import re
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook
from pypower.api import case9, case30pwl
from reading import SEEDED, assert_read_or_refused, content, read_fixture
from support import CASES

from factsopf.cli import main
from factsopf.data import caps
from factsopf.data.errors import InputError, InputWarning
from factsopf.data.formats.reader import read_case
from factsopf.data.network import Polynomial
from factsopf.studies import flow, load_study, new

pytestmark = pytest.mark.filterwarnings("error::factsopf.data.errors.InputWarning")
read = read_fixture()

HEADERS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax",
    "gencost": "MODEL STARTUP SHUTDOWN NCOST C2 C1 C0",
}
CASE = case9() | {"baseMVA": 50}
CASE["branch"][0, 11:13] = -20, 25
CASE["gen"] = CASE["gen"].astype(float)
CASE["gen"][0, [3, 5]] = np.inf, 1.025
TRUTH = content(read_case(CASE))
FRAMES = {
    table: pd.DataFrame(CASE[table][:, : len(names.split())], columns=names.split())
    for table, names in HEADERS.items()
}
TEXTS = {f"{t}.csv": f.to_csv(index=False, lineterminator="\n") for t, f in FRAMES.items()}
TEXTS["info.csv"] = ",INFO\nversion,2\nbaseMVA,50\n"


def write_folder(path, texts):
    path.mkdir(exist_ok=True)
    for name, text in texts.items():
        if text is not None:
            (path / name).write_text(text, "utf-8")
    return path


@pytest.fixture
def folder(tmp_path):
    """Reads the case with some of its files replaced, or left out where None."""

    def read(**texts):
        changed = {f"{name}.csv": text for name, text in texts.items()}
        return read_case(write_folder(tmp_path / "grid", TEXTS | changed))

    return read


def workbook(**cells):
    """With cells of the bus sheet replaced."""
    book = Workbook()
    book.active.title = "baseMVA"
    book.active["B2"] = 50
    for table, frame in FRAMES.items():
        sheet = book.create_sheet(table.title())
        for row in [list(frame), *frame.replace(np.inf, "Inf").to_numpy().tolist()]:
            sheet.append(row)
    for place, value in cells.items():
        book["Bus"][place] = value
    book.save(file := io.BytesIO())
    return file.getvalue()


def archive(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packed:
        for name, text in parts.items():
            packed.writestr(name, text)
    return file.getvalue()


def parts_of(data):
    with zipfile.ZipFile(io.BytesIO(data)) as packed:
        return {name: packed.read(name).decode() for name in packed.namelist()}


def edited(data, pattern, new):
    parts = parts_of(data)
    assert any(re.search(pattern, text) for text in parts.values())
    return archive({name: re.sub(pattern, new, text) for name, text in parts.items()})


BOOK = workbook()
FORMULA = workbook(C6="=45*2")
UNSAVED = r"</f><v\s*(/>|></v>)"
WRITERS = {
    "plain": lambda frame: frame.to_csv(index=False),
    "index": lambda frame: frame.to_csv(),
    "named index": lambda frame: frame.rename_axis("gen").to_csv(),
    "no header": lambda frame: frame.to_csv(index=False, header=False),
    "numbered": lambda frame: pd.DataFrame(frame.to_numpy()).to_csv(),
    "numbered, no index": lambda frame: pd.DataFrame(frame.to_numpy()).to_csv(index=False),
    "reversed": lambda frame: frame.iloc[:, ::-1].to_csv(index=False),
    "german": lambda frame: frame.to_csv(sep=";", decimal=",", index=False, header=False),
    "quoted commas": lambda frame: frame.to_csv(decimal=",", index=False),
    "declared": lambda frame: "sep=|\n" + frame.to_csv(sep="|"),
    "blanks": lambda frame: frame.to_string(index=False),
    "pasted": lambda frame: (
        "%" + re.sub("(?m)^(.+)$", r"\t\1;", frame.to_csv(sep="\t", index=False))
    ),
    "titled": lambda frame: (
        "Table 3, of 2024\n\n" + frame.to_csv(index=False).replace("\n", "\n,,\n")
    ),
    "margin": lambda frame: re.sub("(?m)^", ",,", frame.to_csv(index=False)),
    "units": lambda frame: frame.rename(columns={"Pd": "PD (MW)", "r": "R [p.u.]"}).to_csv(),
}


@pytest.mark.parametrize("form", WRITERS)
def test_forms_of_csv(folder, form):
    assert content(folder(**{t: WRITERS[form](frame) for t, frame in FRAMES.items()})) == TRUTH


@pytest.mark.parametrize("options", [{}, {"index": False, "header": False}, {"startcol": 2}])
def test_workbooks_from_pandas(read, options):
    with pd.ExcelWriter(file := io.BytesIO(), engine="openpyxl") as writer:
        for table, frame in (FRAMES | {"baseMVA": pd.DataFrame({"value": [50]})}).items():
            frame.to_excel(writer, sheet_name=f"mpc.{table}", **options)
    assert content(read(file.getvalue())) == TRUTH


@pytest.mark.parametrize(
    "data",
    [
        workbook(C6=" 90,0", G3=None),
        edited(FORMULA, UNSAVED, "</f><v>90</v>"),
        edited(BOOK, '<dimension ref="[^"]*"', '<dimension ref="A1:B2"'),
    ],
    ids=["text and a spare cell", "saved formula", "false size"],
)
def test_workbooks(read, data):
    assert content(read(data)) == TRUTH


@pytest.mark.parametrize(
    "texts",
    [
        {"info": "version;baseMVA\n2;50,0"},
        {"info": "value,name\n50,Base MVA"},
        {"info": None, "baseMVA": "50"},
        {"info": None, "baseMVA": ",0\n0,50.0"},
        {"info": None, "bus": "baseMVA = 50\n" + TEXTS["bus.csv"]},
    ],
)
def test_where_the_base_is_found(folder, texts):
    assert content(folder(**texts)) == TRUTH


def test_names_of_files_and_buses(tmp_path):
    names = tuple(f"#{k} Zürich" for k in range(9))
    texts = TEXTS | {"bus.csv": FRAMES["bus"].set_axis(pd.Index(names, name="bus_name")).to_csv()}
    network = read_case(write_folder(tmp_path, {f"case9_{k.upper()}": v for k, v in texts.items()}))
    assert (content(network), network.bus_names) == (TRUTH, names)


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("c2,c1,c0", "2,15,40,0", (15, 40)),
        ("c2,c1,c0", "2,0,15,40", (15, 40)),
        ("c2,c1,c0", "2,,15,0", (15, 0)),
        ("c0,c1,c2", "3,1,2,3", (3, 2, 1)),
        ("COST", "3,1,2,3", (1, 2, 3)),
        ("COST_2,COST_1,COST_0", "3,1,2,3", (1, 2, 3)),
        ("c(n-1),...,c0", "3,1,2,3", (1, 2, 3)),
    ],
)
def test_cost_columns(folder, header, row, expected):
    network = folder(gencost=f"model,startup,shutdown,n,{header}\n" + f"2,0,0,{row}\n" * 3)
    assert network.p_costs == (Polynomial(expected),) * 3


def test_piecewise_costs_in_any_order(tmp_path):
    case = case30pwl()
    names = HEADERS["gencost"].split()[:4] + [f"{a}{k}" for k in range(1, 5) for a in "XY"]
    texts = {f"{t}.csv": pd.DataFrame(case[t]).to_csv() for t in ("bus", "gen", "branch")}
    texts["gencost.csv"] = pd.DataFrame(case["gencost"], columns=names).sort_index(axis=1).to_csv()
    network = read_case(write_folder(tmp_path, texts | {"baseMVA.csv": "100"}))
    assert content(network) == content(read_case(case))


@pytest.mark.parametrize(
    ("texts", "note"),
    [
        ({"owners": "1,2"}, "files .* are ignored: owners.csv"),
        ({"bus": FRAMES["bus"].assign(owner="a").to_csv()}, "bus.csv: unknown columns .*: owner"),
        ({"bus": TEXTS["bus.csv"] + "From the 2019 survey"}, r"notes .* \(row 11\)"),
        ({"gen": TEXTS["gen.csv"] + "%4,0,0,9,0,1,100,1,9,0"}, r"commented out .* \(row 5\)"),
        ({t: f.to_csv(header=False) for t, f in FRAMES.items()}, "taken as an index"),
        ({"info": "baseMVA,50\nf,60"}, "all but baseMVA and version"),
    ],
)
def test_what_is_left_out_is_told(folder, texts, note):
    with pytest.warns(InputWarning, match=note):
        assert content(folder(**texts)) == TRUTH


def test_what_is_assumed_is_told(folder):
    results = pd.DataFrame(np.c_[CASE["branch"][:, :11], np.full((9, 4), 7.0)])
    with pytest.warns(InputWarning) as caught:
        network = folder(info=None, gencost="", branch=results.to_csv())
    assert (network.base_mva, network.p_costs, set(network.branches.angmax)) == (100, (), {360})
    notes = " ".join(str(warning.message) for warning in caught)
    assert re.search("100 is assumed.*read as version 1.*gives no costs", notes)


def bus(old, new):
    assert old in TEXTS["bus.csv"]
    return {"bus": TEXTS["bus.csv"].replace(old, new, 1)}


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ({"gen": None}, "lacks gen.csv; it has branch.csv"),
        ({"ext_grid": ""}, "pandapower"),
        ({"Bus ": ""}, "both hold the bus table"),
        (bus("90.0", ""), "bus.csv: row 6, PD: the cell is empty"),
        (bus("90.0", "9O"), "row 6, PD: '9O' is not a plain number"),
        (bus("90.0", "90,5"), "row 6 has 14 cells, where the table has 13"),
        (bus("90.0", '"90'), "line 6: a quote is not closed"),
        (bus("\n5.0", "\n#REF!"), "row 6, BUS_I: '#REF!'"),
        (bus("Pd", "Pd (kW)"), "PD is in 'kW'"),
        (bus("\n", "\n,,kW,kvar\n"), "row 2: PD is in 'kW'"),
        (bus("Pd", "Load"), "the header lacks PD. Note: .*unknown columns are ignored: Load"),
        (bus("Gs", "PD"), "'Pd' and 'PD' both give PD"),
        ({"bus": FRAMES["bus"].add_prefix("my").to_csv()}, "not with MATPOWER's names"),
        ({"gen": "1,0\n" + WRITERS["no header"](FRAMES["gen"])}, "row 1, QG: the cell is empty"),
        ({"branch": FRAMES["branch"].drop(columns="angmax").to_csv()}, "lacks ANGMAX"),
        ({"gen": FRAMES["gen"][::-1].to_csv(), "gencost": FRAMES["gencost"].to_csv()}, "sort them"),
        ({"gencost": "model,startup,n,c2,c1,c0\n" + "2,0,2,0,15,0\n" * 3}, "unclear which 2"),
        ({"gencost": "model,startup,n,c1,c2,c3\n" + "2,0,3,1,2,3\n" * 3}, "order .* is unclear"),
        ({"gencost": "2,0,0,3,0,11,5,150\n" * 3}, "more values than its n"),
        ({"baseMVA": "100"}, "baseMVA is given as 50 and as 100"),
        ({"info": "baseMVA,50,5"}, "baseMVA must be one number"),
        ({"info": "baseMVA,\nversion,2"}, "baseMVA: the cell is empty"),
        ({"info": "base,50"}, "none is labelled baseMVA"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_folders_that_are_refused(folder, texts, message):
    with pytest.raises(InputError, match=f"grid: .*{message}"):
        folder(**texts)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FORMULA, "sheet 'Bus': cell C6 is a formula without a saved value"),
        (edited(FORMULA, UNSAVED, "</f><v>0</v>"), "C6 is a formula without"),
        (workbook(A11="=A10+1"), "A11 is a formula without"),
        (workbook(C6=pd.Timestamp("2020-01-02")), "row 6, PD: '2020-01-02"),
        (BOOK[:-50], "damaged"),
        (edited(BOOK, "sheet5.xml(?=. Id)", "absent.xml"), "a sheet is missing"),
        (edited(BOOK, '<row r="3"', '<row r="1"'), "out of order"),
        (edited(BOOK, "<worksheet", "<!DOCTYPE a><worksheet"), "document type"),
        (edited(BOOK, "<sheetData>", "<a>" * 50), "nested deeper"),
        (edited(BOOK, "<sheetData>", " " * 2**20 + "<sheetData>"), "unpacks to more than"),
        (workbook(**{f"XFD{k}": 1 for k in range(1, 9)}), "limit of 100,000 cells"),
        (archive({"mimetype": "", "content.xml": ""}), r"\(\.ods\).*save it as .*\.xlsx"),
        (archive({"xl/workbook.bin": ""}), r"\(\.xlsb\)"),
        (archive({"bus.csv": ""}), "unpack it"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_workbooks_that_are_refused(read, monkeypatch, data, message):
    monkeypatch.setattr(caps, "MAX_FILE_BYTES", 2**20)
    monkeypatch.setattr(caps, "MAX_CELLS", 100_000)
    with pytest.raises(InputError, match=message):
        read(data)


def test_the_files_of_a_folder_share_the_limits(folder, monkeypatch):
    monkeypatch.setattr(caps, "MAX_FILE_BYTES", max(map(len, TEXTS.values())) + 20)
    with pytest.raises(InputError, match="together are larger than the limit"):
        folder()


@pytest.mark.parametrize("name", ["grid", "grid.xlsx"])
def test_every_job_takes_a_folder_or_a_workbook(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_folder(tmp_path / "grid", TEXTS)
    (tmp_path / "grid.xlsx").write_bytes(BOOK)
    study = new(name, "studies")
    assert content(load_study(study).network) == content(load_study(name).network) == TRUTH
    for command in "flow", "rank":
        assert main([command, name]) == 0


def test_a_folder_of_tables_comes_before_a_bundled_name_and_one_of_results_does_not(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    flow(write_folder(tmp_path / "ieee30", TEXTS)).save("ieee57")
    flow("ieee30").save("ieee30")
    assert [len(flow(name).buses) for name in ("ieee30", "ieee57")] == [9, 57]
    monkeypatch.chdir("ieee30")
    assert new(".").name == "ieee30.toml"


def test_openpyxl_is_imported_only_for_a_workbook():
    code = (
        "import sys; from factsopf.data.formats.reader import read_case; "
        "read_case(sys.argv[1]); sys.exit('openpyxl' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, CASES / "ieee30.m"]).returncode == 0


PIECES = [*',;"\t\n#-01', "", "1e999", "1,5", "Pd", "c0", "x1", "baseMVA", "<", "A9", "é"]
EDITS = st.lists(st.tuples(st.integers(0, 99999), st.sampled_from(PIECES)), min_size=1, max_size=3)


def damaged(texts, edits):
    texts = dict(texts)
    for place, piece in edits:
        name = sorted(texts)[place % len(texts)]
        words = re.findall(r"[\w.]+|\s+|.", texts[name])
        words[place // len(texts) % len(words)] = piece
        texts[name] = "".join(words)
    return texts


@settings(SEEDED, max_examples=80)
@given(EDITS)
def test_damaged_files_give_a_network_or_an_input_error(tmp_path_factory, edits):
    path = tmp_path_factory.getbasetemp() / "folder named case.m"
    assert_read_or_refused(
        lambda texts: read_case(write_folder(path, texts)), damaged(TEXTS, edits)
    )


@settings(SEEDED, max_examples=40)
@given(EDITS)
def test_a_damaged_workbook_gives_a_network_or_an_input_error(read, edits):
    assert_read_or_refused(read, archive(damaged(parts_of(BOOK), edits)))
