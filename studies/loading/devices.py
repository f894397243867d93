"""Finds the candidate sites of a study's devices."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from ...data import caps
from ...data.derived.sites import assign_sites, default_sites, named_sites, sites_at
from ...data.errors import InputError, located
from ...data.study import DeviceGroup, Study
from ...solvers.flow.single import NoFlow
from .request import WantedDevice
from .weak import weak_buses

_WEAKEST = 5


def device_groups(study: Study, wanted: Iterable[WantedDevice]) -> tuple[DeviceGroup, ...]:
    """Finds each device's candidate sites. The weak buses depend on the rest of the study."""
    return _merged([_group(study, device) for device in wanted])


def _group(study: Study, wanted: WantedDevice) -> DeviceGroup:
    place, entry, device = wanted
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
    return DeviceGroup(device, entry.count, tuple(sites), entry.cost, entry.responds)


def _merged(groups: list[DeviceGroup]) -> tuple[DeviceGroup, ...]:
    """Joins the groups that differ only in count, so that swapping their sites is no new plan."""
    counts = Counter[DeviceGroup]()
    for group in groups:
        counts[replace(group, count=1)] += group.count
    if counts.total() > caps.MAX_DEVICES:
        raise InputError(f"devices: there are more than {caps.MAX_DEVICES}, the limit")
    merged = tuple(replace(group, count=count) for group, count in counts.items())
    if assign_sites(merged) is None:
        raise InputError(
            "devices: there are more devices than sites for them; two of one kind never share a "
            "site, and an SSSC, UPFC or C-UPFC has its line to itself"
        )
    return merged
