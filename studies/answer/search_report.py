"""How the search went, and which scenarios decided it."""

import math

import numpy as np

from ...data.derived.economics import least_fixed_cost
from ...data.plan import RELAXED, Plan, placed
from ...data.study import Study
from ...models.coupling.sizes import LEAST_SIZE
from ..investment.layouts import (
    Decision,
    Layout,
    Shortlist,
    capital_charge,
    gains_over,
    hours_of,
    state_count,
)
from ..jobs.coordinator import Coordinator
from ..operation.scope_search import SearchResult, uses_every_device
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


def search_report(coordinator: Coordinator, decision: Decision) -> SearchReport:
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
    if not decision.shortlist.searches:
        return report
    search = _deciding_search(decision.shortlist, decision.best)
    searched = search.subproblem.study
    history = search.history
    plans = search.coverage.plans
    report.method = search.coverage.method
    report.plans = plans if plans < 2**53 else float(min(plans, 10**300))
    report.candidate_sites = len(
        {(group.device.kind, k) for group in searched.devices if group.count for k in group.sites}
    )
    report.sites_solved = len(
        {(device.kind, k) for plan in history.outcomes for device, k in placed(searched, plan)}
    )
    if not coordinator.study.planning_parts:  # which has a search of its own for the baseline
        report.baseline_tried = any(not (one.sites or one.is_relaxed) for one in history.outcomes)
    _add_objectives(report, coordinator.study, search)
    return report


def _deciding_search(shortlist: Shortlist, best: Layout | None) -> SearchResult:
    """The search that found the best sites; else the first, or the last if there is no answer."""
    for search in shortlist.searches:
        if best and any(secured.plan.sites == best.sites for secured in search.ranked):
            return search
    return shortlist.searches[0 if best else -1]


def _add_objectives(report: SearchReport, study: Study, search: SearchResult) -> None:
    """Adds the best objective over time, and the best at each placement. Steps may be relaxed."""
    searched = search.subproblem.study
    history = search.history

    def is_complete(plan: Plan) -> bool:
        return plan.has_all_devices == bool(searched.devices) and RELAXED not in plan.pieces

    tried = history.ranked(plan for plan in history.outcomes if plan.sites and is_complete(plan))
    best_at_sites = history.ranked({plan.sites: plan for plan in reversed(tried)}.values())
    # The model's objective leaves out what devices cost whatever their size.
    capital = least_fixed_cost(searched, tried[0].sites) if tried else 0.0
    fixed_cost = capital_charge(study, study.weights, capital)
    best = math.inf
    for solves, (plan, outcome) in enumerate(history.log, 1):
        if is_complete(plan) and outcome.objective < best - 1e-9 * abs(outcome.objective):
            best = outcome.objective
            report.history.append((solves, best + fixed_cost))
    report.placements_solved = len(best_at_sites)
    report.ranking = [
        RankedSites(
            objective=history.outcomes[plan].objective + fixed_cost,
            devices=[
                site_record(searched, device, site) for device, site in placed(searched, plan)
            ],
        )
        for plan in best_at_sites[:_MOST_RANKED]
        if uses_every_device(study, history.outcomes[plan])
    ]


def planning_report(study: Study, decision: Decision) -> PlanningReport:
    """Counts the scenarios and states, and names those that matter most."""
    names = StateNames(study, study.security)
    shortlist = decision.shortlist
    best = decision.best
    report = PlanningReport(
        scenarios=len(names.scenarios),
        states=state_count(study),
        first=names.scenarios[shortlist.working_set.scope.priced],
        profile=None,
    )
    if study.planning.profile:
        same_sites = (one for one in shortlist.ranked if best and one.sites == best.sites)
        report.profile = ProfileSearch(
            representative=[names.scenarios[k] for k in shortlist.working_set.scope.scenarios],
            joined=[names.scenarios[k] for k in decision.joined],
            estimate=next((layout.objective for layout in same_sites), None),
        )
    if best:
        report.sized_by = None
        report.gains = []
    if best and best.sites:
        _add_deciding_scenarios(report, study, decision, best)
    return report


def _add_deciding_scenarios(
    report: PlanningReport, study: Study, decision: Decision, best: Layout
) -> None:
    """Adds the state that needs the most of the devices, and the scenarios where they gain most."""
    names = StateNames(study, study.security)
    states = best.table.states
    rows = best.table.scenarios
    hours = hours_of(study)[rows]
    if decision.baseline:
        gain = gains_over(study, best, decision.baseline)
    else:  # they gain where the grid fails without them
        without = decision.shortlist.baseline_table
        gain = np.isin(rows, [*without.failed, *without.insecure]).astype(float)
    # Once a device is built, many states use all of it.
    sizes = states["size_mva"]
    is_full = sizes >= sizes.max() - 2 * LEAST_SIZE * study.network.base_mva
    gain_by_state = gain[best.table.positions(states["scenario"])]
    row = np.lexsort((sizes, states["binding"], gain_by_state, is_full))[-1]
    report.sized_by = names.state(states["scenario"][row], states["outage"][row])
    if decision.baseline and len(hours) > 1:
        part = gain * hours / hours.sum()
        report.gains = [
            ScenarioGain(
                scenario=names.scenarios[rows[k]], hours=hours[k], gain=gain[k], of_the_mean=part[k]
            )
            for k in np.argsort(-part, kind="stable")[:_MOST_GAINS].tolist()
        ]
