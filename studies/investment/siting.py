"""Chooses how many devices to build, where and how large, on the scenarios of one scope."""

import math
from collections.abc import Iterable, Iterator

from ...data.derived.economics import hourly
from ...data.plan import Scope
from ...data.study import Study
from ...models.coupling.sizes import LEAST_PRICE
from ..cuts.estimate import is_large
from ..jobs.coordinator import Coordinator
from ..operation.scenario_table import ScenarioTable, merged, table_of
from ..operation.scenarios import choice_count, operate_all, relaxed_plan
from ..operation.scope_search import SearchResult
from ..search.outer_loop import ALTERNATIVES, Coverage
from ..security.secure import secure
from ..security.working_set import WorkingSet
from .layouts import LEAST_BUDGET, Layout, Placement, hours_in, layout_of, scenario_budget
from .shortlist import EVERY_SITE, Shortlist
from .views import choices_in_all

_BASELINE = 0.35  # of a time limit: what securing the grid without devices may take
_RUNNERS_UP_IF_LARGE = 2  # each is secured in full
_NO_LAYOUT = (math.inf, math.inf, math.inf)  # behind any layout's rank


def place(
    coordinator: Coordinator,
    working_set: WorkingSet,
    budget: int | None,
    bare: ScenarioTable | None = None,
    runners_up: int = ALTERNATIVES,
) -> Placement:
    """`bare` is what an earlier call found without devices, under the same weights."""
    study = coordinator.study
    scope = working_set.scope
    hours = hours_in(study, scope)
    is_new = bare is None
    with coordinator.stop.within(_BASELINE if coordinator.by_cuts and study.devices else 1.0):
        bare = _bare(coordinator, working_set, budget, bare)
        working_set = _taught_by(bare, working_set)
        if (
            is_new
            and working_set.warm_cuts
            and not choice_count(study)
            and not coordinator.is_out_of_time()
        ):
            bare = _secured_again(coordinator, working_set, bare)
    baseline = None if bare.failed else layout_of(study, scope, (), bare, hours)
    if coordinator.by_cuts and is_large(study):
        runners_up = min(runners_up, _RUNNERS_UP_IF_LARGE)
    shortlists = list(_by_count(coordinator, working_set, budget, bare, baseline, 1 + runners_up))
    if _needs_free_search(coordinator, scope, shortlists):
        shortlists = _with_free_search(coordinator, budget, bare, shortlists)
    layouts = best_at_each_site(layout for one in shortlists for layout in one.layouts)
    for layout in layouts:  # the search for sites may come upon better pieces or steps
        if not layout.sites and (baseline is None or layout.rank < baseline.rank):
            baseline = layout
            bare = layout.ledger._replace(watched=bare.watched)
    ranked = [layout for layout in layouts if layout.sites][: 1 + runners_up]
    if baseline and (study.weighs("investment") or not study.devices):
        ranked.insert(0, baseline)
    ranked.sort(key=lambda layout: layout.rank)
    working_set = shortlists[-1].working_set if shortlists else working_set
    return Placement(ranked, baseline, _searches(study, scope, shortlists), working_set, bare)


def best_at_each_site(layouts: Iterable[Layout]) -> list[Layout]:
    """The best first."""
    best: dict[tuple[int, ...], Layout] = {}
    for layout in sorted(layouts, key=lambda layout: layout.rank):
        best.setdefault(layout.sites, layout)
    return list(best.values())


def _bare(
    coordinator: Coordinator,
    working_set: WorkingSet,
    budget: int | None,
    known: ScenarioTable | None,
) -> ScenarioTable:
    study = coordinator.study
    scope = working_set.scope
    done = {*known.scenarios.tolist(), *known.failed} if known else set()
    groups = [[k] for k in scope.scenarios if k not in done]
    # The outages that bind are not yet known. A few usually do.
    effort = budget or max(
        scenario_budget(study, scope, None) // (3 if study.security.outages else 1), LEAST_BUDGET
    )
    found = operate_all(coordinator, working_set, (), groups, effort, scope.scenarios)
    return merged([*([known] if known else []), *found])


def _taught_by(bare: ScenarioTable, working_set: WorkingSet) -> WorkingSet:
    """With the outages, ratings and cuts that mattered without devices."""
    scope = working_set.scope
    working_set = working_set.with_outages([*scope.outages, *bare.binding(), *bare.blocking])
    working_set = working_set if bare.watched is None else working_set.watching(bare.watched)
    warm_cuts = {own.scenario: own.warm_cuts for own in bare.kept if own.warm_cuts is not None}
    is_known = warm_cuts.keys() >= set(scope.scenarios)
    return working_set._replace(
        warm_cuts=tuple(warm_cuts[k] for k in scope.scenarios) if is_known else ()
    )


def _secured_again(
    coordinator: Coordinator, working_set: WorkingSet, bare: ScenarioTable
) -> ScenarioTable:
    """The better of the baseline and a second descent from its own cuts.

    Each plan with devices gets such a descent, and what that alone gains is no gain of theirs.
    """
    study = coordinator.study
    scope = working_set.scope
    again = secure(coordinator, working_set, relaxed_plan(study, scope.scenarios, ()), None)
    if not again.results:
        return bare
    second = table_of(again.results, scope.scenarios, 0)
    second = second._replace(watched=bare.watched, is_cut_short=bare.is_cut_short)
    hours = hours_in(study, scope)
    return min(bare, second, key=lambda own: layout_of(study, scope, (), own, hours).rank)


