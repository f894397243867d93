"""Makes the shortlist for one scope: the baseline, and then one more device while that pays."""

import math
from collections.abc import Iterator
from itertools import product

from ...data.derived.economics import fixed_cost_at, hourly
from ...data.derived.sites import assign_sites
from ...data.plan import ABSENT, Scope
from ...data.study import Study
from ...models.coupling.sizes import LEAST_PRICE
from ..cuts.estimate import is_large
from ..jobs.coordinator import Coordinator
from ..operation.plans import choice_count, relaxed_plan
from ..operation.run_scenarios import run_in_groups
from ..operation.scenario_table import ScenarioTable, merged, table_of
from ..operation.scope_search import SearchResult, best_at_each_site, best_secured
from ..search.outer_loop import Coverage
from ..security.secure import secure
from ..security.working_set import WorkingSet
from .layouts import Brief, Layout, Shortlist, layout_of, scenario_budget
from .site_search import EVERY_SITE, NO_LAYOUT, SiteSearch
from .subproblems import combination_count, with_counts

_BASELINE = 0.35  # of a time limit: what securing the grid without devices may take
_RUNNERS_UP_IF_LARGE = 2  # each is secured in full


def shortlist_layouts(
    coordinator: Coordinator,
    working_set: WorkingSet,
    known: ScenarioTable | None,
    runners_up: int,
    brief: Brief,
) -> Shortlist:
    """Chooses how many devices to build, where and how large, on the working set's scenarios.

    `known` is what an earlier call found without devices, under the same weights.
    """
    study = coordinator.study
    scope = working_set.scope
    with coordinator.stop.within(_BASELINE if coordinator.by_cuts and study.devices else 1.0):
        table = _run_without_devices(coordinator, working_set, known)
        working_set = _informed_by(table, working_set)
        may_descend = known is None and working_set.warm_cuts and not choice_count(study)
        if may_descend and study.devices and not coordinator.is_out_of_time():
            table = _secured_again(coordinator, working_set, table)
    baseline = None if table.failed else layout_of(study, scope, (), table)
    if coordinator.by_cuts and is_large(study):
        runners_up = min(runners_up, _RUNNERS_UP_IF_LARGE)
    by_count = list(_each_count(coordinator, working_set, table, baseline, 1 + runners_up, brief))
    # Under a cap on the investment, the devices are all but free already.
    is_priced = study.weighs("investment") and scope.most_investment == math.inf
    is_open = not all(search.is_conclusive for search in by_count)
    if is_priced and is_open and not coordinator.is_stopped():
        _search_as_if_free(coordinator, table, by_count)
    layouts = (layout for search in by_count for layout in search.layouts)
    best = best_at_each_site(layouts, lambda layout: layout.sites, lambda layout: layout.rank)
    unbuilt = best.pop((), None)  # the search for sites may come upon better pieces or steps
    if unbuilt and (baseline is None or unbuilt.rank < baseline.rank):
        baseline = unbuilt
        table = unbuilt.table._replace(watched=table.watched)
    least = brief.least_devices
    ranked = [one for sites, one in best.items() if len(sites) - sites.count(ABSENT) >= least]
    del ranked[1 + runners_up :]
    if baseline and not least and (study.weighs("investment") or not study.devices):
        ranked.insert(0, baseline)
    ranked.sort(key=lambda layout: layout.rank)
    working_set = by_count[-1].working_set if by_count else working_set
    return Shortlist(ranked, baseline, _searches(study, scope, by_count), working_set, table)


def _run_without_devices(
    coordinator: Coordinator, working_set: WorkingSet, known: ScenarioTable | None
) -> ScenarioTable:
    """Runs the scenarios that are not yet `known`."""
    study = coordinator.study
    scope = working_set.scope
    done = {*known.scenarios.tolist(), *known.failed} if known else set()
    groups = [[k] for k in scope.scenarios if k not in done]
    # The outages that bind are not yet known. A few usually do.
    budget = scenario_budget(coordinator, scope, divisor=3 if study.security.outages else 1)
    tables = run_in_groups(coordinator, working_set, (), groups, budget, scope.scenarios)
    return merged(known, *tables) if known else merged(*tables)


def _informed_by(baseline: ScenarioTable, working_set: WorkingSet) -> WorkingSet:
    """Adds the outages, ratings and cuts that mattered without devices."""
    scope = working_set.scope
    informed = working_set.with_outages([*scope.outages, *baseline.binding(), *baseline.blocking])
    if baseline.watched is not None:
        informed = informed.watching(baseline.watched)
    cuts = {run.scenario: run.warm_cuts for run in baseline.kept if run.warm_cuts is not None}
    has_all = cuts.keys() >= set(scope.scenarios)
    return informed._replace(warm_cuts=tuple(cuts[k] for k in scope.scenarios) if has_all else ())


