"""PSS/E's OPF data (.rop) and governor (.inl) files, against their RAW case."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reading import SEEDED, damaged, may_refuse
from support import DATA

from factsopf.data.errors import InputWarning
from factsopf.data.network import PiecewiseLinear, Polynomial
from factsopf.studies import InputError, load_study

pytestmark = pytest.mark.filterwarnings("ignore::factsopf.data.errors.InputWarning")
VALLEY = DATA / "valley"
ROP, INL = ((VALLEY / f"valley.{suffix}").read_text("utf-8") for suffix in ("rop", "inl"))
PEAKER = PiecewiseLinear(((0, 50), (60, 1850)))
COSTS = (
    PiecewiseLinear(((0, 0), (150, 1500), (300, 4500.5))),
    Polynomial((0.05, 15, 100)),  # FUELCOST is 2.5
    PEAKER,
    PEAKER,
    Polynomial((0.0,)),  # the condenser
)
SHARES = (0.05, 0.02, 0.01, 0, 0)


def study_in(folder, rop=ROP, inl=INL, case=VALLEY / "valley.raw", **changes):
    (folder / "side.rop").write_text(rop, "utf-8")
    (folder / "side.inl").write_text(inl, "utf-8")
    changes |= {"costs": folder / "side.rop", "security": {"pickup": folder / "side.inl"}}
    return load_study(case, changes=changes)


def edited(text, old, new):
    assert text.count(old) == 1
    return text.replace(old, new)


def test_costs_and_shares(tmp_path):
    study = study_in(tmp_path)
    assert (study.network.p_costs, study.security.pickup) == (COSTS, SHARES)
    assert study.network.generators.pmax.tolist() == [300, 90, 30, 60, 0]


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace(",", " "),
        lambda text: text.replace("'", "").lower(),
        lambda text: re.sub(" /.*", "", text),
        lambda text: text.replace(" / ", " "),
        lambda text: "@! a remark\n" + text.replace("\n", ",,\n\n"),
    ],
    ids=["blanks", "no quotes", "no comments", "bare comments", "padded"],
)
def test_other_ways_to_write_them(tmp_path, saved):
    study = study_in(tmp_path, saved(ROP), saved(INL))
    assert (study.network.p_costs, study.security.pickup) == (COSTS, SHARES)


@pytest.mark.parametrize(
    "text",
    [
        "0 / BEGIN GENERATOR DISPATCH DATA\n" + ROP[ROP.index("1,'1'") :],
        edited(ROP, "100.0,1000.0\n100.0,1000.0", "50,500.001\n100.0,1000.0"),
    ],
    ids=["a comment tells of sections left out", "a dent from rounding"],
)
def test_what_leaves_the_costs_as_they_are(tmp_path, text):
    assert study_in(tmp_path, text).network.p_costs == COSTS


def test_unused_fields_may_be_empty(tmp_path):
    text = "0\n" * 5 + "1,1,,7\n0\n7,,,,,,3\n" + "0\n" * 4 + "3,,2\n0,50\n60,1850\n0\n"
    assert study_in(tmp_path, text, "1,1,,,,1,", case="ieee30").network.p_costs[0] == PEAKER


def test_a_unit_that_the_file_leaves_out_needs_another_cost(tmp_path):
    text = edited(ROP, "2,'G2',1.0,3\n", "")
    with pytest.raises(InputError, match=r"no cost for the generator at bus 2 \(unit 2\)"):
        study_in(tmp_path, text)
    study = study_in(tmp_path, text, generators=[{"bus": 2, "unit": 2, "cost": {"b": 7}}])
    assert study.network.p_costs[2] == Polynomial((0, 7, 0))


def test_another_formats_units_count_from_1_and_keep_their_costs(tmp_path):
    text = edited(ROP, "2,'G1',1.0,2\n2,'G2',1.0,3\n6,'1',1.0,3\n", "")
    study = study_in(tmp_path, text, "2 1 0 0 0 4\n5 1 0 0 0 1", case="ieee30")
    assert study.network.p_costs == (COSTS[0], *load_study("ieee30").network.p_costs[1:])
    assert study.security.pickup == (0, 4, 1, 0, 0, 0)


@pytest.mark.parametrize(
    ("texts", "note"),
    [
        ({"inl": edited(INL, "2,'G2'", "2,'G3'")}, "the case lacks are passed over: 'G3' at bus 2"),
        ({"inl": edited(INL, "6,'1'", "/")}, "take no part .*: the generator at bus 6"),
    ],
)
def test_what_is_passed_over_is_named(tmp_path, texts, note):
    with pytest.warns(InputWarning, match=note):
        study_in(tmp_path, **texts)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (ROP, "", "the file is empty"),
        (ROP, INL, "line 1: a PSS/E OPF data file (.rop) starts with its modification code"),
        ("0 / end of bus load data\n", "", "line 10: there are more fields than BUS, ID"),
        (ROP, "0\n0\nQ", "no generator dispatch record"),
        (ROP[ROP.index("0 / end of poly") :], "", "line 29: the file ends inside the polynomial"),
        ("6,'1',1.0,3", "6,'1',1.0,4", "line 9: DSPTBL is 4, but there is no such"),
        ("6,'1',1.0,3", "1,'1',1.0,3", "line 9: machine '1' at bus 1 is at line 6 too"),
        ("6,'1',1.0,3", "6,'1',0.4,3", "line 9: this machine shares the MW of its dispatch table"),
        ("1.0,2,1,2", "1.0,3,1,2", "line 13: CTYP is 3"),
        ("1.0,2,1,2", "1.0,2,1,9", "line 13: CTBL is 9, but there is no such piecewise linear"),
        ("2.5,1", "-2.5,1", "FUELCOST is -2.5"),
        ("'HILL',5", "'HILL',6", "line 24: expected `MW, cost`, one of the 6 points"),
        ("'HILL',5", "'HILL',1e9", "NPAIRS is 1e+09"),
        ("2,'PEAKERS'", "1,'PEAKERS'", "line 24: piecewise linear cost table 1 is at line 18 too"),
        ("300.0,4500.5", "300.0,2000", "line 18: the cost is not convex"),
        ("150.0,1500.0", "90,1500", "line 22: the MW must rise, but 90 follows 100"),
        ("150.0,1500.0", "100,1500", "line 22: 100 MW has two different costs"),
        ("300.0,4500.5", "300,0,4500,5", "line 23: expected `MW, cost`"),
        ("60.0,1850.0", "0.0,50.0", "needs at least two different points"),
        ("0.02,0.0,0.0", "0.02,1.0,0.1", "exponential costs are not supported"),
        ("0.02,0.0,0.0", "0,02,0,0,0,0", "line 29: there are more fields than"),
    ],
    ids=lambda text: text[:24],
)
def test_refused_costs(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=r"costs: .*side\.rop: ") as error:
        study_in(tmp_path, rop=edited(ROP, old, new))
    assert cause in str(error.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no unit in service has a share above 0"),
        ("1,1,4,3,0,0,0", "no unit in service has a share above 0"),
        ("1,1,4,3,0", "line 1: R is missing"),
        ("1,1,4,3,0,-1,0", "line 1: R is -1"),
        ("1 1 4,5 3,0 0,0 0,05 0", "line 1: there are more fields than"),
        ("1,1,4,3,0,1\n1,1,4,3,0,2", "line 2: machine '1' at bus 1 is at line 1 too"),
        ("1,1,4,3,0,1\n0\n6,1,4,3,0,2", "line 3: there is more data after the 0 at line 2"),
    ],
)
def test_refused_shares(tmp_path, text, cause):
    with pytest.raises(InputError, match=r"security\.pickup: .*side\.inl: ") as error:
        study_in(tmp_path, inl=text)
    assert cause in str(error.value)


WORDS = ["", " ", "\n", "'", '"', "/", ",", "\0", "-1", "0", "\n0\n", "1", "2", "3", "0.5", "Q"]
WORDS += ["1e308", "-1e308", "1e-308", "1e999", "nan", "9" * 30, "²", "x", "BEGIN POLYNOMIAL"]


@pytest.mark.parametrize(("kind", "text"), [("rop", ROP), ("inl", INL)], ids=["rop", "inl"])
@SEEDED
@given(st.data())
def test_damaged_text_gives_a_study_or_an_input_error(tmp_path_factory, kind, text, data):
    text = data.draw(damaged(re.sub(" /.*", "", text), WORDS))
    with may_refuse(f"side.{kind}"):
        study = study_in(tmp_path_factory.getbasetemp(), **{kind: text})
        assert np.isfinite([cost(np.zeros(1)) for cost in study.network.p_costs]).all()
        assert min(study.security.pickup) >= 0 < max(study.security.pickup)
