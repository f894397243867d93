"""The statements and rules of PSS/E contingency files, and their subsystems, on a RAW case."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from reading import SEEDED, damaged, may_refuse
from support import DATA

from factsopf.data import caps
from factsopf.data.errors import InputWarning
from factsopf.data.formats.outages.reader import read_outages
from factsopf.data.planning import Change, Outage
from factsopf.solvers.flow.single import case_flow
from factsopf.studies import InputError, load_study

pytestmark = pytest.mark.filterwarnings("ignore::factsopf.data.errors.InputWarning")
VALLEY = DATA / "valley"
CON, SUB = ((VALLEY / f"valley.{suffix}").read_text("utf-8") for suffix in ("con", "sub"))
TRANSFORMER = "transformer 4-5-7 circuit T"
WHOLE = "OPEN BRANCH FROM BUS 5 TO BUS 7 TO BUS 4 CKT T"


def study_in(folder, con, sub=SUB, changes=None, case=VALLEY / "valley.raw", **keys):
    (folder / "list.con").write_text(con, "utf-8")
    (folder / "list.sub").write_text(sub, "utf-8")
    security = {"file": folder / "list.con", **keys}
    return load_study(case, changes={"security": security, **(changes or {})})


@pytest.fixture
def outage(tmp_path):
    def outage(*statements, **keys):
        text = "\n".join(["CONTINGENCY A", *statements, "END"])
        (only,) = study_in(tmp_path, text, **keys).security.outages
        return only

    return outage


@pytest.fixture
def names(tmp_path):
    def names(*lines, **keys):
        study = study_in(tmp_path, "\n".join(lines), **keys)
        return [outage.name for outage in study.security.outages]

    return names


def after(changes, before):
    """The changed values, by bus number or generator row."""
    return {
        change.item + 1: change.added + sum(share * before[k] for k, share in change.shares)
        for change in changes
    }


def rows(*numbers):
    return [f"branch {number}" if isinstance(number, int) else number for number in numbers]


# Bus 3 has loads A of 30 + 12j and B of 10 + 8j, and bus 4 has 80 + 20j. Bus 1 has none.
MW, MVAR = [0, 0, 40, 80, 25], [0, 0, 20, 20, 5]
LOADS = {
    "INCREASE BUS 4 LOAD BY 30 PERCENT": ({4: 104}, {4: 26}),
    "raise bus 4 load by 20 MW": ({4: 100}, {4: 25}),
    "DECREASE BUS 4 LOAD BY 25%": ({4: 60}, {4: 15}),
    "REDUCE BUS 4 LOAD BY 8MW": ({4: 72}, {4: 18}),
    "SET BUS 4 LOAD TO 40 MW": ({4: 40}, {4: 10}),
    "SET BUS 4 LOAD TO 0 PERCENT": ({4: 0}, {4: 0}),
    "CHANGE BUS 4 LOAD BY -4 MW": ({4: 76}, {4: 19}),
    "ALTER BUS 4 LOAD BY -50 PERCENT": ({4: 40}, {4: 10}),
    "MODIFY BUS 4 LOAD TO 150 PERCENT": ({4: 120}, {4: 30}),
    "RAISE BUS 1 LOAD BY 5 MW": ({1: 5}, {}),
    "RAISE BUS 4 LOAD BY 20 MW\nRAISE BUS 4 LOAD BY 10 PERCENT": ({4: 110}, {4: 27.5}),
    "MOVE 50 PERCENT LOAD FROM BUS 3 TO BUS 4": ({3: 20, 4: 100}, {3: 10, 4: 30}),
    "MOVE 10 MW LOAD FROM BUS 3 TO BUS 1": ({1: 10, 3: 30}, {1: 5, 3: 15}),
    "MOVE 10 MW ACTIVE LOAD FROM BUS 3 TO BUS 1": ({1: 10, 3: 30}, {}),
    "MOVE 4 MVAR REACTIVE LOAD FROM BUS 3 TO BUS 4": ({}, {3: 16, 4: 24}),
    "MOVE 100 PERCENT LOAD FROM BUS 3 TO BUS 1\nMOVE 25 PERCENT LOAD FROM BUS 1 TO BUS 4": (
        {1: 30, 3: 0, 4: 90},
        {1: 15, 3: 0, 4: 25},
    ),
    "REMOVE LOAD B FROM BUS 3": ({3: 30}, {3: 12}),
    "REMOVE LOAD 'b ' FROM BUS 3\nREMOVE LOAD B FROM BUS 3": ({3: 30}, {3: 12}),
    "REMOVE LOAD A FROM BUS 3\nTRIP LOAD B FROM BUS 3": ({3: 0}, {3: 0}),
    "REMOVE LOAD FROM BUS 3": ({3: 0}, {3: 0}),
    "SET BUS 'MARKET      115.00' LOAD TO 50 MW": ({5: 50}, {5: 10}),
    "SET BUS 'Ford' LOAD TO 10 MW": ({3: 10}, {3: 5}),
}


@pytest.mark.parametrize("text", LOADS)
def test_changes_of_load(outage, text):
    lost = outage(text)
    mw, mvar = LOADS[text]
    assert after(lost.load_mw, MW) == pytest.approx(mw)
    assert after(lost.load_mvar, MVAR) == pytest.approx(mvar)


def test_a_share_follows_the_scenario_and_mw_does_not(outage):
    lost = outage("REMOVE LOAD B FROM BUS 3", "SET BUS 4 LOAD TO 8 MW", changes={"load_scale": 2})
    assert lost.load_mw == (Change(2, 0, ((2, 0.75),)), Change(3, 8))
    assert lost.load_mvar == (Change(2, 0, ((2, 0.6),)), Change(3, 2))


# Units 2 and 3, at bus 2, have a Pmax of 90 and 30. Bus 6 has unit 4 and a condenser.
DISPATCH = [50, 70, 10, 20, 0]
GENERATION = {
    "SET BUS 2 GENERATION TO 100 MW": {2: 75, 3: 25},
    "DECREASE BUS 2 GENERATION BY 8 MW": {2: 64, 3: 8},
    "INCREASE BUS 2 GENERATION BY 10 PERCENT": {2: 77, 3: 11},
    "REMOVE UNIT G2 FROM BUS 2\nSET BUS 2 GENERATION TO 80 MW": {2: 80},
    "SET BUS 2 GENERATION TO 50 PERCENT\nREMOVE UNIT G2 FROM BUS 2": {2: 35},
    "MOVE 50 PERCENT GENERATION FROM BUS 2 TO BUS 1": {1: 90, 2: 35, 3: 5},
    "MOVE 12 MW GENERATION FROM BUS 2 TO BUS 6": {2: 61, 3: 7, 4: 32},
}


@pytest.mark.parametrize("text", GENERATION)
def test_changes_of_generation(outage, text):
    assert after(outage(text).unit_mw, DISPATCH) == pytest.approx(GENERATION[text])


@pytest.mark.parametrize(
    ("text", "lost"),
    [
        ("REMOVE SHUNT 2 FROM BUS 4", (3, 0, 6)),
        ("REMOVE SHUNT FROM BUS 4", (3, 0.5, 16)),
        ("SET BUS 4 SHUNT TO 25 PERCENT", (3, 0.375, 12)),
        ("INCREASE BUS 4 SHUNT BY 5 MVAR", (3, 0, -5)),
        ("REMOVE SWSHUNT FROM BUS 5", (4, 0, 8)),
    ],
)
def test_changes_of_shunts(outage, text, lost):
    assert outage(text) == Outage("A", shunts=(lost,))


def test_a_switched_shunt_that_is_a_control_is_lost_as_one(outage):
    lost = outage("REMOVE SWSHUNT FROM BUS 5", changes={"capacitors": {"buses": "case"}})
    assert lost == Outage("A", capacitors=(4,))


def test_a_disconnected_bus_takes_its_branches_in_service(outage):
    assert outage("DISCONNECT BUS 3") == Outage("A", (1, 2, 4, 7), buses=(2,))


def test_a_three_winding_transformer_goes_whole(outage):
    assert outage(WHOLE).branches == (8, 9, 10)


def test_the_textbook_keeps_an_empty_tertiary_closed(tmp_path):
    study = study_in(tmp_path, f"CONTINGENCY A\n{WHOLE}\nEND", response="textbook")
    assert study.security.outages == (Outage("A", (9,)),)
    flow = case_flow(replace(study, network=study.network.without_branches([9])))
    assert abs(flow.s_from[0, 8:11]) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("DISCONNECT BUS 6", "disconnects a bus"),
        ("REMOVE LOAD A FROM BUS 3", "changes a load"),
        ("SET BUS 2 GENERATION TO 9 MW", "changes a unit's MW"),
        ("REMOVE SHUNT 1 FROM BUS 4", "changes a shunt"),
    ],
)
def test_the_textbook_only_switches(outage, text, cause):
    with pytest.raises(InputError, match=f"line 1: 'A' {cause}, and response = \"textbook\""):
        outage(text, response="textbook")


def test_equipment_that_is_out_already(names):
    text = "CONTINGENCY A\nREMOVE LOAD C FROM BUS 3\nEND\nCONTINGENCY B\nDISCONNECT BUS 6"
    with pytest.warns(InputWarning, match="already: 'A'; outages kept, .*: 'B'"):
        assert names(text, "REMOVE SWSHUNT FROM BUS 3", "END") == ["B"]


def test_a_load_that_only_a_profile_has_can_be_lost(tmp_path):
    raw = (VALLEY / "valley.raw").read_text("utf-8").replace("3,25.0,5.0", "3,0.0,0.0")
    (tmp_path / "case.raw").write_text(raw, "utf-8")
    (tmp_path / "list.con").write_text("CONTINGENCY A\nREMOVE LOAD 1 FROM BUS 5\nEND")
    network = load_study(tmp_path / "case.raw").network
    assert read_outages(tmp_path / "list.con", network) == []
    (outage,) = read_outages(tmp_path / "list.con", network, profiled=[4])
    assert outage.load_mw == (Change(4, 0.0),)


RULES = {
    "SINGLE BRANCH IN SYSTEM": rows(1, 2, 3, 4, 5, 6, 8, TRANSFORMER),
    "SINGLE LINE IN AREA 1": rows(1, 2, 3),
    "SINGLE BRANCH IN ZONES 2 3": rows(5, 6, 8, TRANSFORMER),
    "SINGLE BRANCH IN OWNER 2": rows(5, TRANSFORMER),
    "SINGLE BRANCH IN KV 115": rows(6),
    "SINGLE BRANCH IN KV 115 3WLOWVOLTAGE": rows(6, TRANSFORMER),
    "SINGLE BRANCH IN AREAS 1 2 IN KVRANGE 200 400": rows(1, 2, 3, 4, 5),
    "SINGLE BRANCH FROM BUS 4": rows(4, 5, TRANSFORMER),
    "SINGLE TIE FROM AREA 1": rows(4, 5, 8),
    "SINGLE TIE FROM ZONE 2 TO ZONE 3": rows(8, TRANSFORMER),
    "SINGLE BRANCH IN SUBSYSTEM 'lower  valley '": rows(6, TRANSFORMER),
    "SINGLE BRANCH IN AREA 1\nSINGLE BRANCH IN SUBSYSTEM UPPER": rows(1, 2, 3),
    "SINGLE BRANCH IN AREA 1\nSKIP\n3 TO 1 CKT 2\nFROM BUS 1 TO BUS 2\nEND": rows(2),
    "SKIP\n4 TO 5 TO 7 CIRCUIT T\nEND\nSINGLE BRANCH IN AREA 2": rows(6),
    "SINGLE MACHINE IN AREA 2": ["generator 4", "generator 5"],
    "SINGLE BUS IN AREA 2": ["bus 4", "bus 5", "bus 6", "bus 7"],
    "DOUBLE UNIT IN ZONE 3": ["generator 4 + generator 5"],
    "DOUBLE TIE FROM AREA 1": ["branch 4 + branch 5", "branch 4 + branch 8", "branch 5 + branch 8"],
    "BUSDOUBLE TIE FROM AREA 1": ["branch 4 + branch 5", "branch 5 + branch 8"],
    "PARALLEL BRANCH IN SYSTEM": ["branch 2 + branch 3"],
}


@pytest.mark.parametrize("text", RULES)
def test_rules(names, text):
    assert names(text) == RULES[text]


def test_a_pair_takes_what_both_take(tmp_path):
    (pair,) = study_in(tmp_path, "DOUBLE BRANCH IN AREA 2").security.outages
    assert pair == Outage(f"branch 6 + {TRANSFORMER}", (5, 8, 9, 10))


def test_textbook_rules_take_windings_singly_and_no_condenser(names):
    listed = names("SINGLE UNIT IN AREA 2", "SINGLE BRANCH IN AREA 2", response="textbook")
    assert listed == [*rows(6, 9, 10), "generator 4"]


def test_a_winding_sets_its_whole_transformer_aside(tmp_path):
    study = study_in(tmp_path, "SINGLE BRANCH IN AREA 2", **{"except": [10]})
    assert study.security.set_aside == (TRANSFORMER,)


def test_a_rule_that_finds_nothing_is_named(names):
    with pytest.warns(InputWarning, match=r"`SINGLE TIE FROM SYSTEM` \(line 2\)"):
        assert names("SINGLE BRANCH IN KV 115", "SINGLE TIE FROM SYSTEM") == rows(6)


def test_pairs_are_counted_before_they_are_made(tmp_path, monkeypatch):
    monkeypatch.setattr(caps, "MAX_OUTAGES", 17_000)
    with pytest.raises(InputError, match=r"line 1: .* has 17,205 outages, and the limit is 17,000"):
        study_in(tmp_path, "DOUBLE BRANCH IN SYSTEM", case="ieee118")


SUBSYSTEMS = {
    "SUBSYSTEM S\nBUS 1\nBUS 'MILL POND'\nEND": [1, 2],
    "SYSTEM 'S'\nZONE 1\nOWNERS 3 9\nEND\nEND": [1, 2, 6],
    "SUBSYSTEM S\nJOIN\nZONE 1\nZONE 3\nKVRANGE 100 500\nEND\nEND": [1, 2, 5, 6],
    "SUBSYSTEM S JOIN G AREA 2 KV 230 END JOIN AREA 1 OWNER 2 END END": [3, 4],
    "SUBSYSTEM S\nAREA 2\nSKIP BUS 5\nEND": [4, 6, 7],
    "SUBSYSTEM OTHER\nBUS 99\nPARTICIPATE\nBUS 1 0.5\nEND\nEND\nSUBSYSTEM S BUSES 6 99 END": [6, 7],
}


@pytest.mark.parametrize("text", SUBSYSTEMS)
def test_subsystems(names, text):
    expected = [f"bus {bus}" for bus in SUBSYSTEMS[text]]
    assert names("SINGLE BUS IN SUBSYSTEM S", sub=text) == expected


def test_a_kv_outside_a_join_adds_buses(names):
    with pytest.warns(InputWarning, match="put both in a JOIN group"):
        listed = names("SINGLE BUS IN SUBSYSTEM S", sub="SUBSYSTEM S\nZONE 1\nKV 115\nEND")
    assert listed == ["bus 1", "bus 2", "bus 5", "bus 6"]


def test_the_subsystems_may_be_named(names):
    keys = {"sub": "", "subsystems": VALLEY / "valley.sub"}
    assert names("SINGLE BRANCH IN SUBSYSTEM UPPER", **keys) == rows(1, 2, 3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "list.sub: the file holds no `SUBSYSTEM"),
        ("SUBSYSTEM T\nBUS 1\nEND", "list.sub has no subsystem 'S', only 'T'"),
        ("SUBSYSTEM S\nBUS 1", "list.sub: line 1: 'S' has no END"),
        ("SUBSYSTEM S\nSUBSYSTEM T\nEND", "line 2: 'S', from line 1, has no END before this"),
        ("SUBSYSTEM S BUS 1 END\nSUBSYSTEM S BUS 2 END", "line 2: 'S' is defined at line 1 too"),
        ("SUBSYSTEM S\nBUS 1\nEND\nBUS 2\nEND", "line 4: `BUS 2` is not supported: it is outside"),
        ("SUBSYSTEM S\nBUS 99\nEND", "list.sub: line 2: the case has no bus 99"),
        ("SUBSYSTEM S\nAREA 9\nEND", "'S' holds no bus of the case"),
        ("SUBSYSTEM S\nAREA 1 2\nEND", "line 2: `AREA 1 2` is not supported"),
        ("SUBSYSTEM S\nAREAS 1\nEND", "AREAS needs its first and last value"),
        ("SUBSYSTEM S\nKVRANGE 230 115\nEND", "KVRANGE needs its lower end first"),
        ("SUBSYSTEM S\nPARTICIPATE\nBUS 1 0.5\nEND\nEND", "`PARTICIPATE` is not supported"),
    ],
)
def test_refused_subsystems(names, text, cause):
    with pytest.raises(InputError, match=r"list\.con: line 1: ") as error:
        names("SINGLE BUS IN SUBSYSTEM S", sub=text)
    assert cause in str(error.value)


REFUSED = {
    "CLOSE BRANCH FROM BUS 2 TO BUS 3": "cannot put equipment into service",
    "SET BUS 2 GENERATION TO 0 MW DISPATCH\nBUS 1 100\nEND": "as `pickup` under [security] says",
    "BLOCK TWOTERMDC 'LINK'": "DC lines",
    "STUCK BREAKER SUBSTATION 1 FROM NODE 1 TO NODE 2": "nodes inside substations",
    "SET BUS 4 LOAD TO 30,5 MW": "is not supported",
    "SET BUS 4 LOAD TO 1.2.3 MW": "the amount is '1.2.3'",
    "SET BUS 4 LOAD BY 5 MW": "SET goes with TO",
    "INCREASE BUS 4 LOAD TO 90 MW": "INCREASE goes with BY",
    "DECREASE BUS 4 LOAD BY -5 MW": "cannot be below 0",
    "SET BUS 4 LOAD TO 5 MVAR": "in MW or PERCENT, not in MVAR",
    "SET BUS 4 GENERATION TO 5 MW": "bus 4 has no generator",
    "MOVE 5 MW LOAD FROM BUS 4 TO BUS 4": "to the same bus",
    "MOVE 5 MVAR REACTIVE GENERATION FROM BUS 1 TO BUS 2": "follows its voltage",
    "REMOVE LOAD 1 FROM BUS 3": "no load '1' at bus 3, only 'A', 'B' and 'C'",
    "REMOVE SHUNT FROM BUS 1": "bus 1 has no fixed shunt",
    "REMOVE SWSHUNT FROM BUS 4": "bus 4 has no switched shunt",
    "DISCONNECT BUS MARKET": "buses 4 and 5 are all named 'MARKET'",
    "DISCONNECT BUS 'MARKET 69'": "no bus named 'MARKET 69'",
}


@pytest.mark.parametrize("text", REFUSED)
def test_refused_statements(outage, text):
    with pytest.raises(InputError, match=r"list\.con: line 2: ") as error:
        outage(text)
    assert REFUSED[text] in str(error.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("CONTINGENCY A\nCOM a breaker fails\nEND", "line 1: 'A' has no statement"),
        ("CONTINGENCY A DISCONNECT BUS 6\nDISCONNECT BUS 5\nEND", "seems to hold a statement"),
        ("SINGLE BRANCH IN SYSTEM\nEND\nSKIP\n1 TO 2\nEND", "SKIP follows the END at line 2"),
        ("SINGLE BRANCH IN AREA 9", "the case has no bus in `AREA 9`"),
        ("SINGLE BRANCH IN AREA 1 2", "a rule ends in"),
        ("SINGLE BREAKER IN AREA 1", "nodes inside substations"),
        ("SINGLE UNIT IN AREA 1 DISPATCH", "as `pickup`"),
        ("PARALLEL UNIT IN SYSTEM", "goes with BRANCH or TIE"),
        ("SKIP\nSINGLE UNIT IN SYSTEM\nEND", "a SKIP block holds branches"),
    ],
)
def test_refused_rules_and_blocks(names, text, cause):
    with pytest.raises(InputError, match=r"list\.con: line \d: ") as error:
        names(text)
    assert cause in str(error.value)


WORDS = ["", " ", "\n", "'", '"', "/", ",", "\0", "-1", "0", "7", "11", "1e308", "1e999", "9" * 30]
WORDS += ["²", "%", "END", "\nEND\n", "BUS", "TO", "IN", "FROM", "SKIP", "JOIN", "SYSTEM", "KV"]
WORDS += ["SUBSYSTEM", "CONTINGENCY", "DOUBLE", "PARALLEL", "TIE", "SHUNT", "GENERATION", "KVRANGE"]


@pytest.mark.parametrize(("kind", "text"), [("con", CON), ("sub", SUB)], ids=["con", "sub"])
@SEEDED
@given(st.data())
def test_damaged_text_gives_outages_or_an_input_error(tmp_path_factory, kind, text, data):
    texts = {"con": CON, "sub": SUB, kind: data.draw(damaged(text, WORDS))}
    with may_refuse("list.con"):
        outages = study_in(tmp_path_factory.getbasetemp(), **texts).security.outages
        assert len({outage.name for outage in outages}) == len(outages) > 0
