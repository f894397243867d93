"""PSS/E RAW files: the versions' layouts, and transformers against closed forms."""

import re
from contextlib import suppress

import numpy as np
import pytest
from pytest import approx
from reading import with_notes
from support import FORMATS, assert_same_flow, peer_flow

from factsopf.data import caps
from factsopf.data.errors import InputError
from factsopf.data.formats.psse.syntax.fields import split_fields
from factsopf.data.formats.reader import read_case
from factsopf.studies import flow, solve

V30, V33, V35 = ((FORMATS / f"four_bus{end}.raw").read_text() for end in ("_v30", "", "_v35"))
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
        network, notes = with_notes(read_case, tmp_path / "case")
        read.notes = "\n".join(notes)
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


def test_switching_devices(read):
    rates = "70" + ",0" * 11
    switches = "\n".join(f"1,2,'{status}',0.0002,{rates},{status}" for status in range(3))
    branches = read(added(V35, "SYSTEM SWITCHING DEVICE", f"{switches}\n1,3")).branches
    assert branches.status[4:8].tolist() == [0, 1, 1, 1]
    assert branches.x[4:8].tolist() == [2e-4, 2e-4, 2e-4, 1e-4] and branches.rate_a[4] == 70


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
        on_base = z * base / 100
        watts = on_base.real * base * 1e6
        r, x = {1: (z.real, z.imag), 2: (on_base.real, on_base.imag), 3: (watts, abs(on_base))}[cz]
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


def same(one, other):
    tables = ("buses", "generators", "branches")
    return all(rows(getattr(one, table)) == rows(getattr(other, table)) for table in tables)


NAMES = [
    "KING'S LYNN",
    "ST JAMES'",
    "'S-GRAVEN",
    "10' DROP",
    "ROCK 'N' ROLL",
    "O'NEIL, A/B",
    "KINGS', LYNN",
    "JAMES'/B",
    "JAMES'/O'NEIL",
    "L'ILE D'OR/2",
    'A 12" PIPE',
]


@pytest.mark.parametrize("name", NAMES)
def test_a_name_may_hold_apostrophes(name):
    for written in (name, name + "   ", name.replace("'", "''")):
        for tail in ("", " / it's the 'new' one", " / the Smiths'"):
            line = f"1,'1 ','{written}', 2.5,'','{written}',3{tail}"
            assert split_fields(line, 1) == ["1", "1", name, "2.5", "", name, "3"]
        assert split_fields(f"1 '{written}' 2.5 1", 1) == ["1", name, "2.5", "1"]
    assert split_fields(f"1,'{name.replace('/', '')}'", 1) == ["1", name.replace("/", "")]


@pytest.mark.parametrize(
    ("line", "fields"),
    [
        ("1,'BAY 10' 2 ',3", ["1", "BAY 10' 2", "3"]),
        ("1,O'HARA,2", ["1", "O'HARA", "2"]),
        ('1,"12" PIPE",2', ["1", '12" PIPE', "2"]),
        ("1,'A'2,'B',word,'C'", ["1", "A", "2", "B", "word", "C"]),
        ("1 'A' '' ' ' 'B' 2", ["1", "A", "", "", "B", "2"]),
        ("1,'A' / was 'B',2", ["1", "A"]),
        ("1,'A',2 / the Smiths', 3", ["1", "A", "2"]),
        ("1,#2,3 # it's a remark", ["1", "#2", "3"]),
    ],
)
def test_quotes_that_are_no_apostrophes(line, fields):
    assert split_fields(line, 1) == fields


def test_apostrophes_in_every_kind_of_record(read):
    text = V35.replace("'a / b'", "'A', B/C'").replace("Dock feed", "D'Arcy's")
    text = text.replace("100.0,''", "100.0,'L'AN'").replace("'1 '", "'1''")
    assert same(read(text), read(V35))


@pytest.mark.parametrize(
    "line", ["3,4,0,'1 ',1,1,2,'Dock feed',1,'',0.5", "4 '1' 1 0.95 100.0 '' 6.0 3"]
)
def test_a_stray_or_missing_quote_never_swallows_numbers(line):
    def numbers(text):
        return [field for field in split_fields(text, 1) if re.fullmatch(r"\W*[\d.]+\W*", field)]

    strays = [f"{line[:at]}'{line[at:]}" for at in range(line.index("'"), len(line) + 1)]
    missing = [line[:at] + line[at + 1 :] for at, sign in enumerate(line) if sign == "'"]
    for damaged in strays + missing:
        with suppress(InputError):
            assert len(numbers(damaged)) == len(numbers(line)), damaged


