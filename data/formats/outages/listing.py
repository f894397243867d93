"""What an outage file says, whatever its format."""

from dataclasses import dataclass, field
from functools import cached_property

from ... import caps
from ...errors import InputError
from ...network import Network
from ...planning import Outage
from .changes import Changes
from .equipment import Equipment


@dataclass
class Entry:
    """One named outage, while its statements are read."""

    network: Network
    name: str
    place: str  # "line 5" or "row 5"
    branches: set[int] = field(default_factory=set)  # indices, in service or not
    generators: set[int] = field(default_factory=set)
    buses: set[int] = field(default_factory=set)
    probability: float = 0.0
    names_idle: bool = False  # whether it names a load or a shunt that is out of service

    @cached_property
    def changes(self) -> Changes:
        return Changes(self.network)

    def disconnect(self, bus: int, equipment: Equipment) -> None:
        """Takes out a bus, with its branches."""
        self.buses.add(bus)
        self.branches.update(equipment.live_branches_at(bus))

    def outage(self, name: str) -> Outage:
        """The outage of that name, which takes only equipment in service."""
        network = self.network
        changes = self.changes
        return Outage(
            name,
            branches=tuple(k for k in sorted(self.branches) if network.branch_on[k]),
            generators=tuple(k for k in sorted(self.generators) if network.generator_on[k]),
            buses=tuple(k for k in sorted(self.buses) if network.bus_on[k]),
            load_mw=changes.load_mw.changes(),
            load_mvar=changes.load_mvar.changes(),
            unit_mw=tuple(c for c in changes.unit_mw.changes() if c.item not in self.generators),
            shunts=changes.lost_shunts(),
            capacitors=tuple(sorted(changes.capacitors)),
            probability=self.probability,
        )

    def is_partly_idle(self, outage: Outage) -> bool:
        """Whether the entry names something that is out of service already."""
        named = len(self.branches) + len(self.generators) + len(self.buses)
        taken = len(outage.branches) + len(outage.generators) + len(outage.buses)
        return self.names_idle or taken < named


@dataclass
class Listing:
    """The outages of one file: those that it names, and those that its rules make."""

    network: Network
    entries: list[Entry] = field(default_factory=list)
    # What rules such as SINGLE BRANCH make, each with the place of its rule.
    generated: list[tuple[Outage, str]] = field(default_factory=list)

    def begin(self, name: str, place: str) -> Entry:
        """Adds an empty entry, and returns it."""
        if len(self.entries) == caps.MAX_OUTAGES:
            raise InputError(f"past the limit of {caps.MAX_OUTAGES:,} outages")
        self.entries.append(Entry(self.network, name, place))
        return self.entries[-1]
