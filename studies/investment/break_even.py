"""If nothing pays: the highest price per MVA at which one device would, at any site and size."""

from typing import NamedTuple

from ...data.derived.economics import dollars_a_unit, fixed_capital, hourly
from ...data.plan import Plan, Sizes, placed
from ...data.study import Study
from ...models.coupling.sizes import LEAST_PRICE
from ..jobs.coordinator import Coordinator
from ..operation.scope_search import SearchResult, estimate_job, uses_every_device
from ..results.records.solve import NearestMiss
from ..results.tables import sized_site
from ..search.attempts import Job
from ..security.secure import secure
from ..security.working_set import WorkingSet
from .layouts import Decision, Shortlist, capital_charge

_SITES = 6  # of each kind: the likeliest, besides those that had a size
_ROUNDS = 6


class _Miss(NamedTuple):
    """A plan that was not built, with what it would save."""

    break_even_per_mva: float
    present_saving: float
    sizes: Sizes
    plan: Plan


def nearest_miss(coordinator: Coordinator, decision: Decision) -> NearestMiss | None:
    """The plan that comes nearest to paying, with the price per MVA at which it would.

    The decision must have a baseline, and the objective must count dollars.
    """
    study = coordinator.study
    shortlist = decision.shortlist
    assert decision.baseline is not None
    misses = []
    # Runners-up bring the gains that come in one jump, as when a unit crosses a zone.
    for layout in decision.runners_up:
        if _mva(layout.table.sizes):
            paid = study.weights["investment"] * layout.terms["investment"]
            gain = decision.baseline.objective - layout.objective + paid
            misses.append(_miss(study, Plan(layout.sites, (), ()), layout.table.sizes, gain))
    # If a device paid on a profile's searched rows but not on them all, those rows mislead.
    if not shortlist.ranked[0].sites and (single := _best_single_device(coordinator, shortlist)):
        misses.append(single)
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


def _best_single_device(coordinator: Coordinator, shortlist: Shortlist) -> _Miss | None:
    """The best single device by Ipopt's figures, with the same pieces and steps as without it."""
    singles = [
        search
        for search in shortlist.searches
        if sum(group.count for group in search.subproblem.study.devices) == 1
    ]
    sites = dict.fromkeys(plan.sites for search in singles for plan in _likeliest(search))
    if not sites or coordinator.is_stopped():
        return None
    # The first search holds the choices that are best without devices.
    held = singles[0].subproblem.full_plan(Plan((), (), ()))
    plans = [held._replace(sites=one) for one in sites]
    miss = _highest_price(coordinator, shortlist.working_set, plans)
    if miss and coordinator.study.security.outages:
        return _under_every_outage(coordinator, shortlist.working_set, miss)
    return miss


def _highest_price(
    coordinator: Coordinator, working_set: WorkingSet, plans: list[Plan]
) -> _Miss | None:
    """The plan and size that break even at the highest price, by Dinkelbach's method.

    Each round prices an MVA at the best break-even price so far.
    """
    study = coordinator.study
    watched = working_set.watched
    unbuilt = Job(plans[0]._replace(sites=()), watched=watched)
    (baseline,) = coordinator.run([estimate_job(coordinator, working_set, unbuilt)])
    if baseline.outcome.status != "solved":
        return None
    # A price is in the dollars that savings are counted in, whatever the weights.
    markup = study.weights["investment"] * (dollars_a_unit(study) or 0.0)
    price = LEAST_PRICE
    best = None
    for _ in range(_ROUNDS):
        per_mva = max(price / markup, LEAST_PRICE)
        priced = working_set._replace(scope=working_set.scope._replace(per_mva=per_mva))
        jobs = (Job(plan, warm=baseline.point, watched=watched) for plan in plans)
        estimates = coordinator.run(estimate_job(coordinator, priced, job) for job in jobs)
        misses = []
        for plan, (outcome, _, _) in zip(plans, estimates, strict=True):
            if outcome.status == "solved" and uses_every_device(study, outcome):
                net_gain = baseline.outcome.objective - outcome.objective
                misses.append(_miss(study, plan, outcome.sizes, net_gain, per_mva))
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
    """The same device, secured in full. An estimate sees few outages, and is too hopeful."""
    sized = working_set.scope._replace(sizes=miss.sizes, sizes_fixed=True, per_mva=LEAST_PRICE)
    baseline = secure(coordinator, working_set, miss.plan._replace(sites=()))
    built = secure(coordinator, working_set._replace(scope=sized), miss.plan)
    if not (baseline.is_secure and built.is_secure):
        return None
    net_gain = baseline.value - built.value
    return min(miss, _miss(coordinator.study, miss.plan, miss.sizes, net_gain, LEAST_PRICE))


def _miss(study: Study, plan: Plan, sizes: Sizes, gain: float, per_mva: float = 0.0) -> _Miss:
    """Appraises a plan. `gain` is the fall in the objective after paying `per_mva` for its size."""
    gain += capital_charge(study, study.weights, per_mva * _mva(sizes))
    present = gain * (dollars_a_unit(study) or 0.0) / hourly(study, 1.0)
    return _Miss((present - fixed_capital(study, plan.sites)) / _mva(sizes), present, sizes, plan)


def _mva(sizes: Sizes) -> float:
    return sum(map(sum, sizes))


def _likeliest(search: SearchResult) -> list[Plan]:
    """The plans that were secured, and the first that were tried, whose predicted gain is most."""
    tried = [plan for plan in search.history.outcomes if plan.sites][:_SITES]
    return [*(one.plan for one in search.ranked), *map(search.subproblem.full_plan, tried)]
