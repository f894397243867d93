"""`flow --q-limits`, held to a loop around PYPOWER."""

import numpy as np
import pytest
from outage_grids import awkward_case, bus_row, case_of, line_row, study_of, unit_row
from peer_outages import peer_outage
from pypower.idx_bus import BUS_TYPE, PV, REF
from pypower.idx_gen import GEN_BUS, PMAX, PMIN, QG, QMAX, QMIN, VG

from factsopf.solvers.flow.controls.mvar_limits import run_flow_within_mvar_limits
from factsopf.solvers.flow.single import case_settings, run_flow
from factsopf.studies import flow


def peer_within_limits(case, slack_too):
    """The slack units alone pick up, without limit."""
    gen = case["gen"].copy()
    is_slack = case["bus"][gen[:, GEN_BUS].astype(int) - 1, BUS_TYPE] == REF
    gen[:, PMIN], gen[:, PMAX] = np.where(is_slack, [[-np.inf], [np.inf]], gen[:, [PMIN, PMAX]].T)
    if not slack_too:
        gen[is_slack, QMIN], gen[is_slack, QMAX] = -np.inf, np.inf
    return peer_outage(case | {"gen": gen}, shares=is_slack)


def assert_like_the_peer(case, slack_too=False):
    study, peer = study_of(case), peer_within_limits(case, slack_too)
    found = run_flow_within_mvar_limits(study, case_settings(study), slack_too=slack_too)
    on = study.network.bus_on
    assert found.voltage[0, on] == pytest.approx(peer.voltage[on], abs=1e-7)
    assert found.pg[0] + 1j * found.qg[0] == pytest.approx(peer.output, abs=1e-4)
    return found


def neighbours():
    """Two units whose set points pull against each other, so that both pass a limit at first."""
    bus = [bus_row(1, REF), bus_row(2, PV, 40, 10), bus_row(3, PV, 40, 10)]
    units = [unit_row(1, 0, 200, 5), unit_row(2, 10, 50, 20), unit_row(3, 10, 50, 60)]
    case = case_of(bus, units, [line_row(1, 2, 0.3), line_row(2, 3, 0.02), line_row(1, 3, 0.3)])
    case["gen"][:, VG] = 1.05, 1.03, 1.0
    return case


@pytest.mark.parametrize("slack_too", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_awkward_grids(seed, slack_too):
    assert_like_the_peer(awkward_case(seed, 1.5), slack_too)


def test_a_unit_takes_its_voltage_back():
    study = study_of(neighbours())
    unlimited = run_flow(study, case_settings(study))
    assert unlimited.qg[0, 1] > 20 and unlimited.qg[0, 2] < -60
    found = assert_like_the_peer(neighbours())
    assert (found.qg[0, 1], abs(found.voltage[0, 2])) == pytest.approx((20, 1.0))


@pytest.mark.parametrize("limit", [5, 0])
def test_the_slack_is_exempt_even_with_no_range(limit):
    case = neighbours()
    case["gen"][0, [QMIN, QMAX]] = -limit, limit
    exempt, held = assert_like_the_peer(case), assert_like_the_peer(case, slack_too=True)
    assert abs(exempt.voltage[0, 0]) == pytest.approx(1.05) and exempt.qg[0, 0] > 5
    assert held.qg[0, 0] == pytest.approx(limit, abs=1e-6)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_unit_at_a_load_bus_keeps_the_mvar_of_the_case():
    case = neighbours()
    case["bus"][2, BUS_TYPE], case["gen"][2, [QG, QMIN, QMAX]] = 1, (-30, 0, 0)
    result = flow(case, q_limits=True)
    assert result.generators.mvar.to_numpy()[1:] == pytest.approx([20, -30], abs=1e-6)


def test_a_case_that_needs_more_mvar_than_it_has():
    bus, units = (
        [bus_row(1, REF), bus_row(2, PV, 150, 50)],
        [unit_row(k, 0, 200, 5) for k in (1, 2)],
    )
    case = case_of(bus, units, [line_row(1, 2, 0.5)])
    assert flow(case).status == "converged"
    result = flow(case, q_limits=True)
    assert result.status == "failed" and "within their Mvar limits" in result.message
