"""`bound`: a value that no plan can beat."""

import time
from collections.abc import Callable

from ...models.user.extensions import Extensions
from ..loading.load import StudySource, as_study, checked, single_state
from ..loading.options import find_ipopt, worker_count
from ..proof.goal import goal_of
from ..proof.plain import lower_bound
from ..results.origin import origin_of
from ..results.records.base import Status
from ..results.records.proof import Bounded, BoundOptions, BoundSummary, Proof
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
    options = BoundOptions(backend=ipopt.backend, linear_solver=ipopt.linear_solver)
    if goal is None:
        status, value, note = lower_bound(study, ipopt)
        bounded = Bounded(bound=value, bound_note=note)
    else:
        from ..running.setup import Spread
        from .solve import optimum_of  # the plain bound need not wait for these to load

        spread = Spread(worker_count(workers), scheduler)
        bounded, _ = optimum_of(
            study, Extensions(), ipopt, goal, spread, progress, time_limit=time_limit
        )
        assert bounded.proof is not None
        status = _status_of(bounded.proof)
        options.gap = goal.gap
        options.time_limit = time_limit
    summary = BoundSummary(
        status=status,
        options=options,
        weights=dict(study.weights),
        seconds=time.monotonic() - started,
        **origin_of(study),
    )
    summary.take(bounded)
    return Result(summary)


def _status_of(proof: Proof) -> Status:
    if proof.contradicted:
        return "failed"
    return "infeasible" if proof.infeasible else "feasible"
