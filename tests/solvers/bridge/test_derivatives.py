"""What the bridge reads from a Pyomo model, against Pyomo's values and finite differences."""

import math
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import UnaryFunctionExpression
from small_model import small_model
from support import ONE_OF_EACH

from factsopf.data.plan import Plan
from factsopf.models.coupling.joint import one_state_model
from factsopf.models.user.extensions import Extensions
from factsopf.solvers.bridge import Bridge
from factsopf.solvers.bridge.expressions import shapes
from factsopf.solvers.bridge.expressions.lanes import lanes_for
from factsopf.solvers.bridge.expressions.nodes import SMOOTH_FUNCTIONS
from factsopf.studies import load_study


def dense(structure, values, shape):
    matrix = np.zeros(shape)
    np.add.at(matrix, structure, values)
    return matrix


def differences(function, x, step=1e-6):
    columns = [np.subtract(function(x + h), function(x - h)) for h in step * np.eye(len(x))]
    return np.transpose(columns) / (2 * step)


def assert_exact(bridge, tolerance=1e-7):
    """Values against Pyomo's own, and both orders of derivative against central differences."""
    problem, model, rng = bridge.problem(), bridge.model, np.random.default_rng(0)
    x = problem.start(None).x
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    rows = [pyo.value(c.body) for c in model.component_data_objects(pyo.Constraint, active=True)]
    assert problem.objective(x) == pytest.approx(objective.sense * pyo.value(objective))
    assert sorted(problem.constraints(x)) == pytest.approx(sorted(rows), abs=1e-9)

    def jacobian(x):
        return dense(problem.jacobianstructure(), problem.jacobian(x), (problem.m, problem.n))

    def assert_close(ours, expected):
        np.testing.assert_allclose(ours, expected, rtol=1e-6, atol=tolerance, equal_nan=False)

    x, dual = x + rng.uniform(0, 0.01, len(x)), rng.normal(size=problem.m)
    assert_close(problem.gradient(x), differences(problem.objective, x))
    assert_close(jacobian(x), differences(problem.constraints, x))
    ours = dense(problem.hessianstructure(), problem.hessian(x, dual, 0.6), (problem.n,) * 2)
    whole = differences(lambda x: 0.6 * problem.gradient(x) + dual @ jacobian(x), x)
    assert_close(ours, np.tril(whole))


@pytest.mark.parametrize("name", sorted(SMOOTH_FUNCTIONS))
def test_derivatives_of_every_function(name):
    assert_exact(Bridge(small_model(applying(name))))


OPERATORS = {
    "linear": lambda m: 2 * m.x - m.y / 4 + 3,
    "negation": lambda m: -(m.x * -m.y),
    "quotient": lambda m: m.x / m.y + 2 / m.z,
    "a variable twice": lambda m: m.x * m.x * m.y + pyo.sin(m.x - m.x * m.z),
    "known powers": lambda m: m.x**3 + m.y**-1.5 + (m.x - m.z) ** 2,
    "variable powers": lambda m: m.x**m.y + 2**m.z,
    "parameters": lambda m: m.p * m.x + m.y**m.p + pyo.exp(m.p) * m.z / (m.p + 1) + m.p**2,
    "named": lambda m: m.inner + pyo.cos(m.inner),
    "one shape on other leaves": lambda m: 2 * m.x / m.y + 3 * m.y / m.x + 5 * m.z / m.y,
    "numpy numbers": lambda m: np.float64(2.5) * m.x ** np.int64(2) + m.y * np.float64(0.5),
    "constant": lambda m: 4.0,
    "waves": lambda m: m.x * m.y * pyo.sin(m.z - 2) + m.y * m.x * pyo.cos(m.z - 3 * pyo.sin(m.x)),
}


@pytest.mark.parametrize("name", OPERATORS)
def test_derivatives_of_every_operator(name):
    assert_exact(Bridge(small_model(OPERATORS[name])))


def repeated(expression, count):
    """`count` terms of one shape, each with leaves of its own, in rows of their own."""
    m, rng = pyo.ConcreteModel(), np.random.default_rng(count)
    m.v = pyo.Var(range(6), initialize=lambda _, k: 0.3 + 0.1 * k)
    m.weights = pyo.Param(range(count), initialize=lambda _, k: 1.5 + k / count, mutable=True)
    m.named = pyo.Expression(range(count))

    def row(_, k):
        x, y, z = (m.v[int(n)] for n in rng.permutation(6)[:3])
        m.named[k] = x * y + z
        own = SimpleNamespace(x=x, y=y, z=z, p=m.weights[k], inner=m.named[k])
        return (1 + k / count) * expression(own) + z <= 50

    m.rows, m.cost = pyo.Constraint(range(count), rule=row), pyo.Objective(expr=sum(m.v.values()))
    return m


