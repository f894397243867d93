"""What devices cost, and whether they pay.

A *present cost* is the capital, with the yearly costs and any replacements over the study's years
at their present value. Where a device has neither of those, it is just the capital.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..device import Storage
from ..plan import ABSENT, Sizes, groups_of
from ..planning import DeviceCost, recovery_factor
from ..study import DeviceGroup, Study

_FREE = DeviceCost()


def has_prices(study: Study) -> bool:
    """Whether there are devices, and every one has a cost."""
    return bool(study.devices) and all(group.cost for group in study.devices)


def hourly(study: Study, present: Any) -> Any:
    """The $/h that repay a present cost, in the hours of a year that the study stands for."""
    economics = study.planning.economics
    return present * (economics.recovery_factor / economics.hours_a_year)


def life_of(study: Study, group: DeviceGroup) -> float:
    """The years that the group's devices last."""
    return (group.cost or _FREE).years or study.planning.economics.years


def renewal(study: Study, group: DeviceGroup) -> float:
    """The present cost of each $ of a group's capital. It is above 1 if its life is short."""
    economics = study.planning.economics
    return recovery_factor(economics.rate, life_of(study, group)) / economics.recovery_factor


def size_price(group: DeviceGroup, part: int) -> float:
    """The $ for each MVA of one of a device's sizes, or for each MW or MWh of a store."""
    cost = group.cost or _FREE
    return (cost.per_mw, cost.per_mwh)[part] if isinstance(group.device, Storage) else cost.per_mva


def counts_as_mva(group: DeviceGroup, part: int) -> float:
    """What a unit of one of a device's sizes counts for, where all have one price per MVA.

    A store's two prices keep their ratio, and a MW with the energy that its ratings give it is 1.
    """
    device = group.device
    if not isinstance(device, Storage):
        return 1.0
    for_each_mw = size_price(group, 0) + size_price(group, 1) * device.mwh / device.mw
    return size_price(group, part) / for_each_mw if for_each_mw else float(part == 0)


def is_sized(study: Study, group: DeviceGroup, part: int) -> bool:
    """Whether the study trades one of a device's sizes against its price."""
    return study.weighs("investment") and size_price(group, part) > 0


def full_sizes(study: Study, group: DeviceGroup, site: int) -> tuple[float, ...]:
    """The most that each of a device's sizes can be, in MVA or MWh, if its kind says."""
    network = study.network
    in_per_unit = group.device.full_sizes(group.device.site(network, site))
    return tuple(network.base_mva * size for size in in_per_unit)


def _fixed_capital(group: DeviceGroup, site: int | None) -> float:
    """With no site, it is that of the cheapest."""
    if isinstance(fixed := (group.cost or _FREE).fixed, float):
        return fixed
    return (
        min(group.fixed_by_site) if site is None else group.fixed_by_site[group.sites.index(site)]
    )


def fixed_cost_at(study: Study, group: DeviceGroup, site: int | None = None) -> float:
    """The present cost of one device, whatever its size: at that site, or else at the cheapest."""
    upkeep = (group.cost or _FREE).yearly / study.planning.economics.recovery_factor
    return renewal(study, group) * _fixed_capital(group, site) + upkeep


def _built(study: Study, sites: Sequence[int]) -> Iterator[tuple[int, DeviceGroup, int]]:
    """The slot, the group and the site of each device that is placed."""
    slots = enumerate(zip(groups_of(study), sites, strict=False))
    return ((slot, group, site) for slot, (group, site) in slots if site != ABSENT)


def fixed_cost(study: Study, sites: Sequence[int]) -> float:
    """The part of the placed devices' present cost that does not depend on their size, in $."""
    return sum(fixed_cost_at(study, group, site) for _, group, site in _built(study, sites))


def least_fixed_cost(study: Study, sites: Sequence[int]) -> float:
    """The same, were each at its cheapest site. The model's objective leaves this much out."""
    return sum(fixed_cost_at(study, group) for _, group, _ in _built(study, sites))


def _sized_capital(group: DeviceGroup, sizes: Sequence[float]) -> float:
    return sum(size_price(group, part) * size for part, size in enumerate(sizes))


def present_cost(study: Study, sites: Sequence[int], sizes: Sizes) -> float:
    """The present cost of devices at these sites and of these sizes, in $."""
    pairs = zip(groups_of(study), sizes, strict=False)
    of_sizes = sum(renewal(study, group) * _sized_capital(group, parts) for group, parts in pairs)
    return fixed_cost(study, sites) + of_sizes


def capital_of(study: Study, sites: Sequence[int], sizes: Sizes) -> float:
    """What it costs to build those devices, in $."""
    built = _built(study, sites)
    return sum(_fixed_capital(g, site) + _sized_capital(g, sizes[slot]) for slot, g, site in built)


def upkeep_of(study: Study, sites: Sequence[int]) -> float:
    """What the placed devices cost each year besides their capital, in $."""
    return sum((group.cost or _FREE).yearly for _, group, _ in _built(study, sites))


def objective_of(study: Study, weights: Mapping[str, float], terms: Mapping[str, Any]) -> Any:
    """The weighted sum of the terms, in which the load factor is subtracted."""
    signs = {"loadability": -1} if study.weighs("loadability") else {}
    return sum(signs.get(name, 1) * weight * terms[name] for name, weight in weights.items())


def dollars_a_unit(study: Study) -> float | None:
    """$/h for each unit of the objective, if some term in $/h has a weight."""
    for name in ("fuel_cost", "investment"):
        if study.weighs(name):
            return 1 / study.weights[name]
    return None


def hours_studied(study: Study) -> float | None:
    """The sum of the scenarios' or the profile's hours. A single state has none."""
    planning = study.planning
    if planning.profile:
        return float(planning.profile.hours.sum())
    return sum(scenario.hours for scenario in planning.listed) or None