@pytest.mark.parametrize("mark", ["/", "//", "/*", "@!", "#", "%", "!"])
@pytest.mark.parametrize("text", [V33, V35], ids=["33", "35"])
def test_comments_anywhere_but_in_the_title(read, text, mark):
    plain, notes = read(text), read.notes.count("\n")
    lines = [line for line in text.splitlines() if not line.startswith("@!") and line != "Q"]
    remark = f"{mark} it's 1 remark"
    body = [line if "/" in line else f"{line} {remark}" for line in lines[3:]]
    commented = "\n".join([remark, *lines[:3], *(f"{remark}\n{line}" for line in body), remark])
    assert same(read(commented), plain) and read.notes.count("\n") == notes


def test_a_comment_can_stand_for_a_winding_of_defaults(read):
    lines = "1,2", "0,0.1", "1.05", "/ all defaults", "1,3", "0,0.2", "/ these too", "0.8"
    assert read(transformer(*lines)).branches.ratio == approx([1.05, 1.25])


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (V33.rstrip()[:-1].rpartition("0 /")[0] + "Written by hand", "taken as a comment"),
        (added(V33, "AREA", "1,1,0.0,10.0,'A'"), "no area is held to its interchange"),
        (added(V33, "LOAD", "3,'1',1,1,1,5"), "load records with the same buses and ID"),
        (added(V33, "BRANCH", "2,1,'1',0,0.1"), "branch records with the same buses and ID"),
        (added(V33, "BRANCH", "2,1,'9',0,0.1,0,0,50"), "only the first rating"),
        (added(V33, "GENERATOR", "2,'2',0,0,9,-9,1.04"), "different set points"),
        (V33.replace("1.01,0, 60.0", "0.95,77, 60.0"), "a bus that the case lacks"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_what_is_passed_over_is_told(read, text, note):
    for plain in (V30, V33, V35):
        read(plain)
        assert note not in read.notes
    read(text)
    assert note in read.notes


def test_a_whole_case_marked_as_a_change_is_read(read):
    assert same(read("1" + V33[1:]), read(V33))


SWING, UNIT = "1,'A',230,3", "1,'1',50"


@pytest.mark.parametrize(
    "sections",
    [
        ["", "3,'1',1,1,1,70"],
        ["7,'NEW',230,1", "7,'1',1,1,1,5", "", "", "3,7,'1',0,0.1"],
        ["7,'A',230,2\n8,'B',230,1", "", "", "7,'1',5", "7,8,'1',0,0.1"],
        [SWING, "", "", UNIT],
        [f"{SWING}\n2,,,,,,,1.02", "", "", UNIT, "1,2,'1',0,0.1"],
        [f"{SWING}\n2,'B',230\n3,'C',230", "3,'1',1,1,1,5", "", UNIT, "1,2,'1',0,0.1"],
    ],
)
def test_a_change_case_is_refused(read, sections):
    with pytest.raises(InputError, match="only changes a case"):
        read("1,100,33\n\n\n" + "\n0\n".join(sections) + "\n0\nQ")


def test_a_tie_is_given_a_reactance(read):
    ties = added(V33, "BRANCH", "1,2,'8',0,0\n1,2,'9',0.001,0")
    for text, expected in [
        (ties, [1e-4, 0, 0.09]),
        (transformer("1,2", "0,0", "", ""), [1e-4]),
        (three_windings(legs=np.array([0, 0, 0.2j])), [1e-4, 1e-4, 0.2]),
    ]:
        assert read(text).branches.x[-len(expected) :] == approx(expected)
        assert "given X = 0.0001 p.u." in read.notes


def with_machine(version=33, bus_type=2, mode=0, factor=1.0):
    """A slack at 1.02 p.u., and a machine of 40 MW and ±50 Mvar beside a load of 60 + j45."""
    nreg, baslod, system_wide = ("0,", "0,", "0\n") if version == 35 else ("", "", "")
    rest = f"0,{nreg}100,0,1,0,0,1,1,100"
    units = (
        f"1,'1',0,0,200,-200,1.02,{rest},300,0\n"
        f"2,'1',40,5,50,-50,1.0,{rest},40,0,{baslod}1,1,0,1,0,1,0,1,{mode},{factor}"
    )
    buses = f"{system_wide}1,'A',132,3\n2,'B',132,{bus_type}"
    sections = [buses, "2,'1',1,1,1,60,45", "", units, "1,2,'1',0.02,0.1"]
    return f"0,100,{version}\n\n\n" + "\n0\n".join(sections) + "\n0\nQ"


def two_buses(load):
    """The same for PYPOWER, with only a load at bus 2."""
    bus = [[1, 3, 0, 0], [2, 1, load.real, load.imag]]
    return {
        "version": "2",
        "baseMVA": 100.0,
        "bus": np.array([[*row, 0, 0, 1, 1, 0, 132, 1, 1.1, 0.9] for row in bus]),
        "gen": np.array([[1, 0, 0, 200, -200, 1.02, 100, 1, 300, 0] + [0] * 11]),
        "branch": np.array([[1, 2, 0.02, 0.1, 0, 0, 0, 0, 0, 0, 1, -360, 360]]),
    }


@pytest.mark.filterwarnings("ignore::factsopf.studies.InputWarning")
def test_a_machine_at_a_load_bus_is_left_out(read, tmp_path):
    assert read(with_machine(bus_type=1)).generators.status.tolist() == [1, 0]
    assert "left out, as PSS/E leaves it" in read.notes and "bus 2" in read.notes
    assert_same_flow(flow(tmp_path / "case"), peer_flow(two_buses(60 + 45j)))


@pytest.mark.parametrize("version", [31, 33, 34, 35])
@pytest.mark.parametrize(
    ("mode", "factor", "limits", "note"),
    [
        (0, 0.8, (-50, 50), None),
        (1, 0.8, (-50, 50), None),
        (2, 0.8, (-30, 30), None),
        (2, -0.8, (-30, 30), None),
        (2, "", (0, 0), None),
        (3, 0.8, (30, 30), None),
        (3, -0.8, (-30, -30), None),
        (4, 0.8, (-50, 50), None),
        (3, 0, (-50, 50), "keep QT and QB"),
        (5, 0.8, (-50, 50), "keep QT and QB"),
    ],
)
def test_mvar_limits_by_power_factor(read, version, mode, factor, limits, note):
    units = read(with_machine(version, mode=mode, factor=factor)).generators
    assert (units.qmin[1], units.qmax[1]) == approx(limits)
    assert note in read.notes if note else "WMOD" not in read.notes


@pytest.mark.filterwarnings("ignore::factsopf.studies.InputWarning")
def test_a_machine_at_a_fixed_power_factor_holds_no_voltage(read, tmp_path):
    read(with_machine(mode=3, factor=-0.8))
    peer = peer_flow(two_buses(60 + 45j - (40 - 30j)))
    assert flow(tmp_path / "case").buses.vm.to_numpy() == approx(peer["bus"][:, 7])


@pytest.mark.filterwarnings("ignore::factsopf.studies.InputWarning")
def test_the_power_factor_holds_when_the_output_falls(read, tmp_path):
    read(with_machine(mode=2, factor=0.8))
    study = 'case = "case"\n[objective]\nloss = 1\n[[generators]]\nbus = 2\nmw = [0, 20]'
    (tmp_path / "study.toml").write_text(study)
    unit = solve(tmp_path / "study.toml").generators.iloc[1]
    assert (unit.mw, unit.mvar) == approx((20, 15), abs=1e-3)


def unversioned(branch="1,2,'1',0,0.1", later=""):
    buses = "1,'A',132,3,0,0,1,1,1.02,0\n2,'B',132,1,0,0,1,1,1,0"
    return (
        f"0 100.0\n\n\n{buses}\n0\n2,'1',1,1,1,30,10\n0\n1,'1'\n0\n{branch}\n0\n{later}"
        + "0\n" * 12
    )


V23 = "0 100\n\n\n1,3,0,0,0,0,1,1.02,0,'A',132,1\n2,1,30,10,0,0,1,1,0,'B',132,1\n0\n0\n0\n"
OLDER = {
    "23": V23,
    "23 without quotes": V23.replace("'", ""),
    "26 lines": unversioned("1,2,'1',0,0.1,0,0,0,0,,,0.0,0.0,0.0,0.0,1,0.0,1,1.0"),
    "26 ratio": unversioned("1,2,'1',0,0.1,0,0,0,0,0.978,0"),
    "26 adjustment": unversioned(later="1,2,'1',2,1.1,0.9,1.05,0.95,0.00625\n"),
    "28 shunt": unversioned(later="0\n0\n0\n2,1,1.05,0.95,0,19.0,1,19.0\n"),
    "28 correction": unversioned(later="0\n0\n0\n0\n1,-30,1.1,-20,1.05,0,1,20,1.05\n"),
    "29 shunt": unversioned(later="0\n0\n0\n0\n2,1,1.05,0.95,0,'  ',19.0,1,19.0\n"),
    "29 by its comment": unversioned().replace("100.0", "100.0 / PSS/E-29.0"),
    "24 by its header": unversioned().replace("100.0", "100.0, 24"),
}


@pytest.mark.parametrize("kind", OLDER)
def test_an_older_layout_is_recognised(read, kind):
    with pytest.raises(InputError, match=r"line \d+: .* older layout than version 30; to convert"):
        read(OLDER[kind])


@pytest.mark.parametrize("name", ["''", "", "0"])
def test_version_30_is_not_taken_for_an_older_one(read, name):
    branches = "1,2,'1',0,0.1,0,0,0,0,0,0,0,0,1,0,1,1\n1,2,'2',0,0.1,0,0,0,0,0,0,0,0,0,0,1,1"
    converter = "'1',0,0.7,1,1.0\n1,1,1\n2,2,1\n"
    shunt = f"2,1,1.05,0.95,0,100.0,{name},19.0,1,19.0\n"
    assert read(unversioned(branches, f"0\n0\n0\n{converter}0\n{shunt}")).buses.bs[1] == 19
