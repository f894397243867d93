"""If nothing pays: the highest price per MVA at which one device would, at any site and size."""

from collections.abc import Iterable
from typing import NamedTuple

from ...data.derived.economics import dollars_a_unit, fixed_capital, hourly
from ...data.plan import Plan, Sizes, placed
from ...data.study import Study
from ...models.coupling.sizes import LEAST_PRICE
from ..jobs.coordinator import Coordinator
from ..operation.scope_search import SearchResult, is_useful, trial
from ..results.records.solve import NearestMiss
from ..results.tables import sized_site
from ..search.attempts import Job
from ..security.secure import secure
from ..security.working_set import WorkingSet
from .layouts import Layout, Placement, Planned

_SITES = 6  # of each kind: the likeliest, besides those that had a size
_ROUNDS = 6


class _Miss(NamedTuple):
    """A plan that was not built, with what it would save."""

    break_even_per_mva: float
    present_saving: float
    sizes: Sizes
    plan: Plan


def nearest_miss(coordinator: Coordinator, planned: Planned) -> NearestMiss | None:
    """The plan that comes nearest to paying, with the price per MVA at which it would."""
    study = coordinator.study
    placement = planned.placement
    if dollars_a_unit(study) is None or planned.baseline is None:
        return None
    # Runners-up bring the gains that come in one jump, as when a unit crosses a zone.
    misses = _of_layouts(study, planned.runners_up, planned.baseline)
    # If a device paid on a profile's searched rows but not on them all, those rows mislead.
    if not placement.ranked[0].sites and (smooth := _with_choices_held(coordinator, placement)):
        misses.append(smooth)
    if not misses:
        return None
    miss = max(misses)
    sizes = [sum(converters) for converters in miss.sizes if converters]
    sites = zip(placed(study, miss.plan), sizes, strict=True)
    return NearestMiss(
        devices=[sized_site(study, device, site, mva) for (device, site), mva in sites],
        break_even_per_mva=miss.break_even_per_mva,
        present_saving=miss.present_saving,
    )


def _of_layouts(study: Study, layouts: Iterable[Layout], baseline: Layout) -> list[_Miss]:
    """By the power flow's figures."""
    misses = []
    for layout in layouts:
        if _mva(layout.ledger.sizes):
            paid = study.weights["investment"] * layout.terms["investment"]
            gain = baseline.objective - layout.objective + paid
            misses.append(_miss(study, Plan(layout.sites, (), ()), layout.ledger.sizes, gain))
    return misses


def _with_choices_held(coordinator: Coordinator, placement: Placement) -> _Miss | None:
    """The best single device by Ipopt's figures, with the same pieces and steps as without it."""
    singles = [
        search
        for search in placement.searches
        if sum(group.count for group in search.view.study.devices) == 1
    ]
    sites = dict.fromkeys(plan.sites for search in singles for plan in _likeliest(search))
    if not sites or coordinator.is_stopped():
        return None
    # The first search holds the choices that are best without devices.
    held = singles[0].view.whole(Plan((), (), ()))
    miss = _best_ratio(
        coordinator, placement.working_set, [held._replace(sites=one) for one in sites]
    )
    if miss and coordinator.study.security.outages:
        return _under_every_outage(coordinator, placement.working_set, miss)
    return miss


def _best_ratio(
    coordinator: Coordinator, working_set: WorkingSet, plans: list[Plan]
) -> _Miss | None:
    """By Dinkelbach's method: each round prices an MVA at the best break-even price so far."""
    study = coordinator.study
    price = LEAST_PRICE
    best = None
    job = Job(plans[0]._replace(sites=()), 0, None, working_set.watched)
    (bare,) = coordinator.run([trial(coordinator, working_set, job)])
    if bare.outcome.status != "solved":
        return None
    for _ in range(_ROUNDS):
        priced = _priced(study, working_set, price)
        jobs = [
            trial(coordinator, priced, Job(plan, 0, bare.point, working_set.watched))
            for plan in plans
        ]
        misses = [
            _at_price(
                study, priced, plan, outcome.sizes, bare.outcome.objective - outcome.objective
            )
            for plan, (outcome, _, _) in zip(plans, coordinator.run(jobs), strict=True)
            if outcome.status == "solved" and is_useful(study, outcome)
        ]
        if not misses:
            break
        misses.sort(reverse=True)
        best = misses[0]
        if best.break_even_per_mva <= 1.01 * price:
            break
        price = best.break_even_per_mva
        plans = [miss.plan for miss in misses[:_SITES]]
    return best


def _under_every_outage(
    coordinator: Coordinator, working_set: WorkingSet, miss: _Miss
) -> _Miss | None:
    """The same device, secured in full. A trial sees few outages, and promises too much."""
    study = coordinator.study
    sized = working_set.scope._replace(sizes=miss.sizes, sizes_fixed=True, per_mva=LEAST_PRICE)
    fixed = working_set._replace(scope=sized)
    bare = secure(coordinator, working_set, miss.plan._replace(sites=()))
    built = secure(coordinator, fixed, miss.plan)
    if not (bare.is_secure and built.is_secure):
        return None
    return min(miss, _at_price(study, fixed, miss.plan, miss.sizes, bare.value - built.value))


def _priced(study: Study, working_set: WorkingSet, price: float) -> WorkingSet:
    """With an MVA at that many of the dollars that savings are counted in, whatever the weights."""
    markup = study.weights["investment"] * (dollars_a_unit(study) or 0.0)
    return working_set._replace(
        scope=working_set.scope._replace(per_mva=max(price / markup, LEAST_PRICE))
    )


def _at_price(
    study: Study, working_set: WorkingSet, plan: Plan, sizes: Sizes, net_gain: float
) -> _Miss:
    """`net_gain` is the fall in the objective, after paying for the size at the scope's price."""
    paid = study.weights["investment"] * hourly(
        study, (working_set.scope.per_mva or 0.0) * _mva(sizes)
    )
    return _miss(study, plan, sizes, net_gain + paid)


def _miss(study: Study, plan: Plan, sizes: Sizes, gain: float) -> _Miss:
    """`gain` is the fall in the objective without the investment."""
    present = gain * (dollars_a_unit(study) or 0.0) / hourly(study, 1.0)
    return _Miss((present - fixed_capital(study, plan.sites)) / _mva(sizes), present, sizes, plan)


def _mva(sizes: Sizes) -> float:
    return sum(map(sum, sizes))


def _likeliest(search: SearchResult) -> list[Plan]:
    """The search tries sites in the order of their promise."""
    tried = [plan for plan in search.history.outcomes if plan.sites][:_SITES]
    secured = [finalist.plan for finalist in search.ranked]
    return list(dict.fromkeys([*secured, *map(search.view.whole, tried)]))
