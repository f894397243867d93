"""What a kind of device tells the rest of factsopf.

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
from pydantic import Field

from .network import Network
from .schema import Positive, Record

Value = Any  # a number, or an array of them over a population
Effect = Literal["susceptance", "injection", "reactance", "shift", "flows", "rating", "circuits"]


class Site(NamedTuple):
    """Where a device sits. At a bus, the line's values are 0."""

    base_mva: float
    r: Value = 0.0
    x: Value = 0.0
    b: Value = 0.0
    shift: Value = 0.0  # degrees
    rating: Value = 0.0  # rate A as the case has it, in p.u.; infinite if there is none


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
    rating: Value = 1.0  # multiplies all of the branch's ratings
    circuits: Value = 1.0  # how many like lines run side by side, each with its own rating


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
    if unit in ("MW", "Mvar", "MVA", "MWh"):
        return base_mva
    return 180 / np.pi if unit == "°" else 1.0


class Margins(NamedTuple):
    """How the objective would change, to first order, in the solution without the device."""

    voltages: tuple[Value, ...]  # the bus, or the line's two ends
    prices: tuple[Value, ...]  # there, of drawing P + jQ: Re(price)·P + Im(price)·Q
    loop: Value = 0j  # the impedance round the loop that a line closes; huge if it is radial
    congestion: Value = 0.0  # the fall, if the branch's rating were twice as large


class Device(Record):
    """A kind of device. Its fields are its ratings, which a study file may set."""

    kind: ClassVar[str]
    effect: ClassVar[Effect]
    # False if the ranges of its settings only guide a search, and its readings hold its limits.
    ranges_are_limits: ClassVar[bool] = True
    # The settings that stay as they are after an outage, even if the device responds.
    held_settings: ClassVar[tuple[str, ...]] = ()
    # True if it cannot be turned down: in every state, its sized parts equal their sizes.
    runs_at_size: ClassVar[bool] = False
    # For built-in kinds only: a reading, the part of the block whose bounds hold it, and the power
    # of the reading that this part is proportional to.
    priced_limits: ClassVar[tuple[tuple[str, str, int], ...]] = ()

    @property
    def on_line(self) -> bool:
        return self.effect not in ("susceptance", "injection")

    @property
    def is_wire(self) -> bool:
        """Whether it adds to what its branch may carry."""
        return self.effect in ("rating", "circuits")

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

    def full_sizes(self, site: Site) -> tuple[float, ...]:
        """The most that each size can be, in p.u. A size that has no price is then built in full.

        With none given, a device is only as large as its use calls for.
        """
        return ()

    def resting_equivalent(self, site: Site) -> Equivalent:
        """The equivalent with every setting at 0, which shows the shape of the circuit."""
        return self.equivalent(dict.fromkeys(self.settings(site.base_mva), 0.0), site)

    def site(self, network: Network, index: Value) -> Site:
        """What the device sees of the bus or branch with that index."""
        if not self.on_line:
            return Site(network.base_mva)
        line = network.branches
        rating = network.case_rating[index] / network.base_mva
        columns = (line.r[index], line.x[index], line.b[index], line.shift[index], rating)
        return Site(network.base_mva, *(v if np.ndim(v) else float(v) for v in columns))

    @cached_property  # a plain property would override a subclass's field of this name
    def may_supply_mw(self) -> bool:
        """Whether it could be a source of active power, as far as its effect tells."""
        return self.effect in ("injection", "flows")

    def excludes(self, other: "Device") -> bool:
        """Whether the two may not share a site."""
        if self.on_line != other.on_line:
            return False
        effects = self.effect, other.effect
        if self.effect == other.effect or "circuits" in effects:
            return True
        return "flows" in effects and "rating" not in effects


class Storage(Device):
    """A device at a bus whose MW come out of a store of energy, which ties the hours of a day.

    factsopf states that tie, and verifies it: the store is half full at each midnight, and never
    beyond empty or full. Its sizes are its power, and then its energy.
    """

    effect = "injection"
    # Two variables of the block, of which only one may be above 0. The first fills the store.
    opposed: ClassVar[tuple[str, ...]] = ()

    mw: Positive = Field(description="The most that it takes or gives")
    mwh: Positive = Field(description="The most that it holds")

    @abstractmethod
    def express_filling(self, block: Any, site: Site) -> Any:
        """The power into the store in p.u., from what `declare` put on the block."""

    @abstractmethod
    def measure_filling(self, supplied: float, site: Site) -> float:
        """The power into the store, given the power that the power flow has it supply, in p.u."""

    def full_sizes(self, site: Site) -> tuple[float, ...]:
        return self.mw / site.base_mva, self.mwh / site.base_mva
