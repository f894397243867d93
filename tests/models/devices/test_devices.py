"""The five kinds of device: PYPOWER on `solved.m`, and the circuit equations of each."""

import cmath
import math

import numpy as np
import pytest
from pypower.idx_brch import BR_B, BR_R, BR_STATUS, BR_X, F_BUS, SHIFT, T_BUS
from pypower.idx_bus import BS, BUS_I, PD, QD
from support import (
    CASES,
    CORPUS,
    DATA,
    ONE_OF_EACH,
    feeder,
    needs_corpus,
    reproduced,
    tables_of,
    voltages_of,
)

from factsopf.models.devices import KINDS
from factsopf.studies import load_study, solve

LINE_KINDS = ["tcsc", "tcps", "upfc", "cupfc"]
JX = 0.1j


def solved_with(*devices, study="ieee30-cost", **options):
    return solve(load_study(study, devices=devices), **options)


def source(device, name):
    return cmath.rect(device[name], math.radians(device[f"{name}_degrees"]))


def into_section(near, far, r, x, b):
    return (near - far) / complex(r, x) + 0.5j * b * near


@pytest.mark.parametrize("kinds", [[], *([k] for k in ONE_OF_EACH), [*ONE_OF_EACH]], ids=str)
def test_pypower_reproduces_the_solution(kinds, tmp_path):
    result = solved_with(*(ONE_OF_EACH[kind] for kind in kinds))
    peer, case = reproduced(result, tmp_path), tables_of(CASES / "ieee30.m")
    assert [(d["kind"], [d["at"]]) for d in result.devices] == [
        (kind, ONE_OF_EACH[kind]["at"]) for kind in kinds
    ]
    assert np.array_equal(peer["bus"][:30, BUS_I], case["bus"][:, BUS_I])
    assert np.array_equal(peer["branch"][:41, :2], case["branch"][:, :2])
    assert peer["bus"][:, PD].sum() == pytest.approx(case["bus"][:, PD].sum())  # no free power
    if kinds:
        assert result.baseline["objective"] == pytest.approx(800.4111, abs=1e-4)
        assert result.baseline["gain"] == pytest.approx(800.4111 - result.objective, abs=1e-4)
        assert result.baseline["gain"] > 1e-3


@pytest.mark.parametrize("kind", LINE_KINDS)
@pytest.mark.parametrize(
    ("study", "line"),
    [
        pytest.param("ieee30-cost", "25-26", id="radial"),
        pytest.param("ieee30-cost", "1-2", id="from the slack bus"),
        pytest.param(DATA / "edge" / "labels.m", 2, id="with a shift of its own"),
        pytest.param(DATA / "edge" / "islands.m", 2, id="on an island at 50 MVA base"),
    ],
)
def test_pypower_reproduces_a_device_on_an_awkward_line(kind, study, line, tmp_path):
    result = solved_with({"kind": kind, "at": [line]}, study=study)
    reproduced(result, tmp_path)
    assert [device["kind"] for device in result.devices] == [kind]


@needs_corpus
def test_a_cupfc_among_parallel_lines_and_shared_buses(tmp_path):
    device = {"kind": "cupfc", "at": [23, 25, 26, 28]}  # 25 and 26 both join buses 15 and 21
    result = solved_with(device, study=CORPUS / "public" / "case24_ieee_rts.m")
    reproduced(result, tmp_path)
    assert result.baseline["objective"] == pytest.approx(63352.207, rel=1e-6)
    assert result.objective < result.baseline["objective"]
    units = result.generators
    assert units.mvar.between(units.min_mvar - 1e-4, units.max_mvar + 1e-4).all()
    plans = [result.to_dict(), *result.alternatives]
    by_row = {plan["devices"][0]["branch"]: plan["objective"] for plan in plans}
    assert sorted(by_row) == device["at"]
    assert by_row[25] == pytest.approx(by_row[26], rel=1e-7)


def test_svc_tcsc_and_tcps_fold_into_the_tables(tmp_path):
    shared_line = [{"kind": kind, "at": ["2-5"]} for kind in ("tcsc", "tcps")]
    result = solved_with(ONE_OF_EACH["svc"], *shared_line, study="ieee30")
    svc, tcsc, tcps = result.devices
    peer, case = reproduced(result, tmp_path), tables_of(CASES / "ieee30.m")
    assert min(abs(svc["mvar"]), tcsc["compensation"], abs(tcps["degrees"])) > 0.01
    case["bus"][20, BS] += svc["mvar"]
    case["branch"][4, BR_X] *= 1 - tcsc["compensation"]
    case["branch"][4, SHIFT] += tcps["degrees"]
    assert peer["bus"][:, : BS + 1] == pytest.approx(case["bus"][:, : BS + 1])
    assert peer["branch"][:, : BR_STATUS + 1] == pytest.approx(case["branch"][:, : BR_STATUS + 1])


