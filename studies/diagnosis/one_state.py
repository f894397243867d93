"""Says why a study has no answer, by solving its least bad plan again with soft limits."""

from typing import Any

from ...data.derived.doubts import causes_of_infeasibility
from ...data.limit_kinds import LimitKind
from ...data.plan import RELAXED, Plan
from ...models.devices import KINDS
from ...models.soft import soften
from ...solvers.flow.limits import Breach
from ..judging.verify import verify
from ..results.tables import breach_record
from ..search.attempts import Job
from ..search.plan_solver import Outcome, PlanResult, PlanSolver
from .imbalance import imbalances


def unsolved(
    solver: PlanSolver, plan: Plan, outcome: Outcome, cut_short: bool
) -> tuple[str, dict[str, Any]]:
    """The status, and the summary's `message` and `violations`."""
    # What the relaxation cannot meet, no choice of pieces can: that is the better explanation.
    broken = _unmet(solver, plan._replace(pieces=(RELAXED,) * len(plan.pieces)))
    if not broken and plan.pieces:
        broken = _unmet(solver, plan)
    hints = "".join(f". Note that {hint}" for hint in causes_of_infeasibility(solver.study.network))
    if unmatched := imbalances(solver.study, broken or ()):
        message = "; and ".join(imbalance.cause for imbalance in unmatched)
        violations = [breach_record(imbalance.breach) for imbalance in unmatched]
        return "infeasible", {"message": message + hints, "violations": violations}
    if broken:
        violations = [breach_record(breach) for breach in broken]
        message = "with soft limits, the nearest point that was found breaks those below"
        message += ", but the search was cut short" * cut_short
        return "infeasible", {"message": message + hints, "violations": violations}
    if broken is None and outcome.status == "infeasible":
        message = "even with every limit relaxed, no power flow was found that serves the load"
        return "infeasible", {"message": message + hints}
    cause = f"Ipopt ended with {outcome.message}"
    return "failed", {"message": f"{cause}; a feasible point may well exist"}


def unconfirmed(solver: PlanSolver, best: PlanResult) -> dict[str, Any]:
    """Ipopt met every limit, so relaxing them would explain nothing."""
    message = "the power flow does not confirm Ipopt's solution; a feasible point may well exist"
    kinds = (group.device for group in solver.study.devices)
    if own := sorted({device.kind for device in kinds if type(device) not in KINDS.values()}):
        message += f". See that `declare` and `equivalent` of {', '.join(own)} agree"
    verdict = verify(solver, best.plan, best.point)
    message += f". From its settings, {verdict.cause}" * bool(verdict.cause)
    return {"message": message, "violations": [breach_record(b) for b in verdict.violations]}


def _unmet(solver: PlanSolver, plan: Plan) -> tuple[Breach, ...] | None:
    """The limits that the power flow finds broken at the soft optimum; None if there is none."""
    soft = solver.afresh()
    soft.model.apply(plan)
    soften(soft.model, soft.model.states)
    solution = soft.attempts.first_success(Job(plan))
    if solution.status != "solved":
        return None
    verdict = verify(soft, None, solution.point)
    if verdict.flow is None:
        return None
    broken = verdict.violations
    if RELAXED in plan.pieces:  # its stand-in ignores the zones, so they are no cause
        broken = tuple(breach for breach in broken if breach.kind != LimitKind.PROHIBITED_ZONE)
    return broken
