"""Names the states that no setting can meet, by securing all the others."""

from collections import defaultdict

from ...data.plan import NOTHING_LOST, RELAXED, Plan, Scope
from ..jobs.coordinator import Coordinator
from ..jobs.kinds import CheckFeasibility, Solved, Unmet
from ..jobs.problem_size import is_crowded
from ..operation.plans import relaxed_plan
from ..search.plan_solver import Outcome
from ..security.secure import Known, alone, secure, solve_working_set
from ..security.state_screening import screen
from ..security.working_set import SecuredPlan, WorkingSet


def unmet_by_plan(coordinator: Coordinator, scope: Scope, plan: Plan, outcome: Outcome) -> Unmet:
    """The limits that one state cannot meet under a plan, which Ipopt ended with that outcome."""
    # What the relaxation cannot meet, no choice of pieces can: that is the better explanation.
    relaxed = plan._replace(pieces=(RELAXED,) * len(plan.pieces))
    for candidate in dict.fromkeys([relaxed, plan]):
        unmet = coordinator.unmet([CheckFeasibility(scope, candidate, NOTHING_LOST)])
        if unmet and unmet[0].violations:
            return unmet[0]
    has_no_flow = bool(unmet) and outcome.status == "infeasible"
    return Unmet(0, NOTHING_LOST, (), certain=has_no_flow, ending=outcome.message)


def unmet_states(
    coordinator: Coordinator, scope: Scope, scenario: int, sites: tuple[int, ...]
) -> tuple[list[Unmet], bool]:
    """The states of a scenario that cannot be met, and whether the others were met together.

    Steps and cost pieces are relaxed, and sizes are free within the ratings. On a large network,
    or after a stop, it ends as soon as it has something to name.
    """
    working_set = WorkingSet(Scope((scenario,), (1.0,), scope.weights))
    plan = relaxed_plan(coordinator.study, [scenario], sites)
    intact = solve_working_set(coordinator, working_set, plan, None)
    if not intact.is_feasible:
        unmet = coordinator.unmet([CheckFeasibility(working_set.scope, plan, NOTHING_LOST)])
        return unmet or [Unmet(scenario, NOTHING_LOST, (), certain=False)], True
    if coordinator.by_cuts:  # with which no outage leaves a scenario without a point
        return [], True
    unmet = _unmet_alone(coordinator, working_set.scope, intact)
    working_set = working_set.watching(intact.outcome.tight)
    searched = working_set.with_outages(pair for pair in scope.outages if pair[0] == scenario)
    if is_crowded(coordinator.study, searched.scope):  # it took minutes to get that far
        working_set = searched
    known: Known = defaultdict(dict)
    met_the_rest = False
    while not (met_the_rest or (unmet and (coordinator.is_large or coordinator.is_stopped()))):
        aside = {(scenario, state.outage) for state in unmet}
        working_set = working_set.with_outages(set(working_set.scope.outages) - aside)
        secured = secure(coordinator, working_set, plan, known=known, without=aside)
        met_the_rest = bool(secured.results)
        if not met_the_rest:
            unmet += _culprits(coordinator, secured)
            working_set = secured.working_set
    return sorted(unmet, key=lambda state: state.outage), met_the_rest


def _unmet_alone(coordinator: Coordinator, scope: Scope, intact: Solved) -> list[Unmet]:
    """The outages that cannot be met even if the grid is set up for nothing else."""
    (run,) = intact.results
    pre_outage = run.pre_outage()._replace(free=True)
    outages = coordinator.study.security.applying_to(run.scenario)
    verdicts = screen(coordinator, pre_outage, outages, {}, None)
    failing = (verdict.outage for verdict in verdicts if not verdict.feasible)
    checks = (CheckFeasibility(scope, run.plan, outage, alone=True) for outage in failing)
    return [state for state in coordinator.unmet(checks) if state.certain]


def _culprits(coordinator: Coordinator, failed: SecuredPlan) -> list[Unmet]:
    """The outages to blame for a plan that could not be secured, among those that joined last.

    Each is tried with nothing but its scenario, and then on top of those before it. At least one
    is named, so that the diagnosis comes to an end.
    """
    scope = failed.working_set.scope
    (scenario,) = scope.scenarios
    suspects = [k for _, k in failed.newest or scope.outages]

    def check(outage: int, *others: int) -> CheckFeasibility:
        return CheckFeasibility(alone(scope, scenario, [*others, outage]), failed.plan, outage)

    if culprits := coordinator.unmet(map(check, suspects)):
        return culprits
    if is_crowded(coordinator.study, scope):
        return [Unmet(scenario, k, (), alone=False, certain=False) for _, k in scope.outages]
    met = [k for _, k in scope.outages if k not in suspects]
    for outage in suspects:
        if unmet := coordinator.unmet([check(outage, *met)]):
            culprits.append(unmet[0]._replace(alone=False))
        else:
            met.append(outage)
    return culprits or [Unmet(scenario, suspects[0], (), certain=False)]
