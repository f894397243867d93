"""Whether any setting meets the limits of one state, and if none does, which it cannot meet."""

from collections.abc import Callable

from ...data.plan import NOTHING_LOST
from ...data.study import Study
from ...models.plan_model import PlanModel
from ...models.soft import soften
from ...models.state_model import StateModel
from ...solvers.bridge import Bridge
from ..judging.states import StateJudge
from ..search.attempts import Attempts, Job
from .kinds import CheckFeasibility, Unmet

# Gives a model with the job's plan applied, its bridge, and the state in question. Its argument
# asks for a new model, which may be spoilt.
Posed = Callable[[bool], tuple[PlanModel, Bridge, StateModel]]


def unmet_limits(study: Study, job: CheckFeasibility, posed: Posed) -> Unmet | None:
    """The limits that are broken at the point nearest to meeting them. None if all can be met."""
    (scenario,) = job.scope.scenarios
    model, bridge, _ = posed(False)
    if Attempts(model, bridge).hasty(Job(job.plan, watched=frozenset())).status == "solved":
        return None
    model, bridge, state = posed(True)
    soften(model, [state])
    # The optimum is a wide flat, on which a fixed schedule for μ can stall.
    soft = Attempts(model, bridge).from_every_start({"mu_strategy": "adaptive", "max_iter": 250})
    if soft.status != "solved":
        return Unmet(scenario, job.outage, (), certain=soft.status == "infeasible")
    is_after_outage = job.outage != NOTHING_LOST
    # After an outage, the soft optimum has not put taps and capacitors on their steps.
    judge = StateJudge(study, scenario, job.plan, relaxed=is_after_outage)
    with bridge.holding(soft.point):
        before = state.operating_point(job.plan) if is_after_outage else None
        _, verdict = judge.of_model(state, before)
    if verdict.feasible:
        return None
    has_flow = verdict.operating_point is not None
    return Unmet(scenario, job.outage, verdict.violations, certain=has_flow)
