"""Finds the candidate sites of a study's devices."""

from collections.abc import Iterable

from ...data import caps
from ...data.derived.sites import assign_sites, default_sites, named_sites, sites_at
from ...data.device import Device
from ...data.errors import InputError, located
from ...data.planning import DeviceCost
from ...data.study import DeviceGroup, Study
from ...solvers.flow.single import NoFlow
from .schema import WantedDevice
from .weak import weak_buses

_WEAKEST = 5


def device_groups(study: Study, wanted: Iterable[WantedDevice]) -> tuple[DeviceGroup, ...]:
    """`study` has all but its devices: the weak buses depend on its loads and generators."""
    return _merged([_group(study, one) for one in wanted])


def _group(study: Study, wanted: WantedDevice) -> DeviceGroup:
    place, entry, device, cost, responds = wanted
    with located(f"{place}.at"):
        if entry.at is None or entry.at == "all":
            sites = default_sites(study, device)
        elif entry.at == "weak":
            try:
                weakest = weak_buses(study)[:_WEAKEST]
            except NoFlow as reason:
                raise InputError(f"no bus can be ranked at the case's settings: {reason}") from None
            sites = sites_at(study, device, [bus.bus_index for bus in weakest])
        else:
            sites = named_sites(study, device, entry.at)
    if entry.count > len(sites):
        raise InputError(
            f"{place}: count is {entry.count}, but a {device.kind} has only {len(sites)} "
            f"candidate site{'' if len(sites) == 1 else 's'}, and two never share one"
        )
    return DeviceGroup(device, entry.count, tuple(sites), cost, responds)


def _merged(groups: list[DeviceGroup]) -> tuple[DeviceGroup, ...]:
    """Entries that say the same become one, so that swapping their sites is no new plan."""
    counts: dict[tuple[Device, tuple[int, ...], DeviceCost | None, bool], int] = {}
    for group in groups:
        key = group.device, group.sites, group.cost, group.responds
        counts[key] = counts.get(key, 0) + group.count
    merged = tuple(
        DeviceGroup(device, count, sites, cost, responds)
        for (device, sites, cost, responds), count in counts.items()
    )
    if sum(counts.values()) > caps.MAX_DEVICES:
        raise InputError(f"devices: there are more than {caps.MAX_DEVICES}, the limit")
    if assign_sites(merged) is None:
        raise InputError(
            "devices: there are more devices than sites for them; two of one kind never share a "
            "site, and an SSSC, UPFC or C-UPFC has its line to itself"
        )
    return merged
