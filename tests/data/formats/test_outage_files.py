"""PSS/E contingency files and MATPOWER change tables, against their cases."""

from dataclasses import replace

import pytest
from reading import with_notes
from support import CASES, FORMATS

from factsopf.data import caps
from factsopf.data.planning import Change, Outage
from factsopf.solvers.flow.single import case_flow
from factsopf.studies import InputError, load_study
from factsopf.studies.input_hash import input_hash

RAW = (FORMATS / "four_bus.raw").read_text("utf-8")
WINDING = "1.0,0.0,0.0,80.0,90.0,95.0,0\n"


def con(*statements, name="A"):
    return "\n".join([f"CONTINGENCY {name}", *statements, "END\n"])


def table(*rows, head="define_constants;"):
    return f"function chgtab = contab\n{head}\nchgtab = [\n" + ";\n".join(rows) + "\n];\n"


@pytest.fixture
def load(tmp_path):
    """The study, and the warnings about its outage file."""

    def load(text, case="ieee30", **keys):
        path = tmp_path / "outages.txt"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        study, notes = with_notes(load_study, case, changes={"security": {"file": path, **keys}})
        return study, [note for note in notes if "outages.txt" in note or "security" in note]

    return load


@pytest.fixture
def raw(tmp_path):
    """With ids that are not positions, and a three-winding transformer."""

    def write(status=1):
        text = RAW.replace("2, 3,'1 '", "2, 3,'b '").replace("2,'1 ', 30.0", "2,'G7', 30.0")
        text = text.replace("0.1,0.0,0.1,0,1", "0.0,0.0,0.0,1,1").replace("2, 3,'2 '", "3, 2,'1 '")
        three = f"1,2,4,'T1',1,1,1,0,0,2,'',{status}\n0,0.1,100,0,0.2,100,0,0.15,100\n{WINDING * 3}"
        path = tmp_path / f"case{status}.raw"
        path.write_text(text.replace("0 / END OF TRANSFORMER", f"{three}0 / END OF TRANSFORMER"))
        return path

    return write


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_con_file(load, encoding):
    text = """/PSS(R)E 35
        COM contingencies
        BUSNUMBERS
        Contingency 'O'Hara / north  '   / a remark
          open branch from bus 2 to bus 1 circuit 1 /* reversed
          TRIP LINE FROM BUS 4 TO 6 CKT '1 '
        END
        CONTINGENCY G/2
          REMOVE MACHINE 1 FROM BUS 2
        END
        CONTINGENCY "G/2"
          DISCONNECT BRANCH FROM BUS 2 TO BUS 5 CIRCUT 1
        END
        END"""
    study, notes = load(text.encode(encoding))
    assert not notes
    assert study.planning.security.outages == (
        Outage("O'Hara / north", (0, 6)),
        Outage("G/2 (line 8)", (), (1,)),
        Outage("G/2 (line 11)", (4,)),
    )


def test_the_files_outages_come_last_and_keep_apart(load):
    text = con("OPEN LINE FROM BUS 1 TO BUS 2", name="'branch 5'") + "SINGLE UNIT IN SYSTEM"
    outages = load(text, branches=[5], generators=[2])[0].planning.security.outages
    units = [f"generator {row}" for row in (2, 1, 3, 4, 5, 6)]
    assert [outage.name for outage in outages] == ["branch 5", *units, "branch 5 (file)"]
    for response, count in (("automatic", 41), ("textbook", 38)):
        study, _ = load("SINGLE BRANCH IN SYSTEM\nEND", response=response)
        assert len(study.security.outages) == count


def test_other_formats_count_their_circuits(load):
    text = con("OPEN LINE FROM BUS 18 TO BUS 4 CKT 2")
    assert load(text, CASES / "ieee57.m")[0].planning.security.outages[0].branches == (19,)


def test_a_raw_case_has_its_own_ids(load, raw):
    lines = "OPEN LINE FROM BUS 2 TO BUS 3 CKT"
    text = con(f"{lines} 1", "REMOVE UNIT g7 FROM BUS 2") + con(f"{lines} 'B'", name="B")
    text += con("OPEN THREEWINDING AT BUS 4 TO BUS 1 TO BUS 2 CKT T1", name="C")
    study, _ = load(text, raw())
    assert study.planning.security.outages == (
        Outage("A", (3,), (1,)),
        Outage("B", (2,)),
        Outage("C", (7,)),
    )
    bare = replace(study.network, circuit_ids=(), machine_ids=())
    assert input_hash(replace(study, network=bare)) == input_hash(study)
    for statement, cause in (
        (f"{lines} 2", "no circuit '2' between buses 2 and 3, only 'B' and '1'"),
        ("REMOVE UNIT 1 FROM BUS 2", "no unit '1' at bus 2, only 'G7'"),
        ("OPEN LINE FROM BUS 1 TO BUS 4 CKT T1", "a three-winding transformer does"),
    ):
        with pytest.raises(InputError, match=cause):
            load(con(statement), raw())


