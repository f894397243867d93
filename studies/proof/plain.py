"""The plain bound: one second-order-cone relaxation, which holds for every plan at once."""

import math
from typing import Any, NamedTuple

from ...data.study import Study
from ...models.relaxations.convex_terms import NoBound, unbounded_terms
from ...models.relaxations.second_order import allow_excess, build_relaxation
from ...solvers.bridge import Bridge, Ipopt, proven_minimum
from ..results.records.base import Status
from ..results.records.proof import Bounded

MARGIN = 1e-6  # relative; covers the quadrature of wind costs, and a claim's rounding
_CLOSE = 1e-5  # relative: a proof this near Ipopt's objective needs no further attempt
_EXCESS = 1e-6  # p.u.
_STRICT = {"tol": 1e-12, "acceptable_iter": 8, "acceptable_tol": 1e-9}
_ATTEMPTS: tuple[dict[str, Any], ...] = ({}, _STRICT, {"mu_strategy": "adaptive"})


class Bound(NamedTuple):
    status: Status
    value: float | None
    note: str


CONTRADICTED = Bound(
    "failed",
    None,
    "There is no bound: the relaxation rules out a verified point, so it is invalid.",
)


def lower_bound(study: Study, ipopt: Ipopt, reached: float | None = None) -> Bound:
    """`reached` is the objective of a verified point, if one is known."""
    found = _from_relaxation(study, ipopt)
    if reached is not None and reached < (found.value if found.value is not None else -math.inf):
        return CONTRADICTED
    return CONTRADICTED if reached is not None and found.status == "infeasible" else found


def _from_relaxation(study: Study, ipopt: Ipopt) -> Bound:
    try:
        model = build_relaxation(study)
        zeros = unbounded_terms(study)
    except NoBound as reason:
        return Bound("feasible", None, f"There is no useful bound: {reason}.")
    value, message = _proven(Bridge(model, ipopt))
    if value is not None:
        note = " ".join(f"There is no useful bound on {term}: it counts as 0." for term in zeros)
        return Bound("feasible", value - MARGIN * abs(value), note)
    allow_excess(model)
    excess, _ = _proven(Bridge(model, ipopt), enough=_EXCESS)
    if excess is not None and excess > _EXCESS:
        return Bound("infeasible", None, "Even the relaxation is infeasible, so the study is.")
    return Bound(
        "failed", None, f"Ipopt ended the relaxation with {message}, which proves nothing."
    )


def _proven(bridge: Bridge, enough: float = math.inf) -> tuple[float | None, str]:
    """The most that the multipliers of any attempt prove, and how the last one ended."""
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
    return best if solved and best > -math.inf else None, solution.message


def gap_percent(objective: float | None, bound: float | None) -> float | None:
    return 100 * (objective - bound) / abs(objective) if objective and bound is not None else None


def bound_record(study: Study, objective: float | None, ipopt: Ipopt) -> Bounded:
    """The keys that `solve --bound` adds to an answer with this objective."""
    if parts := study.planning_parts:
        value = None
        note = f"There is no bound: the relaxation cannot take {' or '.join(parts)}."
    else:
        _, value, note = lower_bound(study, ipopt, objective)
    return Bounded(bound=value, gap_percent=gap_percent(objective, value), bound_note=note)
