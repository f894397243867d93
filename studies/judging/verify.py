"""Holds an optimiser's point to the independent power flow."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_variables

from ...data.derived.ratings import loading
from ...data.limit_kinds import LimitKind
from ...data.network import Complexes, Network
from ...data.plan import NOTHING_LOST, Plan, Sizes
from ...data.settings import OperatingPoint, Settings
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
    """What the power flow makes of one state.

    It has either the whole `flow`, or the figures that `StateJudge.summary` draws from that. In the
    second form it is small enough to pass between processes, and to keep for every state.
    """

    outage: int = NOTHING_LOST
    violations: tuple[Breach, ...] = ()
    cause: str = ""  # of there being no power flow
    flow: SolvedFlow | None = None
    terms: Mapping[str, float] = field(default_factory=dict)
    objective: float = np.nan
    voltage_gap: float = np.nan  # the largest between the optimiser's voltages and the flow's

    operating_point: OperatingPoint | None = None  # as the power flow found it
    excess: float = np.inf  # of the worst violation, in p.u.; infinite with no power flow
    max_loading: float = np.nan  # percent
    min_voltage: float = np.nan
    max_voltage: float = np.nan
    shed_mw: float = 0.0
    sizes: Sizes = ()
    tight: tuple[int, ...] = ()  # the branches that are near their ratings
    at_rating: tuple[int, ...] = ()  # the devices that are, counted as in `sizes`

    @property
    def feasible(self) -> bool:
        has_flow = self.flow is not None or self.operating_point is not None
        return has_flow and not self.violations


class Verified(NamedTuple):
    """A plan that the power flow has confirmed."""

    plan: Plan
    verdict: Verdict


def extremes(network: Network, flow: SolvedFlow) -> tuple[float, float, float]:
    """The largest loading in percent, and the lowest and the highest voltage."""
    size = np.abs(flow.voltage[0, network.bus_on])
    shares = loading(network, flow.s_from[0], flow.s_to[0], flow.voltage[0])
    has_ratings = np.isfinite(network.rating[network.branch_on]).any()
    return 100 * shares.max() if has_ratings else np.nan, size.min(), size.max()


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
    voltage_gap = np.nan
    if claimed is not None:
        gaps = np.abs(flow.voltage[0] - claimed) * study.network.bus_on
        voltage_gap = float(gaps.max())
        if not voltage_gap <= tolerance:
            where = f"bus {study.network.buses.number[gaps.argmax()]}"
            violations.append(
                Breach("gap to the optimiser's voltage", where, voltage_gap, 0, "p.u.")
            )
    return Verdict(
        violations=tuple(violations),
        flow=flow,
        terms=terms,
        objective=_weighted(study, terms),
        voltage_gap=voltage_gap,
    )


def verify(solver: PlanSolver, plan: Plan, point: Point) -> Verdict:
    """Holds a solution of a one-state model to the power flow."""
    solver.model.apply(plan)
    with solver.bridge.holding(point):
        (state,) = solver.model.states
        return with_user_parts(state, judge(state.study, state.settings(), state.voltages()))


def best_verified(solver: PlanSolver, candidates: Iterable[PlanResult]) -> Verified | None:
    """The first of the candidates that was solved, and that the power flow confirms."""
    for candidate in candidates:
        if candidate.outcome.status == "solved":
            plan, _, point = solver.checked_if_foreign(candidate)
            if (verdict := verify(solver, plan, point)).feasible:
                return Verified(plan, verdict)
    return None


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
