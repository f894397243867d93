"""The bridge solves or refuses Pyomo models that have nothing to do with grids."""

import math
import sys
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression
from small_model import small_model

from factsopf.solvers.bridge import Bridge, UnsupportedModel, choose_ipopt

HS071 = 17.0140173, [1.0, 4.7429996, 3.8211500, 1.3794083]  # Hock and Schittkowski, problem 71


@pytest.fixture(params=product(["cyipopt", "casadi"], ["qdldl", "mumps"]), ids="-".join)
def ipopt(request):
    pytest.importorskip(request.param[0])
    return choose_ipopt(*request.param)


def hs071():
    m = pyo.ConcreteModel()
    m.x = x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    m.least = pyo.Param(initialize=25, mutable=True)
    m.cost = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    m.product = pyo.Constraint(expr=x[0] * x[1] * x[2] * x[3] >= m.least)
    m.sphere = pyo.Constraint(expr=sum(x[k] ** 2 for k in x) == 40)
    return m


def test_bounds_follow_parameters_and_domains():
    m = pyo.ConcreteModel()
    m.most = pyo.Param(initialize=2.0, mutable=True)
    m.x = pyo.Var(bounds=(None, 2 * m.most))
    m.y = pyo.Var(domain=pyo.NonNegativeReals, bounds=(-1, np.float64(3)))
    m.cost = pyo.Objective(expr=m.y - m.x)
    bridge = Bridge(m)
    assert bridge.solve().objective == pytest.approx(-4)
    m.most = 3.0
    m.y.domain = pyo.Reals
    assert bridge.solve().objective == pytest.approx(-7)


def test_a_bound_that_is_not_a_number_is_not_taken_for_none():
    m = hs071()
    m.x[1].setub(math.nan)
    with pytest.raises(ValueError, match=r"x\[1\]"):
        Bridge(m).solve()


def test_solves_hs071_in_silence(ipopt, capfd):
    m = hs071()
    bridge = Bridge(m, ipopt)
    solution = bridge.solve()
    assert (solution.status, solution.objective) == ("solved", pytest.approx(HS071[0]))
    with bridge.holding(solution.point):
        assert [m.x[k].value for k in m.x] == pytest.approx(HS071[1])
    assert [m.x[k].value for k in m.x] == [1, 5, 5, 1]
    assert capfd.readouterr() == ("", "")


def test_a_warm_start_takes_fewer_iterations_to_the_same_optimum(ipopt):
    bridge = Bridge(hs071(), ipopt)
    first = bridge.solve()
    bridge.model.least = 25.1
    warm, cold = bridge.solve(first.point), bridge.solve()
    assert warm.objective == pytest.approx(cold.objective, rel=1e-8)
    assert warm.objective > first.objective + 0.01
    assert warm.iterations < cold.iterations


def test_multipliers_are_the_slopes_of_the_optimum(ipopt):
    m, step = hs071(), 1e-4
    bridge = Bridge(m, ipopt)
    first = bridge.solve()
    multipliers = bridge.multipliers(first.point)
    m.least = 25 + step
    second = bridge.solve()
    m.x[0].setlb(1 + step)
    third = bridge.solve()
    falls = -np.diff([first.objective, second.objective, third.objective]) / step
    assert [multipliers[id(m.product)], multipliers[id(m.x[0])]] == pytest.approx(falls, rel=2e-3)


def test_maximises(ipopt):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=0.5), pyo.Var(initialize=0.1)
    m.gain = pyo.Objective(expr=3 * m.x + 4 * m.y, sense=pyo.maximize)
    m.disc = pyo.Constraint(expr=m.x**2 + m.y**2 <= 1)
    assert Bridge(m, ipopt).solve().objective == pytest.approx(5)


def test_solves_without_constraints(ipopt):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=-1.2), pyo.Var(initialize=1)
    m.rosenbrock = pyo.Objective(expr=7 + (1 - m.x) ** 2 + 100 * (m.y - m.x**2) ** 2)
    assert Bridge(m, ipopt).solve().objective == pytest.approx(7)


def test_a_model_with_every_variable_fixed_is_evaluated_there():
    m = hs071()
    for k, value in enumerate([1, 5, 3, math.sqrt(5)]):
        m.x[k].fix(value)
    solution = Bridge(m).solve()
    assert (solution.status, solution.objective) == ("solved", pytest.approx(pyo.value(m.cost)))


def test_an_infeasible_model_is_reported_and_leaves_the_bridge_usable(ipopt):
    bridge = Bridge(hs071(), ipopt)
    bridge.model.least = 1000
    solution = bridge.solve()
    assert solution.status == "infeasible"
    assert solution.violation > 1
    bridge.model.least = 25
    assert bridge.solve().objective == pytest.approx(HS071[0])


def test_a_function_undefined_at_the_start_fails_without_an_exception(ipopt):
    assert Bridge(small_model(lambda m: pyo.log(m.x - 1)), ipopt).solve().status == "failed"


def test_an_options_file_in_the_working_folder_is_ignored(ipopt, tmp_path, monkeypatch, capfd):
    (tmp_path / "ipopt.opt").write_text("max_iter 1\nprint_level 5\n")
    monkeypatch.chdir(tmp_path)
    bridge = Bridge(hs071(), ipopt)
    assert bridge.solve().status == "solved"
    assert capfd.readouterr().out == ""
    assert bridge.solve(options={"max_iter": 1}).status == "failed"


@pytest.mark.parametrize(
    ("name", "expression"),
    [
        ("abs", lambda m: abs(m.x)),
        ("floor", lambda m: pyo.floor(m.x)),
        ("ceil", lambda m: 2 * pyo.sin(pyo.ceil(m.x))),
        ("Expr_if", lambda m: pyo.Expr_if(m.x >= 0, m.y, m.z)),
        ("max", lambda m: MaxExpression((m.x, m.y))),
    ],
)
def test_a_nonsmooth_expression_is_refused_by_name(name, expression):
    m = small_model(lambda m: m.x)
    m.culprit = pyo.Constraint(expr=expression(m) <= 1)
    with pytest.raises(UnsupportedModel, match=f"culprit: {name}"):
        Bridge(m).solve()


def test_an_integer_variable_is_refused_by_name():
    m = hs071()
    m.x[2].domain = pyo.Integers
    with pytest.raises(UnsupportedModel, match=r"x\[2\]: it is an integer"):
        Bridge(m).solve()


def test_an_integer_variable_is_refused_once_it_is_freed():
    m = hs071()
    m.x[2].domain = pyo.Integers
    m.x[2].fix(4)
    bridge = Bridge(m)
    assert bridge.solve().status == "solved"
    m.x[2].unfix()
    with pytest.raises(UnsupportedModel, match=r"x\[2\]: it is an integer"):
        bridge.solve()


def test_two_objectives_are_refused():
    m = hs071()
    m.second = pyo.Objective(expr=m.x[0])
    with pytest.raises(UnsupportedModel, match="2 active objectives"):
        Bridge(m).solve()


def test_casadi_takes_over_where_cyipopt_does_not_import(monkeypatch):
    monkeypatch.setitem(sys.modules, "cyipopt", None)
    assert Bridge(hs071()).solve().objective == pytest.approx(HS071[0])
    with pytest.raises(ValueError, match="use the casadi back end"):
        choose_ipopt("cyipopt")
