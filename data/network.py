"""A power network, with MATPOWER's meaning and units: MW, Mvar, p.u. voltages and degrees.

Tables keep every row of the file, in service or not, so that row numbers stay the user's.
An *index* counts from 0 into a table, a *row* from 1, and a bus *number* is a label.
The generator table ends with the *terminals* of the case's DC lines and FACTS devices.
Arrays are shared between copies: replace them, never write into them.
"""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

# NumPy's stubs misjudge the dtype of much arithmetic, so two of these names only inform the reader.
Floats = NDArray[Any]
Complexes = NDArray[Any]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

PQ = 1
PV = 2
REFERENCE = 3
ISOLATED = 4
_UNLIMITED_MVA = 1e10


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length, in the order of MATPOWER's."""

    def __len__(self) -> int:
        return len(getattr(self, next(iter(self.__dataclass_fields__))))

    def columns(self) -> dict[str, NDArray[Any]]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def changed(self, index: ArrayLike, **values: ArrayLike) -> Self:
        """A copy with new values at `index` of the named columns."""
        columns = {name: getattr(self, name).copy() for name in values}
        for name, column in columns.items():
            column[index] = values[name]
        return replace(self, **columns)

    def extended(self, *rows: Mapping[str, float], at: int | None = None) -> Self:
        """A copy with more rows, from index `at` or at the end. A column left out of a row is 0."""
        at = len(self) if at is None else at
        columns = {
            name: np.insert(column, at, np.array([row.get(name, 0) for row in rows], column.dtype))
            for name, column in self.columns().items()
        }
        return replace(self, **columns)


@dataclass(frozen=True, eq=False)
class Buses(Table):
    """MATPOWER's `bus` table."""

    number: Ints
    type: Ints
    pd: Floats
    qd: Floats
    gs: Floats
    bs: Floats
    area: Floats
    vm: Floats
    va: Floats
    base_kv: Floats
    zone: Floats
    vmax: Floats
    vmin: Floats


@dataclass(frozen=True, eq=False)
class Generators(Table):
    """MATPOWER's `gen` table."""

    bus: Ints
    pg: Floats
    qg: Floats
    qmax: Floats
    qmin: Floats
    vg: Floats
    mbase: Floats
    status: Floats
    pmax: Floats
    pmin: Floats
    pc1: Floats
    pc2: Floats
    qc1min: Floats
    qc1max: Floats
    qc2min: Floats
    qc2max: Floats
    ramp_agc: Floats
    ramp_10: Floats
    ramp_30: Floats
    ramp_q: Floats
    apf: Floats


@dataclass(frozen=True, eq=False)
class Branches(Table):
    """MATPOWER's `branch` table."""

    from_bus: Ints
    to_bus: Ints
    r: Floats
    x: Floats
    b: Floats
    rate_a: Floats
    rate_b: Floats
    rate_c: Floats
    ratio: Floats
    shift: Floats
    status: Floats
    angmin: Floats
    angmax: Floats


@dataclass(frozen=True)
class Polynomial:
    """A cost in $/h as a polynomial of MW or Mvar, with the highest power first."""

    coefficients: tuple[float, ...]
    startup: float = 0.0
    shutdown: float = 0.0

    def __call__(self, power: Floats) -> Floats:
        return np.polyval(self.coefficients or (0.0,), power)

    def at_share(self, share: float) -> Self:
        """The cost of that share of the unit, which is share × f(P / share)."""
        highest = len(self.coefficients) - 1
        scaled = (c * share ** (1 - highest + k) for k, c in enumerate(self.coefficients))
        return replace(self, coefficients=tuple(scaled))


@dataclass(frozen=True)
class PiecewiseLinear:
    """The maximum of the lines through neighbouring (MW or Mvar, $/h) points."""

    points: tuple[tuple[float, float], ...]
    startup: float = 0.0
    shutdown: float = 0.0

    def lines(self) -> list[tuple[float, float]]:
        """The slope and intercept of each segment."""
        lines = []
        for (power, cost), (next_power, next_cost) in pairwise(self.points):
            slope = (next_cost - cost) / (next_power - power)
            lines.append((slope, cost - slope * power))
        return lines

    def __call__(self, power: Floats) -> Floats:
        return np.max([slope * power + intercept for slope, intercept in self.lines()], axis=0)

    def at_share(self, share: float) -> Self:
        """The cost of that share of the unit, which is share × f(P / share)."""
        return replace(self, points=tuple((share * p, share * cost) for p, cost in self.points))


