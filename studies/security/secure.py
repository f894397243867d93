"""Solves one plan against every outage, with only the few that bind in the optimiser's problem."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable

from ...data.plan import Plan, Scope, Sizes, largest
from ...models.coupling.state import rating_numbers
from ...solvers.bridge import Point
from ..jobs.coordinator import Coordinator
from ..jobs.kinds import (
    CheckFeasibility,
    FindResponse,
    Pair,
    PreOutage,
    ScenarioResult,
    Solved,
    SolvePlan,
)
from ..jobs.problem_size import is_crowded, most_states
from ..judging.verify import Verdict
from ..search.attempts import Job
from .state_screening import is_unsettled, screen
from .working_set import SecuredPlan, WorkingSet

_AT_ONCE = 4  # outages that join a scenario in the first round; one more in each later one
_UNLIKELY = 0.01  # a probability below which the joint problem may shed more than it must

Known = defaultdict[int, dict[int, Verdict]]  # by scenario and outage


def secure(
    coordinator: Coordinator,
    working_set: WorkingSet,
    plan: Plan,
    warm: Point | None = None,
    *,
    cutoff: float = math.inf,
    known: Known | None = None,
    without: Collection[Pair] = (),
) -> SecuredPlan:
    """More outages can only cost more, so it gives up once the objective reaches `cutoff`."""
    if coordinator.by_cuts:
        from .by_cuts import secure_by_cuts  # which loads Numba

        return secure_by_cuts(coordinator, working_set, plan, warm, cutoff)
    known = defaultdict(dict) if known is None else known
    newest: tuple[Pair, ...] = ()
    dropped: set[Pair] = set()
    at_once = _AT_ONCE
    while True:
        solved = solve_working_set(coordinator, working_set, plan, warm)
        if not solved.is_feasible or solved.outcome.objective >= cutoff:
            return SecuredPlan(plan, working_set, solved, newest=newest)
        working_set = working_set.watching(solved.outcome.tight)
        joining = _joining(coordinator, working_set, solved, known, without, at_once)
        if not joining:
            return _complete(coordinator, working_set, plan, solved, known, without)
        # Each is dropped only once, or two could take turns for ever.
        idle = set(working_set.scope.outages) - dropped - set(_binding(solved.results))
        dropped |= idle
        newest = tuple(joining)
        network = coordinator.study.network
        working_set = working_set.with_outages(
            {*working_set.scope.outages, *newest} - idle
        ).watching(
            number
            for (_, outage), checked in joining.items()
            for branch in checked.tight
            for number in rating_numbers(network, outage, branch)
        )
        if _has_hopeless(coordinator, working_set.scope, plan, joining):
            return SecuredPlan(plan, working_set, solved, newest=newest)
        warm = solved.point
        at_once = at_once + 1


def alone(scope: Scope, scenario: int, outages: Iterable[int] = ()) -> Scope:
    """One of its scenarios as a problem of its own."""
    pairs = tuple((scenario, outage) for outage in sorted(set(outages)))
    return scope._replace(scenarios=(scenario,), shares=(1.0,), outages=pairs)


def pre_outage_of(results: ScenarioResult, sizes: Sizes) -> PreOutage:
    before = results.states[0].operating_point
    assert before is not None
    return PreOutage(results.scenario, results.plan, before, sizes)


def solve_working_set(
    coordinator: Coordinator, working_set: WorkingSet, plan: Plan, warm: Point | None
) -> Solved:
    """A quick attempt, and, unless it is crowded, every cold start before the plan is given up."""
    (solved,) = coordinator.run(
        [SolvePlan(working_set.scope, Job(plan, 0, warm, working_set.watched), judged=True)]
    )
    if not (
        working_set.watched is None
        or solved.is_feasible
        or is_crowded(coordinator.study, working_set.scope)
    ):
        (solved,) = coordinator.run([SolvePlan(working_set.scope, Job(plan), judged=True)])
    return solved


def _binding(results: Iterable[ScenarioResult]) -> list[Pair]:
    return [(own.scenario, outage) for own in results for outage in own.binding]


def _outside(coordinator: Coordinator, own: ScenarioResult, without: Collection[Pair]) -> list[int]:
    inside = {checked.outage for checked in own.states}
    outages = coordinator.study.security.applying_to(own.scenario)
    return [k for k in outages if k not in inside and (own.scenario, k) not in without]


def _joining(
    coordinator: Coordinator,
    working_set: WorkingSet,
    solved: Solved,
    known: Known,
    without: Collection[Pair],
    at_once: int,
) -> dict[Pair, Verdict]:
    """Outages that fail must join. Those that only shed load do so while there is room."""
    room = (
        most_states(coordinator.study)
        - len(working_set.scope.scenarios)
        - len(_binding(solved.results))
    )
    room = 0 if coordinator.is_stopped() else room
    inside = (checked.sizes for own in solved.results for checked in own.states)
    sizes = solved.outcome.sizes or largest(inside)
    joining = {}
    for own in solved.results:
        known[own.scenario] |= {checked.outage: checked for checked in own.states[1:]}
        outages = _outside(coordinator, own, without)
        pre_outage = pre_outage_of(own, sizes)
        found = screen(coordinator, pre_outage, outages, known[own.scenario], at_once, room > 0)
        for checked in found:
            if not checked.feasible or room > 0:
                joining[own.scenario, checked.outage] = checked
                room = room - 1
    return joining


def _has_hopeless(
    coordinator: Coordinator, scope: Scope, plan: Plan, joining: dict[Pair, Verdict]
) -> bool:
    """That is far quicker to tell of one state, or of two, than of them all together."""
    failing = [pair for pair, checked in joining.items() if not checked.feasible]
    probes = [CheckFeasibility(alone(scope, at), plan, k, alone=True) for at, k in failing]
    if coordinator.is_large and len(scope.scenarios) == 1:
        probes += [CheckFeasibility(alone(scope, at, [k]), plan, k) for at, k in failing]
    return any(unmet.certain for probe in probes for unmet in coordinator.unmet([probe]))


def _complete(
    coordinator: Coordinator,
    working_set: WorkingSet,
    plan: Plan,
    solved: Solved,
    known: Known,
    without: Collection[Pair],
) -> SecuredPlan:
    study = coordinator.study
    scope = working_set.scope
    results = []
    price = dict(scope.weights).get("shedding", 0.0) if study.weighs("shedding") else 0.0
    value = solved.outcome.objective
    likelihoods = study.security.likelihoods

    def expected_mw(states: Iterable[Verdict]) -> float:
        return float(sum(likelihoods[own.outage] * own.shed_mw for own in states if own.shed_mw))

    for share, own in zip(scope.shares, solved.results, strict=True):
        others = [known[own.scenario][k] for k in _outside(coordinator, own, without)]
        assert all(checked.feasible for checked in others), "a failing outage always joins"
        inside = _least_shed(coordinator, solved, own)
        states = sorted((*inside, *others), key=lambda checked: checked.outage)
        shedding = [checked for checked in others if is_unsettled(coordinator, checked)]
        unweighed = expected_mw(shedding)
        terms = dict(own.terms)
        value += price * share * unweighed
        if study.weighs("shedding"):
            terms["shedding"] = expected_mw(states)
        if study.weighs("loadability"):
            terms["loadability"] = pre_outage_of(own, ()).before.load_factor
        results.append(own._replace(terms=terms, states=tuple(states), unweighed_mw=unweighed))
    return SecuredPlan(plan, working_set, solved, tuple(results), value)


def _least_shed(coordinator: Coordinator, solved: Solved, own: ScenarioResult) -> list[Verdict]:
    """The scenario's states, with each unlikely outage that sheds load solved again by itself.

    Its shedding counts for so little in the joint problem that Ipopt leaves some that is needless.
    """
    likelihoods = coordinator.study.security.likelihoods
    unlikely = [
        checked
        for checked in own.states
        if checked.shed_mw > 0 and likelihoods[checked.outage] < _UNLIKELY
    ]
    pre_outage = pre_outage_of(own, solved.outcome.sizes)
    jobs = [FindResponse(pre_outage, checked.outage, checked.tight) for checked in unlikely]
    states = {checked.outage: checked for checked in own.states}
    for checked, response in zip(unlikely, coordinator.run(jobs), strict=True):
        if response is not None and response.feasible and response.shed_mw < checked.shed_mw:
            states[checked.outage] = response
    return list(states.values())
