"""The users' code behind tests/samples/format1_checkpoints, which releases wrote."""

import pyomo.environ as pyo

from factsopf.models.devices import SVC


def plain(m):
    return m.pg[1] <= 1.5


def bounded(most):
    def cap(m):
        m.cap = pyo.Var(bounds=(0, most), initialize=1)
        return m.pg[1] <= m.cap

    return cap


def parameter(most):
    def cap(m):
        m.cap = pyo.Param(initialize=most, mutable=True)
        return m.pg[1] <= m.cap

    return cap


def listed(m):
    m.caps = pyo.ConstraintList()
    m.caps.add(m.pg[2] <= 0.7)
    m.unused = pyo.Constraint(expr=m.pg[3] <= 0.6)
    m.unused.deactivate()
    m.pg[4].setub(0.34)


def appended(m):
    m.caps.add(m.pg[1] <= 1.5)
    return m.pg[5] <= 0.29


def effort(m):
    return m.qg[1] ** 2


class Reactor(SVC):
    kind = "reactor"


def corridor(m):
    return m.p_from[1] - m.p_to[2] + m.q_from[1] - m.q_to[2] <= 1.6
