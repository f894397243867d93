"""Solves one plan against every outage, with only the few that bind in the optimiser's problem."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import chain

from ...data.plan import Plan, Scope, Sizes, largest
from ...models.state_model import rating_numbers
from ...solvers.bridge import Point
from ..jobs.coordinator import Coordinator
from ..jobs.kinds import (
    CheckFeasibility,
    FindResponse,
    Pair,
    ScenarioResult,
    Solved,
    SolvePlan,
    binding_pairs,
)
from ..jobs.problem_size import is_crowded, most_states
from ..judging.verify import Verdict
from ..search.attempts import Job
from .state_screening import fails_or_sheds, screen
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
    """Solves a plan so that it withstands every outage but those that it goes `without`.

    More outages can only cost more, so it gives up once the objective reaches `cutoff`. `known` has
    earlier verdicts, whose responses may still do, and is brought up to date.
    """
    if coordinator.by_cuts:
        from .by_cuts import secure_by_cuts  # which loads Numba

        return secure_by_cuts(coordinator, working_set, plan, warm, cutoff)
    known = defaultdict(dict) if known is None else known
    return _ByStates(coordinator, plan, known, without).secure(working_set, warm, cutoff)


def alone(scope: Scope, scenario: int, outages: Iterable[int] = ()) -> Scope:
    """One of a scope's scenarios as a problem of its own, with these outages."""
    pairs = tuple((scenario, outage) for outage in sorted(set(outages)))
    return scope._replace(scenarios=(scenario,), shares=(1.0,), outages=pairs)


def solve_working_set(
    coordinator: Coordinator, working_set: WorkingSet, plan: Plan, warm: Point | None
) -> Solved:
    """Solves a plan by a quick attempt. If that fails, a small problem gets every cold start."""
    scope, watched, _ = working_set
    (solved,) = coordinator.run([SolvePlan(scope, Job(plan, 0, warm, watched), judged=True)])
    if not (watched is None or solved.is_feasible or is_crowded(coordinator.study, scope)):
        (solved,) = coordinator.run([SolvePlan(scope, Job(plan), judged=True)])
    return solved


