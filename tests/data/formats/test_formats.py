"""MAT-files, CDF files and dictionaries, and what all the formats share."""

import csv
import io
import pickle
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pypower.api import case9
from reading import SEEDED, assert_read_or_refused, content, damaged, flow, read_fixture
from scipy.io import savemat
from scipy.sparse import csc_array
from support import CORPUS, DATA, FORMATS

from factsopf.data import caps
from factsopf.data.derived.checks import check_limits
from factsopf.data.errors import InputError, InputWarning
from factsopf.data.formats.reader import read_case

pytestmark = pytest.mark.filterwarnings("ignore::factsopf.data.errors.InputWarning")

LABELS = DATA / "edge" / "labels.m"
CDF = (FORMATS / "four_bus.cdf").read_text()
read = read_fixture()


def mat(variables, **options):
    file = io.BytesIO()
    savemat(file, variables, **options)
    return file.getvalue()


NO_CASE = r"not a case.*MATPOWER.*PSS/E.*Common Data Format"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        *((data, NO_CASE) for data in ("Dear all,\n", "bus,pd\n1,2\n", '{"bus": []}', b"PK\3\4\0")),
        (
            '{\n "network": {"caseid": {"fields": ["ic", "sbase"]}}}',
            "RAWX.*save the case as .* RAW",
        ),
        ("title\nA grid\n!\nbus data  [    2]  ty  vsched\n", r"PSLF \(\.epc\).* RAW"),
        ('{"_module": "pandapower.auxiliary", "_class": "pandapowerNet"}', "from_json.*to_mpc"),
        (pickle.dumps({"bus": {}, "ext_grid": {}}, protocol=2), "from_pickle.*to_mpc"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500), r"\(\.xls\).*save it as .*\.xlsx"),
    ],
    ids=["letter", "table", "dictionary", "zip", "rawx", "epc", "json", "pickle", "xls"],
)
def test_other_content_is_told_what_is_read_or_how_to_convert(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)


def test_a_refusal_keeps_the_notes_that_explain_it():
    with pytest.raises(InputError, match=r"bus 2 is cut off.*Note: .*DC line"):
        read_case(DATA / "reported" / "dc_fed_load.raw", ["dc_lines"])


def test_reading_does_not_import_scipys_io():
    code = (
        "import sys; from factsopf.data.formats.reader import read_case; "
        "read_case(sys.argv[1]); print('scipy.io' in sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", code, LABELS], capture_output=True, text=True)
    assert run.stdout == "False\n"


@pytest.mark.skipif(not (CORPUS / "public").is_dir(), reason="the public case files are absent")
def test_public_cases_give_matpowers_flows():
    rows = csv.DictReader((CORPUS / "expected.csv").read_text().splitlines())
    cases = [row for row in rows if "public/" in row["file"] or not row["file"].endswith(".m")]
    assert cases
    for row in cases:
        network = read_case(CORPUS / row["file"])
        expected = float(row["flow_loss_mw"]), float(row["flow_min_voltage"])
        assert flow(network) == pytest.approx(expected, abs=2e-6), row["file"]
        assert len(network.buses) == int(row["buses"])
        assert bool(network.p_costs) == bool(row["opf_cost"])


@pytest.mark.parametrize(
    "data",
    [
        mat({"mpc": case9()}),
        mat({"note": "text", "grid": case9() | {"order": {"a": {"b": 1}}}}, do_compression=True),
        mat({"mpc": case9(), "other": case9() | {"baseMVA": 1}}),
        mat(case9()),
        mat(case9(), format="4"),
    ],
    ids=["struct", "compressed", "two cases", "loose", "level 4"],
)
def test_mat_files(read, data):
    assert content(read(data)) == content(read_case(case9()))


def test_a_mat_file_of_version_1_has_results_where_version_2_has_angle_limits(read):
    case = case9()
    branch = np.c_[case["branch"][:, :11], np.full((9, 4), 7.0)]
    loose = {"baseMVA": 100, "bus": case["bus"], "gen": case["gen"][:, :10], "branch": branch}
    network = read(mat(loose))
    assert set(network.branches.angmin) == {-360} and network.p_costs == ()


