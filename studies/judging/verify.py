"""Holds an optimiser's point to the independent power flow."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_variables

from ...data.limit_kinds import LimitKind
from ...data.network import Complexes
from ...data.plan import Plan
from ...data.settings import Settings
from ...data.study import Study
from ...models.state_model import StateModel
from ...models.user.inventory import shown
from ...solvers.bridge import Point
from ...solvers.flow.limits import TOLERANCE, Breach, Limits
from ...solvers.flow.single import NoFlow, run_flow
from ...solvers.flow.solved import SolvedFlow
from ...solvers.flow.terms import Terms
from ..search.plan_solver import PlanResult, PlanSolver

_SMALL_MOVE = 1e-3  # p.u.


@dataclass(frozen=True)
class Verdict:
    flow: SolvedFlow | None = None  # None if the power flow found no operating point
    terms: Mapping[str, float] = field(default_factory=dict)
    violations: tuple[Breach, ...] = ()
    objective: float = np.nan
    mismatch: float = np.nan  # the largest gap between the optimiser's voltages and the flow's
    cause: str = ""  # of there being no flow

    @property
    def feasible(self) -> bool:
        return self.flow is not None and not self.violations


def judge(
    study: Study, settings: Settings, claimed: Complexes | None = None, tolerance: float = TOLERANCE
) -> Verdict:
    """What the settings really give. `claimed` holds the bus voltages that they should give."""
    try:
        flow = run_flow(study, settings, claimed)
    except NoFlow as reason:
        return Verdict(cause=str(reason))
    return verdict_on(study, flow, claimed, tolerance)


def verdict_on(
    study: Study, flow: SolvedFlow, claimed: Complexes | None, tolerance: float = TOLERANCE
) -> Verdict:
    terms = {name: float(value[0]) for name, value in Terms(study)(flow).items()}
    violations = Limits(study).broken(flow, tolerance)
    mismatch = np.nan
    if claimed is not None:
        gaps = np.abs(flow.voltage[0] - claimed) * study.network.bus_on
        mismatch = float(gaps.max())
        if not mismatch <= tolerance:
            where = f"bus {study.network.buses.number[gaps.argmax()]}"
            violations.append(Breach("gap to the optimiser's voltage", where, mismatch, 0, "p.u."))
    return Verdict(flow, terms, tuple(violations), _weighted(study, terms), mismatch)


def verify(solver: PlanSolver, plan: Plan | None, point: Point) -> Verdict:
    """With no plan, the model stays as it stands."""
    model = solver.model
    if plan is not None:
        model.apply(plan)
    with solver.bridge.holding(point):
        (state,) = model.states
        return with_user_parts(state, judge(state.study, state.settings(), state.voltages()))


def confirmed(
    solver: PlanSolver, items: list[PlanResult], most: int
) -> list[tuple[PlanResult, Verdict]]:
    """The first few that pass verification, by the power flow's own objective."""
    passed: list[tuple[PlanResult, Verdict]] = []
    for item in items:
        if len(passed) < most and item.outcome.status == "solved":
            verdict = verify(solver, item.plan, item.point)
            passed += [(item, verdict)] * verdict.feasible
    return sorted(passed, key=lambda pair: pair[1].objective)


def _weighted(study: Study, terms: Mapping[str, float]) -> float:
    return sum(weight * terms.get(name, np.nan) for name, weight in study.weights.items())


def with_user_parts(state: StateModel, verdict: Verdict) -> Verdict:
    """Users' relations at the power flow's values, and their own variables' bounds.

    The model must hold the solution.
    """
    if (flow := verdict.flow) is None or not (state.user.constraints or state.user.terms):
        return verdict
    state.hold_flow(flow.voltage[0], flow.output[0], flow.s_from[0], flow.s_to[0])
    terms = {**verdict.terms, **{name: value_of(term) for name, term in state.user.terms.items()}}
    violations = list(verdict.violations)
    held = [
        (f"constraint {k}", row.body, row.lb, row.ub) for k, row in state.user.constraints.items()
    ]
    held += [
        (f"variable {shown(v)}", v, v.lb, v.ub) for v in state.user.variables if v.value is not None
    ]
    for where, expression, low, high in held:
        value = value_of(expression)
        for limit, sign in ((low, -1), (high, 1)):
            excess = 0.0 if limit is None else sign * (value - limit)
            if not excess <= TOLERANCE * max(1, abs(limit or 0)):
                violations.append(Breach(LimitKind.USER, where, value, limit, ""))
            elif _is_out_of_reach(expression, value, excess):
                violations.append(Breach("value (multiply it up)", where, value, limit, ""))
    objective = _weighted(state.study, terms)
    return replace(verdict, terms=terms, violations=tuple(violations), objective=objective)


def _is_out_of_reach(expression: Any, value: float, excess: float) -> bool:
    """Tiny coefficients would let any point pass: can small moves make up the excess at all?"""
    reach = 0.0
    for variable in identify_variables(expression, include_fixed=False) if excess > 0 else ():
        held = variable.value
        variable.set_value(held + _SMALL_MOVE, skip_validation=True)
        reach += abs(value_of(expression) - value)
        variable.set_value(held, skip_validation=True)
        if not reach < excess:
            return False
    return reach > 0


def value_of(expression: Any) -> float:
    """NaN outside the expression's domain, which then counts as a breach."""
    try:
        return float(pyo.value(expression, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        return np.nan
