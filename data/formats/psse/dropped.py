"""Notes the equipment in service of a PSS/E RAW file that has no place in a Network."""

from collections.abc import Callable, Collection, Iterator
from math import ceil

from ...errors import InputError, some_of
from ...network import Omission
from .syntax.fields import Record, number_at, split_fields

_VALUES_A_LINE = 10  # of a GNE device


def omitted_equipment(
    section: str, records: list[Record], leave_out: Collection[str]
) -> list[Omission]:
    """An omission for each item in service, with its buses: one may be left without a supply."""
    key, in_service = DROPPED[section]
    if key == "dc_grids" and "dc_lines" in leave_out:  # which takes in every kind of DC line
        key = "dc_lines"
    omissions = []
    for first, buses in in_service(records):
        named = [f"bus {bus}" for bus in buses if bus]
        place = f"the {section} record on line {first.line}"
        omissions.append(Omission(key, f"{place}, at {some_of(named)}" if named else place))
    return omissions


def _multi_terminal_lines(records: list[Record]) -> Iterator[tuple[Record, list[int]]]:
    """Those in service, with their buses. Each is a line of counts, then the lines it counts."""
    k = 0
    while k < len(records):
        counts = [_whole(records[k], index) for index in (1, 2, 3)]
        if _whole(records[k], 4):  # MDC
            yield records[k], [_whole(end, 0) for end in records[k + 1 : k + 1 + counts[0]]]
        k += 1 + sum(counts)


def _gne_devices(records: list[Record]) -> Iterator[tuple[Record, list[int]]]:
    """Those in service, with their buses.

    Each is a line of buses and counts, its status there or on the next line, then its values.
    """
    k = 0
    while k < len(records):
        first = records[k]
        terminals = min(_whole(records[k], 2), len(_fields(records[k])))
        after_buses = 3 + terminals
        if len(_fields(first)) > after_buses + 3 or k + 1 == len(records):
            status = _whole(first, after_buses + 3, default=1)
        else:
            k += 1
            status = _whole(records[k], 0, default=1)
        if status:
            yield first, [_whole(first, index) for index in range(3, after_buses)]
        counts = (_whole(first, after_buses + index) for index in range(3))
        k += 1 + sum(ceil(count / _VALUES_A_LINE) for count in counts)


def _induction_machines(records: list[Record]) -> Iterator[tuple[Record, list[int]]]:
    return ((record, [_whole(record, 0)]) for record in records if _whole(record, 2, default=1))


def _fields(record: Record) -> list[str]:
    try:
        return split_fields(record.source, record.line)
    except InputError:
        return []


def _whole(record: Record, index: int, default: int = 0) -> int:
    """The whole number in a field, or else the default: a faulty record can be left out too."""
    value = number_at(record.source, index)
    return default if value is None else ceil(abs(value))


# Each section's key, and what finds its items in service. Zones, owners, inter-area transfers and
# multi-section lines only name, group or account for equipment.
DROPPED: dict[str, tuple[str, Callable[[list[Record]], Iterator[tuple[Record, list[int]]]]]] = {
    "multi-terminal DC": ("dc_grids", _multi_terminal_lines),
    "GNE": ("gne_devices", _gne_devices),
    "induction machine": ("induction_machines", _induction_machines),
}
