"""PSS/E machines as MATPOWER generators."""

from math import sqrt

from ...network import PQ, PV
from .case import Bus, RawCase
from .syntax.fields import Record

_NO_LIMIT = 9999.0  # PSS/E's default for MW and Mvar
# What sets a machine's Mvar, by its WMOD: a power factor, or QT and QB.
_WITHIN_FACTOR = 2
_AT_FACTOR = 3
_BY_LIMITS = 0, 1, 4
_NO_CURVE = (0.0,) * 6
_UNLIMITED = "generators without real MW limits may take any output; a study can set mw or dispatch"
# Columns of the generator table.
_QMAX = 3
_QMIN = 4
_VG = 5


def add_machine(case: RawCase, record: Record) -> None:
    """Adds a machine's row to the generator table, and notes the bus that it regulates."""
    bus = case.bus(record)
    on = record.status()
    if on and bus.type == PQ:
        on = 0
        note = "a machine at a type 1 bus is left out, as PSS/E leaves it; type 2 would keep it"
        case.tally.add(note, record.line, f"bus {bus.number:.15g}")
    pg = record.number("PG")
    qg = record.number("QG")
    mvar = record.number("QT", _NO_LIMIT), record.number("QB", -_NO_LIMIT)
    pmax = record.number("PT", _NO_LIMIT)
    pmin = record.number("PB", -_NO_LIMIT)
    voltage = record.number("VS", 1.0)
    base = record.number("MBASE", case.base_mva)
    curve: tuple[float, ...] = _NO_CURVE
    if on:
        mode, slope = _power_factor(case, record)
        if mode == _AT_FACTOR:
            qg = slope * pg
            mvar = qg, qg
            bus.has_fixed_machine = True
        else:
            voltage = _set_point(case, record, bus, voltage)
        if mode == _WITHIN_FACTOR and 0 <= pmin < pmax:
            most = abs(slope) * max(pmax, pg)
            mvar = most, -most
            curve = _wedge(abs(slope), pmax)
        elif mode == _WITHIN_FACTOR:  # a wedge would forbid MW below 0
            mvar = abs(slope * pg), -abs(slope * pg)
        if slope and curve is _NO_CURVE:
            case.omit("power_factor_control", record, unit=len(case.generators))
        if pmin <= -_NO_LIMIT:
            case.tally.add(_UNLIMITED, record.line)
        if record.is_set("BASLOD"):
            case.omit("base_load_flags", record, unit=len(case.generators))
    case.generators.append([bus.number, pg, qg, *mvar, voltage, base, on, pmax, pmin, *curve])


def settle_plants(case: RawCase) -> None:
    """Leaves the voltage at a machine of fixed Mvar to the others there, or else lets it float."""
    for bus in case.buses.values():
        if bus.has_fixed_machine and bus.set_point is None and bus.type == PV:
            bus.type = PQ
    for row in case.generators:
        held = case.buses[row[0]].set_point
        if held is not None and row[_QMAX] == row[_QMIN] and case.buses[row[0]].has_fixed_machine:
            row[_VG] = held


def _power_factor(case: RawCase, record: Record) -> tuple[float, float]:
    """The mode, or 0 where QT and QB apply, and the Mvar for each MW."""
    mode = record.number_or_nan("WMOD")
    factor = record.number_or_nan("WPF", 1.0)
    if mode in _BY_LIMITS:
        return 0, 0.0
    if mode not in (_WITHIN_FACTOR, _AT_FACTOR) or not 1e-6 < abs(factor) <= 1:
        note = "machines keep QT and QB, since their WMOD is not 0 to 4 or WPF is no power factor"
        case.tally.add(note, record.line)
        return 0, 0.0
    return int(mode), sqrt(1 - factor * factor) / factor


def _wedge(slope: float, most: float) -> tuple[float, ...]:
    """A capability curve whose Mvar limits are in proportion to the MW."""
    return 0.0, most, 0.0, 0.0, -slope * most, slope * most


def _set_point(case: RawCase, record: Record, bus: Bus, voltage: float) -> float:
    voltage = case.add_plant(record, bus, voltage, "IREG")
    if bus.set_point not in (None, voltage):
        note = "generators at one bus have different set points, and it holds the last, as in PSS/E"
        case.tally.add(note, record.line, f"bus {bus.number:.15g}")
    bus.set_point = voltage
    return voltage
