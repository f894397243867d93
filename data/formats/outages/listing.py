"""What an outage file says, whatever its format."""

from dataclasses import dataclass, field

from ... import caps
from ...errors import InputError


@dataclass
class Entry:
    name: str
    place: str  # "line 5" or "row 5"
    branches: set[int] = field(default_factory=set)  # indices, in service or not
    generators: set[int] = field(default_factory=set)
    windings: set[int] = field(default_factory=set)
    probability: float = 0.0


@dataclass
class Listing:
    entries: list[Entry] = field(default_factory=list)
    every_branch: bool = False  # each on its own
    every_unit: bool = False

    def begin(self, name: str, place: str) -> Entry:
        if len(self.entries) == caps.MAX_OUTAGES:
            raise InputError(f"past the limit of {caps.MAX_OUTAGES:,} outages")
        self.entries.append(Entry(name, place))
        return self.entries[-1]