@dataclass(frozen=True)
class _ByStates:
    """Secures one plan by giving the optimiser a state for each outage that needs one."""

    coordinator: Coordinator
    plan: Plan
    known: Known
    without: Collection[Pair]

    def secure(self, working_set: WorkingSet, warm: Point | None, cutoff: float) -> SecuredPlan:
        """Solves, screens the other outages and lets the worst join, until none has to."""
        network = self.coordinator.study.network
        newest: tuple[Pair, ...] = ()
        dropped: set[Pair] = set()
        at_once = _AT_ONCE
        while True:
            solved = solve_working_set(self.coordinator, working_set, self.plan, warm)
            if not solved.is_feasible or solved.outcome.objective >= cutoff:
                break
            working_set = working_set.watching(solved.outcome.tight)
            if not (joining := self._joining(solved, at_once)):
                return self._with_every_outage(working_set, solved)
            newest = tuple(joining)
            held = set(working_set.scope.outages)
            # Each is dropped only once, or two could take turns for ever.
            idle = held - dropped - set(binding_pairs(solved.results))
            dropped |= idle
            working_set = working_set.with_outages(held.union(newest) - idle)
            for verdict in joining.values():
                ratings = (rating_numbers(network, verdict.outage, k) for k in verdict.tight)
                working_set = working_set.watching(chain(*ratings))
            if self._has_hopeless(working_set.scope, joining):
                break
            warm = solved.point
            at_once += 1
        return SecuredPlan(self.plan, working_set, solved, newest=newest)

    def _left_out(self, result: ScenarioResult) -> list[int]:
        """The scenario's outages that had no state in the optimiser's problem."""
        held = {verdict.outage for verdict in result.states}
        outages = self.coordinator.study.security.applying_to(result.scenario)
        return [k for k in outages if k not in held and (result.scenario, k) not in self.without]

    def _joining(self, solved: Solved, at_once: int) -> dict[Pair, Verdict]:
        """The outages to add: those that fail, and those that shed load while states are spare."""
        coordinator = self.coordinator
        if not coordinator.study.security.outages:
            return {}
        results = solved.results
        taken = len(results) + len(binding_pairs(results))
        spare = 0 if coordinator.is_stopped() else most_states(coordinator.study) - taken
        needed = (verdict.sizes for result in results for verdict in result.states)
        sizes = solved.outcome.sizes or largest(needed)
        joining = {}
        for result in results:
            known = self.known[result.scenario]
            known.update((verdict.outage, verdict) for verdict in result.states[1:])
            pre_outage = result.pre_outage(sizes)
            outages = self._left_out(result)
            for verdict in screen(coordinator, pre_outage, outages, known, at_once, spare > 0):
                if not verdict.feasible or spare > 0:
                    joining[result.scenario, verdict.outage] = verdict
                    spare -= 1
        return joining

    def _has_hopeless(self, scope: Scope, joining: dict[Pair, Verdict]) -> bool:
        """Whether no setting can meet one of the joining outages.

        That is far quicker to tell of one state, or of two, than of them all together.
        """
        failing = [pair for pair, verdict in joining.items() if not verdict.feasible]
        checks = [CheckFeasibility(alone(scope, at), self.plan, k, alone=True) for at, k in failing]
        if self.coordinator.is_large and len(scope.scenarios) == 1:
            checks += [CheckFeasibility(alone(scope, at, [k]), self.plan, k) for at, k in failing]
        return any(unmet.certain for check in checks for unmet in self.coordinator.unmet([check]))

    def _with_every_outage(self, working_set: WorkingSet, solved: Solved) -> SecuredPlan:
        """Adds the outages that were left out to a solution, and the cost of what they shed."""
        study = self.coordinator.study
        scope = working_set.scope
        price = dict(scope.weights).get("shedding", 0.0) if study.weighs("shedding") else 0.0
        value = solved.outcome.objective
        results = []
        for share, result in zip(scope.shares, solved.results, strict=True):
            others = [self.known[result.scenario][k] for k in self._left_out(result)]
            assert all(verdict.feasible for verdict in others), "a failing outage always joins"
            held = self._least_shed(result, solved.outcome.sizes)
            states = tuple(sorted((*held, *others), key=lambda verdict: verdict.outage))
            unweighed = self._expected_mw(one for one in others if fails_or_sheds(study, one))
            value += price * share * unweighed
            terms = dict(result.terms)
            if study.weighs("shedding"):
                terms["shedding"] = self._expected_mw(states)
            if study.weighs("loadability"):
                terms["loadability"] = result.pre_outage().before.load_factor
            results.append(result._replace(terms=terms, states=states, unweighed_mw=unweighed))
        return SecuredPlan(self.plan, working_set, solved, tuple(results), value)

    def _expected_mw(self, states: Iterable[Verdict]) -> float:
        likelihoods = self.coordinator.study.security.likelihoods
        return float(sum(likelihoods[one.outage] * one.shed_mw for one in states if one.shed_mw))

    def _least_shed(self, result: ScenarioResult, sizes: Sizes) -> Iterable[Verdict]:
        """The scenario's states, with each unlikely outage that sheds load solved again by itself.

        Its shedding counts for so little in the joint problem that Ipopt leaves a needless part.
        """
        likelihoods = self.coordinator.study.security.likelihoods
        states = {verdict.outage: verdict for verdict in result.states}
        unlikely = [k for k in states if states[k].shed_mw > 0 and likelihoods[k] < _UNLIKELY]
        jobs = [FindResponse(result.pre_outage(sizes), k, states[k].tight) for k in unlikely]
        for k, response in zip(unlikely, self.coordinator.run(jobs), strict=True):
            if response is not None and response.feasible and response.shed_mw < states[k].shed_mw:
                states[k] = response
        return states.values()
