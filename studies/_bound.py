"""`bound`: a value that no plan can beat."""

import time
from typing import Any, NamedTuple

from ..data.study import Study
from ..models.convex_terms import NoBound, unbounded_terms
from ..models.relaxation import build_relaxation
from ..solvers.bridge import Bridge
from ._load import StudySource, as_study, checked
from ._options import find_backend
from ._result import Result, described

_MARGIN = 1e-6  # relative; an interior point stops a little above the true optimum
_ATTEMPTS: tuple[dict[str, Any], ...] = ({}, {"mu_strategy": "adaptive"})


class Bound(NamedTuple):
    status: str
    value: float | None
    note: str


def lower_bound(study: Study, backend: str | None) -> Bound:
    try:
        bridge, zeros = Bridge(build_relaxation(study), backend), unbounded_terms(study)
    except NoBound as reason:
        return Bound("feasible", None, f"There is no useful bound: {reason}.")
    for options in _ATTEMPTS:
        solution = bridge.solve(options={"max_iter": 1500, **options})
        if solution.status == "infeasible":
            return Bound("infeasible", None, "Even the relaxation is infeasible, so the study is.")
        if solution.status == "solved":
            note = " ".join(
                f"There is no useful bound on {term}: it counts as 0." for term in zeros
            )
            return Bound("feasible", solution.objective - _MARGIN * abs(solution.objective), note)
    return Bound("failed", None, f"Ipopt ended the relaxation with {solution.message}.")


def proven_gap(study: Study, objective: float | None, backend: str) -> dict[str, Any]:
    """The keys that `solve --bound` adds."""
    _, value, note = lower_bound(study, backend)
    gap = 100 * (objective - value) / abs(objective) if objective and value is not None else None
    return {"bound": value, "gap_percent": gap, "bound_note": note}


def bound(study: StudySource, *, backend: str | None = None) -> Result:
    """The optimum of the second-order-cone relaxation, which holds for every plan."""
    started, study = time.monotonic(), checked(as_study(study))
    status, value, note = lower_bound(study, find_backend(backend))
    content = {"bound": value, "bound_note": note, "weights": study.weights}
    return Result(described("bound", status, study, **content, seconds=time.monotonic() - started))
