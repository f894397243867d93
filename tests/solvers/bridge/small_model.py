"""A model of three variables, into which a test puts an expression of its own."""

import pyomo.environ as pyo


def small_model(expression):
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = (pyo.Var(initialize=value) for value in (0.3, 0.7, 1.1))
    m.p = pyo.Param(initialize=1.7, mutable=True)
    m.inner = pyo.Expression(expr=m.x * m.y + m.z)
    m.cost = pyo.Objective(expr=expression(m) + m.x * m.y * m.z)
    m.row = pyo.Constraint(expr=m.z * expression(m) <= 5)
    m.other = pyo.Constraint(expr=m.x**2 * m.y - 2 * m.z == 1)
    return m
