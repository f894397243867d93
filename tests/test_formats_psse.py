"""PSS/E RAW files: the versions' layouts, and transformers against closed forms."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from factsopf.data import caps
from factsopf.data.case_files import read_case
from factsopf.data.errors import InputError

DATA = Path(__file__).parent / "data" / "formats"
V30, V33, V35 = ((DATA / f"four_bus{end}.raw").read_text() for end in ("_v30", "", "_v35"))
V34 = (
    V35.replace("100.00, 35", "100.00, 34")
    .replace(", 0 ,", ",")
    .replace(",'1 ',1,0,1,1.05", ",1,0,1,1.05")
    .replace(",'1 ',1,0,0,1.05", ",1,0,0,1.05")
)
V32 = V33.replace("100.00, 33", "100.00, 32").replace(",1.08,0.92,1.1,0.9", "")
V31 = V32.replace("100.00, 32", "100.00, 31").replace("4,1,0,1,1.05", "4,1,1.05")


@pytest.fixture
def read(tmp_path):
    """Reads text, and keeps its warnings in `read.notes`."""

    def read(text):
        (tmp_path / "case").write_text(text)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            network = read_case(tmp_path / "case")
        read.notes = "\n".join(str(warning.message) for warning in caught)
        return network

    return read


def added(text, section, lines):
    return text.replace(f"0 / END OF {section} DATA", f"{lines}\n0 / END OF {section} DATA")


def transformer(*lines):
    """Buses of 230, 115 and 13.8 kV on 100 MVA, with one transformer."""
    buses = "1,'',230,3\n2,'',115\n3,'',13.8"
    return "\n".join(["0,100,33\n\n", buses, "0\n0\n0\n1\n0\n0", *lines, "0\nQ"])


def rows(table):
    return np.column_stack(list(table.columns().values())).tolist()


@pytest.mark.parametrize("text", [V30, V31, V32, V33, V34, V35], ids=range(30, 36))
def test_every_version_gives_the_same_network(read, text):
    network = read(text)
    limits = [1.08, 0.92] if "1.08" in text else [1.1, 0.9]
    assert network.bus_names == ("North, A/B", "Mill", "O'Hara", "Dock")
    assert rows(network.buses)[2:] == [
        [3, 1, 60, 20, 0.5, 8, 2, 0.98, -3, 230, 3, *limits],
        [4, 1, 40, 10, 0, 6, 2, 0.97, -5, 115, 3, *limits],
    ]
    assert rows(network.generators)[1][:10] == [2, 30, 5, 40, -30, 1.01, 60, 1, 50, 5]
    assert [row[:11] for row in rows(network.branches)] == [
        [1, 2, 0.01, 0.08, 0.04, 150, 160, 170, 0, 0, 1],
        [1, 3, 0.02, 0.12, 0.06, 120, 0, 0, 0, 0, 1],
        [2, 3, 0.02, 0.10, 0.05, 0, 0, 0, 0, 0, 1],
        [2, 3, 0.02, 0.10, 0.05, 0, 0, 0, 0, 0, 0],
        [3, 4, 0.002, 0.09, 0, 80, 90, 95, 0.98, 2, 1],
    ]
    assert network.p_costs == ()
    assert read.notes.count("switched shunts stay") == 1 and "ignored" not in read.notes


def test_sections_that_other_programs_leave_out(read):
    text = re.sub(r"GENERAL(.*\n){3}", "", V34)
    text = re.sub(r"SYSTEM SWITCHING DEVICE DATA\n.*BEGIN ", "", text)
    text = re.sub(r"(?s)BEGIN AREA.*BEGIN SWITCHED", "BEGIN SWITCHED", text)
    network = read(text)
    assert network.buses.bs.tolist() == [0, 0, 8, 6] and len(network.branches) == 5


def test_defaults(read):
    network = read(transformer("1,2", ",0.1", "", ""))
    assert rows(network.generators)[0][:10] == [1, 0, 0, 9999, -9999, 1, 100, 1, 9999, -9999]
    assert rows(network.buses)[1] == [2, 1, 0, 0, 0, 0, 1, 1, 0, 115, 1, 1.1, 0.9]
    assert rows(network.branches)[0][:11] == [1, 2, 0, 0.1, 0, 0, 0, 0, 1, 0, 1]
    assert read(V30.replace("/ PSS/E-30.3", "")).buses.gs[2] == 0.5
    assert "read as PSS/E version 30" in read.notes


def test_zip_loads_and_line_shunts(read):
    text = added(V33, "LOAD", "2,'1',1,1,1,10,5,4,3,2,-1\n1,'1',1,1,1,0,0,1")
    buses = read(added(text, "BRANCH", "1,2,'2',0,0.1,0,0,0,0,0.01,-0.2,0.02,-0.3")).buses
    assert buses.pd[1] == approx(10 + 4 * 1.01 + 2 * 1.01**2)
    assert buses.qd[1] == approx(5 + 3 * 1.01 + 1.01**2)
    assert buses.gs[:2] + 1j * buses.bs[:2] == approx([1 - 20j, 2 - 30j])
    assert read.notes.count("constant power") == 1 and "(line 12 and 1 more)" in read.notes


def test_switching_devices(read):
    rates = "70" + ",0" * 11
    switches = "\n".join(f"1,2,'{status}',0.0002,{rates},{status}" for status in range(3))
    branches = read(added(V35, "SYSTEM SWITCHING DEVICE", f"{switches}\n1,3")).branches
    assert branches.status[4:8].tolist() == [0, 1, 1, 1]
    assert branches.x[4:8].tolist() == [2e-4, 2e-4, 2e-4, 1e-4] and branches.rate_a[4] == 70


def test_a_remote_set_point_is_not_held_at_the_generator(read):
    assert read(V33.replace("1.01,0, 60.0", "0.95,4, 60.0")).generators.vg[1] == 1.01
    assert "regulate another bus" in read.notes


@pytest.mark.parametrize(
    ("section", "lines", "note"),
    [
        ("AREA", "1,1,0.0,10.0,'A'", "area interchange"),
        ("TWO-TERMINAL DC", "'DC',1,5.0\n1,2,20.0\n3,2,20.0", "two-terminal DC"),
        ("VSC DC LINE", "'DC',1,0.7\n1,1,1\n3,2,1", "VSC DC"),
        ("IMPEDANCE CORRECTION", "1,0.9,1.1,0\n0,0,0", "impedance correction"),
        ("FACTS DEVICE", "'F',3,0,1\n'G',4,0,1", "FACTS"),
        ("INDUCTION MACHINE", "3,'1',1", "induction machines"),
        ("SUBSTATION", "1,'S'\n1,'N',3\n0 / END OF NODES\n1,2\n0", "inside substations"),
    ],
)
def test_dropped_records_give_one_warning(read, section, lines, note):
    assert read(added(V35, section, lines)).buses.bs.tolist() == [0, 0, 8, 6]
    assert read.notes.count(note) == read.notes.count("ignored") == 1


# One transformer of 50 MVA and 220/110 kV, on taps of 231 and 107.8 kV, in every code.
TAPS = {1: (231 / 230, 107.8 / 115), 2: (231, 107.8), 3: (1.05, 0.98)}
SERIES = {1: "0.012,0.16,50", 2: "0.006,0.08,50", 3: f"300000,{abs(0.006 + 0.08j)},50"}
IRON = (0.03 - 0.04j) * (230 / 220) ** 2  # 30 kW and 50 kVA at 220 kV, as MVA at 230 kV
MAGNETISING = {1: f"{IRON.real / 100},{IRON.imag / 100}", 2: "30000,0.001"}


@pytest.mark.parametrize("cm", [1, 2])
@pytest.mark.parametrize("cz", [1, 2, 3])
@pytest.mark.parametrize("cw", [1, 2, 3])
def test_two_windings(read, cw, cz, cm):
    first = f"1,2,0,'1',{cw},{cz},{cm},{MAGNETISING[cm]}"
    network = read(transformer(first, SERIES[cz], f"{TAPS[cw][0]},220,30", f"{TAPS[cw][1]},110"))
    branch = network.branches
    ohms = (0.006 + 0.08j) * 107.8**2 / 50  # seen from winding 2
    assert branch.r + 1j * branch.x == approx([ohms / (115**2 / 100)])
    assert branch.ratio == approx([231 / 107.8 / (230 / 115)]) and branch.shift[0] == 30
    assert network.buses.gs + 1j * network.buses.bs == approx([IRON, 0, 0])


@pytest.mark.parametrize(("cw", "tap"), [(1, 1.05), (2, 241.5), (3, 1.05)])
def test_a_nominal_voltage_of_zero_is_the_buss(read, cw, tap):
    network = read(transformer(f"1,2,0,'1',{cw},2,2,30000,0.001", SERIES[2], f"{tap},0", ",0"))
    assert (network.branches.ratio[0], network.branches.x[0]) == approx((1.05, 0.16))
    assert (network.buses.gs[0], network.buses.bs[0]) == approx((0.03, -0.04))


def test_a_ratio_of_zero_is_one(read):
    assert read(transformer("1,2", "0,0.1", "0,0,5", "1,0")).branches.ratio[0] == 1
    assert "ratio of 0" in read.notes


LEGS = np.array([0.002 + 0.1j, 0.001 - 0.01j, 0.004 + 0.2j])


def three_windings(cw=1, cz=1, status=1, legs=LEGS):
    pairs = []
    for z, base in zip(legs + np.roll(legs, -1), (200, 50, 25), strict=True):
        own = z * base / 100
        watts = own.real * base * 1e6
        r, x = {1: (z.real, z.imag), 2: (own.real, own.imag), 3: (watts, abs(own))}[cz]
        pairs.append(f"{r},{x},{base}")
    windings = [
        f"{kv / {1: bus, 2: 1, 3: nominal}[cw]},{nominal},{shift},{kv}"
        for kv, bus, nominal, shift in [(231, 230, 220, 0), (112, 115, 110, 0), (14, 13.8, 13, -30)]
    ]
    first = f"1,2,3,'1',{cw},{cz},1,0.001,0,2,'',{status}"
    return transformer(first, ",".join(pairs) + ",1.02,-4", *windings)


@pytest.mark.parametrize("cz", [1, 2, 3])
@pytest.mark.parametrize("cw", [1, 2, 3])
def test_three_windings(read, cw, cz):
    network = read(three_windings(cw, cz))
    branches = network.branches
    assert [network.branch_label(index) for index in range(3)] == ["1-11", "2-11", "3-11"]
    assert branches.r + 1j * branches.x == approx(LEGS)
    assert branches.ratio == approx([231 / 230, 112 / 115, 14 / 13.8])
    assert (branches.shift.tolist(), branches.rate_a.tolist()) == ([0, 0, -30], [231, 112, 14])
    assert (network.buses.vm[3], network.buses.va[3]) == (1.02, -4)


@pytest.mark.parametrize(
    ("status", "on"), [(0, [0, 0, 0]), (2, [1, 0, 1]), (3, [1, 1, 0]), (4, [0, 1, 1])]
)
def test_a_winding_out_of_service(read, status, on):
    network = read(three_windings(status=status))
    assert network.branches.status.tolist() == on
    assert network.buses.gs[0] == approx(0.1 * on[0])


def test_a_winding_without_impedance(read):
    assert read(three_windings(legs=np.array([0.1j, 0, 0.2j]))).branches.x[1] == 1e-6
    assert "windings without impedance" in read.notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (V33.replace("100.00, 33", "100.00, 29"), "line 1: this is PSS/E RAW version 29"),
        (V33.replace("100.00, 33", "100.00, 30"), "line 12: fixed shunt data begins where"),
        ("1" + V33[1:], "only changes a case"),
        (V33.replace("2,'Mill", "1,'Mill"), "line 5: bus 1 is listed twice"),
        (V33.replace("'Mill      '", "'Mill"), "line 5: a quote is not closed"),
        (V33.replace("1,-3,", "1,-7,"), "line 19: bus 7 is not in the bus data"),
        (V33.replace("60.0, 20.0", "6o.0, 20.0"), "line 9: PL is '6o.0'"),
        (V33.replace("'1 ',1,1,1,0.0", "'1 ',4,1,1,0.0"), "line 23: CW is 4"),
        (V33[: V33.index("2, 3,'1 '")], "ends inside the branch data"),
        (V33[: V33.index("3,4,0")], "ends before the transformer data"),
        (V33[: V33.index("0.98,0.0")], "ends in the middle of a transformer"),
        (transformer("1,2,0,1,1,3", "9e9,0.1", "", ""), "load loss R1-2 is more"),
        (transformer("1,2,0,1,2", "0,0.1", "", "").replace(",115", ""), "bus 2 has no BASKV"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text)


def test_a_file_that_stops_before_its_switched_shunts_warns(read):
    assert read(V33[: V33.index("3,'Coast'")]).buses.bs[3] == 0
    assert "cut short" in read.notes


def test_the_limit_on_buses(read, monkeypatch):
    monkeypatch.setattr(caps, "MAX_BUSES", 3)
    with pytest.raises(InputError, match="line 7: past the limit of 3 buses"):
        read(V33)
