"""Finds buses, branches, units, loads and shunts by the names that PSS/E gives them."""

from collections.abc import Sequence
from functools import cached_property
from math import isclose

import numpy as np

from ...errors import InputError, some_of
from ...network import BusPart, Network, SwitchedShunt
from ..psse.transformers import windings_by_star
from ..text_records import grouped, is_number, number
from .statements import name_in

Buses = tuple[int, ...]  # indices

_LONGEST_KV = 8  # characters, at the end of a bus's name


class Equipment:
    """Looks up the indices of a network's equipment.

    A RAW case has ids. In any other, id n is the n-th at those buses, in the order of the file.
    `capacitors` are the buses that have one as a control of the study, and `profiled` those whose
    load a profile gives. `textbook` says whether the study asks for that response to outages.
    """

    def __init__(
        self, network: Network, capacitors: set[int], profiled: set[int], textbook: bool
    ) -> None:
        self.network = network
        self.capacitors = capacitors
        self.profiled = profiled
        self.textbook = textbook
        self._numbers = network.buses.number.tolist()
        self._index = {number: index for index, number in enumerate(self._numbers)}
        self._from = network.from_index.tolist()
        self._to = network.to_index.tolist()
        ends = map(frozenset, zip(self._from, self._to, strict=True))
        self._between = grouped((pair, k) for k, pair in enumerate(ends))
        unit_buses = network.generator_index[: network.unit_count].tolist()
        self._units = grouped((bus, k) for k, bus in enumerate(unit_buses))
        self._loads = grouped((load.bus, load) for load in network.bus_loads)
        self._shunts = grouped((shunt.bus, shunt) for shunt in network.fixed_shunts)
        self._switched = grouped((shunt.bus, shunt) for shunt in network.switched_shunts)

    def bus(self, word: str) -> int:
        """The bus with that number, or with that name, which its base kV may follow."""
        if not (word.isascii() and word.isdecimal()):
            return self._named_bus(name_in(word))
        if len(word) > 18 or int(word) not in self._index:
            raise InputError(f"the case has no bus {word[:20]}")
        return self._index[int(word)]

    def describe(self, bus: int) -> str:
        return f"bus {self._numbers[bus]}"

    def units_at(self, bus: int) -> list[int]:
        if bus not in self._units:
            raise InputError(f"{self.describe(bus)} has no generator")
        return self._units[bus]

    def unit(self, bus: int, name: str) -> int:
        place = f"at {self.describe(bus)}"
        return _with_id(self.units_at(bus), self.network.machine_ids, name, "unit", place)

    def live_branches_at(self, bus: int) -> list[int]:
        return self._live_branches.get(bus, [])

    def branches(self, one: str, other: str, third: str, circuit: str) -> list[int]:
        """The branch between the buses that two words name, or the windings between three.

        Of a transformer's windings, only those in service are given, if any is.
        """
        buses = tuple(self.bus(word) for word in (one, other, third) if word)
        if not third:
            return [self._branch(buses[0], buses[1], circuit)]
        legs = self.stars[self._to[self.winding(buses, circuit)]]
        return [leg for leg in legs if self.network.branch_on[leg]] or legs

    def _branch(self, one: int, other: int, circuit: str) -> int:
        buses = f"buses {self._numbers[one]} and {self._numbers[other]}"
        if not (there := self._between.get(frozenset((one, other)))):
            hint = ""
            if any({one, other} < set(three) for three in self._windings):
                hint = "; a three-winding transformer does, so add `TO BUS` with its third"
            raise InputError(f"no branch joins {buses}{hint}")
        return _with_id(there, self.network.circuit_ids, circuit, "circuit", f"between {buses}")

    def winding(self, buses: Buses, circuit: str) -> int:
        """The winding of a three-winding transformer at the first of its buses."""
        named = some_of([str(self._numbers[bus]) for bus in buses])
        if not (legs := self._windings.get(tuple(sorted(buses)))):
            hint = "" if self.network.circuit_ids else "; only a RAW case has them"
            raise InputError(f"no three-winding transformer joins buses {named}{hint}")
        there = [leg for leg in legs if self._from[leg] == buses[0]]
        return _with_id(there, self.network.circuit_ids, circuit, "circuit", f"at buses {named}")

    def without_a_split(self, windings: list[int]) -> list[int]:
        """The windings to open so that a transformer carries nothing, and no bus is cut off.

        One stays closed to hold the star bus, as does any that leads only to an empty bus.
        """
        if not self.network.branch_on[windings[0]]:
            return windings
        loaded = [leg for leg in windings if not self._is_empty_end(self._from[leg])]
        return loaded[1:] or windings[1:]

    def loads_at(self, bus: int) -> list[BusPart]:
        buses = self.network.buses
        return self._parts(self._loads, bus, complex(buses.pd[bus], buses.qd[bus]))

    def fixed_shunts_at(self, bus: int) -> list[BusPart]:
        buses = self.network.buses
        return self._parts(self._shunts, bus, complex(buses.gs[bus], buses.bs[bus]))

    def switched_shunts_at(self, bus: int) -> list[SwitchedShunt]:
        return self._switched.get(bus, [])

    @cached_property
    def stars(self) -> dict[int, list[int]]:
        """The windings of each three-winding transformer, by its star bus."""
        return windings_by_star(self.network)

    def _parts(self, by_bus: dict[int, list[BusPart]], bus: int, total: complex) -> list[BusPart]:
        """A RAW case's records at the bus. Any other case has its one sum, with id 1."""
        if self.network.bus_owners:  # which only a RAW case has
            return by_bus.get(bus, [])
        return [BusPart(bus, "1", total)] if total else []

    def _is_empty_end(self, bus: int) -> bool:
        buses = self.network.buses
        powers = buses.pd[bus], buses.qd[bus], buses.gs[bus], buses.bs[bus]
        is_in_study = bus in self.capacitors or bus in self.profiled
        is_used = any(powers) or self.network.units_at[bus] or is_in_study
        return not is_used and len(self.live_branches_at(bus)) == 1

    def _named_bus(self, name: str) -> int:
        buses = list(self._by_name.get(name, []))
        base_kv = self.network.buses.base_kv
        # PSS/E pads the name to its full width, so a long one runs into its kV.
        for cut in range(max(len(name) - _LONGEST_KV, 1), len(name)):
            if name[cut].isdecimal() and is_number(name[cut:]):
                kv = number(name[cut:], "its kV")
                named = self._by_name.get(name[:cut].strip(), [])
                buses += [bus for bus in named if isclose(base_kv[bus], kv, rel_tol=1e-3)]
        if not buses:
            raise InputError(f"the case has no bus named {name[:40]!r}")
        if len(buses) > 1:
            numbers = some_of([str(self._numbers[bus]) for bus in buses])
            raise InputError(f"buses {numbers} are all named {name!r}; give the number of one")
        return buses[0]

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        names = (" ".join(name.upper().split()) for name in self.network.bus_names)
        return grouped((name, bus) for bus, name in enumerate(names))

    @cached_property
    def _live_branches(self) -> dict[int, list[int]]:
        live = np.flatnonzero(self.network.branch_on).tolist()
        return grouped((bus, k) for k in live for bus in {self._from[k], self._to[k]})

    @cached_property
    def _windings(self) -> dict[Buses, list[int]]:
        """The windings of the three-winding transformers, by their three buses in order."""
        return grouped(
            (tuple(sorted(self._from[k] for k in legs)), leg)
            for legs in self.stars.values()
            for leg in legs
        )


def _with_id(there: list[int], ids: Sequence[str], word: str, kind: str, place: str) -> int:
    """The one of the indices `there` whose id a word names. `kind` and `place` are for errors."""
    name = name_in(word) or "1"
    if not ids:
        if name.isdecimal() and len(name) < 10 and 1 <= int(name) <= len(there):
            return there[int(name) - 1]
        raise InputError(
            f"there is no {kind} {name!r} {place}: only a RAW case has ids, so here they count "
            f"from 1 in the order of the case, which has {len(there)}"
        )
    known = [index for index in there if index < len(ids)]  # a study's new units have none
    matching = [index for index in known if ids[index] == name]
    if len(matching) > 1:
        raise InputError(
            f"the case has {len(matching)} of {kind} {name!r} {place}; give each its own id"
        )
    if not matching:
        only = f", only {some_of([repr(ids[index]) for index in known])}" if known else ""
        raise InputError(f"the case has no {kind} {name!r} {place}{only}")
    return matching[0]
