"""What Ipopt makes of a metaheuristic's point, with its sites, steps and cost pieces kept."""

from ...data.derived.pieces import nearest_piece
from ...data.plan import Plan
from ...solvers.flow.solved import SolvedFlow
from ..judging.verify import Verdict, verify
from ..search.attempts import Job
from ..search.plan_solver import PlanSolver
from ..search.starts import flow_start


def polished(solver: PlanSolver, flow: SolvedFlow) -> Verdict | None:
    study = solver.study
    model = solver.model
    settings = flow.settings
    (state,) = model.states  # the papers' method knows only one
    values = zip(
        (*study.taps, *study.capacitors), (*settings.taps, *settings.capacitor_mvar), strict=True
    )
    steps = [round(control.position(value)) for control, value in values if control.step]
    pieces = [nearest_piece(own, flow.pg[0, index]) for index, own in state.pieces.items()]
    plan = Plan(tuple(placed.index for placed in settings.devices), tuple(pieces), tuple(steps))
    model.apply(plan)
    solution = solver.bridge.solve(values=flow_start(state, flow), options={"mu_init": 1e-2})
    if solution.status != "solved":
        solution = solver.attempts.first_success(Job(plan))
    verdict = verify(solver, plan, solution.point) if solution.status == "solved" else None
    return verdict if verdict and verdict.feasible else None