def applying(name):
    def expression(m):
        argument = m.x * m.y + (1.2 if name == "acosh" else 0.2)
        return UnaryFunctionExpression((argument,), name, getattr(math, name))

    return expression


@pytest.mark.parametrize("count", [17, 81])  # each leaves a row of terms partly empty
@pytest.mark.parametrize("name", [*sorted(SMOOTH_FUNCTIONS), *OPERATORS])
def test_derivatives_of_many_terms_side_by_side(name, count):
    assert lanes_for(count) > 1
    assert_exact(Bridge(repeated(OPERATORS.get(name) or applying(name), count)), tolerance=1e-5)


def drawn_term(rng, m, depth, met):
    """A small random expression, in which variables and whole parts often come twice."""
    if met and rng.random() < 0.15:
        return met[rng.integers(len(met))]
    if depth == 0:
        return [*m.v.values(), m.p, m.named][rng.integers(5)]
    one, other = (drawn_term(rng, m, depth - 1, met) for _ in range(2))
    number = [2, 1.5][rng.integers(2)]
    met.append([one * other, pyo.sin(one) + other, pyo.cos(one) * number, one**2][rng.integers(4)])
    return met[-1]


@pytest.mark.parametrize("seed", range(6))
def test_derivatives_of_terms_that_are_alike_only_up_to_some_node(seed, monkeypatch):
    monkeypatch.setattr(shapes, "_AT_ONCE", 70)
    m, rng = pyo.ConcreteModel(), np.random.default_rng(seed)
    m.v = pyo.Var(range(3), initialize=lambda _, k: 0.3 + 0.2 * k)
    m.p = pyo.Param(initialize=0.7, mutable=True)
    m.named = pyo.Expression(expr=m.v[0] * m.v[1])
    m.cost = pyo.Objective(expr=sum(m.v.values()))
    m.rows = pyo.Constraint(range(120), rule=lambda _, k: m.v[0] * drawn_term(rng, m, 2, []) <= 9)
    assert_exact(Bridge(m), tolerance=1e-5)


def maximise(m):
    m.cost.sense = pyo.maximize


def attach_block(m):
    m.more = pyo.Block()
    m.more.w = pyo.Var(initialize=0.4)
    m.more.tie = pyo.Constraint(expr=m.more.w**3 == m.x * m.z)


CHANGES = {
    "parameter": (lambda m: m.p.set_value(2.4), 3, 2),
    "fixed variable": (lambda m: m.y.fix(0.9), 2, 2),
    "deactivated row": (lambda m: m.row.deactivate(), 3, 1),
    "named expression": (lambda m: m.inner.set_value(pyo.exp(m.x) / m.z), 3, 2),
    "row": (lambda m: m.other.set_value(m.y**3 * m.z >= 0), 3, 2),
    "objective": (lambda m: m.cost.set_value(m.x / m.z), 3, 2),
    "maximise": (maximise, 3, 2),
    "new block": (attach_block, 4, 3),
}


@pytest.mark.parametrize("name", CHANGES)
def test_derivatives_follow_a_change_to_the_model(name):
    change, columns, rows = CHANGES[name]
    bridge = Bridge(small_model(lambda m: m.p * pyo.sin(m.inner) + m.y**m.p + m.inner))
    assert_exact(bridge)
    change(bridge.model)
    assert_exact(bridge)
    assert (bridge.problem().n, bridge.problem().m) == (columns, rows)


def test_a_row_that_takes_anothers_place_is_read():
    m = small_model(lambda m: m.x)
    m.listed = pyo.ConstraintList()
    m.listed.add(m.y**3 <= 2)
    assert_exact(bridge := Bridge(m))
    del m.listed[1]
    m.listed.add(m.x * m.z <= 2)
    assert_exact(bridge)


def test_derivatives_of_a_grid_with_every_device():
    study = load_study("ieee30-res-a-weighted", devices=ONE_OF_EACH.values())
    planned = one_state_model(study, Extensions())
    planned.apply(Plan(tuple(group.sites[0] for group in study.devices), (), ()))
    assert_exact(Bridge(planned.pyomo), tolerance=1e-4)
