"""Secures one plan by cuts, and gives the outcome in the records that the search keeps."""

import math
from dataclasses import replace

import numpy as np

from ...data.plan import Plan
from ...data.study import Study
from ...solvers.bridge import Point
from ..cuts.assessment import Assessment
from ..cuts.final_states import binding_outages, outage_terms, screened
from ..cuts.iteration import estimated, secured
from ..cuts.limits.penalties import Pricing
from ..cuts.rounds import Round, Rounds
from ..jobs.coordinator import Coordinator
from ..jobs.kinds import EstimatePlan, ScenarioResult, Solved
from ..search.attempts import Job
from .working_set import SecuredPlan, WorkingSet

_INSECURE = 1e15  # a value that no objective reaches, so that any secure plan is the better


def estimate_by_cuts(coordinator: Coordinator, trial: EstimatePlan) -> Solved:
    """About what a plan is worth, and most likely a little less than it would be when secured."""
    rounds = Rounds(
        coordinator.study,
        coordinator.run,
        coordinator.stop,
        trial.scope,
        trial.job,
        trial.warm_cuts,
    )
    proposal, cuts = rounds.start(is_trial=True)
    if proposal.solutions:
        proposal = estimated(rounds, proposal, cuts)
    outcome, point, _ = proposal.solved
    if outcome.status == "solved" and not proposal.solutions:  # the power flow disagrees
        outcome = replace(outcome, status="failed", objective=math.inf, violation=1e-9)
    return Solved(outcome, point)


def secure_by_cuts(
    coordinator: Coordinator, working_set: WorkingSet, plan: Plan, warm: Point | None, cutoff: float
) -> SecuredPlan:
    """If no point is secure, it gives the least insecure. It may give up on passing `cutoff`."""
    job = Job(plan, 0, warm, working_set.watched)
    rounds = Rounds(
        coordinator.study,
        coordinator.run,
        coordinator.stop,
        working_set.scope,
        job,
        working_set.warm_cuts,
    )
    first, cuts = rounds.start()
    if not first.solutions:
        return SecuredPlan(plan, working_set, first.solved)
    best = secured(rounds, first, cuts, cutoff)
    coordinator.round_seconds = rounds.round_seconds
    solved: Solved = best.proposal.solved
    is_needed = (bool(coordinator.study.devices) and not plan.sites) or plan.is_relaxed
    warm_cuts = rounds.warm_starts(best) if is_needed and not coordinator.is_out_of_time() else ()
    results = []
    for k, (own, assessment) in enumerate(zip(solved.results, best.assessments, strict=True)):
        own = _with_outages(coordinator.study, own, assessment, rounds)
        results.append(own._replace(warm_cuts=warm_cuts[k] if warm_cuts else None))
    working_set = working_set.watching(solved.outcome.tight)._replace(warm_cuts=warm_cuts)
    return SecuredPlan(plan, working_set, solved, tuple(results), _value(best))


def _value(best: Round) -> float:
    if not best.broken:
        return best.merit
    return _INSECURE * (1e-3 + best.broken + 1e3 * best.without_flow)


def _with_outages(
    study: Study, own: ScenarioResult, assessment: Assessment, rounds: Rounds
) -> ScenarioResult:
    pricing: Pricing = rounds.pricing
    terms = {**own.terms, **outage_terms(study, assessment, pricing)}
    if study.weighs("loadability"):
        terms["loadability"] = assessment.solution.point.operating_point.load_factor
    marginals = own.marginals
    if marginals is not None:
        added = rounds.flow_jobs.load_prices(assessment, pricing) / study.network.base_mva
        buses = dict(marginals.prices["buses"])
        buses["price_mw"] = buses["price_mw"] + added.real
        buses["price_mvar"] = buses["price_mvar"] + np.imag(added)
        marginals = marginals._replace(prices=marginals.prices | {"buses": buses})
    found = screened(assessment, rounds, own.states[0].sizes)
    binding = binding_outages(assessment, pricing)
    return own._replace(terms=terms, binding=binding, marginals=marginals, screened=found)