@pytest.mark.parametrize("kind", [object, str], ids=["cells", "character matrix"])
def test_bus_names_in_a_mat_file(read, kind):
    names = ("Zürich", "", *"abcdefg")
    assert read(mat({"mpc": case9() | {"bus_name": np.array(names, kind)}})).bus_names == names


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_files_that_octave_saves(tmp_path):
    shutil.copy(LABELS, tmp_path)
    saves = "; ".join(f"save -{kind} {kind}.mat mpc" for kind in ("v6", "v7"))
    script = f"mpc = labels(); mpc.A = sparse(2, 2); mpc.tags = ['a'; 'b'; 'c']; {saves}"
    subprocess.run(["octave-cli", "--norc", "--eval", script], cwd=tmp_path, timeout=60)
    for kind in "v6", "v7":
        network = read_case(tmp_path / f"{kind}.mat")
        assert [item.key for item in network.omissions] == ["user_constraints"]
        assert content(network) == content(read_case(LABELS))
        assert network.bus_names == read_case(LABELS).bus_names


@pytest.mark.parametrize(
    ("fields", "keys"),
    [
        ({"A": csc_array(np.eye(2))}, ["user_constraints"]),
        ({"A": csc_array((0, 0)), "dcline": np.empty((0, 17))}, []),
        ({"reserves": {"req": 5, "zones": 1}}, ["reserves"]),
        ({"reserves": {"req": 0, "zones": 1}}, []),
        ({"userfcn": {"formulation": {"fcn": "mine"}}}, ["callbacks"]),
        ({"internal": {"a": 1}, "svc": np.array([[4, 1, 1, 1, 1, 0]])}, []),  # one row, and off
    ],
)
def test_extensions_in_a_mat_file(read, fields, keys):
    assert [item.key for item in read(mat({"mpc": case9() | fields})).omissions] == keys


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", r"version 7\.3.*save\('-v7'"),
        (b"# Created by Octave 9.2.0\n", r"Octave's own text format.*-v7"),
        (mat({"x": 1}), "holds no case"),
        (mat({"a": case9(), "b": case9()}), "several cases"),
        (mat({"mpc": case9()})[:900], "damaged"),
        (mat({"mpc": case9()}, do_compression=True)[:-3], "damaged"),
        (mat({"mpc": case9() | {"bus": "text"}}), "bus must be a table"),
        (mat({"x": np.zeros((400, 400))}, do_compression=True), "unpacks to more than"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_mat_files_that_are_refused(read, monkeypatch, data, message):
    monkeypatch.setattr(caps, "MAX_FILE_BYTES", 2**20)
    with pytest.raises(InputError, match=message):
        read(data)


def test_cdf_agrees_with_raw_and_gets_limits(read):
    with pytest.warns(InputWarning, match="no MW limits"):
        network = read(CDF)
    check_limits(network)
    assert flow(network) == pytest.approx(flow(read_case(FORMATS / "four_bus.raw")))
    assert network.bus_names == ("North 230", "Mill", "O'Hara", "Dock") and network.p_costs == ()
    assert network.buses.vmax.tolist() == [1.1, 1.1, 1.08, 1.1]
    units = network.generators
    assert (units.pmin.tolist(), units.pmax.tolist()) == ([0, 30], [270, 30])
    assert (units.qmin.tolist(), units.qmax.tolist()) == ([-np.inf, -30], [np.inf, 40])


@pytest.mark.parametrize(
    "text",
    [
        re.sub(" +", " ", CDF),
        re.sub(" +", "\t", CDF),
        re.sub("(?m)^ +", "", CDF),
        re.sub("(?m)^", "   ", CDF),
        re.sub("(?m)(?<=    0)$", "   17", re.sub("(?m)^", " ", CDF)),
        re.sub(r"(?<= )0\.0+(?=\s)", lambda zero: " " * len(zero[0]), CDF),
        CDF.replace("    1.08    0.92", "1.0800000.920000"),
        "Sent by mail\n\n" + CDF.lower().replace("\n", "\r\n\r\n"),
    ],
    ids=["squeezed", "tabs", "trimmed", "indented", "numbered", "blanks", "touching", "loose"],
)
def test_cdf_cards_off_their_columns(read, text):
    assert content(read(text)) == content(read(CDF))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CDF.replace("100.0 2000", "      2000"), "needs the MVA base"),
        (CDF.replace("65.0", "6S.0"), "line 5: load MW is '6S.0'"),
        (CDF.replace("1  1  2", "1  1  7"), "line 4: the bus type is 7"),
        (CDF[: CDF.index("BRANCH")], "no line BRANCH DATA FOLLOWS"),
        (CDF[: CDF.rindex("-999")], "ends inside the branch data"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_cdf_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_dictionary_with_pandapowers_habits():
    case = case9() | {"version": 2, "internal": {"Ybus": None}, "svc": np.empty((0, 11)), 7: None}
    for field, columns in ("bus", 1), ("gen", 1), ("branch", 2):
        case[field] = np.pad(case[field].astype(float), [(0, 0), (0, 5)], constant_values=np.nan)
        case[field][:, :columns] -= 1
    case["gen"][:, 6] = np.nan
    case["branch"] = case["branch"].astype(complex)
    with pytest.warns(InputWarning, match="^the case dictionary: bus numbers start at 0"):
        assert content(read_case({"mpc": case})) == content(read_case(case9()))
    assert case["bus"][0, 0] == 0


def test_pandapowers_extras():
    case = case9() | {"branch_g": np.r_[0.02, np.zeros(8)], "tcsc": np.ones((1, 17))}
    case["branch"][0, [5, 8]] = np.nan, 0.5
    with pytest.warns(InputWarning) as caught:
        network = read_case(case)
    assert network.buses.gs[[0, 3]].tolist() == [4, 1] and network.rating[0] == np.inf
    notes = " ".join(str(warning.message) for warning in caught)
    assert re.search("rate_a is NaN.*become bus shunts", notes)
    assert [item.key for item in network.omissions] == ["facts_devices"]


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ({}, "lacks baseMVA, bus, gen, branch"),
        ({"bus": [], "ext_grid": []}, "to_ppc"),
        (case9() | {"bus": [[1, 2], [3]]}, "bus must be a table"),
        (case9() | {"gen": {"bus": 1}}, "gen must be a table"),
        (case9() | {"branch": case9()["branch"] + 1j}, "row 1, column 1 of branch has an imag"),
        (case9() | {"version": 10**400}, "version must hold numbers"),
        (case9() | {"baseMVA": np.nan}, "baseMVA is nan"),
    ],
)
def test_bad_dictionaries(case, message):
    with pytest.raises(InputError, match=f"^the case dictionary: .*{message}"):
        read_case(case)


