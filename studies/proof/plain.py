"""The plain bound: one second-order-cone relaxation, which holds for every plan at once."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ...data.study import Study
from ...models.relaxations.convex_terms import NoBound, unbounded_terms
from ...models.relaxations.second_order import allow_excess, build_relaxation
from ...solvers.bridge import Bridge, Ipopt, proven_minimum
from ..results.records.base import Status
from ..results.records.proof import Bounded

MARGIN = 1e-6  # relative; covers the quadrature of wind costs, and a claim's rounding
_CLOSE = 1e-5  # relative: a proof this near Ipopt's objective needs no further attempt
_EXCESS = 1e-6  # p.u.
_STRICT: dict[str, float] = {"tol": 1e-12, "acceptable_iter": 8, "acceptable_tol": 1e-9}
_ATTEMPTS: tuple[Mapping[str, float | str], ...] = ({}, _STRICT, {"mu_strategy": "adaptive"})


class Bound(NamedTuple):
    """A lower bound, or else a note of why there is none."""

    status: Status
    value: float | None
    note: str


CONTRADICTED = Bound(
    "failed",
    None,
    "There is no bound: the relaxation rules out a verified point, so it is invalid.",
)


def lower_bound(study: Study, ipopt: Ipopt, reached: float | None = None) -> Bound:
    """Bounds the objective from below, for a study of one state.

    `reached` is the objective of a verified point, if one is known. A bound above it is withdrawn.
    """
    bound = _from_relaxation(study, ipopt)
    if reached is None:
        return bound
    is_above = bound.value is not None and bound.value > reached
    return CONTRADICTED if is_above or bound.status == "infeasible" else bound


def _from_relaxation(study: Study, ipopt: Ipopt) -> Bound:
    try:
        model = build_relaxation(study)
        unbounded = unbounded_terms(study)
    except NoBound as reason:
        return Bound("feasible", None, f"There is no useful bound: {reason}.")
    value, message = _proven(Bridge(model, ipopt))
    if value is not None:
        notes = (f"There is no useful bound on {term}: it counts as 0." for term in unbounded)
        return Bound("feasible", value - MARGIN * abs(value), " ".join(notes))
    # Ipopt's word is no proof of infeasibility, but a bound on the limits' least excess is.
    allow_excess(model)
    excess, _ = _proven(Bridge(model, ipopt), enough=_EXCESS)
    if excess is not None and excess > _EXCESS:
        return Bound("infeasible", None, "Even the relaxation is infeasible, so the study is.")
    return Bound(
        "failed", None, f"Ipopt ended the relaxation with {message}, which proves nothing."
    )


def _proven(bridge: Bridge, enough: float = math.inf) -> tuple[float | None, str]:
    """The best bound that the multipliers of any attempt prove, and Ipopt's last message."""
    best = -math.inf
    solved = False
    problem = bridge.problem()
    for options in _ATTEMPTS:
        solution = bridge.solve(options={"max_iter": 1500, **options})
        if solution.status == "infeasible" and not solved:
            break
        best = max(best, proven_minimum(problem, problem.start(solution.point)))
        solved |= solution.status == "solved"
        close = solution.objective - best <= _CLOSE * abs(solution.objective)
        if solved and (close or best > enough or options is _STRICT):
            break
    bound = best if solved and best > -math.inf else None
    return bound, solution.message


def gap_percent(objective: float | None, bound: float | None) -> float | None:
    """How far the objective is above the bound. None without both, or if the objective is 0."""
    return 100 * (objective - bound) / abs(objective) if objective and bound is not None else None


def bound_record(study: Study, objective: float | None, ipopt: Ipopt) -> Bounded:
    """The keys that `solve --bound` adds to an answer with this objective."""
    if parts := study.planning_parts:
        value = None
        note = f"There is no bound: the relaxation cannot take {' or '.join(parts)}."
    else:
        _, value, note = lower_bound(study, ipopt, objective)
    return Bounded(bound=value, gap_percent=gap_percent(objective, value), bound_note=note)
