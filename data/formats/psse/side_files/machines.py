"""What the files that go with a RAW case share: their lines, and how they name machines."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from ....network import Network
from ...text_records import STRAIGHT_QUOTES, Tally, grouped, is_number, numbered_lines
from ..syntax.fields import Record, split_fields

_COMMENT = re.compile(r"\s*+(?:[/#!%*;]|@!|--|COM\b)", re.IGNORECASE)
_FILE_END = re.compile(r"\s*+[Qq\x1a][\s,\x1a]*+(?:[/#!]|$)")


def data_lines(text: str) -> Iterator[Record]:
    """Each line that holds data, up to a Q, as a record that has no layout yet."""
    for line, content in numbered_lines(text):
        if _FILE_END.match(content):
            return
        if not _COMMENT.match(content):
            fields = split_fields(content.translate(STRAIGHT_QUOTES), line)
            if any(fields):
                yield Record(line, fields, {}, content)


def laid_out(line: Record, fields: dict[str, int]) -> Record:
    """The line with names for its fields. More numbers, as from decimal commas, are refused."""
    if any(map(is_number, line.fields[len(fields) :])):
        raise line.fault(f"there are more fields than {', '.join(fields)}")
    return replace(line, layout=fields)


def is_end(record: Record) -> bool:
    """Whether it is the 0 that ends a section, which words may follow."""
    return record.fields[0] == "0" and not any(map(is_number, record.fields[1:]))


class Machines:
    """Finds the unit that a record names by its fields BUS and ID, and notes those not found.

    A RAW case has its own ids. In any other, id n is the n-th unit at its bus.
    """

    def __init__(self, network: Network, tally: Tally) -> None:
        self._tally = tally
        self._lines: dict[tuple[float, str], list[int]] = defaultdict(list)
        buses = network.generators.bus.tolist()
        ids = network.machine_ids or [str(network.unit_number(k)) for k in range(len(buses))]
        names = zip(buses, ids, strict=False)  # in a RAW case, a study's new units have no id
        self._units = grouped((name, index) for index, name in enumerate(names))

    def named_by(self, record: Record) -> int | None:
        """The index of the record's unit. Where the case repeats an id, records go in order."""
        bus = record.number("BUS", None)
        name = record.text("ID").upper() or "1"
        machine = f"{name!r} at bus {bus:.15g}"
        if not (units := self._units.get((bus, name))):
            self._tally.add("machines that the case lacks are passed over", record.line, machine)
            return None
        earlier = self._lines[bus, name]
        if len(earlier) == len(units):
            raise record.fault(f"machine {machine} is at line {earlier[0]} too; keep one")
        earlier.append(record.line)
        return units[len(earlier) - 1]