WORDS = [*"0123Q,'/-\n ", "", "\n0\n", "-999", "1e308", "1e-320", "nan", "0.5", "@!", "é"]


OF_PYTHON = [*"[](){}:,'\"#-=*\n 0", "", "1e999", "None", "ppc", "array", "\\", "é"]
OF_SCRIPT = [
    *"[]();,'-=\n012",
    "",
    "NaN",
    "Inf",
    "1e308",
    "while",
    "end",
    "clear",
    "lfnewton",
    "cost",
]
DAMAGED = {path.name: damaged(path.read_text(), WORDS) for path in sorted(FORMATS.iterdir())}
DAMAGED["python"] = damaged((DATA / "reported" / "pypower_style.py").read_text(), OF_PYTHON)
SCRIPT = re.sub("%.*", "", (DATA / "reported" / "textbook.m").read_text())
DAMAGED["textbook"] = damaged(SCRIPT, OF_SCRIPT)


@pytest.mark.parametrize("name", DAMAGED)
@SEEDED
@given(st.data())
def test_damaged_text_gives_a_network_or_an_input_error(read, name, data):
    assert_read_or_refused(read, data.draw(DAMAGED[name]))


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}], ids=str)
def test_a_mat_file_that_is_cut_short_is_refused(read, options):
    data = mat({key: case9()[key] for key in ("baseMVA", "bus", "gen", "branch")}, **options)
    for end in range(1, len(data), 23):
        with pytest.raises(InputError, match=r"case\.m: "):
            read(data[:end])


@pytest.mark.parametrize(
    "data",
    [mat(case9(), do_compression=True), mat(case9(), format="4")],
    ids=["compressed", "level 4"],
)
@SEEDED
@given(st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 255)), min_size=1, max_size=4))
def test_damaged_bytes_give_a_network_or_an_input_error(read, data, edits):
    changed = bytearray(data)
    for place, byte in edits:
        changed[place % len(changed)] = byte
    assert_read_or_refused(read, bytes(changed))
