"""Finds the plants that hold another bus's voltage, as RAW and CDF files can say."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from ..errors import Warn, some_of
from ..network import PQ, PV, REFERENCE, Network, Regulator


class Plant(NamedTuple):
    """What holds a voltage from one bus, as its file states it. Buses go by number."""

    bus: float
    target: float
    voltage: float
    share: float


def with_regulators(network: Network, plants: Iterable[Plant], warn: Warn) -> Network:
    """The network with a regulator for each plant that a remote set point concerns."""
    buses = network.buses
    index_of = {number: index for index, number in enumerate(buses.number.tolist())}
    by_target: dict[int, list[Regulator]] = defaultdict(list)
    remote_targets = set()
    invalid = []
    for plant in plants:
        bus = index_of[plant.bus]
        target = index_of.get(plant.target)
        if target is None or (target != bus and buses.type[bus] == REFERENCE):
            invalid.append(f"bus {buses.number[bus]}")
            continue
        if buses.type[target] not in (PQ, PV):  # PSS/E then holds the set point at the plant
            target = bus
        if plant.target != plant.bus:
            remote_targets.add(target)
        by_target[target].append(Regulator(bus, target, plant.voltage, plant.share))
    if invalid:
        warn(
            "a remote set point at a swing bus, or for a bus that the case lacks, is not valid, "
            f"so the file's voltage is held at {some_of(invalid)}"
        )
    groups = [by_target[target] for target in sorted(remote_targets)]
    return replace(network, regulators=tuple(_agreed(network, groups, warn)))


def _agreed(network: Network, groups: list[list[Regulator]], warn: Warn) -> list[Regulator]:
    """The regulators with one set point for each target: the nearest to the file's voltage."""
    regulators = []
    disputed = []
    for group in groups:
        target = group[0].target
        voltages = sorted({plant.voltage for plant in group})
        stored = network.buses.vm[target]
        _, nearest = min((abs(voltage - stored), voltage) for voltage in voltages)
        regulators += [plant._replace(voltage=nearest) for plant in group]
        if len(voltages) > 1:
            disputed.append(f"bus {network.buses.number[target]}")
    if disputed:
        warn(
            f"plants have different set points for {some_of(disputed)}, "
            "so the one nearest to the file's voltage is held"
        )
    return regulators
