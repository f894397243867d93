"""`bound`: a value that no plan can beat."""

import time
from collections.abc import Callable
from typing import Any

from ..loading.load import StudySource, as_study, checked, single_state
from ..loading.options import find_ipopt
from ..proof.goal import goal_of
from ..proof.plain import CONTRADICTED, lower_bound
from ..results.origin import described
from ..results.result import Result


def bound(
    study: StudySource,
    *,
    prove: bool = False,
    gap: float | None = None,
    time_limit: float | None = None,
    backend: str | None = None,
    linear_solver: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """The optimum of the second-order-cone relaxation, which holds for every plan.

    `prove` searches for the optimum, and raises the bound to within `gap` percent of it.
    """
    started = time.monotonic()
    study = as_study(study)
    goal = goal_of(prove, gap, time_limit=time_limit, workers=workers, scheduler=scheduler)
    study = checked(study if goal else single_state(study, "bound"))
    ipopt = find_ipopt(backend, linear_solver)
    content: dict[str, Any]
    if goal is None:
        status, value, note = lower_bound(study, ipopt)
        content = {"bound": value, "bound_note": note, "options": ipopt._asdict()}
    else:
        from .solve import proven_optimum  # the plain bound need not wait for it to load

        spread = workers, scheduler
        content = proven_optimum(study, goal, ipopt, spread, progress, time_limit=time_limit)
        content["options"] = ipopt._asdict() | {"gap": goal.gap, "time_limit": time_limit}
        status = "infeasible" if content["proof"]["infeasible"] else "feasible"
        if content["bound_note"] == CONTRADICTED.note:
            status = CONTRADICTED.status
    content |= {"weights": study.weights, "seconds": time.monotonic() - started}
    return Result(described("bound", status, study, **content))
