"""Reads the text of a PSS/E RAW file, of versions 30 to 35."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import replace
from math import isnan, nan
from typing import NamedTuple

from ... import caps
from ...derived.checks import check_network
from ...derived.omissions import KINDS, how_to_leave_out
from ...derived.terminals import with_equipment
from ...errors import InputError, Warn
from ...network import ISOLATED, BusPart, Network, SwitchedShunt, VaryingLoad
from ..regulators import with_regulators
from ..text_records import DEFAULT_VMAX, DEFAULT_VMIN
from .automatic import note_areas, note_switched_shunt
from .case import TIE_REACTANCE, Bus, RawCase
from .correction import correct_impedances
from .dc_lines import add_two_terminal_line, add_vsc_line
from .dropped import DROPPED, omitted_equipment
from .facts import add_facts_device
from .machines import add_machine, settle_plants
from .substations import omitted_switching
from .syntax.fields import Record
from .syntax.layouts import BLOCKS
from .syntax.records import RawFile
from .transformers import add_transformer

# A change case leaves out the fields that it keeps. No whole case does without these.
_ESSENTIAL = {"bus": "BASKV", "load": "PL", "generator": "PG"}


class _Equipment(NamedTuple):
    key: str  # under `leave_out`
    add: Callable[..., None]
    further_lines: list[str]  # their kinds


def parse_raw(text: str, name: str, warn: Warn, leave_out: Collection[str] = ()) -> Network:
    """The unchecked network of a RAW file. It has no costs."""
    file = RawFile(text, warn)
    if not file.is_change:
        return _network(file, name, warn, leave_out)
    # Some programs write IC = 1 on whole cases, so the data decides.
    try:
        network = _network(file, name, warn, leave_out)
        if not len(network.branches):
            raise InputError("there is no branch")
        check_network(network, lambda _: None)
    except InputError as error:
        raise InputError(
            f"{error}. IC is 1, the mark of a file that only changes a case: "
            "if this is such a change case, export the whole one"
        ) from None
    return network


def _network(file: RawFile, name: str, warn: Warn, leave_out: Collection[str]) -> Network:
    case = RawCase(file.header.positive("SBASE", 100.0), file.solver, leave_out)
    later = _read_records(case, file)
    settle_plants(case)
    for section, records in later.items():
        if section in _EQUIPMENT:
            _add_equipment(case, section, records)
        elif section in DROPPED:
            case.omissions += omitted_equipment(section, records, case.leave_out)
    correct_impedances(case, later["impedance correction"], file.version)
    note_areas(case, later["area"])
    if later["substation"]:
        case.omissions += omitted_switching(file.substation_blocks(later["substation"][0]))
    case.omissions += file.omissions
    case.tally.report(warn)
    network = with_equipment(case.network(name, warn), case.equipment)
    network = with_regulators(network, case.plants.values(), warn)
    # A branch at a type 4 bus is out of service, whatever its own status says.
    shunts = tuple(shunt for shunt in network.branch_shunts if network.branch_on[shunt.branch])
    return _with_current_ratings(replace(network, branch_shunts=shunts), file.header)


def _read_records(case: RawCase, file: RawFile) -> dict[str, list[Record]]:
    """Reads the buses and what joins them, and returns the lines of the other sections."""
    later: dict[str, list[Record]] = defaultdict(list)
    seen: set[tuple[object, ...]] = set()
    for section, record in file.records():
        if file.is_change and section in _ESSENTIAL:
            record.number(_ESSENTIAL[section], None)
        if section == "transformer":
            add_transformer(case, record, file)
        elif section in _READERS:
            _READERS[section](case, record)
        else:
            further = _EQUIPMENT[section].further_lines if section in _EQUIPMENT else []
            later[section] += [record, *file.continuation(further, section)]
            continue
        _note_repeat(case, section, record, seen)
        case.name_new_rows(_identifier(record))
    return later


def _add_equipment(case: RawCase, section: str, lines: list[Record]) -> None:
    key, add, further_lines = _EQUIPMENT[section]
    length = 1 + len(further_lines)
    for start in range(0, len(lines), length):
        if key in case.leave_out:
            case.omit(key, lines[start])
            continue
        try:
            add(case, *lines[start : start + length])
        except InputError as error:
            how = how_to_leave_out([*case.leave_out, key])
            raise InputError(f"{error}. To go on without {KINDS[key].words}, {how}") from None


def _with_current_ratings(network: Network, header: Record) -> Network:
    """The network with what the header says: whether lines, or transformers, are current-rated."""
    branches = network.branches
    is_rated = (branches.rate_a != 0) | (branches.rate_b != 0) | (branches.rate_c != 0)
    lines = header.number("NXFRAT") > 0 and (is_rated & network.is_line).any()
    transformers = header.number("XFRRAT") > 0 and (is_rated & ~network.is_line).any()
    if not transformers:
        return replace(network, current_ratings=bool(lines))
    return replace(
        network, current_ratings=True, current_ratings_of="branches" if lines else "transformers"
    )


def _identifier(record: Record) -> str:
    return (record.text("ID") or record.text("CKT") or "1").upper()


def _note_repeat(
    case: RawCase, section: str, record: Record, seen: set[tuple[object, ...]]
) -> None:
    """Warns of a record with the buses and id of another. Converters write parallel ones so."""
    buses = sorted(abs(record.number(end)) for end in "IJK")
    key = section, *buses, _identifier(record)
    if key in seen:
        note = f"{section} records with the same buses and ID all count, though PSS/E keeps one"
        case.tally.add(note, record.line)
    seen.add(key)


def _bus(case: RawCase, record: Record) -> None:
    number = abs(record.number("I", None))
    if not (number.is_integer() and 1 <= number <= caps.MAX_BUS_NUMBER):
        raise record.fault(f"{number:.15g} cannot be a bus number")
    if number in case.buses:
        raise record.fault(f"bus {number:.15g} is listed twice")
    if len(case.buses) == caps.MAX_BUSES:
        raise record.fault(f"past the limit of {caps.MAX_BUSES:,} buses")
    vmax = record.number("NVHI")
    vmin = record.number("NVLO", DEFAULT_VMIN)
    if not vmax:
        vmax = DEFAULT_VMAX
        vmin = vmin or DEFAULT_VMIN
        case.tally.add(
            f"buses without voltage limits get {DEFAULT_VMIN} to {DEFAULT_VMAX} p.u.", record.line
        )
    case.highest_bus = max(case.highest_bus, number)
    case.buses[number] = Bus(
        number=number,
        type=record.code("IDE", range(1, 5)),
        name=record.text("NAME"),
        base_kv=record.number("BASKV"),
        area=record.number("AREA", 1.0),
        zone=record.number("ZONE", 1.0),
        vm=record.number("VM", 1.0),
        va=record.number("VA"),
        vmax=vmax,
        vmin=vmin,
        index=len(case.buses),
        owner=record.number_or_nan("OWNER", 1.0),
        emergency=(record.number_or_nan("EVLO") or nan, record.number_or_nan("EVHI") or nan),
    )
    if _pair(record, "GL", "BL"):  # version 30 has no records of their own for these
        _fixed_shunt(case, record)


def _pair(record: Record, real: str, imaginary: str) -> complex:
    return complex(record.number(real), record.number(imaginary))


def _load(case: RawCase, record: Record) -> None:
    bus = case.bus(record)
    power = _load_power(case, record, bus) if record.status() else 0j
    case.loads.append(BusPart(bus.index, _identifier(record), power))


def _load_power(case: RawCase, record: Record, bus: Bus) -> complex:
    """Adds a load in service to its bus, and returns what it added."""
    before = bus.load
    # YQ has the sign of a susceptance: negative for a load that draws Mvar.
    current = _pair(record, "IP", "IQ")
    admittance = _pair(record, "YP", "YQ").conjugate()
    bus.load += _pair(record, "PL", "QL") + (current + admittance * bus.vm) * bus.vm
    if (current or admittance) and bus.type != ISOLATED:
        case.varying_loads.append(VaryingLoad(bus.index, current, admittance, bus.vm))
        case.omit("load_voltage_dependence", record)
    if record.number("DGENF") and (generation := _pair(record, "DGENP", "DGENQ")):
        bus.load -= generation
        case.tally.add("distributed generation is subtracted from its load", record.line)
    return bus.load - before


def _fixed_shunt(case: RawCase, record: Record) -> None:
    bus = case.bus(record)
    shunt = _pair(record, "GL", "BL") * record.status()
    bus.shunt += shunt
    case.fixed_shunts.append(BusPart(bus.index, _identifier(record), shunt))


def _switched_shunt(case: RawCase, record: Record) -> None:
    bus = case.bus(record)
    on = bool(record.status())
    initial = record.number("BINIT") if on else 0.0  # the sum of the blocks that are switched in
    shunt = SwitchedShunt(bus.index, _identifier(record), on, initial, *_block_sums(record))
    case.switched_shunts.append(shunt)
    if on:
        bus.shunt += 1j * initial
        note_switched_shunt(case, record, bus, shunt)


def _block_sums(record: Record) -> tuple[float, float]:
    """The Mvar of all its reactors, and of all its capacitors; NaN if a block is no number."""
    low = high = 0.0
    for block in BLOCKS:
        mvar = record.number_or_nan(f"N{block}") * record.number_or_nan(f"B{block}")
        if isnan(mvar):
            return nan, nan
        if not mvar:  # PSS/E reads no further
            break
        if record.number_or_nan(f"S{block}", 1.0):
            low += min(mvar, 0.0)
            high += max(mvar, 0.0)
    return low, high


def _branch(case: RawCase, record: Record) -> None:
    ends = (case.bus(record), case.bus(record, "J"))
    on = record.status()
    impedance = case.impedance(record, complex(record.number("R"), record.number("X", None)), on)
    case.add_branch(ends, impedance, case.ratings(record), on, record.number("B"))
    shunts = _pair(record, "GI", "BI"), _pair(record, "GJ", "BJ")
    if on:
        for bus, shunt in zip(ends, shunts, strict=True):
            case.add_branch_shunt(len(case.branches) - 1, bus, shunt * case.base_mva)


def _switching_device(case: RawCase, record: Record) -> None:
    ends = case.bus(record), case.bus(record, "J")
    closed = int(record.code("STAT", range(3)) > 0)  # 2 is stuck closed
    reactance = record.number("X") or TIE_REACTANCE  # PSS/E's default
    case.add_branch(ends, 1j * reactance, case.ratings(record), closed)


_READERS: dict[str, Callable[[RawCase, Record], None]] = {
    "bus": _bus,
    "load": _load,
    "fixed shunt": _fixed_shunt,
    "generator": add_machine,
    "branch": _branch,
    "switching device": _switching_device,
    "switched shunt": _switched_shunt,
}
_EQUIPMENT = {
    "two-terminal DC": _Equipment("dc_lines", add_two_terminal_line, ["converter"] * 2),
    "VSC DC": _Equipment("dc_lines", add_vsc_line, ["VSC converter"] * 2),
    "FACTS": _Equipment("facts_devices", add_facts_device, []),
}
