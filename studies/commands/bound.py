"""`bound`: a value that no plan can beat."""

import math
import time
from typing import Any, NamedTuple

from ...data.study import Study
from ...models.convex_terms import NoBound, unbounded_terms
from ...models.relaxation import allow_excess, build_relaxation
from ...solvers.bridge import Bridge, Ipopt, proven_minimum
from ..loading.load import StudySource, as_study, checked, single_state
from ..loading.options import find_ipopt
from ..results.result import Result, described

_MARGIN = 1e-6  # relative; covers the quadrature of wind costs, and a claim's rounding
_CLOSE = 1e-5  # relative: a proof this near Ipopt's objective needs no further attempt
_EXCESS = 1e-6  # p.u.
_STRICT = {"tol": 1e-12, "acceptable_iter": 8, "acceptable_tol": 1e-9}
_ATTEMPTS: tuple[dict[str, Any], ...] = ({}, _STRICT, {"mu_strategy": "adaptive"})


class Bound(NamedTuple):
    status: str
    value: float | None
    note: str


_CONTRADICTED = Bound(
    "failed",
    None,
    "There is no bound: the relaxation rules out a verified point, so it is invalid.",
)


def lower_bound(study: Study, ipopt: Ipopt, reached: float | None = None) -> Bound:
    """`reached` is the objective of a verified point, if one is known."""
    found = _from_relaxation(study, ipopt)
    if reached is not None and reached < (found.value if found.value is not None else -math.inf):
        return _CONTRADICTED
    return _CONTRADICTED if reached is not None and found.status == "infeasible" else found


def _from_relaxation(study: Study, ipopt: Ipopt) -> Bound:
    try:
        model, zeros = build_relaxation(study), unbounded_terms(study)
    except NoBound as reason:
        return Bound("feasible", None, f"There is no useful bound: {reason}.")
    value, message = _proven(Bridge(model, ipopt))
    if value is not None:
        note = " ".join(f"There is no useful bound on {term}: it counts as 0." for term in zeros)
        return Bound("feasible", value - _MARGIN * abs(value), note)
    allow_excess(model)
    excess, _ = _proven(Bridge(model, ipopt), enough=_EXCESS)
    if excess is not None and excess > _EXCESS:
        return Bound("infeasible", None, "Even the relaxation is infeasible, so the study is.")
    return Bound(
        "failed", None, f"Ipopt ended the relaxation with {message}, which proves nothing."
    )


def _proven(bridge: Bridge, enough: float = math.inf) -> tuple[float | None, str]:
    """The most that the multipliers of any attempt prove, and how the last one ended."""
    best, solved, problem = -math.inf, False, bridge.problem()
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


def proven_gap(study: Study, objective: float | None, ipopt: Ipopt) -> dict[str, Any]:
    """The keys that `solve --bound` adds."""
    _, value, note = lower_bound(study, ipopt, objective)
    gap = 100 * (objective - value) / abs(objective) if objective and value is not None else None
    return {"bound": value, "gap_percent": gap, "bound_note": note}


def bound(
    study: StudySource, *, backend: str | None = None, linear_solver: str | None = None
) -> Result:
    """The optimum of the second-order-cone relaxation, which holds for every plan."""
    started, study = time.monotonic(), checked(single_state(as_study(study), "bound"))
    ipopt = find_ipopt(backend, linear_solver)
    status, value, note = lower_bound(study, ipopt)
    content = {"bound": value, "bound_note": note, "weights": study.weights}
    content |= {"options": ipopt._asdict()}
    return Result(described("bound", status, study, **content, seconds=time.monotonic() - started))