def _by_count(
    coordinator: Coordinator,
    working_set: WorkingSet,
    budget: int | None,
    bare: ScenarioTable,
    baseline: Layout | None,
    wanted: int,
) -> Iterator[Shortlist]:
    """With a weight on investment: one device, then one more of any kind while that pays."""
    study = coordinator.study
    most = [group.count for group in coordinator.study.devices]
    if not study.weighs("investment"):
        if most:
            yield Shortlist(coordinator, working_set, budget, bare, most, wanted).searched()
        return
    counts = [0] * len(most)
    best = baseline.rank if baseline and baseline.is_secure else _NO_LAYOUT
    while options := [
        own for own in _one_more(counts, most) if _affordable(study, working_set, own)
    ]:
        tried = []
        for option in options:
            tried.append(
                Shortlist(coordinator, working_set, budget, bare, option, wanted).searched()
            )
            working_set = tried[-1].working_set
        yield from tried
        chosen = min(tried, key=lambda one: (_reached(one), one.least_violation))
        counts = chosen.counts
        reached = _reached(chosen)
        # Two devices may pay where one does not, as with a converter at each end of a corridor,
        # but hardly where the first MVA is worth its price at no site.
        is_futile = reached >= best and (sum(counts) > 1 or reached == _NO_LAYOUT)
        if best < _NO_LAYOUT and (coordinator.is_stopped() or is_futile):
            return
        best = min(best, reached)


def _reached(shortlist: Shortlist) -> tuple[float, float, float]:
    return shortlist.leader.rank if shortlist.leader else _NO_LAYOUT


def _one_more(counts: list[int], most: list[int]) -> Iterator[list[int]]:
    for k, (count, limit) in enumerate(zip(counts, most, strict=True)):
        if count < limit:
            yield [*counts[:k], count + 1, *counts[k + 1 :]]


def _affordable(study: Study, working_set: WorkingSet, counts: list[int]) -> bool:
    fixed = sum(n * g.cost.fixed for n, g in zip(counts, study.devices, strict=True) if g.cost)
    return hourly(study, fixed) < working_set.scope.most_investment


def _needs_free_search(coordinator: Coordinator, scope: Scope, shortlists: list[Shortlist]) -> bool:
    """Under a cap on the investment, the search is all but free already."""
    is_priced = coordinator.study.weighs("investment") and scope.most_investment == math.inf
    is_open = not all(shortlist.is_conclusive for shortlist in shortlists)
    return is_priced and is_open and not coordinator.is_stopped()


def _with_free_search(
    coordinator: Coordinator, budget: int | None, bare: ScenarioTable, shortlists: list[Shortlist]
) -> list[Shortlist]:
    """Adds the plan that is best whatever its devices cost, at the least size that serves it.

    A gain that comes in one jump, as when a unit crosses a zone, is easy to miss at a price:
    every size short of the jump only costs money.
    """
    working_set = shortlists[-1].working_set
    most = [group.count for group in coordinator.study.devices]
    free = working_set._replace(scope=working_set.scope._replace(per_mva=LEAST_PRICE))
    if leader := Shortlist(coordinator, free, budget, bare, most, 1).searched().leader:
        if shortlists[-1].counts != most:
            shortlists = [*shortlists, Shortlist(coordinator, working_set, budget, bare, most, 1)]
        shortlists[-1].adopt(leader)
    return shortlists


def _searches(study: Study, scope: Scope, shortlists: list[Shortlist]) -> list[SearchResult]:
    """Each has the coverage of them all, and ranks only the sites that no other did better at."""
    searches = [search for shortlist in shortlists for search in shortlist.searches]
    least: dict[tuple[int, ...], float] = {}
    for secured in (secured for search in searches for secured in search.ranked):
        least[secured.plan.sites] = min(least.get(secured.plan.sites, math.inf), secured.value)
    return [
        search._replace(
            ranked=[one for one in search.ranked if one.value == least[one.plan.sites]],
            coverage=_coverage(study, scope, shortlists, shortlist),
        )
        for shortlist in shortlists
        for search in shortlist.searches
    ]


def _coverage(study: Study, scope: Scope, every: list[Shortlist], one: Shortlist) -> Coverage:
    """It is "enumerated" only if every count, site, piece and step was tried on every scenario."""
    if study.weighs("investment"):
        counts = [range(group.count + 1) for group in study.devices]
    else:
        counts = [range(group.count, group.count + 1) for group in study.devices]
    without_devices = int(study.weighs("investment"))
    placements = math.prod(
        sum(math.comb(len(group.sites), count) for count in allowed)
        for group, allowed in zip(study.devices, counts, strict=True)
    )
    plans = (placements - without_devices) * choices_in_all(study, scope)
    is_whole = (
        len(scope.scenarios) == len(study.planning.scenarios)
        and len(every) == math.prod(map(len, counts)) - without_devices
        and all(shortlist.method == "enumerated" for shortlist in every)
    )
    is_partial = one.method in ("enumerated", "layouts enumerated") and not is_whole
    return Coverage(plans, EVERY_SITE if is_partial else one.method)
