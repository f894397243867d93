"""How the search went, and which scenarios decided it."""

import math

import numpy as np

from ...data.derived.economics import fixed_capital, hourly
from ...data.plan import RELAXED, Plan, placed
from ...data.study import Study
from ...models.coupling.state import LEAST_SIZE
from ..investment.layouts import Layout, Placement, Planned, gains_over, hours_of, state_count
from ..jobs.coordinator import Coordinator
from ..operation.scope_search import SearchResult, is_useful
from ..results.records.solve import (
    PlanningReport,
    ProfileSearch,
    RankedSites,
    ScenarioGain,
    SearchReport,
)
from ..results.state_names import StateNames
from ..results.tables import site_record

_MOST_RANKED = 200
_MOST_GAINS = 5  # scenarios that are named


def search_report(coordinator: Coordinator, planned: Planned) -> SearchReport:
    """Describes the search for sites that led to the answer. Its objectives are Ipopt's."""
    report = SearchReport(
        method="none",
        cut_short=coordinator.stop.reason,
        plans=1,
        candidate_sites=0,
        sites_solved=0,
        placements_solved=0,
        baseline_tried=True,
        history=[],
        ranking=[],
    )
    if not planned.placement.searches:
        return report
    search = _deciding_search(planned.placement, planned.answer)
    seen = search.view.study
    history = search.history
    plans = search.coverage.plans
    report.method = search.coverage.method
    report.plans = plans if plans < 2**53 else float(min(plans, 10**300))
    report.candidate_sites = len(
        {(group.device.kind, k) for group in seen.devices if group.count for k in group.sites}
    )
    report.sites_solved = len(
        {(device.kind, k) for plan in history.outcomes for device, k in placed(seen, plan)}
    )
    if not coordinator.study.planning_parts:  # which has a search of its own for the baseline
        report.baseline_tried = any(not (one.sites or one.is_relaxed) for one in history.outcomes)
    _add_objectives(report, coordinator.study, search)
    return report


def _deciding_search(placement: Placement, best: Layout | None) -> SearchResult:
    for search in placement.searches:
        if best and any(secured.plan.sites == best.sites for secured in search.ranked):
            return search
    return placement.searches[0 if best else -1]


def _add_objectives(report: SearchReport, study: Study, search: SearchResult) -> None:
    """Adds the best objective over time, and the best at each placement. Steps may be relaxed."""
    seen = search.view.study
    history = search.history

    def is_complete(plan: Plan) -> bool:
        return plan.has_all_devices == bool(seen.devices) and RELAXED not in plan.pieces

    tried = history.ranked(plan for plan in history.outcomes if plan.sites and is_complete(plan))
    best_at_sites = history.ranked({plan.sites: plan for plan in reversed(tried)}.values())
    fixed_cost = 0.0  # the model's objective leaves out what devices cost whatever their size
    if study.weighs("investment") and tried:
        capital = fixed_capital(seen, tried[0].sites)
        fixed_cost = study.weights["investment"] * hourly(study, capital)
    best = math.inf
    for solves, (plan, _, outcome) in enumerate(history.log, 1):
        if is_complete(plan) and outcome.objective < best - 1e-9 * abs(outcome.objective):
            best = outcome.objective
            report.history.append((solves, best + fixed_cost))
    report.placements_solved = len(best_at_sites)
    report.ranking = [
        RankedSites(
            objective=history.outcomes[plan].objective + fixed_cost,
            devices=[site_record(seen, device, site) for device, site in placed(seen, plan)],
        )
        for plan in best_at_sites[:_MOST_RANKED]
        if is_useful(study, history.outcomes[plan])
    ]


def planning_report(study: Study, planned: Planned) -> PlanningReport:
    """Counts the scenarios and states, and names those that matter most."""
    names = StateNames(study, study.security)
    placement = planned.placement
    best = planned.answer
    report = PlanningReport(
        scenarios=len(names.scenarios),
        states=state_count(study),
        first=names.scenarios[0],
        profile=None,
    )
    if study.planning.profile:
        same_sites = (one for one in placement.ranked if best and one.sites == best.sites)
        report.profile = ProfileSearch(
            representative=[names.scenarios[k] for k in placement.working_set.scope.scenarios],
            joined=[names.scenarios[k] for k in planned.joined],
            estimate=next((layout.objective for layout in same_sites), None),
        )
    if best:
        report.sized_by = None
        report.gains = []
    if best and best.sites:
        _add_deciding_scenarios(report, study, planned, best)
    return report


def _add_deciding_scenarios(
    report: PlanningReport, study: Study, planned: Planned, best: Layout
) -> None:
    """Adds the state that needs the most of the devices, and the scenarios where they gain most."""
    names = StateNames(study, study.security)
    states = best.ledger.states
    hours = hours_of(study)
    if planned.baseline:
        gain = gains_over(study, best, planned.baseline)
    else:  # they gain where the grid fails without them
        without = planned.placement.bare
        gain = np.isin(np.arange(len(hours)), [*without.failed, *without.insecure]).astype(float)
    # Once a device is built, many states use all of it.
    sizes = states["size_mva"]
    is_full = sizes >= sizes.max() - 2 * LEAST_SIZE * study.network.base_mva
    row = np.lexsort((sizes, states["binding"], gain[states["scenario"]], is_full))[-1]
    report.sized_by = names.state(states["scenario"][row], states["outage"][row])
    if planned.baseline and len(hours) > 1:
        part = gain * hours / hours.sum()
        report.gains = [
            ScenarioGain(
                scenario=names.scenarios[k], hours=hours[k], gain=gain[k], of_the_mean=part[k]
            )
            for k in np.argsort(-part, kind="stable")[:_MOST_GAINS].tolist()
        ]
