"""Remote regulation and loads that vary with voltage, against PYPOWER.

Its plain flow at our set points and loads must be the same flow, and must meet the case's rules.
"""

import numpy as np
import pytest
from pypower.idx_bus import VM
from pypower.idx_gen import QG
from pytest import approx
from small_raw import LOADS, machine, peer_case, raw_text
from support import FORMATS, assert_same_flow, peer_flow

from factsopf.studies import InputError, flow, load_study, outages, rank, solve

pytestmark = pytest.mark.filterwarnings("ignore::factsopf.studies.InputWarning")


@pytest.fixture
def case(tmp_path):
    def write(*plants, **sections):
        sections |= {"plants": "\n".join(plants)} if plants else {}
        (tmp_path / "grid.raw").write_text(raw_text(**sections))
        return tmp_path / "grid.raw"

    return write


@pytest.mark.parametrize(
    ("plants", "q_limits", "conditions"),
    [
        ([machine(2, 1.01, 4), machine(3)], False, lambda v, q: [v[3] - 1.01, v[2] - 1]),
        ([machine(2, 1.0, 4), machine(3, 0.99, 2)], False, lambda v, q: [v[3] - 1, v[1] - 0.99]),
        (
            [machine(2, 0.97, 5, share=75), machine(3, 0.97, 5, share=25)],
            False,
            lambda v, q: [v[4] - 0.97, q[1] - 3 * q[2]],
        ),
        ([machine(2, 1.04, 3), machine(3, 1.04)], False, lambda v, q: [v[2] - 1.04, q[1] - q[2]]),
        (
            [machine(2, 1.02, 4, mvar=10), machine(3, 1.02, 4)],
            True,
            lambda v, q: [v[3] - 1.02, q[1] - 0.1],
        ),
        (
            [machine(2, 1.05, 4, mvar=10), machine(3, 1.05, 4, mvar=20)],
            True,
            lambda v, q: [q[1] - 0.1, q[2] - 0.2],
        ),
        (
            [machine(2, 1.0, 4), machine(3, 1.08, mvar=15)],
            True,
            lambda v, q: [v[3] - 1, q[2] - 0.15],
        ),
        (  # 30 MW at a power factor of 0.8
            [machine(2, 1.05, 4, tail=",1,1,0,1,0,1,0,1,2,0.8"), machine(3)],
            True,
            lambda v, q: [q[1] - 0.225, v[2] - 1],
        ),
        ([machine(2, 1.03, 1), machine(3)], False, lambda v, q: [v[1] - 1.03, v[2] - 1]),
    ],
    ids=[
        "one plant",
        "a chain",
        "shared",
        "shared with the bus's own plant",
        "one at its limit",
        "both at their limits",
        "a local plant at its limit",
        "on a capability curve",
        "the swing bus is no target",
    ],
)
def test_plants_hold_remote_buses(case, plants, q_limits, conditions):
    result = flow(case(*plants), q_limits=q_limits)
    peer = peer_flow(peer_case(vg=result.buses.vm[[2, 3]]))
    assert_same_flow(result, peer)
    assert conditions(peer["bus"][:, VM], peer["gen"][:, QG] / 100) == approx([0, 0], abs=1e-7)


def test_a_plant_that_cannot_move_its_target(case):
    """The slack holds bus 1, and so shields bus 3 from the plant at bus 2."""
    lines = "1,4,'1',0.02,0.15\n1,2,'1',0,0.1\n3,4,'1',0,0.1"
    path = case(machine(2, 1.05, 4, mvar=20), machine(3), branch=lines)
    for q_limits in (False, True):
        assert flow(path, q_limits=q_limits).generators.mvar.iloc[1] == approx(20)


@pytest.mark.parametrize("q_limits", [False, True])
@pytest.mark.parametrize("mva", [200, 10])
def test_a_statcom_holds_a_remote_bus_within_its_current(case, mva, q_limits):
    record = f"'S',4,0,1,0,0,0.96,{mva},,,,,,,100,1,0,0,0,5"
    result = flow(case(facts=record), q_limits=q_limits)
    vm = result.buses.vm
    assert (vm[5] == approx(0.96)) == (mva == 200)
    if mva == 10:
        loads = LOADS | {4: LOADS[4] - 1j * mva * vm[4]}
        assert vm.to_numpy() == approx(peer_flow(peer_case(loads=loads))["bus"][:, VM], abs=1e-6)


