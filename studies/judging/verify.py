"""Holds an optimiser's point to the independent power flow."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.visitor import identify_variables

from ...data.device import per_unit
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


class Stored(NamedTuple):
    """One store in one row of a day, by that day's power flows."""

    slot: int
    mw: float  # that it supplies
    mwh: float  # above half full, at the row's end
    size_mwh: float  # that this takes, or that it is built with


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
    stores: tuple[Stored, ...] = ()  # once its whole day has been judged

    @property
    def sizes_with_energy(self) -> Sizes:
        """Its `sizes`, with the MWh of each store after its MVA."""
        energy = {store.slot: (store.size_mwh,) for store in self.stores}
        return tuple(mva + energy.get(slot, ()) for slot, mva in enumerate(self.sizes))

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
    shares = flow.loading(network)
    has_ratings = np.isfinite(network.rating[network.branch_on]).any()
    return 100 * shares.max() if has_ratings else np.nan, size.min(), size.max()


def per_unit_excess(breach: Breach, base_mva: float) -> float:
    """By how many p.u. a limit is broken. A value that is not a number is worse than any other."""
    amount = breach.amount / per_unit(breach.unit, base_mva)
    return np.inf if np.isnan(amount) else amount


def judge(
    study: Study, settings: Settings, claimed: Complexes | None = None, tolerance: float = TOLERANCE
) -> Verdict:
    """Runs the power flow of some settings. `claimed` has the bus voltages that it should give."""
    try:
        flow = run_flow(study, settings, claimed)
    except NoFlow as reason:
        return Verdict(cause=str(reason))
    return verdict_on(study, flow, claimed, tolerance)


def verdict_on(
    study: Study, flow: SolvedFlow, claimed: Complexes | None, tolerance: float = TOLERANCE
) -> Verdict:
    """Holds a power flow to the study's limits, and to the `claimed` voltages if there are any."""
    terms = {name: float(value[0]) for name, value in Terms(study)(flow).items()}
    violations = Limits(study).broken(flow, tolerance)
    voltage_gap = np.nan
    if claimed is not None:
        gaps = np.abs(flow.voltage[0] - claimed) * study.network.bus_on
        voltage_gap = float(gaps.max())
        if not voltage_gap <= tolerance:
            kind = "gap to the optimiser's voltage"
            where = f"bus {study.network.buses.number[gaps.argmax()]}"
            violations.append(Breach(kind, where, voltage_gap, 0, "p.u."))
    verdict = Verdict(violations=tuple(violations), flow=flow, voltage_gap=voltage_gap)
    return with_terms(verdict, study, terms)


def with_terms(verdict: Verdict, study: Study, terms: Mapping[str, float]) -> Verdict:
    """The verdict with these terms, and their weighted sum."""
    objective = sum(weight * terms.get(name, np.nan) for name, weight in study.weights.items())
    return replace(verdict, terms=terms, objective=objective)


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


def with_user_parts(state: StateModel, verdict: Verdict) -> Verdict:
    """Adds users' terms, constraints and variables' bounds, at the power flow's values.

    The model must hold the solution.
    """
    user = state.user
    if (flow := verdict.flow) is None or not (user.constraints or user.terms):
        return verdict
    state.hold_flow(flow.voltage[0], flow.output[0], flow.s_from[0], flow.s_to[0])
    terms = {**verdict.terms, **{name: value_of(term) for name, term in user.terms.items()}}
    violations = list(verdict.violations)
    limited = [(f"constraint {k}", row.body, row.lb, row.ub) for k, row in user.constraints.items()]
    variables = [variable for variable in user.variables if variable.value is not None]
    limited += [(f"variable {shown(v)}", v, v.lb, v.ub) for v in variables]
    for where, expression, low, high in limited:
        value = value_of(expression)
        for limit, sign in ((low, -1), (high, 1)):
            excess = 0.0 if limit is None else sign * (value - limit)
            if not excess <= TOLERANCE * max(1, abs(limit or 0)):
                violations.append(Breach(LimitKind.USER, where, value, limit, ""))
            elif excess > 0 and _is_out_of_reach(expression, value, excess):
                violations.append(Breach("value (multiply it up)", where, value, limit, ""))
    return with_terms(replace(verdict, violations=tuple(violations)), state.study, terms)


def _is_out_of_reach(expression: Any, value: float, excess: float) -> bool:
    """Whether small moves of the variables cannot make up an excess that is within the tolerance.

    Without this check, tiny coefficients would let any point pass.
    """
    reach = 0.0
    for variable in identify_variables(expression, include_fixed=False):
        held = variable.value
        variable.set_value(held + _SMALL_MOVE, skip_validation=True)
        reach += abs(value_of(expression) - value)
        variable.set_value(held, skip_validation=True)
        if not reach < excess:
            return False
    return reach > 0


def value_of(expression: Any) -> float:
    """An expression's value. It is NaN outside its domain, which then counts as a breach."""
    try:
        return float(pyo.value(expression, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        return np.nan
