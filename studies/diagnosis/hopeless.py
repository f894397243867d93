"""Names the states that no setting can meet, by securing all the others."""

from collections import defaultdict
from collections.abc import Sequence

from ...data.plan import NOTHING_LOST, RELAXED, Plan, Scope
from ..jobs.coordinator import Coordinator
from ..jobs.kinds import CheckFeasibility, Solved, Unmet
from ..jobs.problem_size import is_crowded
from ..operation.scenarios import relaxed_plan
from ..search.plan_solver import Outcome
from ..security.secure import Known, alone, pre_outage_of, secure, solve_working_set
from ..security.state_screening import screen
from ..security.working_set import SecuredPlan, WorkingSet


def unmet_by_plan(coordinator: Coordinator, scope: Scope, plan: Plan, outcome: Outcome) -> Unmet:
    """The limits that one state cannot meet under a plan, which Ipopt ended with that outcome."""
    # What the relaxation cannot meet, no choice of pieces can: that is the better explanation.
    relaxed = plan._replace(pieces=(RELAXED,) * len(plan.pieces))
    probed: list[Unmet] = []
    for candidate in dict.fromkeys([relaxed, plan]):
        probed = coordinator.unmet([CheckFeasibility(scope, candidate, NOTHING_LOST)])
        if probed and probed[0].violations:
            return probed[0]
    has_no_flow = bool(probed) and outcome.status == "infeasible"
    return Unmet(0, NOTHING_LOST, (), certain=has_no_flow, ending=outcome.message)


def unmet_states(
    coordinator: Coordinator, scope: Scope, scenario: int, sites: tuple[int, ...]
) -> tuple[list[Unmet], bool]:
    """With steps and cost pieces relaxed, and sizes free within the ratings.

    It also says whether the other outages were met together. On a large network, or after a stop,
    it ends as soon as it has something to name.
    """
    working_set = WorkingSet(Scope((scenario,), (1.0,), scope.weights))
    plan = relaxed_plan(coordinator.study, [scenario], sites)
    intact = solve_working_set(coordinator, working_set, plan, None)
    if not intact.is_feasible:
        found = coordinator.unmet([CheckFeasibility(working_set.scope, plan, NOTHING_LOST)])
        return found or [Unmet(scenario, NOTHING_LOST, (), certain=False)], True
    if coordinator.by_cuts:  # outages never leave those without a point
        return [], True
    found = _by_themselves(coordinator, working_set.scope, intact)
    working_set = working_set.watching(intact.outcome.tight)
    searched = working_set.with_outages(pair for pair in scope.outages if pair[0] == scenario)
    if is_crowded(coordinator.study, searched.scope):  # it took minutes to get that far
        working_set = searched
    known: Known = defaultdict(dict)
    complete = False
    while not (complete or (found and (coordinator.is_large or coordinator.is_stopped()))):
        aside = {(scenario, unmet.outage) for unmet in found}
        working_set = working_set.with_outages(set(working_set.scope.outages) - aside)
        own = secure(coordinator, working_set, plan, known=known, without=aside)
        if not (complete := bool(own.results)):
            found = [*found, *_culprits(coordinator, own, plan)]
            working_set = own.working_set
    return sorted(found, key=lambda unmet: unmet.outage), complete


def _by_themselves(coordinator: Coordinator, scope: Scope, intact: Solved) -> list[Unmet]:
    """The outages that cannot be met even if the grid is set up for nothing else."""
    (own,) = intact.results
    pre_outage = pre_outage_of(own, ())._replace(free=True)
    outages = coordinator.study.security.applying_to(own.scenario)
    failing = (
        c.outage for c in screen(coordinator, pre_outage, outages, {}, None) if not c.feasible
    )
    found = coordinator.unmet(
        CheckFeasibility(scope, own.plan, outage, alone=True) for outage in failing
    )
    return [unmet for unmet in found if unmet.certain]


def _culprits(coordinator: Coordinator, own: SecuredPlan, plan: Plan) -> Sequence[Unmet]:
    """Of the outages that joined last: each with nothing but its scenario, then each on top of
    those before it. At least one is named, so that the diagnosis comes to an end."""
    scope = own.working_set.scope
    (scenario,) = scope.scenarios
    suspects = [k for _, k in own.newest or scope.outages]
    pairs = [CheckFeasibility(alone(scope, scenario, [k]), plan, k) for k in suspects]
    if found := coordinator.unmet(pairs):
        return found
    if is_crowded(coordinator.study, scope):
        return [Unmet(scenario, k, (), alone=False, certain=False) for _, k in scope.outages]
    met = [k for _, k in scope.outages if k not in suspects]
    for outage in suspects:
        if unmet := coordinator.unmet(
            [CheckFeasibility(alone(scope, scenario, [*met, outage]), plan, outage)]
        ):
            found.append(unmet[0]._replace(alone=False))
        else:
            met.append(outage)
    return found or [Unmet(scenario, suspects[0], (), certain=False)]
