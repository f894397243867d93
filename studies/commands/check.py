"""`check`: replays anyone's settings, and judges a claimed objective."""

from pathlib import Path
from typing import Any

from ...data.derived.roles import roles_of
from ...data.errors import InputError, located
from ...data.files.settings_reader import read_rows
from ...data.schema import NonNegative, Number, Record, validated
from ...data.study import Study
from ..judging.replay import Replay
from ..judging.set_points import SetPointUnmet
from ..judging.verify import judge
from ..loading.load import StudySource, as_study, checked, single_state
from ..loading.options import find_ipopt
from ..proof.goal import goal_of
from ..proof.plain import Bound, lower_bound
from ..results.result import Result, described
from ..results.tables import breach_record, control_records, cost_parts, device_records, flow_tables
from .solve import Progress, optimum_of, proven_optimum

_ROUNDING = 1e-6  # relative: a claim may be the best point, rounded down


class _Options(Record):
    claim: Number | None
    tolerance: NonNegative


def check(
    study: StudySource,
    settings: str | Path | None = None,
    *,
    claim: float | None = None,
    tolerance: float = 1e-4,
    budget: int | None = None,
    prove: bool = False,
    gap: float | None = None,
    time_limit: float | None = None,
    backend: str | None = None,
    linear_solver: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """What a settings file really gives, and which limits it breaks by more than `tolerance` p.u.

    A `claim` is "impossible", "needs settings" or "attainable". It can be judged without a file.
    `budget` is that of the search for the optimum that both are held against.
    `prove` raises the bound to within `gap` percent of that optimum, and past the claim if it can.
    """
    study = checked(single_state(as_study(study), "check"))
    ipopt = find_ipopt(backend, linear_solver)
    options = validated(_Options, {"claim": claim, "tolerance": tolerance})
    goal = goal_of(prove, gap, time_limit=time_limit, workers=workers, scheduler=scheduler)
    if settings is None and claim is None:
        raise InputError("there is nothing to check: give a settings file, a claim, or both")
    content: dict[str, Any] = {"objective": None, "terms": {}, "slack_mw": None, "violations": []}
    status, tables = "feasible", dict[str, Any]()
    if settings is not None:
        status, found, tables = _replayed(study, settings, options.tolerance)
        content |= found
    used = {"settings": settings and str(settings), "tolerance": options.tolerance}
    if goal is None:
        content |= optimum_of(study, budget=budget, progress=progress, **ipopt._asdict())
    else:
        goal, spread = goal._replace(claim=options.claim), (workers, scheduler)
        limits = {"budget": budget, "time_limit": time_limit}
        content |= proven_optimum(study, goal, ipopt, spread, progress, **limits)
        used |= {"gap": goal.gap, "time_limit": time_limit}
    objective, optimum = content["objective"], content["optimum"]
    content["weights"] = study.weights
    content["gap"] = None if None in (objective, optimum) else objective - optimum
    if options.claim is not None:
        reached = [optimum, objective if status == "feasible" else None]
        best = min((value for value in reached if value is not None), default=None)
        found = _proven_bound(content) if goal else lower_bound(study, ipopt, optimum)
        content |= _judged(study, options.claim, best, found)
    return Result(
        described("check", status, study, **content, options=used | ipopt._asdict()), tables
    )


def _replayed(study: Study, path: str | Path, tolerance: float) -> tuple[str, Any, Any]:
    rows, replay = read_rows(path), Replay(study)
    try:
        with located(str(path)):
            verdict = judge(study, replay.read(rows), tolerance=tolerance)
    except SetPointUnmet as reason:
        return "failed", {"message": str(reason), "assumed": replay.assumed}, {}
    if (flow := verdict.flow) is None:
        return "failed", {"message": verdict.cause, "assumed": replay.assumed}, {}
    content = {
        "objective": verdict.objective,
        "terms": verdict.terms,
        "costs": cost_parts(study, flow),
        "slack_mw": flow.pg[0, roles_of(study.network).slack_units].sum(),
        "violations": [breach_record(breach) for breach in verdict.violations],
        "assumed": replay.assumed,
        "devices": device_records(study, flow),
        **control_records(study, flow),
    }
    return "feasible" if verdict.feasible else "infeasible", content, flow_tables(study, flow)


def _proven_bound(content: dict[str, Any]) -> Bound:
    status = "infeasible" if content["proof"]["infeasible"] else "feasible"
    return Bound(status, content["bound"], content["bound_note"])


def _judged(study: Study, claim: float, best: float | None, bound: Bound) -> dict[str, Any]:
    status, floor, note = bound
    if floor is None and set(study.weights) <= {"voltage_deviation", "l_index"}:
        floor = 0.0
    if best is not None and claim >= best - _ROUNDING * abs(best):
        verdict = "attainable"
    elif status == "infeasible" or (floor is not None and claim < floor):
        verdict = "impossible"
    else:
        verdict = "needs settings"
    return {"claim": claim, "verdict": verdict, "bound": floor, "bound_note": note}
