"""If nothing pays: the highest price per MVA at which one device would, at any site and size."""

from typing import NamedTuple

from ...data.derived.economics import (
    counts_as_mva,
    dollars_a_unit,
    fixed_cost,
    hourly,
    least_fixed_cost,
    renewal,
)
from ...data.plan import Plan, Sizes, groups_of, mva_of
from ...data.study import Study
from ...models.coupling.sizes import LEAST_PRICE
from ..jobs.coordinator import Coordinator
from ..operation.scope_search import SearchResult, estimate_job, has_size, uses_every_device
from ..results.records.solve import NearestMiss
from ..results.tables import sized_site
from ..search.attempts import Job
from ..security.secure import secure
from ..security.working_set import WorkingSet
from .layouts import Decision, Shortlist, capital_charge

_SITES = 6  # of each kind: the likeliest, besides those that had a size
_SITES_OF_DAYS = 2  # that go on after the first round, where each solve takes seconds
_ROUNDS = 6


class Miss(NamedTuple):
    """A plan that was not built, with what it would save."""

    per_mva: float  # at which it would break even, with sizes as `counts_as_mva` has them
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
        if any(has_size(study, *slot) for slot in enumerate(layout.table.sizes)):
            paid = study.weights["investment"] * layout.terms["investment"]
            gain = decision.baseline.objective - layout.objective + paid
            misses.append(_miss(study, Plan(layout.sites, (), ()), layout.table.sizes, gain))
    # If a device paid on a profile's searched rows but not on them all, those rows mislead.
    if not shortlist.ranked[0].sites and (single := best_single_device(coordinator, shortlist)):
        misses.append(single)
    if not misses:
        return None
    miss = max(misses)
    slots = zip(groups_of(study), miss.plan.sites, miss.sizes, strict=True)
    return NearestMiss(
        devices=[sized_site(study, g.device, site, sizes) for g, site, sizes in slots if sizes],
        break_even_per_mva=break_even_per_mva(
            study, miss.plan.sites, miss.sizes, miss.present_saving
        ),
        present_saving=miss.present_saving,
    )


def best_single_device(coordinator: Coordinator, shortlist: Shortlist) -> Miss | None:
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
) -> Miss | None:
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
        if best.per_mva <= 1.01 * price:
            break
        price = best.per_mva
        plans = [miss.plan for miss in misses[: _SITES_OF_DAYS if study.has_storage else _SITES]]
    return best


def _under_every_outage(
    coordinator: Coordinator, working_set: WorkingSet, miss: Miss
) -> Miss | None:
    """The same device, secured in full. An estimate sees few outages, and is too hopeful."""
    sized = working_set.scope._replace(sizes=miss.sizes, sizes_fixed=True, per_mva=LEAST_PRICE)
    baseline = secure(coordinator, working_set, miss.plan._replace(sites=()))
    built = secure(coordinator, working_set._replace(scope=sized), miss.plan)
    if not (baseline.is_secure and built.is_secure):
        return None
    net_gain = baseline.value - built.value
    return min(miss, _miss(coordinator.study, miss.plan, miss.sizes, net_gain, LEAST_PRICE))


def _miss(
    study: Study, plan: Plan, sizes: Sizes, gain: float, per_mva: float | None = None
) -> Miss:
    """Appraises a plan. `gain` is the fall in its running cost.

    With `per_mva`, it is the fall in the model's objective, which has paid that price.
    """
    mva = _mva(study, sizes)
    fixed = fixed_cost(study, plan.sites)
    if per_mva is not None:
        paid = per_mva * mva + fixed - least_fixed_cost(study, plan.sites)
        gain += capital_charge(study, study.weights, paid)
    present = gain * (dollars_a_unit(study) or 0.0) / hourly(study, 1.0)
    # What has no size is nearer to paying the more of its fixed cost it saves.
    return Miss((present - fixed) / (mva or study.network.base_mva), present, sizes, plan)


def _mva(study: Study, sizes: Sizes) -> float:
    """The present cost of those sizes, at 1 $ for each MVA."""
    return sum(
        renewal(study, group) * counts_as_mva(group, part) * size
        for group, parts in zip(groups_of(study), sizes, strict=False)
        for part, size in enumerate(parts)
    )


def break_even_per_mva(
    study: Study, sites: tuple[int, ...], sizes: Sizes, present_saving: float
) -> float | None:
    """The price per MVA at which devices of those sizes would break even, if they have any MVA.

    For a store it is the price of each MW, with its share of the energy.
    """
    pairs = zip(groups_of(study), sizes, strict=False)
    mva = sum(renewal(study, group) * mva_of(group.device, parts) for group, parts in pairs)
    return (present_saving - fixed_cost(study, sites)) / mva if mva else None


def _likeliest(search: SearchResult) -> list[Plan]:
    """The plans that were secured, and the first that were tried, whose predicted gain is most."""
    tried = [plan for plan in search.history.outcomes if plan.sites][:_SITES]
    return [*(one.plan for one in search.ranked), *map(search.subproblem.full_plan, tried)]
