"""Secures one plan by cuts, and gives the outcome in the records that the search keeps."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ...data.derived.states import in_emergency, in_scenario
from ...data.plan import Plan, Scope, devices_of
from ...data.study import Study
from ...solvers.bridge import Point
from ..cuts.assessment import Assessment
from ..cuts.final_states import binding_outages, outage_terms, screened
from ..cuts.iteration import estimated, secured
from ..cuts.limits.entries import FLOW, KINDS, kind_of
from ..cuts.limits.penalties import Pricing
from ..cuts.rounds import Round, Rounds
from ..cuts.warm_start import WarmStartCuts
from ..jobs.coordinator import Coordinator
from ..jobs.kinds import EstimatePlan, ScenarioResult, Solved
from ..jobs.row_figures import Congested
from ..search.attempts import Job
from .working_set import SecuredPlan, WorkingSet

_INSECURE = 1e15  # a value that no objective reaches, so that any secure plan is the better


def estimate_by_cuts(coordinator: Coordinator, task: EstimatePlan) -> Solved:
    """Estimates a plan's objective. Securing it would most likely cost a little more."""
    rounds = _rounds(coordinator, task.scope, task.job, task.warm_cuts)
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
    """Solves a plan in rounds of cuts. If no point is secure, it gives the least insecure.

    It may give up once the objective passes `cutoff`.
    """
    job = Job(plan, 0, warm, working_set.watched)
    rounds = _rounds(coordinator, working_set.scope, job, working_set.warm_cuts)
    first, cuts = rounds.start()
    if not first.solutions:
        return SecuredPlan(plan, working_set, first.solved)
    best = secured(rounds, first, cuts, cutoff)
    coordinator.round_seconds = rounds.round_seconds
    solved: Solved = best.proposal.solved
    study = coordinator.study
    starts_others = plan.is_relaxed or (study.devices and not plan.sites) or study.planning.profile
    keeps_cuts = starts_others and not coordinator.is_out_of_time()
    warm_cuts = rounds.warm_starts(best) if keeps_cuts else ()
    results = []
    for k, (result, assessment) in enumerate(zip(solved.results, best.assessments, strict=True)):
        result = _with_outages(result, assessment, rounds)
        results.append(result._replace(warm_cuts=warm_cuts[k] if warm_cuts else None))
    working_set = working_set.watching(solved.outcome.tight)._replace(warm_cuts=warm_cuts)
    return SecuredPlan(plan, working_set, solved, tuple(results), _value(best))


def _rounds(
    coordinator: Coordinator, scope: Scope, job: Job, warm_cuts: Sequence[WarmStartCuts]
) -> Rounds:
    return Rounds(coordinator.study, coordinator.run, coordinator.stop, scope, job, warm_cuts)


def _value(best: Round) -> float:
    """What ranks a plan: its objective if it is secure, and else how far it is from that."""
    if not best.broken:
        return best.merit
    return _INSECURE * (1e-3 + best.broken + 1e3 * best.without_flow)


def _with_outages(result: ScenarioResult, assessment: Assessment, rounds: Rounds) -> ScenarioResult:
    """Adds the outages' terms, prices and states to a scenario's result."""
    study = rounds.study
    pricing = rounds.pricing
    terms = {**result.terms, **outage_terms(study, assessment, pricing)}
    if study.weighs("loadability"):
        terms["loadability"] = assessment.solution.point.operating_point.load_factor
    if (marginals := result.marginals) is not None:
        added = rounds.flow_jobs.load_prices(assessment, pricing) / study.network.base_mva
        buses = dict(marginals.prices["buses"])
        buses["price_mw"] = buses["price_mw"] + added.real
        buses["price_mvar"] = buses["price_mvar"] + added.imag
        marginals = marginals._replace(prices=marginals.prices | {"buses": buses})
    outages = screened(assessment, rounds, result.states[0].sizes)
    binding = binding_outages(assessment, pricing)
    if figures := result.figures:
        congested = _congested_after_outages(study, result.scenario, assessment, pricing)
        result = result._replace(figures=figures._replace(congested=figures.congested + congested))
    return result._replace(terms=terms, binding=binding, marginals=marginals, screened=outages)


def _congested_after_outages(
    study: Study, scenario: int, assessment: Assessment, pricing: Pricing
) -> tuple[Congested, ...]:
    """The branches whose emergency ratings bind, at the prices of their cuts."""
    state = in_emergency(in_scenario(study, study.planning.scenarios[scenario]), study.security)
    rating = state.network.rating / study.network.base_mva
    base_case = assessment.solution.point
    slots = zip(devices_of(study), base_case.sites, base_case.operating_point.devices, strict=False)
    for device, site, settings in slots:
        if device.is_wire and settings is not None:
            equivalent = device.equivalent(settings, device.site(study.network, site))
            rating[site] *= equivalent.rating * equivalent.circuits
    binding = assessment.binding(pricing, with_pooled=True)
    priced = (
        (cut.limit // KINDS // 2, price) for cut, price in binding if kind_of(cut.limit) == FLOW
    )
    return tuple(Congested(branch, float(price * rating[branch]), True) for branch, price in priced)