@pytest.mark.filterwarnings("ignore")
def test_a_textbook_three_winding_outage_is_the_case_without_it(load, raw):
    study, _ = load(
        con("OPEN BRANCH FROM BUS 4 TO BUS 2 TO BUS 1 CKT T1"), raw(), response="textbook"
    )
    lost = study.network.without_branches(study.planning.security.outages[0].branches)
    expected = case_flow(load_study(raw(status=0))).voltage[0, :4]
    assert case_flow(replace(study, network=lost)).voltage[0, :4] == pytest.approx(expected)
    assert case_flow(study).voltage[0, :4] != pytest.approx(expected)


def test_splits_and_idle_equipment_warn_once_each(load, case_file):
    def line(one, other):
        return f"OPEN LINE FROM BUS {one} TO BUS {other}"

    text = con(line(9, 11)) + con(line(27, 29), line(27, 30), name="B")
    text += con(line(2, 4), name="idle") + con(line(2, 4), line(6, 8), name="part")
    study, notes = load(text, case_file("mpc.branch(3, BR_STATUS) = 0"), response="textbook")
    security = study.planning.security
    assert (security.outages, security.left_out) == ((Outage("part", (9,)),), ("A", "B"))
    assert len(notes) == 2
    assert "'idle'" in notes[0] and "'part'" in notes[0] and "'A' and 'B'" in notes[1]


def test_what_follows_the_last_end_is_not_lost(load):
    unit = "REMOVE UNIT 1 FROM BUS 2"
    study, (note,) = load(f"{con(unit)}END\n{con(unit, name='B')}END\n")
    assert len(study.planning.security.outages) == 2 and "line 4" in note


@pytest.mark.parametrize(
    "head",
    ["define_constants;", "define_constants; [~, ~, ~, ~, CT_TGEN, CT_TBRCH] = idx_ct;"],
)
def test_a_change_table(load, head):
    rows = "7 0 CT_TBRCH 5 BR_STATUS CT_REP 0", "2 0.1 2 3 8 1 0", "7 0 CT_TGEN 2 GEN_STATUS 1 0"
    study, (note,) = load(table(*rows, head=head))
    assert study.planning.security.outages == (
        Outage("contingency 7", (4,), (1,)),
        Outage("contingency 2", (), (2,), probability=0.1),
    )
    assert "count for nothing" in note and "'contingency 7'" in note


@pytest.mark.parametrize("response", ["automatic", "textbook"])
def test_any_row_of_an_outage_may_give_its_probability(load, response):
    rows = "1 0 3 1 11 1 0", "1 0.02 3 3 11 1 0", "2 0.5 3 5 11 1 0", "2 0.5 3 6 11 1 0"
    study, notes = load(table(*rows), response=response)
    assert (study.security.likelihoods.tolist(), notes) == ([0.02, 0.5], [])


@pytest.mark.parametrize(
    ("row", "changed"),
    [
        ("CT_TBUS 7 PD CT_ADD 5", {"load_mw": (Change(6, 5, ((6, 1),)),)}),
        ("CT_TBUS 7 QD CT_REP 2", {"load_mvar": (Change(6, 2),)}),
        ("CT_TGEN 2 PG CT_REL 0.5", {"unit_mw": (Change(1, 0, ((1, 0.5),)),)}),
        ("CT_TLOAD 7 CT_LOAD_FIX_P CT_REP 9", {"load_mw": (Change(6, 9),)}),
        # Bus 7 has 22.8 MW and 10.9 Mvar.
        (
            "CT_TLOAD 7 CT_LOAD_ALL_PQ CT_REP 45.6",
            {"load_mw": (Change(6, 45.6),), "load_mvar": (Change(6, pytest.approx(21.8)),)},
        ),
        ("CT_TBUS 30 BUS_TYPE CT_REP NONE", {"buses": (29,), "branches": (37, 38)}),
    ],
)
def test_other_changes_in_a_table(load, row, changed):
    study, _ = load(table(f"1 0 {row}"))
    assert study.security.outages == (Outage("contingency 1", **changed),)