def test_a_common_format_file_regulates_too(tmp_path):
    lines = (FORMATS / "four_bus.cdf").read_text().splitlines()
    [row] = [k for k, card in enumerate(lines[:6]) if card[24:26] == " 2"]
    lines[row] = f"{lines[row][:83]}  1.015{lines[row][90:122]}    3"
    (tmp_path / "remote.cdf").write_text("\n".join(lines))
    assert flow(tmp_path / "remote.cdf").buses.vm[3] == approx(1.015)


def test_left_out_a_plant_holds_the_files_voltage(case):
    result = flow(case(machine(2, 1.05, 4), machine(3)), leave_out="remote_regulation")
    assert_same_flow(result, peer_flow(peer_case()))
    assert "from bus 2" in result.study["loaded_with"]["left_out"]["remote_regulation"]


def test_rank_and_outages_start_from_the_regulated_flow(case):
    path = case(machine(2, 1.01, 4), machine(3))
    assert {bus["bus"]: bus["voltage"] for bus in rank(path).buses}[4] == approx(1.01)
    textbook = {"security": {"generators": [3], "branches": "none", "response": "textbook"}}
    screened = outages(load_study(path, changes=textbook))
    assert outages(path).buses.vm[4] == approx(1.01)
    assert screened.buses.vm[4] == approx(1.01)
    # With the plant at bus 3 lost, that at bus 2 still holds its own bus where it was.
    peer = peer_case(vg=screened.buses.vm[[2, 3]])
    peer["bus"][2, 1], peer["branch"][2, 10], peer["gen"][2, 7] = 4, 0, 0
    assert screened.states.set_index("outage").min_voltage["generator 3"] == approx(
        peer_flow(peer)["bus"][4, VM]
    )


def test_an_optimum_sets_its_own_voltages(case):
    least_loss = {"objective": {"loss": 1}}
    plain = solve(load_study(case(), changes=least_loss))
    remote = solve(load_study(case(machine(2, 1.05, 4), machine(3)), changes=least_loss))
    assert (remote.objective, remote.input_hash) == (plain.objective, plain.input_hash)


def peer_with_load(load):
    return peer_flow(peer_case(loads=LOADS | {5: load}))


VARYING = "4,'1',1,1,1,80,30\n5,'1',1,1,1,10,5,12,8,18,-12"


def test_loads_follow_their_voltage(case):
    result = flow(case(load=VARYING))
    v = result.buses.vm[5]
    peer = peer_with_load(10 + 5j + (12 + 8j) * v + (18 + 12j) * v * v)
    assert_same_flow(result, peer)
    assert result.load_mw == approx(peer["bus"][:, 2].sum()) != approx(120, abs=1)


def test_pandapowers_loads_follow_theirs():
    case = peer_case() | {"internal": {}}
    case["bus"] = np.pad(case["bus"], [(0, 0), (0, 5)])
    case["bus"][4, [13, 14, 16, 17]] = 0.25, 0.5, 0, 1
    result = flow(case)
    v = result.buses.vm[5]
    assert_same_flow(result, peer_with_load(10 + 10 * v + (20 + 25j) * v * v))
    del case["internal"]  # in any other case, those columns are results
    assert_same_flow(flow(case), peer_flow(peer_case()))


def test_an_optimum_needs_the_key_for_such_loads(case):
    least_loss = {"objective": {"loss": 1}}
    with pytest.raises(InputError, match=r"loads that vary with voltage \(line 11\)"):
        solve(load_study(case(load=VARYING), changes=least_loss))
    keyed = load_study(case(load=VARYING), changes=least_loss, leave_out="load_voltage_dependence")
    assert solve(keyed).input_hash == solve(load_study(case(), changes=least_loss)).input_hash
