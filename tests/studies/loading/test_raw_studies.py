"""What a study takes from a RAW case beyond MATPOWER's tables."""

import re
from dataclasses import replace

import numpy as np
import pytest
from support import CORPUS, DATA

from factsopf.data.formats.reader import read_case
from factsopf.data.network import BranchShunt
from factsopf.data.study import Control
from factsopf.solvers.flow.single import case_flow
from factsopf.studies import InputError, load_study, new
from factsopf.studies.input_hash import input_hash

pytestmark = pytest.mark.filterwarnings("ignore::factsopf.data.errors.InputWarning")
VALLEY = DATA / "valley"
RAW = (VALLEY / "valley.raw").read_text("utf-8")
OWN_SHUNTS = {"capacitors": {"buses": "case"}}


@pytest.fixture
def raw(tmp_path):
    def write(old, new):
        assert RAW.count(old) == 1
        (tmp_path / "case.raw").write_text(RAW.replace(old, new), "utf-8")
        return tmp_path / "case.raw"

    return write


def test_a_study_with_every_file():
    study = load_study(VALLEY / "valley.toml")
    security = study.security
    assert [outage.name for outage in security.outages] == [
        "transformer 4-5-7 circuit T",
        *("branch 4", "branch 5", "branch 8", "generator 4", "generator 5"),
        *("Both circuits", "Cold snap", "Harbour busbar"),
    ]
    assert (security.pickup_within, security.overload_steps) == ("area", ((2, 5), (52, 1000)))
    assert study.has_costs and study.network.current_ratings and security.pickup[0] == 0.05


def test_a_branch_keeps_its_own_shunts(raw):
    network = read_case(VALLEY / "valley.raw")
    assert np.array(network.branch_shunts) == pytest.approx(
        np.array(
            [BranchShunt(1, 0, 0, -5), BranchShunt(1, 2, 0.1, -7), BranchShunt(8, 3, 0.1, -0.4)]
        )
    )
    lost, opened = network.without_branches([1]), read_case(raw("-0.07,1", "-0.07,0"))
    assert lost.buses.bs == pytest.approx(opened.buses.bs)
    assert lost.buses.gs == pytest.approx(opened.buses.gs)


def test_emergency_voltages(raw):
    limits = read_case(VALLEY / "valley.raw").emergency_voltage
    expected = [[0.9, 1.1], [np.nan, 1.08], [np.nan, np.nan], *[[0.9, 1.1]] * 4, [np.nan, np.nan]]
    np.testing.assert_array_equal(limits, expected)
    crossed = raw("1.08,0.0", "0.9,1.1")
    assert load_study(crossed).network.buses.vmax[1] == 1.05
    with pytest.raises(InputError, match=r"bus 2 must be above 1\.1 and below 0\.9"):
        load_study(crossed, changes={"security": {}})


def test_switched_shunts_become_controls_that_start_where_the_case_has_them():
    plain, study = (load_study(VALLEY / "valley.raw", changes=keys) for keys in ({}, OWN_SHUNTS))
    # The block of 50 Mvar follows an empty one, where PSS/E stops reading.
    assert study.capacitors == (Control(4, -6, 12, initial=8),)
    assert (plain.network.buses.bs[4], study.network.buses.bs[4]) == (8, 0)
    assert case_flow(study).voltage == pytest.approx(case_flow(plain).voltage)


def test_version_35_has_several_at_a_bus_and_blocks_out_of_service(tmp_path):
    shunts = "2,'A',1,0,1,1,1,0,0,100,'',4, 1,2,4, 0,1,30\n2,'B',1,0,1,1,1,0,0,100,'',-1, 1,3,-1"
    line = "1,2,'1',0,0.1"
    sections = ["", "1,'A',230,3\n2,'B',230,1", "", "", "1,'1'", line, *[""] * 12, shunts]
    case = tmp_path / "case.raw"
    case.write_text("0,100,35\n\n\n" + "".join(f"{text}\n0\n" for text in sections) + "Q\n")
    assert load_study(case, changes=OWN_SHUNTS).capacitors == (Control(1, -3, 8, initial=3),)
    (tmp_path / "one.con").write_text("CONTINGENCY A\nREMOVE SWSHUNT B FROM BUS 2\nEND")
    security = {"security": {"file": tmp_path / "one.con"}}
    assert load_study(case, changes=security).security.outages[0].shunts == ((1, 0, -1),)
    with pytest.raises(InputError, match="can only be lost together"):
        load_study(case, changes=security | OWN_SHUNTS)


def test_a_faulty_block_refuses_only_a_study_that_needs_it(raw):
    case = raw("2,-3.0", "2,x")
    assert load_study(case).network.buses.bs[4] == 8
    with pytest.raises(InputError, match="a block of the switched shunt at bus 5 is not a number"):
        load_study(case, changes=OWN_SHUNTS)


def test_the_records_behind_a_buss_sums_are_no_part_of_the_hash():
    study = load_study(VALLEY / "valley.raw")
    bare = replace(study.network, bus_loads=(), fixed_shunts=(), switched_shunts=(), bus_owners=())
    assert input_hash(replace(study, network=bare)) == input_hash(study)


def test_a_new_study_offers_the_cases_shunts_and_the_keys_of_outages(tmp_path):
    path = new(VALLEY / "valley.raw", tmp_path)
    text = re.sub(r"(?m)^# (?=\[capacitors|\[security|\[limits)", "", path.read_text("utf-8"))
    keys = "buses|line_ratings|overload|voltage_excess|except|pickup_within"
    path.write_text(re.sub(rf"(?m)^## (?=(?:{keys}) =)", "", text), "utf-8")
    study = load_study(path)
    assert (len(study.capacitors), study.security.set_aside) == (1, ("branch 1",))
    assert study.weighs("overload") and study.network.current_ratings


@pytest.mark.parametrize(("name", "outages", "capacitors"), [("500", 693, 31), ("793", 86, 50)])
def test_the_competitions_scenarios(name, outages, capacitors):
    path = CORPUS.parent / "secure" / f"go-{name}.toml"
    if not path.exists():
        pytest.skip("the competition's scenarios are not here")
    study = load_study(path)
    assert (len(study.security.outages), len(study.capacitors)) == (outages, capacitors)
    assert study.has_costs and len(study.security.pickup) == len(study.network.generators)