Cost = Polynomial | PiecewiseLinear


class BranchShunt(NamedTuple):
    """A line's reactor or capacitor, or a transformer's magnetising admittance.

    It is part of its bus's Gs and Bs, in their units, and goes out with its branch.
    """

    branch: int
    bus: int
    gs: float
    bs: float


class BusPart(NamedTuple):
    """One load or shunt of a RAW file. Its bus holds the sum of those in service."""

    bus: int
    id: str
    power: complex  # its part of Pd + jQd, or of Gs + jBs; 0 if it is out of service


class SwitchedShunt(NamedTuple):
    """Blocks of reactors and capacitors, in Mvar at 1 p.u. Its bus's Bs includes `initial`."""

    bus: int
    id: str
    on: bool
    initial: float
    low: float
    high: float


class Regulator(NamedTuple):
    """The units of a bus, which hold the voltage of a `target` bus in the case's own power flow.

    Those with one target give Mvar in proportion to their shares.
    """

    bus: int
    target: int
    voltage: float
    share: float


class VaryingLoad(NamedTuple):
    """The parts of a load that go with the voltage and with its square, in MW + j Mvar at 1 p.u."""

    bus: int
    current: complex
    admittance: complex
    voltage: float  # at which its bus's Pd and Qd hold it


class Aim(NamedTuple):
    """The band in which one of a RAW file's automatic controls is at rest."""

    quantity: Literal["voltage", "mw", "mvar", "export"]
    at: int  # the index of a bus or a branch, or the number of an area
    low: float
    high: float
    place: str


class Omission(NamedTuple):
    """Data of a case that its network lacks. `derived/omissions.py` has the keys."""

    key: str
    place: str
    unit: int | None = None  # it matters only if this generator's MW can move
    tap: int | None = None  # it matters only if this branch's ratio is a control


@dataclass(frozen=True)
class Equipment:
    """A DC line or a FACTS device that the case already holds.

    It acts on the network through a terminal at each end, which is a row of the generator table.
    """

    kind: Literal["DC line", "STATCOM", "UPFC"]
    name: str
    is_scheduled: bool = False  # by a RAW file; a MATPOWER line's MW is free within its limits
    # Of the MW taken at the from end, the to end gives all but loss_mw + loss_share × MW.
    loss_mw: float = 0.0
    loss_share: float = 0.0
    # A FACTS device's ratings. Those in MVA are currents, at 1 p.u.
    shunt_mva: float = np.inf
    series_mva: float = np.inf
    series_voltage: float = np.inf  # p.u.
    bridge_mw: float = np.inf  # between its shunt and its series converter

    @property
    def ends(self) -> int:
        return 1 if self.kind == "STATCOM" else 2

    def delivered(self, sent: Any) -> Any:
        """The MW that the to end gives, if the from end takes `sent`."""
        return (1 - self.loss_share) * sent - self.loss_mw

    def sent_for(self, delivered: Any) -> Any:
        """The MW that the from end must take, for the to end to give `delivered`."""
        return (delivered + self.loss_mw) / (1 - self.loss_share)


