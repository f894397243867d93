"""What a kind of FACTS device tells the rest of factsopf.

A kind states its physics twice, on purpose: `declare` as Pyomo constraints for the optimiser, and
`equivalent` as plain branches and injections for the power flow that checks the optimiser.
Apart from `declare`, methods get NumPy arrays when a whole population is evaluated at once.
"""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from .network import Network
from .schema import Record

Value = Any  # a number, or an array of them over a population
Effect = Literal["susceptance", "injection", "reactance", "shift", "flows"]


class Site(NamedTuple):
    """Where a device sits. At a bus, the line's values are 0."""

    base_mva: float
    r: Value = 0.0
    x: Value = 0.0
    b: Value = 0.0
    shift: Value = 0.0  # degrees


class Section(NamedTuple):
    """A π branch in p.u., with its shift in degrees."""

    r: Value
    x: Value
    b: Value = 0.0
    shift: Value = 0.0


@dataclass(frozen=True)
class Equivalent:
    """A device at given settings as plain network elements, in p.u."""

    susceptance: Value = 0.0  # added at the bus
    injection: Value = 0j  # into the bus, or into the line's from bus
    reactance: Value = 1.0  # multiplies the line's
    shift: Value = 0.0  # degrees added to the line's
    sections: tuple[Section, ...] = ()  # take the line's place, in series from its from bus
    node_injections: tuple[Value, ...] = ()  # into the nodes between the sections
    metered: int = 0  # the section that starts with the line's own from end
    inserted: Value = 0.0  # added to the line's reactance, after the factor
    reactive_current: Value = 0.0  # into the bus, which gains Q = |V| times this


class Measured(NamedTuple):
    """What the power flow found around a device, in p.u."""

    voltages: tuple[Value, ...]  # the bus; or the from bus, each added node and the to bus
    s_from: Value = 0j  # into the line at either end
    s_to: Value = 0j


class Reading(NamedTuple):
    """A quantity to report, and to verify if it has limits. See `unit_of` for its name."""

    value: Value
    low: float = -np.inf
    high: float = np.inf


def unit_of(name: str) -> str:
    """The unit of a setting or a reading."""
    return {"mw": "MW", "mvar": "Mvar", "degrees": "°"}.get(name.rpartition("_")[2], "p.u.")


def per_unit(unit: str, base_mva: float) -> float:
    """How many of the unit make 1 p.u., or a radian."""
    return {"MW": base_mva, "Mvar": base_mva, "MVA": base_mva, "°": 180 / np.pi}.get(unit, 1.0)


class Margins(NamedTuple):
    """How the objective would change, to first order, in the solution without the device."""

    voltages: tuple[Value, ...]  # the bus, or the line's two ends
    prices: tuple[Value, ...]  # there, of drawing P + jQ: Re(price)·P + Im(price)·Q
    loop: Value = 0j  # the impedance round the loop that a line closes; huge if it is radial


class Device(Record):
    """A kind of device. Its fields are its ratings, which a study file may set."""

    kind: ClassVar[str]
    effect: ClassVar[Effect]
    # False if the ranges of its settings only guide a search, and its readings hold its limits.
    ranges_are_limits: ClassVar[bool] = True
    # For built-in kinds only: a reading, the part of the block whose bounds hold it, and the power
    # of the reading that this part is proportional to.
    priced_limits: ClassVar[tuple[tuple[str, str, int], ...]] = ()

    @property
    def on_line(self) -> bool:
        return self.effect in ("reactance", "shift", "flows")

    @abstractmethod
    def settings(self, base_mva: float) -> dict[str, tuple[float, float]]:
        """The name of each free setting, and the range that a metaheuristic searches."""

    @abstractmethod
    def declare(self, block: Any, site: Site, ends: Any) -> Any:
        """Declares the device on a Pyomo block, and returns its effect.

        The block must get a variable or expression named after each setting.
        """

    @abstractmethod
    def equivalent(self, settings: Mapping[str, Value], site: Site) -> Equivalent:
        """The device as the power flow and `solved.m` see it."""

    def readings(
        self, settings: Mapping[str, Value], site: Site, measured: Measured
    ) -> dict[str, Reading]:
        """What to report and verify. By default, that each setting is within its range."""
        ranges = self.settings(site.base_mva)
        return {name: Reading(settings[name], *limits) for name, limits in ranges.items()}

    def promise(self, site: Site, margins: Margins) -> Value:
        """A cheap guess at the gain from each site. It only sets the order of trying them."""
        return 0.0

    def reach(self, base_mva: float) -> tuple[float, float] | None:
        """The range of a susceptance or of a reactance's factor, if known. It tightens `bound`."""
        return None

    def count_sized_parts(self, site: Site) -> int:
        """How many converters the next two methods size. With 0, the size follows from `effect`."""
        return 0

    def express_sized_parts(self, block: Any, site: Site, ends: Any) -> list[Any]:
        """Each converter's power in p.u., from what `declare` put on the block."""
        raise NotImplementedError

    def measure_sized_parts(
        self, settings: Mapping[str, Value], site: Site, measured: Measured
    ) -> list[Value]:
        """Each converter's power in p.u., from the power flow."""
        raise NotImplementedError

    def resting_equivalent(self, site: Site) -> Equivalent:
        """The equivalent with every setting at 0, which shows the shape of the circuit."""
        return self.equivalent(dict.fromkeys(self.settings(site.base_mva), 0.0), site)

    def site(self, network: Network, index: Value) -> Site:
        """What the device sees of the bus or branch with that index."""
        if not self.on_line:
            return Site(network.base_mva)
        line = network.branches
        columns = (line.r[index], line.x[index], line.b[index], line.shift[index])
        return Site(network.base_mva, *(v if np.ndim(v) else float(v) for v in columns))

    @cached_property  # a plain property would override a subclass's field of this name
    def may_supply_mw(self) -> bool:
        """Whether it could be a source of active power, as far as its effect tells."""
        return self.effect in ("injection", "flows")

    def excludes(self, other: "Device") -> bool:
        """Whether the two may not share a site."""
        if self.on_line != other.on_line:
            return False
        return self.effect == other.effect or "flows" in (self.effect, other.effect)
