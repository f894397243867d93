"""Reads the text of a PSS/E RAW file, of versions 30 to 35."""

from collections.abc import Callable

from .. import caps
from ..checks import Warn
from ..network import PQ, Network
from .matpower_tables import network_from_tables
from .psse_case import Bus, RawCase
from .psse_records import RawFile, Record
from .psse_transformers import add_transformer
from .text_records import DEFAULT_VMAX, DEFAULT_VMIN

_NO_LIMIT = 9999.0  # PSS/E's default for MW and Mvar
_SWITCH_REACTANCE = 1e-4  # PSS/E's default
# Zones, owners and multi-section lines only name or group equipment, so they go unremarked.
_DROPPED = {
    "area": "area interchange targets",
    "two-terminal DC": "two-terminal DC lines",
    "VSC DC": "VSC DC lines",
    "impedance correction": "impedance correction tables",
    "multi-terminal DC": "multi-terminal DC lines",
    "inter-area transfer": "inter-area transfers",
    "FACTS": "FACTS devices",
    "GNE": "GNE devices",
    "induction machine": "induction machines",
    "substation": "the nodes and switches inside substations",
}


def parse_raw(text: str, name: str, warn: Warn) -> Network:
    """An unchecked network without costs."""
    file = RawFile(text, warn)
    case = RawCase(file.header, file.header.positive("SBASE", 100.0))
    unreported = dict(_DROPPED)
    for section, record in file.records():
        if section == "transformer":
            add_transformer(case, record, file)
        elif section in _READERS:
            _READERS[section](case, record)
        elif section in unreported:
            case.tally.add(f"{unreported.pop(section)} are ignored", record.line)
    for message in case.tally.messages():
        warn(message)
    return network_from_tables(case.tables(), name, warn)


def _bus(case: RawCase, record: Record) -> None:
    number = abs(record.number("I", None))
    if not (number.is_integer() and 1 <= number <= caps.MAX_BUS_NUMBER):
        raise record.fault(f"{number:.15g} cannot be a bus number")
    if number in case.buses:
        raise record.fault(f"bus {number:.15g} is listed twice")
    if len(case.buses) == caps.MAX_BUSES:
        raise record.fault(f"past the limit of {caps.MAX_BUSES:,} buses")
    vmax, vmin = record.number("NVHI"), record.number("NVLO", DEFAULT_VMIN)
    if not vmax:
        vmax, vmin = DEFAULT_VMAX, vmin or DEFAULT_VMIN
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
        shunt=_pair(record, "GL", "BL"),
    )


def _pair(record: Record, real: str, imaginary: str) -> complex:
    return complex(record.number(real), record.number(imaginary))


def _load(case: RawCase, record: Record) -> None:
    bus = case.bus(record)
    if not record.status():
        return
    # YQ has the sign of a susceptance: negative for a load that draws Mvar.
    current, admittance = _pair(record, "IP", "IQ"), _pair(record, "YP", "YQ").conjugate()
    bus.load += _pair(record, "PL", "QL") + (current + admittance * bus.vm) * bus.vm
    if current or admittance:
        case.tally.add(
            "constant-current and constant-admittance loads become constant power "
            "at the file's voltages",
            record.line,
        )
    if record.number("DGENF") and (generation := _pair(record, "DGENP", "DGENQ")):
        bus.load -= generation
        case.tally.add("distributed generation is subtracted from its load", record.line)


def _fixed_shunt(case: RawCase, record: Record) -> None:
    case.bus(record).shunt += _pair(record, "GL", "BL") * record.status()


def _switched_shunt(case: RawCase, record: Record) -> None:
    bus = case.bus(record)
    if record.status():
        bus.shunt += 1j * record.number("BINIT")  # the sum of the blocks that are switched in
        case.tally.add("switched shunts stay at their initial Mvar", record.line)


def _generator(case: RawCase, record: Record) -> None:
    bus, on = case.bus(record), record.status()
    output = record.number("PG"), record.number("QG")
    mvar = record.number("QT", _NO_LIMIT), record.number("QB", -_NO_LIMIT)
    mw = record.number("PT", _NO_LIMIT), record.number("PB", -_NO_LIMIT)
    voltage, base = record.number("VS", 1.0), record.number("MBASE", case.base_mva)
    if on and abs(record.number("IREG")) not in (0, bus.number):
        voltage = bus.vm  # VS is meant for the other bus
        case.tally.add(
            "generators that regulate another bus hold the file's voltage at their own",
            record.line,
        )
    if on and bus.type == PQ:
        case.tally.add("generators at buses of type 1 count as in service", record.line)
    if on and mw[1] <= -_NO_LIMIT:
        case.tally.add(
            "generators without real MW limits may take any output; a study can set mw",
            record.line,
        )
    case.generators.append([bus.number, *output, *mvar, voltage, base, on, *mw])


def _branch(case: RawCase, record: Record) -> None:
    ends, on = (case.bus(record), case.bus(record, "J")), record.status()
    impedance = complex(record.number("R"), record.number("X", None))
    case.add_branch(ends, impedance, case.ratings(record, "NXFRAT"), on, record.number("B"))
    shunts = _pair(record, "GI", "BI"), _pair(record, "GJ", "BJ")
    if on and any(shunts):
        for bus, shunt in zip(ends, shunts, strict=True):
            bus.shunt += shunt * case.base_mva
        case.tally.add("line shunts become bus shunts", record.line)


def _switching_device(case: RawCase, record: Record) -> None:
    ends = case.bus(record), case.bus(record, "J")
    closed = int(record.code("STAT", range(3)) > 0)  # 2 is stuck closed
    reactance = record.number("X") or _SWITCH_REACTANCE
    case.add_branch(ends, 1j * reactance, case.ratings(record, "NXFRAT"), closed)
    case.tally.add("switching devices become branches of small reactance", record.line)


_READERS: dict[str, Callable[[RawCase, Record], None]] = {
    "bus": _bus,
    "load": _load,
    "fixed shunt": _fixed_shunt,
    "generator": _generator,
    "branch": _branch,
    "switching device": _switching_device,
    "switched shunt": _switched_shunt,
}
