"""The discrete choices of a study. Given them, what is left is smooth."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

from .device import Device, Storage
from .study import Control, DeviceGroup, Study

RELAXED = -1
ABSENT = -1
NOTHING_LOST = -1  # in place of an outage's number

# MVA, by device and converter; () for one that is absent. A store's MWh come after its MVA.
Sizes = tuple[tuple[float, ...], ...]


class Plan(NamedTuple):
    """Where the devices go, which units run and on which cost piece, and each control's step.

    The sites hold in every state. The other choices are listed scenario after scenario.
    """

    sites: tuple[int, ...]  # a bus or branch index for each device, or ABSENT; () if all are
    pieces: tuple[int, ...]  # for each unit in `pieces_of(study)`; RELAXED frees its whole range
    steps: tuple[int, ...]  # for each of `stepped(study)`; RELAXED lets it move continuously
    running: tuple[int, ...] = ()  # 0 or 1 for each of the commitment's `whole_units`, or RELAXED

    @property
    def has_all_devices(self) -> bool:
        return bool(self.sites) and ABSENT not in self.sites

    @property
    def is_relaxed(self) -> bool:
        return RELAXED in self.pieces or RELAXED in self.steps or RELAXED in self.running

    @property
    def is_partly_committed(self) -> bool:
        return RELAXED in self.running and len(set(self.running)) > 1


def stepped(study: Study) -> list[Control]:
    """The taps and then the capacitors that move in steps."""
    return [control for control in (*study.taps, *study.capacitors) if control.step]


def devices_of(study: Study) -> list[Device]:
    """The devices to place, with an entry for each."""
    return [group.device for group in study.devices for _ in range(group.count)]


def groups_of(study: Study) -> list[DeviceGroup]:
    """The group of each device to place."""
    return [group for group in study.devices for _ in range(group.count)]


def placed(study: Study, plan: Plan) -> Iterator[tuple[Device, int]]:
    """Each device that the plan places, with its site."""
    pairs = zip(devices_of(study) if plan.sites else [], plan.sites, strict=True)
    return ((device, site) for device, site in pairs if site != ABSENT)


def stores_in(study: Study, sites: Sequence[int]) -> dict[int, Storage]:
    """The devices at those sites that store energy, by their slots."""
    slots = enumerate(zip(devices_of(study), sites, strict=False))
    return {k: one for k, (one, site) in slots if isinstance(one, Storage) and site != ABSENT}


def with_outages_of(study: Study, sites: Sequence[int]) -> Study:
    """The study without the outages of the new circuits that those sites leave unbuilt."""
    built = placed(study, Plan(tuple(sites), (), ()))
    circuits = sum(device.effect == "circuits" for device, _ in built)
    security = study.planning.security and study.planning.security.with_circuits(circuits)
    return replace(study, planning=replace(study.planning, security=security))


def converter_sizes(device: Device, sizes: Sequence[float]) -> Sequence[float]:
    """Those of a device's sizes that are in MVA, which a store's energy is not."""
    return sizes[:1] if isinstance(device, Storage) else sizes


def mva_of(device: Device, sizes: Sequence[float]) -> float:
    """The MVA of a device with those sizes."""
    return sum(converter_sizes(device, sizes))


def largest(sizes: Iterable[Sizes]) -> Sizes:
    """The largest size of each converter. A device that is out in some state has () there."""
    by_device = zip_longest(*sizes, fillvalue=())
    return tuple(tuple(map(max, zip_longest(*device, fillvalue=0.0))) for device in by_device)


class Scope(NamedTuple):
    """The states of a planning study that one problem holds, and what it minimises."""

    scenarios: tuple[int, ...]
    shares: tuple[float, ...]
    weights: tuple[tuple[str, float], ...]
    outages: tuple[tuple[int, int], ...] = ()  # a scenario and an outage, in order
    sizes: Sizes = ()  # the least that the devices have
    sizes_fixed: bool = False
    most_investment: float = math.inf  # $/h
    per_mva: float | None = None  # $, in place of every device's own
    priced: int = 0  # the scenario whose prices the answer gives
    # In one row of a day: by slot, the values at which the `held_settings` of a store are kept.
    schedule: tuple[tuple[int, tuple[float, ...]], ...] = ()
