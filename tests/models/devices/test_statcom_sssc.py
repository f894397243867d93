"""The STATCOM and the SSSC: PYPOWER on `solved.m`, their circuit equations, and the commands."""

import cmath
import math
import runpy

import numpy as np
import pyomo.environ as pyo
import pytest
from pypower.idx_brch import BR_B, BR_R, BR_X, F_BUS, PT, QT, SHIFT, T_BUS
from pypower.idx_bus import BS, PD, QD, VM
from solutions import solved
from support import CASES, DATA, feeder, reproduced, tables_of, voltages_of

from factsopf.models.devices import SSSC, STATCOM, Ends, Phasor, Site
from factsopf.studies import bound, check, load_study, solve

IEEE30, SHIFTED = CASES / "ieee30.m", DATA / "edge" / "labels.m"


def with_one(kind, at, study="ieee30", **ratings):
    return load_study(study, devices=[{"kind": kind, "at": [at], **ratings}])


def series_source(peer, plain, row):
    """Vse and I, from PYPOWER's voltages and flows and the line as the case has it."""
    v, line = voltages_of(peer), plain["branch"][row - 1]
    near, far = v[line[F_BUS]] * cmath.rect(1, -math.radians(line[SHIFT])), v[line[T_BUS]]
    received = complex(*peer["branch"][row - 1, [PT, QT]]) / peer["baseMVA"]
    current = 0.5j * line[BR_B] * far - (received / far).conjugate()
    return current * complex(line[BR_R], line[BR_X]) - near + far, current


@pytest.mark.parametrize(("bus", "mvar"), [(21, [-1, 2]), (30, [-4, -3]), (2, [5, 5])])
def test_a_statcom_gives_its_setting_times_the_voltage(bus, mvar, tmp_path):
    result = solved(with_one("statcom", bus, mvar=mvar))
    (device,), peer, case = result.devices, reproduced(result, tmp_path), tables_of(IEEE30)
    assert device["mvar"] == pytest.approx(mvar[1], abs=1e-4)
    delivered = device["mvar"] * peer["bus"][bus - 1, VM]
    assert device["q_mvar"] == pytest.approx(delivered, abs=1e-7)
    case["bus"][bus - 1, QD] -= delivered
    assert peer["bus"][:, PD : BS + 1] == pytest.approx(case["bus"][:, PD : BS + 1], abs=1e-7)


@pytest.mark.parametrize(
    ("case", "row", "most"),
    [
        pytest.param(IEEE30, 5, 0.1, id="within its rating"),
        pytest.param(IEEE30, 5, 0.005, id="at its rating"),
        pytest.param(IEEE30, 34, 0.1, id="radial"),
        pytest.param(SHIFTED, 2, 0.1, id="with a shift of its own"),
        pytest.param(DATA / "edge" / "islands.m", 2, 0.1, id="on an island at 50 MVA base"),
    ],
)
def test_an_sssc_is_a_lossless_series_voltage(case, row, most, tmp_path):
    study = with_one("sssc", row, case, series_voltage=most)
    result, table = solved(study), study.network.branches
    (device,), peer = result.devices, reproduced(result, tmp_path)
    plain = peer["branch"].copy()
    plain[:, BR_X] = table.x
    assert np.array_equal(plain[:, [BR_R, BR_B, SHIFT]].T, [table.r, table.b, table.shift])
    vse, current = series_source(peer, {"branch": plain}, row)
    assert (vse * current.conjugate()).real == pytest.approx(0, abs=1e-9)
    assert cmath.rect(device["vse"], math.radians(device["vse_degrees"])) == pytest.approx(vse)
    assert abs(vse) <= most + 1e-7
    assert most == 0.1 or abs(vse) == pytest.approx(most, abs=1e-6)
    assert result.objective <= result.baseline["objective"] + 1e-6


def test_an_sssc_matches_a_tcsc_where_neither_is_at_a_limit():
    (one,), (other,) = (
        solved(study).devices
        for study in (with_one("sssc", 5), with_one("tcsc", 5, compensation=[-1, 0.9]))
    )
    assert 0.01 < one["vse"] < 0.09
    assert one["compensation"] == pytest.approx(other["compensation"], abs=1e-3)


@pytest.mark.parametrize("mw", [-5, 0])
def test_an_sssc_stops_and_reverses_a_flow(mw, tmp_path):
    case = feeder([1, 2], [0, 0], [0.1, 0.1], [0, 20], [(1, 0, 100, 20)])
    case["branch"] = np.vstack([case["branch"], case["branch"][0]])
    case["branch"][2, T_BUS] = 3
    study = with_one("sssc", 3, case)
    result = solve(study, constraints=[lambda m: m.p_from[3] == mw / 100])
    peer = reproduced(result, tmp_path)
    vse, _ = series_source(peer, case, 3)
    assert -peer["branch"][2, PT] == pytest.approx(mw, abs=1e-5)
    assert result.devices[0]["vse"] == pytest.approx(abs(vse), abs=1e-8)
    assert abs(vse) == pytest.approx((0.2 * (20 - mw) - 0.1 * mw) / 100, rel=0.15)
    replayed = check(study, tmp_path / "settings.csv")
    assert replayed.branches.from_mw[3] == pytest.approx(mw, abs=1e-5)