@dataclass(frozen=True, eq=False)
class Network:
    """The tables of a case, what else its file says, and what follows from them."""

    name: str
    base_mva: float
    buses: Buses
    generators: Generators
    branches: Branches
    p_costs: tuple[Cost, ...] = ()  # one for each generator, or none at all
    q_costs: tuple[Cost, ...] = ()
    bus_names: tuple[str, ...] = ()
    unit_names: tuple[str, ...] = ()  # of the case's own units, if it names them
    unit_fuels: tuple[str, ...] = ()  # likewise
    # A RAW file's, in capitals, for its rows. Outage files name equipment by them.
    circuit_ids: tuple[str, ...] = ()
    machine_ids: tuple[str, ...] = ()
    # A RAW file's too, as it states them, whatever a study then makes of the buses.
    bus_loads: tuple[BusPart, ...] = ()
    fixed_shunts: tuple[BusPart, ...] = ()
    switched_shunts: tuple[SwitchedShunt, ...] = ()
    bus_owners: tuple[float, ...] = ()
    branch_shunts: tuple[BranchShunt, ...] = ()  # of the branches in service
    # A RAW file's EVLO and EVHI, as [bus, 2]. A bus that has none has NaN.
    emergency_voltage: Floats | None = None
    current_ratings: bool = False  # whether some ratings are MVA at 1 p.u.
    current_ratings_of: Literal["lines", "transformers", "branches"] = "lines"
    equipment: tuple[Equipment, ...] = ()  # in the order of its terminals
    units_off: tuple[int, ...] = ()  # in one state. They keep their rows, held at 0 MW and 0 Mvar
    first_rating: Floats | None = None  # in a state that has other ratings than the case's
    held_load_buses: tuple[int, ...] = ()  # of type 1 in the file, and PV by a `dcline` alone
    # Only the flow of the case's own settings looks at these three.
    aims: tuple[Aim, ...] = ()
    regulators: tuple[Regulator, ...] = ()
    varying_loads: tuple[VaryingLoad, ...] = ()
    omissions: tuple[Omission, ...] = ()
    leave_out: tuple[str, ...] = ()  # the keys of those that the user accepts

    def index_of(self, numbers: ArrayLike) -> Ints:
        """The indices of buses that are known to exist."""
        order = np.argsort(self.buses.number)
        return order[np.searchsorted(self.buses.number, np.asarray(numbers), sorter=order)]

    @cached_property
    def from_index(self) -> Ints:
        return self.index_of(self.branches.from_bus)

    @cached_property
    def to_index(self) -> Ints:
        return self.index_of(self.branches.to_bus)

    @cached_property
    def generator_index(self) -> Ints:
        """The index of each generator's bus."""
        return self.index_of(self.generators.bus)

    @cached_property
    def bus_on(self) -> Bools:
        return self.buses.type != ISOLATED

    @cached_property
    def unit_count(self) -> int:
        """How many rows of the generator table come before the terminals."""
        return len(self.generators) - sum(item.ends for item in self.equipment)

    @cached_property
    def is_terminal(self) -> Bools:
        return np.arange(len(self.generators)) >= self.unit_count

    @cached_property
    def terminals(self) -> dict[int, Equipment]:
        """The equipment, by the index of its first terminal. A to end is the row after that."""
        firsts = self.unit_count + np.cumsum([0, *(item.ends for item in self.equipment)])
        return dict(zip(firsts.tolist(), self.equipment, strict=False))

    @cached_property
    def other_end(self) -> Ints:
        """For each generator, the terminal at the far end of its equipment, or else itself."""
        other = np.arange(len(self.generators))
        for first, item in self.terminals.items():
            if item.ends == 2:
                other[first : first + 2] = first + 1, first
        return other

    @cached_property
    def generator_on(self) -> Bools:
        """The generators and terminals in service. A terminal needs both its ends."""
        on = (self.generators.status > 0) & self.bus_on[self.generator_index]
        return on & on[self.other_end]

    @cached_property
    def unit_on(self) -> Bools:
        """The generators in service, without the terminals."""
        return self.generator_on & ~self.is_terminal

    @property
    def is_dispatchable_load(self) -> Bools:
        """By MATPOWER's convention, the units in service that can only take power."""
        return self.unit_on & (self.generators.pmin < 0) & (self.generators.pmax == 0)

    @cached_property
    def branch_on(self) -> Bools:
        ends_on = self.bus_on[self.from_index] & self.bus_on[self.to_index]
        return (self.branches.status != 0) & ends_on

    @cached_property
    def units_at(self) -> Ints:
        """How many generators and terminals are in service at each bus."""
        return np.bincount(self.generator_index[self.generator_on], minlength=len(self.buses))

    @cached_property
    def has_unit(self) -> Bools:
        """The buses with a generator in service. A terminal does not count."""
        return self.buses_of(self.unit_on)

    @cached_property
    def is_load_bus(self) -> Bools:
        return self.bus_on & ~self.has_unit

    def buses_of(self, generators: Bools) -> Bools:
        """The buses at which any of the marked generators stands."""
        return np.bincount(self.generator_index[generators], minlength=len(self.buses)) > 0

    @cached_property
    def island(self) -> Ints:
        """A label for each bus, equal where branches in service connect them."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        ends = self.from_index[self.branch_on], self.to_index[self.branch_on]
        graph = coo_array((np.ones(len(ends[0])), ends), shape=(len(self.buses),) * 2)
        return connected_components(graph, directed=False)[1].astype(np.int64)

    @cached_property
    def tap(self) -> Floats:
        """Each branch's ratio, with 1 for a line."""
        return np.where(self.branches.ratio == 0, 1.0, self.branches.ratio)

    @cached_property
    def rating(self) -> Floats:
        """Each branch's limit in MVA at either end, infinite where there is no limit."""
        rate = self.branches.rate_a
        return np.where((rate == 0) | (rate >= _UNLIMITED_MVA), np.inf, rate)

    @property
    def case_rating(self) -> Floats:
        """Each branch's `rating` in the case, whatever an hour or an outage has made of it."""
        return self.rating if self.first_rating is None else self.first_rating

    @cached_property
    def is_current_rated(self) -> Bools:
        """The branches whose rating is multiplied by the voltage at each end."""
        is_meant = {"lines": self.is_line, "transformers": ~self.is_line}
        every = np.ones(len(self.branches), dtype=bool)
        return is_meant.get(self.current_ratings_of, every) & self.current_ratings

    @cached_property
    def is_line(self) -> Bools:
        """The branches that are no transformer."""
        return (self.branches.ratio == 0) & (self.branches.shift == 0)

    def with_values(
        self, buses: Buses, generators: Generators | None = None, **others: Any
    ) -> "Network":
        """The network with other loads, shunts, limits or costs, but the same rows in service.

        It keeps what is cached of its topology.
        """
        network = copy(self)
        vars(network).update(buses=buses, generators=generators or self.generators, **others)
        return network

    def without_branches(self, indices: Iterable[int]) -> "Network":
        """The network with those branches switched off, and their shunts with them."""
        lost = set(indices)
        gs = self.buses.gs.copy()
        bs = self.buses.bs.copy()
        for shunt in self.branch_shunts:
            if shunt.branch in lost:
                gs[shunt.bus] -= shunt.gs
                bs[shunt.bus] -= shunt.bs
        return replace(
            self,
            buses=replace(self.buses, gs=gs, bs=bs),
            branches=self.branches.changed(list(lost), status=0),
            branch_shunts=tuple(shunt for shunt in self.branch_shunts if shunt.branch not in lost),
        )

    @cached_property
    def angle_limits(self) -> tuple[Floats, Floats]:
        """Bounds on θf − θt, infinite where there is none."""
        low = self.branches.angmin
        high = self.branches.angmax
        free = (low == 0) & (high == 0)
        return (
            np.where(free | (low <= -360), -np.inf, low),
            np.where(free | (high >= 360), np.inf, high),
        )

    @cached_property
    def angle_centre(self) -> Floats:
        """Each branch's shift, on the turn that its limits mean. θf − θt is read within 180°."""
        low, high = self.angle_limits
        shift = self.branches.shift
        nearest = np.clip(shift, low, high)
        both = np.isfinite(low) & np.isfinite(high)
        middle = (np.where(both, low, nearest) + np.where(both, high, nearest)) / 2
        return shift + 360 * np.rint((middle - shift) / 360) * (nearest != shift)

    def branch_label(self, index: int) -> str:
        return f"{self.branches.from_bus[index]}-{self.branches.to_bus[index]}"

    def describe_branch(self, index: int) -> str:
        return f"branch {index + 1} ({self.branch_label(index)})"

    def unit_number(self, index: int) -> int:
        """1 for the first generator listed at its bus, 2 for the second, and so on."""
        bus = self.generators.bus
        return int(np.count_nonzero(bus[: index + 1] == bus[index]))

    def unit_name(self, index: int) -> str:
        """What the case calls a unit, or "" if nothing."""
        return self.unit_names[index] if index < len(self.unit_names) else ""

    def unit_place(self, index: int) -> str:
        """A unit by its bus, as in "5", or "5#2" for the second one listed there."""
        number = self.unit_number(index)
        return f"{self.generators.bus[index]}" + (f"#{number}" if number > 1 else "")

    def describe_equipment(self, terminal: int) -> str:
        item = self.terminals[min(terminal, self.other_end[terminal])]
        return f"{item.kind} {item.name}"

    def describe_generator(self, index: int) -> str:
        """What messages call a unit or a terminal, as in "generator at bus 2 (unit 1)"."""
        bus = self.generators.bus[index]
        if self.is_terminal[index]:
            end = "" if self.other_end[index] == index else "end of "
            return f"{end}{self.describe_equipment(index)} at bus {bus}"
        if np.count_nonzero(self.generators.bus[: self.unit_count] == bus) == 1:
            return f"generator at bus {bus}"
        return f"generator at bus {bus} (unit {self.unit_number(index)})"
