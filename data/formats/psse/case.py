"""The MATPOWER tables that the records of a PSS/E RAW file add up to."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from math import nan
from typing import NamedTuple

import numpy as np

from ...derived.terminals import Connected
from ...errors import Warn
from ...network import Aim, BranchShunt, BusPart, Network, Omission, SwitchedShunt, VaryingLoad
from ..regulators import Plant
from ..tables import network_from_tables
from ..text_records import Tally
from .syntax.fields import Record

TIE_REACTANCE = 1e-4  # up to which PSS/E takes a line to have no impedance


@dataclass
class Bus:
    """A bus, with the sums of the loads and shunts that the records so far put at it."""

    number: float
    type: int
    name: str
    base_kv: float
    area: float
    zone: float
    vm: float
    va: float
    vmax: float
    vmin: float
    index: int = -1  # in the bus table; no record can name a star bus, which has none yet
    owner: float = nan
    emergency: tuple[float, float] = (nan, nan)  # the lower and upper voltage limit
    load: complex = 0j  # MW + j Mvar
    shunt: complex = 0j  # the same at 1 p.u., with a capacitor positive
    set_point: float | None = None  # of the machines that hold its voltage
    has_fixed_machine: bool = False  # one whose Mvar is set by its power factor

    def row(self) -> list[float]:
        """Its row of MATPOWER's bus table."""
        powers = self.load.real, self.load.imag, self.shunt.real, self.shunt.imag
        place = self.area, self.vm, self.va, self.base_kv, self.zone
        return [self.number, self.type, *powers, *place, self.vmax, self.vmin]


class Corrected(NamedTuple):
    """A winding in service that names an impedance correction table."""

    branch: int
    table: float
    ratio: float
    angle: float
    is_between_buses: bool  # whether the table is meant for a pair of windings, by ZCOD
    line: int


@dataclass
class RawCase:
    """All that the records of a RAW file have said so far."""

    base_mva: float
    solver: Mapping[str, float]  # the options of its SOLVER record
    leave_out: Collection[str]
    buses: dict[float, Bus] = field(default_factory=dict)
    stars: list[Bus] = field(default_factory=list)  # of three-winding transformers
    generators: list[list[float]] = field(default_factory=list)
    branches: list[list[float]] = field(default_factory=list)
    circuit_ids: list[str] = field(default_factory=list)
    machine_ids: list[str] = field(default_factory=list)
    loads: list[BusPart] = field(default_factory=list)
    fixed_shunts: list[BusPart] = field(default_factory=list)
    switched_shunts: list[SwitchedShunt] = field(default_factory=list)
    branch_shunts: list[BranchShunt] = field(default_factory=list)
    equipment: list[Connected] = field(default_factory=list)
    plants: dict[float, Plant] = field(default_factory=dict)  # by bus; its last record counts
    varying_loads: list[VaryingLoad] = field(default_factory=list)
    corrected: list[Corrected] = field(default_factory=list)
    aims: list[Aim] = field(default_factory=list)
    omissions: list[Omission] = field(default_factory=list)
    tally: Tally = field(default_factory=Tally)
    highest_bus: float = 0

    def bus(self, record: Record, name: str = "I") -> Bus:
        """The bus whose number is in that field of the record."""
        number = abs(record.number(name, None))  # a minus sign marks the metered end
        if number not in self.buses:
            raise record.fault(f"bus {number:.15g} is not in the bus data")
        return self.buses[number]

    def set_point(self, record: Record, bus: Bus, voltage: float) -> float:
        """The voltage that a converter holds at its own bus. Machines there have the first say."""
        if bus.set_point is None:
            bus.set_point = self.add_plant(record, bus, voltage, "REMOT")
        return bus.set_point

    def add_plant(self, record: Record, bus: Bus, voltage: float, remote: str) -> float:
        """Notes the bus that the field `remote` has it regulate, and returns its own voltage."""
        target = abs(record.number(remote)) or bus.number
        share = record.number_or_nan("RMPCT")
        self.plants[bus.number] = Plant(bus.number, target, voltage, share if share > 0 else 100.0)
        return voltage if target == bus.number else bus.vm

    def omit(self, key: str, record: Record, unit: int | None = None) -> None:
        """Notes that the network lacks what this record says, under a key of `leave_out`."""
        self.omissions.append(Omission(key, f"line {record.line}", unit))

    def ratings(self, record: Record) -> list[float]:
        rates = [record.number(f"RATE{n}") for n in (1, 2, 3)]
        if not rates[0] and any(rates):
            self.tally.add(
                "only the first rating is a limit, so branches where it is 0 have none", record.line
            )
        return rates

    def impedance(self, record: Record, given: complex, on: int) -> complex:
        """The given impedance, or a small one for a tie, whose buses PSS/E would merge."""
        if given or not on:
            return given
        self.tally.add(f"ties without impedance are given X = {TIE_REACTANCE:g} p.u.", record.line)
        return 1j * TIE_REACTANCE

    def add_branch(
        self,
        ends: tuple[Bus, Bus],
        impedance: complex,
        rates: list[float],
        status: int,
        charging: float = 0.0,
        ratio: float = 0.0,
        shift: float = 0.0,
    ) -> None:
        """Adds a row to the branch table."""
        numbers = [bus.number for bus in ends]
        series = impedance.real, impedance.imag
        self.branches.append([*numbers, *series, charging, *rates, ratio, shift, status])

    def add_branch_shunt(self, branch: int, bus: Bus, shunt: complex) -> None:
        """Adds a shunt to its bus, and notes the branch that it goes out with."""
        if shunt:
            bus.shunt += shunt
            self.branch_shunts.append(BranchShunt(branch, bus.index, shunt.real, shunt.imag))

    def name_new_rows(self, identifier: str) -> None:
        """Gives the id to each row that the latest record added: three, for three windings."""
        self.circuit_ids += [identifier] * (len(self.branches) - len(self.circuit_ids))
        self.machine_ids += [identifier] * (len(self.generators) - len(self.machine_ids))

    def network(self, name: str, warn: Warn) -> Network:
        """The unchecked network, as yet without its equipment and its regulators."""
        buses = [*self.buses.values(), *self.stars]
        tables = {
            "version": "2",
            "baseMVA": self.base_mva,
            "bus": [bus.row() for bus in buses],
            "gen": self.generators,
            "branch": self.branches,
            "bus_name": [bus.name for bus in buses],
        }
        emergency = np.array([bus.emergency for bus in buses], float).reshape(-1, 2)
        return replace(
            network_from_tables(tables, name, warn),
            circuit_ids=tuple(self.circuit_ids),
            machine_ids=tuple(self.machine_ids),
            bus_loads=tuple(self.loads),
            fixed_shunts=tuple(self.fixed_shunts),
            switched_shunts=tuple(self.switched_shunts),
            bus_owners=tuple(bus.owner for bus in buses),
            branch_shunts=tuple(self.branch_shunts),
            emergency_voltage=None if np.isnan(emergency).all() else emergency,
            varying_loads=tuple(self.varying_loads),
            aims=tuple(self.aims),
            omissions=tuple(self.omissions),
        )
