"""Whether any setting meets the limits of one state, and if none does, which it cannot meet."""

from collections.abc import Callable

from ...data.plan import NOTHING_LOST
from ...data.study import Study
from ...models.coupling.state import PlanningState
from ...models.plan_model import PlanModel
from ...models.soft import soften
from ...solvers.bridge import Bridge
from ..judging.states import StateJudge
from ..judging.verify import with_user_parts
from ..search.attempts import Attempts, Job
from .kinds import CheckFeasibility, Unmet

# A model with the probe's plan applied, and the state in question. `fresh`: one that may be spoilt.
Posed = Callable[[bool], tuple[PlanModel, Bridge, PlanningState]]


def unmet_limits(study: Study, job: CheckFeasibility, posed: Posed) -> Unmet | None:
    (scenario,) = job.scope.scenarios
    plan = job.plan
    model, bridge, _ = posed(False)
    if Attempts(model, bridge).hasty(Job(plan, watched=frozenset())).status == "solved":
        return None
    model, bridge, state = posed(True)
    soften(model, [state])
    # The optimum is a wide flat, on which a fixed schedule for μ can stall.
    soft = Attempts(model, bridge).from_every_start(mu_strategy="adaptive", max_iter=250)
    if soft.status != "solved":
        return Unmet(scenario, job.outage, (), certain=soft.status == "infeasible")
    # After an outage, the soft optimum has not put taps and capacitors on their steps.
    judge = StateJudge(study, scenario, plan, plan.is_relaxed or job.outage != NOTHING_LOST)
    with bridge.holding(soft.point):
        operating_point = state.operating_point(plan)
        verdict = with_user_parts(state, judge.verdict(job.outage, operating_point))
    before = None if job.outage == NOTHING_LOST else operating_point
    checked = judge.summary(verdict, operating_point, before)
    if checked.feasible:
        return None
    return Unmet(
        scenario, job.outage, checked.violations, certain=checked.operating_point is not None
    )