def test_the_cupfc_obeys_its_circuit_equations(tmp_path):
    result = solved_with(ONE_OF_EACH["cupfc"])
    (device,), v = result.devices, voltages_of(reproduced(result, tmp_path))
    half = tables_of(CASES / "ieee30.m")["branch"][3, [BR_R, BR_X, BR_B]] / 2
    vk, vj, vn = v[31], v[32], v[33]
    vs, vr, vsh = (source(device, name) for name in ("vs", "vr", "vsh"))
    i1, i2, ish = (vk - vj - vs) / JX, (vj + vr - vn) / JX, (vsh - vj) / JX
    assert i1 == pytest.approx(-into_section(vk, v[3], *half), abs=1e-7)
    assert i2 == pytest.approx(into_section(vn, v[4], *half), abs=1e-7)
    assert i1 + ish == pytest.approx(i2, abs=1e-7)
    powers = 100 * np.real(np.array([-vs, vr, vsh]) * np.conj([i1, i2, ish]))
    assert powers.sum() == pytest.approx(0, abs=1e-5)
    names = ("sending", "receiving", "shunt")
    assert [device[f"{name}_converter_mw"] for name in names] == pytest.approx(powers, abs=1e-5)
    sent = 100 * v[3] * np.conj(into_section(v[3], vk, *half))
    received = -100 * v[4] * np.conj(into_section(v[4], vn, *half))
    reported = [device[name] for name in ("psp_mw", "qs_mvar", "qr_mvar", "vj")]
    expected = [100 * (vk * np.conj(i1)).real, sent.imag, received.imag, abs(vj)]
    assert reported == pytest.approx(expected, abs=1e-5)


def test_the_upfc_obeys_its_circuit_equations(tmp_path):
    result = solved_with(ONE_OF_EACH["upfc"])
    (device,), peer = result.devices, reproduced(result, tmp_path)
    case, v = tables_of(CASES / "ieee30.m"), voltages_of(peer)
    vse, vsh = source(device, "vse"), source(device, "vsh")
    i, ish = (v[6] + vse - v[31]) / JX, (vsh - v[6]) / JX
    line = case["branch"][device["branch"] - 1]
    assert line[[F_BUS, T_BUS]].tolist() == [6, 7]
    assert i == pytest.approx(into_section(v[31], v[7], *line[[BR_R, BR_X, BR_B]]), abs=1e-7)
    assert (vse * np.conj(i) + vsh * np.conj(ish)).real == pytest.approx(0, abs=1e-7)
    injected = complex(*(case["bus"][5, [PD, QD]] - peer["bus"][5, [PD, QD]])) / 100
    assert injected == pytest.approx(v[6] * np.conj(ish - vse / JX), abs=1e-7)


@pytest.mark.parametrize("study", ["ieee30-cost", "ieee30-wide-cost-lindex"])
@pytest.mark.parametrize(
    ("kind", "rating"), [("svc", "mvar"), ("tcsc", "compensation"), ("tcps", "degrees")]
)
def test_a_device_held_at_zero_is_no_device(study, kind, rating):
    result, plain = solved_with(ONE_OF_EACH[kind] | {rating: [0, 0]}, study=study), solve(study)
    assert result.devices[0][rating] == pytest.approx(0, abs=1e-9)
    assert result.objective == pytest.approx(plain.objective, rel=1e-8)
    assert result.buses.vm.to_numpy() == pytest.approx(plain.buses.vm.to_numpy(), abs=1e-4)


@pytest.mark.parametrize(
    ("kind", "ratings", "reading", "limit"),
    [
        ("svc", {"mvar": [-1, 1]}, "mvar", 1),
        ("tcsc", {"compensation": [0, 0.05]}, "compensation", 0.05),
        ("tcps", {"degrees": [3, 4]}, "degrees", 3),
        ("upfc", {"series_voltage": 0.02}, "vse", 0.02),
        ("upfc", {"shunt_voltage": [0.9, 0.98]}, "vsh", 0.98),
        ("cupfc", {"series_voltage": 0.02}, "vs", 0.02),
        ("cupfc", {"midpoint_voltage": [1.0, 1.0]}, "vj", 1.0),
    ],
)
def test_a_study_sets_the_ratings(kind, ratings, reading, limit):
    result = solved_with(ONE_OF_EACH[kind] | ratings, study="ieee30")
    assert result.devices[0][reading] == pytest.approx(limit, abs=1e-5)


def test_devices_keep_off_each_others_sites():
    lines = ["3-4", "2-5", "2-6"]
    devices = [{"kind": "tcsc", "count": 2, "at": lines}, {"kind": "upfc", "at": lines}]
    result = solved_with(*devices)
    plans = [result.to_dict(), *result.alternatives]
    assert len(plans) == 3
    for plan in plans:
        assert sorted(device["at"] for device in plan["devices"]) == sorted(lines)


def test_a_device_at_the_last_bus_of_a_feeder_is_saved(tmp_path):
    """Its bus has an index that no branch has."""
    case = feeder([1, 2], [0.02, 0.02], [0.05, 0.05], [10, 20], [(1, 0, 99, 10)])
    reproduced(solve(load_study(case, devices=[{"kind": "svc", "at": [3]}])), tmp_path)


@pytest.mark.filterwarnings("ignore:Field name")
@pytest.mark.parametrize("kind", [kind for name, kind in KINDS.items() if name != "battery"])
def test_a_subclass_may_say_in_a_field_that_it_supplies_mw(kind):
    class Stored(kind):
        may_supply_mw: bool = True

    assert Stored().may_supply_mw and not kind().may_supply_mw
    assert kind() == kind() and len({kind(), kind()}) == 1
