"""What Ipopt makes of a metaheuristic's point, with its sites, steps and cost pieces kept."""

from ...data.derived.pieces import nearest_piece
from ...data.plan import Plan
from ...solvers.flow.solved import SolvedFlow
from ..judging.verify import verify
from ..search.attempts import Job
from ..search.plan_solver import PlanSolver
from ..search.starts import flow_start


def polished_objective(solver: PlanSolver, flow: SolvedFlow) -> float | None:
    """The objective that Ipopt reaches from this flow, or None if no answer passes verification."""
    study = solver.study
    model = solver.model
    settings = flow.settings
    (state,) = model.states  # the papers' method knows only one
    controls = (*study.taps, *study.capacitors)
    values = zip(controls, (*settings.taps, *settings.capacitor_mvar), strict=True)
    steps = [round(control.position(value)) for control, value in values if control.step]
    pieces = [nearest_piece(choices, flow.pg[0, unit]) for unit, choices in state.pieces.items()]
    plan = Plan(tuple(placed.index for placed in settings.devices), tuple(pieces), tuple(steps))
    model.apply(plan)
    solution = solver.bridge.solve(values=flow_start(state, flow), options={"mu_init": 1e-2})
    if solution.status != "solved":
        solution = solver.attempts.first_success(Job(plan))
    if solution.status != "solved":
        return None
    verdict = verify(solver, plan, solution.point)
    return verdict.objective if verdict.feasible else None
