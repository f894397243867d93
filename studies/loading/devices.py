"""Finds the candidate sites of a study's devices, and their prices there."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ...data import caps
from ...data.derived.sites import default_sites, named_sites, site_name, sites_at
from ...data.device import Device, Storage
from ...data.errors import InputError, located, with_article
from ...data.planning import DeviceCost, Outage
from ...data.study import DeviceGroup, Study
from ...solvers.flow.single import NoFlow
from .request import WantedDevice
from .weak import weak_buses

_WEAKEST = 5


def device_groups(study: Study, wanted: Iterable[WantedDevice]) -> tuple[DeviceGroup, ...]:
    """Finds each device's candidate sites. The weak buses depend on the rest of the study."""
    return _merged([_group(study, device) for device in wanted])


def with_devices(study: Study, groups: Sequence[DeviceGroup]) -> Study:
    """The study with just those groups of devices, and an outage for each circuit among them."""
    study = replace(study, devices=tuple(groups))
    planning = study.planning
    if planning.profile and planning.profile.days and not study.has_storage:
        planning = replace(planning, profile=replace(planning.profile, days=None))
    if planning.security:
        security = planning.security.with_circuits(0)
        own = _circuit_outages(security.outages, groups)
        planning = replace(planning, security=replace(security, outages=(*security.outages, *own)))
    return replace(study, planning=planning)


def with_groups(study: Study, numbers: Sequence[int]) -> Study:
    """The study with only the groups of devices that have those numbers."""
    return with_devices(study, [study.devices[number] for number in numbers])


def _circuit_outages(others: Sequence[Outage], groups: Sequence[DeviceGroup]) -> list[Outage]:
    """Each is as likely as the likeliest outage of just one line that a circuit could go beside."""
    circuits = [group for group in groups if group.device.effect == "circuits"]
    lines = {(site,) for group in circuits for site in group.sites}
    probability = max((one.probability for one in others if one.branches in lines), default=0.0)
    count = sum(group.count for group in circuits)
    names = ["new circuit"] if count == 1 else [f"new circuit {k + 1}" for k in range(count)]
    taken = {outage.name for outage in others}
    return [
        Outage(f"{name} (built)" if name in taken else name, probability=probability, new_circuit=k)
        for k, name in enumerate(names)
    ]


def _group(study: Study, wanted: WantedDevice) -> DeviceGroup:
    place, entry, device = wanted
    with located(f"{place}.cost"):
        _check_keys(device, entry.cost or DeviceCost())
    with located(f"{place}.cost.fixed"):
        prices = _prices_by_site(study, device, entry.cost)
    with located(f"{place}.at"):
        if entry.at is None and prices:
            sites = sorted(prices)
        elif entry.at is None or entry.at == "all":
            sites = default_sites(study, device)
        elif entry.at == "weak":
            try:
                weakest = weak_buses(study)[:_WEAKEST]
            except NoFlow as reason:
                raise InputError(f"no bus can be ranked at the case's settings: {reason}") from None
            sites = sites_at(study, device, [bus.bus_index for bus in weakest])
        else:
            sites = named_sites(study, device, entry.at)
    if device.effect == "rating" and not sites:
        raise InputError(
            f"{place}: no branch has a rating for {with_article(device.kind)} to raise"
        )
    if entry.count > len(sites):
        raise InputError(
            f"{place}: count is {entry.count}, but {with_article(device.kind)} has only "
            f"{len(sites)} candidate site{'' if len(sites) == 1 else 's'}, and two never share one"
        )
    for site in (site for site in sites if prices and site not in prices):
        raise InputError(
            f"{place}.cost.fixed: it has no price for {site_name(study.network, device, site)}; "
            "add one, or remove `at` to take just the sites that have one"
        )
    by_site = tuple(prices[site] for site in sites) if prices else ()
    name = entry.name.strip()
    return DeviceGroup(device, entry.count, tuple(sites), entry.cost, entry.responds, by_site, name)


def _check_keys(device: Device, cost: DeviceCost) -> None:
    """Refuses a price on a size that the kind does not have, which would make it seem free."""
    if isinstance(device, Storage):
        allowed = ["per_mw", "per_mwh"]
    else:
        allowed = [] if device.effect == "circuits" else ["per_mva"]
    for key in ("per_mva", "per_mw", "per_mwh"):
        if getattr(cost, key) and key not in allowed:
            keys = " and ".join(f"`{name}`" for name in allowed) or "`fixed` alone"
            raise InputError(f"{with_article(device.kind)} is priced by {keys}, not by `{key}`")


def _prices_by_site(study: Study, device: Device, cost: DeviceCost | None) -> dict[int, float]:
    """The fixed costs by the index of each site, if the cost has a table of them."""
    prices: dict[int, float] = {}
    for place, dollars in () if cost is None or isinstance(cost.fixed, float) else cost.fixed:
        (site,) = named_sites(study, device, [place])
        if site in prices:
            raise InputError(f"{site_name(study.network, device, site)} is priced twice")
        prices[site] = dollars
    return prices


def _merged(groups: list[DeviceGroup]) -> tuple[DeviceGroup, ...]:
    """Joins the groups that differ only in count, so that swapping their sites is no new plan."""
    counts = Counter[DeviceGroup]()
    for group in groups:
        counts[replace(group, count=1)] += group.count
    if counts.total() > caps.MAX_DEVICES:
        raise InputError(f"devices: there are more than {caps.MAX_DEVICES}, the limit")
    for name, times in Counter(group.name for group in groups if group.name).items():
        if times > 1:
            raise InputError(f"devices: {times} tables have the name {name!r}; give each its own")
    return tuple(replace(group, count=count) for group, count in counts.items())