def test_a_table_may_scale_every_load(load):
    (outage,) = load(table("1 0 CT_TLOAD 0 CT_LOAD_ALL_PQ CT_REL 1.1"))[0].security.outages
    expected = tuple(Change(bus, 0, ((bus, 1.1),)) for bus in range(30))
    assert outage.load_mw == outage.load_mvar == expected


REFUSED = [
    ("", "holds no outage"),
    (con("DISCONNECT BUS 7").encode("utf-16-le"), "UTF-16 text that must be saved as UTF-8"),
    ("CONTINGENCY\nEND", "line 1: expected `CONTINGENCY 'name'`"),
    ("CONTINGENCY A\nOPEN LINE FROM BUS 1 TO BUS 2", "line 1: 'A' has no END"),
    ("CONTINGENCY A\nCONTINGENCY B\nEND", "line 2: 'A', from line 1, has no END"),
    (con("REMOVE LOAD 2 FROM BUS 7"), "no load '2' at bus 7, only '1'"),
    ("SINGLE BRANCH IN OWNER 1", "line 1: only a RAW case has owners"),
    (con("REMOVE UNIT 1 FROM BUS 2 DISPATCH"), "DISPATCH` is not supported"),
    ("SINGLE BRANCH IN SUBSYSTEM 'N'", "line 1: the subsystem 'N' needs a .sub file"),
    (con("OPEN LINE FROM BUS 1 TO BUS 99"), "line 2: the case has no bus 99"),
    (con("OPEN LINE FROM BUS 1 TO BUS 30"), "no branch joins buses 1 and 30"),
    (con("OPEN LINE FROM BUS 1 TO BUS 2 CKT BL"), "no circuit 'BL' between buses 1 and 2"),
    (con("OPEN LINE FROM BUS 1 TO BUS 2 CKT 2"), "no circuit '2'"),
    (con("OPEN LINE FROM BUS 1 TO BUS 2 TO BUS 3"), "only a RAW case has them"),
    (con("REMOVE UNIT 1 FROM BUS 7"), "bus 7 has no generator"),
    (table("1 0 3 1 11 1 0", "2 0 CT_TGEN 2 PMAX CT_REL 0.5"), "row 2 of the change table: this"),
    (table("1 1.5 3 1 11 1 0"), "its probability is 1.5; it must be from 0 to 1"),
    (table("1 NaN 3 1 11 1 0"), "its probability is nan"),
    (table("1 0.1 3 1 11 1 0", "1 0.2 3 2 11 1 0"), "an earlier row of contingency 1 has 0.1"),
    (table("1 0 CT_TLOAD 0 1 CT_ADD 10"), "several buses can only be scaled"),
    (table("1 0 CT_TAREALOAD 9 1 CT_REL 1.1"), "the case has no area 9"),
    (table("1 0 CT_TBUS 7 PD 4 1.1"), "use CT_REP, CT_REL or CT_ADD"),
    (table("1 0 CT_TBRCH 1 BR_STATUS CT_REP 1"), "this change is not supported"),
    (table("1 0 3 0 11 1 0"), "every branch at once"),
    (table("1 0 3 42 11 1 0"), "the case has no branch 42"),
    (table("1 3 4 11 1 0"), "has 6 columns, and needs 7"),
    (table(), "the file holds no outage"),
    ((CASES / "ieee30.m").read_text("utf-8"), "this is not a change table"),
]


@pytest.mark.parametrize(("text", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_refused(load, text, cause):
    with pytest.raises(InputError, match=r"security\.file: .*outages\.txt: ") as error:
        load(text)
    assert cause in str(error.value)


def test_too_many_outages(load, monkeypatch):
    monkeypatch.setattr(caps, "MAX_OUTAGES", 1)
    with pytest.raises(InputError, match="line 4: past the limit of 1 outages"):
        load(con("REMOVE UNIT 1 FROM BUS 2") * 2)


def test_the_ends_of_a_dc_line_are_no_units(load, tmp_path):
    link = "mpc.dcline = [2 3 1 10 9 0 0 1 1 0 20 -10 10 -10 10 0 0];\n"
    (tmp_path / "link.m").write_text((CASES / "ieee30.m").read_text("utf-8") + link, "utf-8")
    study, _ = load("SINGLE UNIT IN SYSTEM", tmp_path / "link.m")
    assert [outage.generators for outage in study.security.outages] == [(k,) for k in range(6)]
    with pytest.raises(InputError, match="bus 3 has no generator"):
        load(con("REMOVE UNIT 1 FROM BUS 3"), tmp_path / "link.m")
    with pytest.raises(InputError, match="no generator 7"):
        load(table("1 0 CT_TGEN 7 GEN_STATUS CT_REP 0"), tmp_path / "link.m")
