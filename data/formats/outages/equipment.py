"""Finds branches and units by their buses and ids, as PSS/E names them."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from ...errors import InputError
from ...network import Network
from ..psse.transformers import star_name
from ..text_records import some_of

Buses = tuple[int, ...]


class Equipment:
    """A RAW case has its own ids. In any other, id n is the n-th at those buses, in file order."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._numbers = set(network.buses.number.tolist())
        table = network.branches
        self._from, self._to = table.from_bus.tolist(), table.to_bus.tolist()
        self._at: dict[Buses, list[int]] = defaultdict(list)  # units by bus, branches by their two
        for index, ends in enumerate(zip(self._from, self._to, strict=True)):
            self._at[tuple(sorted(ends))].append(index)
        for index, bus in enumerate(network.generators.bus.tolist()):
            self._at[bus,].append(index)

    def unit(self, bus: int, name: str) -> int:
        if not (there := self._at.get(self._known(bus))):
            raise InputError(f"bus {bus} has no generator")
        return _with_id(there, self._network.machine_ids, name, "unit", f"at bus {bus}")

    def branch(self, one: int, other: int, circuit: str) -> int:
        if not (there := self._at.get(self._known(one, other))):
            third = any({one, other} < set(buses) for buses in self._windings)
            hint = "; a three-winding transformer does, so add `TO BUS` with its third" * third
            raise InputError(f"no branch joins buses {one} and {other}{hint}")
        place = f"between buses {one} and {other}"
        return _with_id(there, self._network.circuit_ids, circuit, "circuit", place)

    def winding(self, buses: Buses, circuit: str) -> int:
        """That of a three-winding transformer at the first of its buses."""
        named = some_of(list(map(str, buses)))
        if not (legs := self._windings.get(self._known(*buses))):
            hint = "; only a RAW case has them" * (not self._network.circuit_ids)
            raise InputError(f"no three-winding transformer joins buses {named}{hint}")
        there = [leg for leg in legs if self._from[leg] == buses[0]]
        return _with_id(there, self._network.circuit_ids, circuit, "circuit", f"at buses {named}")

    def transformer(self, buses: Buses, circuit: str) -> list[int]:
        """The windings to open: all but one, which then carries nothing, and holds the star bus."""
        legs = self._legs[self._to[self.winding(buses, circuit)]]
        live = [leg for leg in legs if self._network.branch_on[leg]]
        return live[1:] if live else legs

    def _known(self, *buses: int) -> Buses:
        for bus in buses:
            if bus not in self._numbers:
                raise InputError(f"the case has no bus {bus}")
        return tuple(sorted(buses))

    @cached_property
    def _legs(self) -> dict[int, list[int]]:
        """By the number of the star bus that the RAW reader gave their transformer."""
        network, arriving = self._network, defaultdict(list)
        for index in range(len(network.circuit_ids)):
            arriving[self._to[index]].append(index)
        names = dict(zip(network.buses.number.tolist(), network.bus_names, strict=False))
        return {
            bus: legs
            for bus, legs in arriving.items()
            if len(legs) == 3 and names.get(bus) == star_name(self._from[leg] for leg in legs)
        }

    @cached_property
    def _windings(self) -> dict[Buses, list[int]]:
        found: dict[Buses, list[int]] = defaultdict(list)
        for legs in self._legs.values():
            found[tuple(sorted(self._from[leg] for leg in legs))] += legs
        return found


def _with_id(there: list[int], ids: Sequence[str], name: str, kind: str, place: str) -> int:
    if not ids:
        if name.isdecimal() and len(name) < 10 and 1 <= int(name) <= len(there):
            return there[int(name) - 1]
        raise InputError(
            f"there is no {kind} {name!r} {place}: only a RAW case has ids, so here they count "
            f"from 1 in the order of the case, which has {len(there)}"
        )
    known = [index for index in there if index < len(ids)]  # a study's new units have none
    found = [index for index in known if ids[index] == name]
    if len(found) > 1:
        raise InputError(
            f"the case has {len(found)} of {kind} {name!r} {place}; give each its own id"
        )
    if not found:
        only = f", only {some_of([repr(ids[index]) for index in known])}" if known else ""
        raise InputError(f"the case has no {kind} {name!r} {place}{only}")
    return found[0]
