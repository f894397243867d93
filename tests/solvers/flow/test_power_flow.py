"""The power flow and the plain OPF, against PYPOWER and values recorded from MATPOWER."""

import numpy as np
import pytest
from pypower.api import ppoption, runopf
from pypower.idx_brch import ANGMAX, BR_STATUS, PF, QT, RATE_A, SHIFT
from pypower.idx_bus import BS, BUS_TYPE, GS, LAM_P, PQ, VA
from pypower.idx_gen import GEN_BUS, GEN_STATUS, PG, QG, QMAX, QMIN
from support import (
    CASES,
    CORPUS,
    DATA,
    QUIET,
    assert_same_flow,
    loss_of,
    needs_corpus,
    peer_flow,
    reproduced,
    tables_of,
)

from factsopf.studies import flow, solve


def public(name, *values):
    return pytest.param(CORPUS / "public" / name, *values, marks=needs_corpus, id=name)


def edge(name, *values):
    return pytest.param(DATA / "edge" / name, *values, id=name)


# MATPOWER 8.1: buses, the loss and lowest voltage of `runpf`, and the cost of `runopf`.
MATPOWER = [
    public("case118.m", 118, 132.862872, 0.943000, 129660.7),
    public("case141.m", 141, 0.632696, 0.927862, 251.54641),
    public("case33bw.m", 33, 0.202677, 0.913090, 78.353543),
    public("case533mt_hi.m", 533, 0.175124, 0.958748, None),
    public("case24_ieee_rts.m", 24, 51.246415, 0.977862, 63352.207),
    public("case30pwl.m", 30, 2.443803, 0.960624, 5835.0694),
    public("case9Q.m", 9, 4.954702, 0.957621, 5301.1053),
    public("case89pegase.m", 89, 132.426521, 0.968382, 5819.8061),
    edge("islands.m", 4, 1.014767, 0.986123, 970.08565),
    # The lowest voltage in MATPOWER's bus table is 1.0, but that is only what the file stores for
    # the isolated bus 9. This is the lowest among its other buses.
    edge("labels.m", 5, 1.984509, 1.012368, 3927.1404),
    edge("notepad.m", 30, 7.091096, 0.980492, 801.50125),
]

# Each is a table, a 0-based row and column, and the new value there.
EDITS = {
    "as it stands": [],
    "phase shift": [("branch", 10, SHIFT, 4), ("branch", 2, SHIFT, -2)],
    "shunts": [("bus", 9, GS, 3), ("bus", 23, BS, 8)],
    "reference angle": [("bus", 0, VA, 30)],
    "branch out": [("branch", 2, BR_STATUS, 0)],
    "generator out": [("gen", 4, GEN_STATUS, 0)],
    "generator at a PQ bus": [("bus", 10, BUS_TYPE, PQ), ("gen", 4, QG, 12)],
    "tight rating": [("branch", 0, RATE_A, 90)],
    "tight angle": [("branch", 1, ANGMAX, 4.5)],
}


@pytest.fixture(params=EDITS)
def edited(request, case_file):
    case, statements = tables_of(CASES / "ieee30.m"), ["mpc.baseMVA = 100"]
    for table, row, column, value in EDITS[request.param]:
        case[table][row, column] = value
        statements.append(f"mpc.{table}({row + 1}, {column + 1}) = {value}")
    return case_file(";\n".join(statements)), case


@pytest.mark.parametrize(("path", "buses", "loss", "lowest", "cost"), MATPOWER)
def test_flow_matches_matpower(path, buses, loss, lowest, cost):
    found = flow(path).to_dict()
    assert (found["status"], found["buses"]) == ("converged", buses)
    assert (found["loss_mw"], found["min_voltage"]) == pytest.approx((loss, lowest), abs=1e-6)


@pytest.mark.parametrize(
    ("path", "buses", "loss", "lowest", "cost"), [row for row in MATPOWER if row.values[-1]]
)
def test_opf_matches_matpower(path, buses, loss, lowest, cost):
    assert solve(path).objective == pytest.approx(cost, rel=1e-6)


@pytest.mark.parametrize("path", sorted(CASES.glob("*.m")), ids=lambda path: path.stem)
def test_bundled_flow_matches_pypower(path):
    result, peer = flow(path.stem), peer_flow(tables_of(path))
    assert_same_flow(result, peer)
    assert result.loss_mw == pytest.approx(loss_of(peer), abs=1e-6)
    flows = result.branches[["from_mw", "from_mvar", "to_mw", "to_mvar"]].to_numpy()
    assert flows == pytest.approx(peer["branch"][:, PF : QT + 1], abs=1e-6)


def test_edited_flow_matches_pypower(edited):
    path, case = edited
    assert_same_flow(flow(path), peer_flow(case))


def test_edited_opf_matches_pypower(edited, tmp_path):
    path, case = edited
    result, peer = solve(path), runopf(case, ppoption(QUIET, PDIPM_COSTTOL=1e-9))
    assert peer["success"]
    assert result.objective == pytest.approx(peer["f"], rel=1e-6)
    assert result.generators.mw.to_numpy() == pytest.approx(peer["gen"][:, PG], abs=1e-2)
    assert result.buses.price_mw.to_numpy() == pytest.approx(peer["bus"][:, LAM_P], rel=1e-3)
    reproduced(result, tmp_path / "out")


def test_a_unit_past_its_mvar_limit_stops_holding_its_voltage(case_file):
    path = case_file("mpc.gen(2, QMAX) = 5")
    assert flow(path).generators.mvar[2] > 5
    case = tables_of(CASES / "ieee30.m")
    case["bus"][1, BUS_TYPE], case["gen"][1, [QG, QMAX]] = PQ, 5
    peer = peer_flow(case)
    others = peer["gen"][peer["gen"][:, GEN_BUS] > 2]
    assert np.array_equal(others[:, QG].clip(others[:, QMIN], others[:, QMAX]), others[:, QG])
    assert_same_flow(flow(path, q_limits=True), peer)


def test_an_overloaded_network_does_not_converge(case_file):
    result = flow(case_file("mpc.bus(:, PD) = 10 * mpc.bus(:, PD)"))
    assert (result.status, result.loss_mw, result.min_voltage) == ("failed", None, None)


def test_a_capability_curve_binds(case_file, tmp_path):
    path = case_file("mpc.gen(:, APF) = 0; mpc.gen(2, PC1:QC2MAX) = [20 80 -20 10 -20 -10]")
    free, result = solve("ieee30").generators.loc[2], solve(path)
    unit = result.generators.loc[2]
    assert free.mvar > 10 - (free.mw - 20) / 3 + 1
    assert unit.mvar == pytest.approx(10 - (unit.mw - 20) / 3, abs=1e-3)
    reproduced(result, tmp_path / "out")


def test_a_reference_bus_without_a_generator_keeps_its_angle(case_file):
    path = case_file("mpc.bus(1, BUS_TYPE) = PV; mpc.bus(6, [BUS_TYPE VA]) = [REF 10]")
    result = solve(path)
    assert result.objective == pytest.approx(solve("ieee30").objective, rel=1e-8)
    assert result.buses.va_degrees[6] == pytest.approx(10)