def test_a_stopped_current_gives_a_setting_that_a_file_can_hold():
    block = pyo.Block(concrete=True)
    SSSC().declare(block, Site(100, 0.01, 0.1), Ends(Phasor(1.0), Phasor(0.75)))
    block.vse["re"].value = -0.25
    assert pyo.value(block.compensation) == 1e9


def test_an_sssc_acts_on_a_line_without_reactance(case_file, tmp_path):
    result = solve(with_one("sssc", 27, case_file("mpc.branch(27, BR_X) = 0")))
    (device,), line = result.devices, reproduced(result, tmp_path)["branch"][26]
    assert line[BR_X] == pytest.approx(-device["compensation"] * line[BR_R])
    assert result.baseline["gain"] > 1e-3


def test_the_model_and_the_flow_agree_on_the_l_index():
    changes = {"objective": {"fuel_cost": 1, "l_index": 100}}
    devices = [{"kind": "sssc", "at": ["27-30"]}, {"kind": "statcom", "at": [29]}]

    def modelled(m):
        return m.l_index

    study = load_study("ieee30", changes=changes, devices=devices)
    result = solve(study, terms=[modelled], weights={"modelled": 1e-3})
    assert abs(result.devices[0]["compensation"]) > 0.05
    assert result.terms["l_index"] == pytest.approx(result.terms["modelled"], abs=1e-6)


@pytest.mark.usefixtures("shared_optima")
@pytest.mark.parametrize(
    ("kind", "at", "loose", "tight", "broken"),
    [
        ("statcom", 21, {"mvar": [-1, 2]}, {"mvar": [-1, 1]}, "mvar"),
        ("sssc", 5, {"series_voltage": 0.1}, {"series_voltage": 0.005}, "vse"),
    ],
)
def test_check_replays_the_settings_and_holds_them_to_the_rating(
    kind, at, loose, tight, broken, tmp_path
):
    result = solved(with_one(kind, at, **loose))
    result.save(tmp_path, report=False)
    same = check(with_one(kind, at, **loose), tmp_path / "settings.csv")
    assert (same.status, same.objective) == ("feasible", pytest.approx(result.objective))
    smaller = check(with_one(kind, at, **tight), tmp_path / "settings.csv")
    assert [breach["kind"] for breach in smaller.violations] == [broken]


def test_the_bound_is_exact_for_a_statcom_on_a_feeder():
    case = feeder([1, 2], [0.05, 0.05], [0.1, 0.1], [20, 30], [(1, 0, 100, 20)])
    small, large = (with_one("statcom", 3, case, mvar=[-most, most]) for most in (2, 50))
    result = solve(small, bound=True)
    assert result.devices[0]["mvar"] == pytest.approx(2, abs=1e-4)
    assert 0 <= result.gap_percent < 1e-3
    assert bound(large).bound < result.bound - 0.5


@pytest.mark.parametrize("others", [[], ["tcsc"], ["tcps"], ["upfc"], ["cupfc"]], ids=str)
def test_the_bound_holds_with_other_candidates_on_the_line(others, case_file):
    case = case_file("mpc.branch(5, RATE_A) = 50")
    devices = [{"kind": kind, "at": [5, 6]} for kind in ("sssc", *others)]
    study = load_study(case, devices=devices)
    found = bound(study).bound
    assert found <= solve(study).objective < 1.05 * found
    for device in devices if others else ():
        assert found <= bound(load_study(case, devices=[device])).bound + 1e-4


def test_a_smaller_sssc_has_a_tighter_bound():
    case = feeder([1, 2], [0.05, 0.05], [0.1, 0.1], [20, 30], [(1, 0, 100, 20)])
    small, large = (with_one("sssc", 2, case, series_voltage=most) for most in (0.005, 0.2))
    assert bound(large).bound + 0.1 < bound(small).bound <= solve(small).objective


@pytest.mark.parametrize("kind", ["statcom", "sssc"])
def test_the_promise_is_the_gain_of_a_small_device(kind, monkeypatch):
    promised, own = [], {"statcom": STATCOM, "sssc": SSSC}[kind]
    honest = own.promise
    monkeypatch.setattr(own, "promise", lambda *a: promised.append(honest(*a)) or promised[-1])
    rating = {"mvar": [-0.05, 0.05]} if kind == "statcom" else {"series_voltage": 2e-4}
    result = solve(with_one(kind, 21 if kind == "statcom" else 5, **rating))
    assert result.baseline["gain"] == pytest.approx(promised[0][0], rel=0.02)


def test_a_users_own_statcom_still_wins(tmp_path):
    script = str(DATA / "own" / "own_statcom.py")
    result = runpy.run_path(script, run_name="__main__")["result"]
    reproduced(result, tmp_path)
    (device,) = result.devices
    assert device["kind"] == "statcom"
    assert device["mvar"] == pytest.approx(8 * result.buses.vm[device["at"]], abs=1e-3)
    assert device["size_mva"] == pytest.approx(8, abs=1e-3)