def _secured_again(
    coordinator: Coordinator, working_set: WorkingSet, first: ScenarioTable
) -> ScenarioTable:
    """The better of the baseline and a second descent from its cuts.

    Each plan with devices gets such a descent, and what that alone gains is no gain of theirs.
    """
    study = coordinator.study
    scope = working_set.scope
    again = secure(coordinator, working_set, relaxed_plan(study, scope.scenarios, ()))
    if not again.results:
        return first
    second = table_of(again.results, scope.scenarios, 0)
    second = second._replace(watched=first.watched, is_cut_short=first.is_cut_short)
    return min(first, second, key=lambda table: layout_of(study, scope, (), table).rank)


def _each_count(
    coordinator: Coordinator,
    working_set: WorkingSet,
    baseline_table: ScenarioTable,
    baseline: Layout | None,
    wanted: int,
    brief: Brief,
) -> Iterator[SiteSearch]:
    """Searches with one device, or the brief's least, and then with one more while that pays.

    With no weight on investment, every device is built.
    """
    study = coordinator.study
    most = [group.count for group in study.devices]
    if not study.weighs("investment"):
        if most:
            yield SiteSearch(coordinator, working_set, baseline_table, most, wanted).run()
        return
    cap = working_set.scope.most_investment
    options = [[0] * len(most)]
    for _ in range(max(brief.least_devices, 1)):
        options = _one_more(study, options, cap)
    best = baseline.rank if baseline and baseline.is_secure else NO_LAYOUT
    has_wires = any(group.device.is_wire for group in study.devices)
    while options:
        tried = []
        for option in options:
            search = SiteSearch(coordinator, working_set, baseline_table, option, wanted, brief)
            tried.append(search.run())
            working_set = search.working_set
        yield from tried
        chosen = min(tried, key=lambda search: (search.rank, search.least_violation))
        # Two devices may pay where one does not, as with a converter at each end of a corridor,
        # but hardly where the first MVA is worth its price at no site. Wires are the exception:
        # of two bottlenecks in series, neither is worth anything alone.
        is_worthless = chosen.rank == NO_LAYOUT and not has_wires
        is_futile = chosen.rank >= best and (sum(chosen.counts) > 1 or is_worthless)
        if best < NO_LAYOUT and (coordinator.is_stopped() or is_futile):
            return
        best = min(best, chosen.rank)
        options = _one_more(study, [chosen.counts], cap)


def _one_more(study: Study, starts: list[list[int]], most_investment: float) -> list[list[int]]:
    """Each of those counts with one more device, where all have sites and fit under the cap."""
    options = []
    for counts, (k, group) in product(starts, enumerate(study.devices)):
        more = [*counts[:k], counts[k] + 1, *counts[k + 1 :]]
        groups = with_counts(study, more)
        fixed = sum(one.count * fixed_cost_at(study, one) for one in groups)
        is_affordable = more[k] <= group.count and hourly(study, fixed) < most_investment
        if is_affordable and more not in options and assign_sites(groups) is not None:
            options.append(more)
    return options


def _search_as_if_free(
    coordinator: Coordinator, baseline_table: ScenarioTable, by_count: list[SiteSearch]
) -> None:
    """Adds the plan that is best whatever its devices cost, at the least size that serves it.

    A gain that comes in one jump, as when a unit crosses a zone, is easy to miss at a price:
    every size short of the jump only costs money.
    """
    priced = by_count[-1].working_set
    most = [group.count for group in coordinator.study.devices]
    if assign_sites(coordinator.study.devices) is None:  # they cannot all be built
        most = by_count[-1].counts
    free = priced._replace(scope=priced.scope._replace(per_mva=LEAST_PRICE))
    if leader := SiteSearch(coordinator, free, baseline_table, most, 1).run().leader:
        if by_count[-1].counts != most:
            by_count.append(SiteSearch(coordinator, priced, baseline_table, most, 1))
        by_count[-1].adopt(leader)


def _searches(study: Study, scope: Scope, by_count: list[SiteSearch]) -> list[SearchResult]:
    """Every search, with the coverage of all, and only the sites at which none did better."""
    pairs = [(search, one.method) for one in by_count for search in one.searches.values()]
    best = best_secured(secured for search, _ in pairs for secured in search.ranked)
    return [
        search._replace(
            ranked=[one for one in search.ranked if one.value == best[one.plan.sites].value],
            coverage=_coverage(study, scope, by_count, method),
        )
        for search, method in pairs
    ]


def _coverage(study: Study, scope: Scope, by_count: list[SiteSearch], method: str) -> Coverage:
    """Counts the plans. They were "enumerated" only if all were tried, on every scenario."""
    may_build_fewer = study.weighs("investment")
    counts = [range(0 if may_build_fewer else g.count, g.count + 1) for g in study.devices]
    without_devices = int(may_build_fewer)
    placements = math.prod(
        sum(math.comb(len(group.sites), count) for count in allowed)
        for group, allowed in zip(study.devices, counts, strict=True)
    )
    plans = (placements - without_devices) * combination_count(study, scope)
    tried_all = (
        len(scope.scenarios) == len(study.planning.scenarios)
        and len(by_count) == math.prod(map(len, counts)) - without_devices
        and all(search.method == "enumerated" for search in by_count)
    )
    is_partial = method in ("enumerated", "layouts enumerated") and not tried_all
    return Coverage(plans, EVERY_SITE if is_partial else method)
