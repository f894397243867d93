"""Numbers everything that a cut speaks of, so that the power flow and the model can share rows.

Powers are in p.u. and angles in radians. A device's setting is in those units too.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..device import Device, per_unit, unit_of
from ..study import Study

_MOST_CONVERTERS = 16  # of one device
_MOST_NODES = 16  # that one device adds

# What is done after one outage: a value for some of the quantities. The others stay as they were.
Action = Mapping[int, float]
# A weighted sum of quantities.
Form = dict[int, float]


class DeviceSetting(NamedTuple):
    """One setting of one device."""

    device: int  # its place among those that are live with nothing lost
    name: str
    scale: float  # from p.u. to the setting's own unit


class Quantities:
    """The numbers of a study's quantities: a range for each kind, in the order of its tables.

    The first `inputs` of them are what a power flow is given, and the others what it finds. All of
    the study's devices have numbers, so the other numbers are the same under every plan.
    """

    def __init__(self, study: Study, devices: Sequence[Device], user_variables: int = 0) -> None:
        """`devices` are those in place. `user_variables` counts those of users' constraints."""
        network = study.network
        self.count = 0
        buses = len(network.buses)
        units = len(network.generators)
        branches = len(network.branches)
        self.settings = [
            DeviceSetting(k, name, per_unit(unit_of(name), network.base_mva))
            for k, device in enumerate(devices)
            for name in device.settings(network.base_mva)
        ]
        slots = sum(group.count for group in study.devices)
        settings = sum(g.count * len(g.device.settings(network.base_mva)) for g in study.devices)
        self.pg = self._next(units)
        self.qg = self._next(units)
        self.vm = self._next(buses)
        self.tap = self._next(len(study.taps))
        self.capacitor = self._next(len(study.capacitors))
        self.setting = self._next(settings)
        self.load_factor = self._next(1)
        self.on = self._next(units if study.commitment.units else 0)
        self.unserved = self._next(buses if study.weighs("unserved") else 0)  # as a share
        self.redispatch = self._next(units)
        self.shed = self._next(buses)  # as a share of the load
        self.size = self._next(_MOST_CONVERTERS * slots)
        self.user_variables = self._next(user_variables)
        self.inputs = self.count
        self.va = self._next(buses)
        self.p_from, self.q_from, self.p_to, self.q_to = (self._next(branches) for _ in range(4))
        self.node_vm = self._next(_MOST_NODES * slots)  # of the nodes that devices add
        self.node_va = self._next(_MOST_NODES * slots)

    def _next(self, length: int) -> range:
        self.count += length
        return range(self.count - length, self.count)

    def size_of(self, device: int, converter: int) -> int:
        """The number of the size of one converter of one device."""
        return self.size[_MOST_CONVERTERS * device + converter]

    def voltage_of(self, node: int) -> tuple[int, int]:
        """The magnitude and the angle of a bus, or of a node that follows the buses."""
        if node < len(self.vm):
            return self.vm[node], self.va[node]
        return self.node_vm[node - len(self.vm)], self.node_va[node - len(self.vm)]


def within(action: Action, kind: range) -> tuple[list[int], list[float]]:
    """The items of one kind that an action sets, and their values."""
    chosen = [number for number in action if number in kind]
    return [number - kind.start for number in chosen], [action[number] for number in chosen]


def part(kind: range) -> slice:
    """The slice that takes one kind out of a vector of all quantities."""
    return slice(kind.start, kind.stop)
