"""Our own steps from a near start reach what Ipopt reaches, or leave the solve to it."""

import numpy as np
import pyomo.environ as pyo
import pytest

from factsopf.solvers.bridge import Bridge, choose_ipopt

pytestmark = pytest.mark.skipif(not choose_ipopt().has_qdldl, reason="the steps need QDLDL")


def dispatch(load=1.0):
    """Three units at p + p², 2p + p² and 3p + p², each from 0 to 2."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(initialize=load, mutable=True)
    m.p = pyo.Var([1, 2, 3], bounds=(0, 2), initialize=0.5)
    m.cost = pyo.Objective(expr=sum(k * m.p[k] + m.p[k] ** 2 for k in m.p))
    m.balance = pyo.Constraint(expr=sum(m.p.values()) == m.demand)
    return m


def outputs(bridge, solution):
    with bridge.holding(solution.point):
        return [variable.value for variable in bridge.model.component_data_objects(pyo.Var)]


@pytest.mark.parametrize(
    ("load", "price"), [(1.1, 2.6), (0.2, 1.4), (3.0, 4.0), (5.0, 5.5)], ids=str
)
def test_the_dispatch_and_its_price_follow_the_load_as_limits_come_and_go(load, price, ipopt_runs):
    bridge = Bridge(m := dispatch())
    first = bridge.solve()
    m.demand = load
    moved = bridge.solve(first.point, is_near=True)
    assert (moved.status, len(ipopt_runs)) == ("solved", 1)
    assert outputs(bridge, moved) == pytest.approx(
        np.clip((price - np.r_[1:4]) / 2, 0, 2), abs=1e-7
    )
    assert bridge.multipliers(moved.point)[id(m.balance)] == pytest.approx(-price)


@pytest.mark.parametrize("seed", range(12))
def test_values_and_multipliers_are_ipopts_with_every_kind_of_limit(seed, ipopt_runs):
    rng = np.random.default_rng(seed)
    m = pyo.ConcreteModel()
    m.x = x = pyo.Var(range(8), initialize=0.1)
    m.shift = pyo.Param(initialize=0.0, mutable=True)
    for k, bounds in enumerate([(0, None), (None, 0.3), (-0.2, 0.2), (0.15, 0.15)]):
        x[k].bounds = bounds

    def linear(size=1.0):
        return sum(size * float(weight) * x[k] for k, weight in enumerate(rng.normal(size=8)))

    aims = rng.normal(size=8).tolist()
    cost = 10.0 ** rng.integers(-2, 5) * sum((x[k] - aims[k] - m.shift) ** 2 for k in x)
    m.cost = pyo.Objective(expr=-cost if seed % 2 else cost, sense=-1 if seed % 2 else 1)
    m.equal = pyo.Constraint(expr=linear(1e3) == 1e3 * m.shift)
    m.ranged = pyo.Constraint(expr=(-0.1, linear(), 0.2))
    m.above = pyo.Constraint(expr=linear(1e3) >= -50)
    m.ball = pyo.Constraint(expr=sum(x[k] ** 2 for k in x) <= 2)
    bridge = Bridge(m)
    first = bridge.solve()
    m.shift = 0.03
    ours = bridge.solve(first.point, is_near=True)
    assert len(ipopt_runs) == 1
    ipopts = bridge.solve()
    assert ours.objective == pytest.approx(ipopts.objective, rel=1e-7)
    assert outputs(bridge, ours) == pytest.approx(outputs(bridge, ipopts), abs=1e-5)
    prices, expected = (bridge.multipliers(one.point) for one in (ours, ipopts))
    assert prices == pytest.approx(expected, rel=1e-4, abs=1e-5 * abs(ours.objective))


def test_a_problem_with_no_bounds_is_solved(ipopt_runs):
    bridge = Bridge(m := dispatch())
    m.p.setlb(None)
    m.p.setub(None)
    first = bridge.solve()
    m.demand = 0
    moved = bridge.solve(first.point, is_near=True)
    assert outputs(bridge, moved) == pytest.approx([0.5, 0, -0.5], abs=1e-7)
    assert len(ipopt_runs) == 1


def test_a_minimum_that_turns_into_a_maximum_is_left():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-1, 1), initialize=0.3)
    m.bend = pyo.Param(initialize=1.0, mutable=True)
    m.cost = pyo.Objective(expr=m.bend * (m.x - 0.1) ** 2 + 0.01 * m.x)
    bridge = Bridge(m)
    first = bridge.solve()
    m.bend = -1.0
    assert bridge.solve(first.point, is_near=True).objective == pytest.approx(-1.22)


def test_only_ipopt_finds_a_problem_infeasible(ipopt_runs):
    bridge = Bridge(m := dispatch())
    first = bridge.solve()
    m.demand = 6.01
    assert (bridge.solve(first.point, is_near=True).status, len(ipopt_runs)) == ("infeasible", 2)


def test_a_step_to_where_a_function_is_undefined_leaves_the_solve_to_ipopt(ipopt_runs):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=1.0)
    m.slope = pyo.Param(initialize=1.0, mutable=True)
    m.cost = pyo.Objective(expr=m.slope * m.x - pyo.log(m.x))
    bridge = Bridge(m)
    first = bridge.solve()
    m.slope = 4.0
    assert outputs(bridge, bridge.solve(first.point, is_near=True)) == pytest.approx([0.25])
    assert len(ipopt_runs) == 2


def test_with_mumps_every_solve_is_ipopts(ipopt_runs):
    bridge = Bridge(dispatch(), choose_ipopt(linear_solver="mumps"))
    bridge.solve(bridge.solve().point, is_near=True)
    assert len(ipopt_runs) == 2
