"""What an outage file says, whatever its format."""

from dataclasses import dataclass, field

from ... import caps
from ...errors import InputError
from ...planning import Outage
from .changes import Changes
from .equipment import Equipment


class Entry(Changes):
    """One named outage, while its statements are read."""

    def __init__(self, equipment: Equipment, name: str, place: str) -> None:
        super().__init__(equipment.network)
        self.equipment = equipment
        self.name = name
        self.place = place  # "line 5" or "row 5"
        self.branches: set[int] = set()  # indices, in service or not
        self.generators: set[int] = set()
        self.buses: set[int] = set()
        self.probability = 0.0
        self.names_idle = False  # whether it names a load or a shunt that is out of service

    def disconnect(self, bus: int) -> None:
        """Takes out a bus, with its branches."""
        self.buses.add(bus)
        self.branches.update(self.equipment.live_branches_at(bus))

    def outage(self, name: str) -> Outage:
        """The outage of that name, which takes only equipment in service."""
        network = self.network
        return Outage(
            name,
            branches=tuple(k for k in sorted(self.branches) if network.branch_on[k]),
            generators=tuple(k for k in sorted(self.generators) if network.generator_on[k]),
            buses=tuple(k for k in sorted(self.buses) if network.bus_on[k]),
            load_mw=self.load_mw.changes(),
            load_mvar=self.load_mvar.changes(),
            unit_mw=tuple(c for c in self.unit_mw.changes() if c.item not in self.generators),
            shunts=self.lost_shunts(),
            capacitors=tuple(sorted(self.capacitors)),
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

    equipment: Equipment
    entries: list[Entry] = field(default_factory=list)
    # What rules such as SINGLE BRANCH make, each with the place of its rule.
    generated: list[tuple[Outage, str]] = field(default_factory=list)

    def begin(self, name: str, place: str) -> Entry:
        """Adds an empty entry, and returns it."""
        if len(self.entries) == caps.MAX_OUTAGES:
            raise InputError(f"past the limit of {caps.MAX_OUTAGES:,} outages")
        self.entries.append(Entry(self.equipment, name, place))
        return self.entries[-1]
