"""PSS/E machines as MATPOWER generators."""

from math import sqrt

from ...network import PQ, PV
from ..text_records import is_number
from .case import Bus, RawCase
from .syntax.fields import Record

_NO_LIMIT = 9999.0  # PSS/E's default for MW and Mvar
_WITHIN_FACTOR, _AT_FACTOR = 2, 3  # values of WMOD
_BY_LIMITS = 1, 4  # as 0 does, they go by QT and QB
_NO_CURVE = (0.0,) * 6
_QMAX = 3
_QMIN = 4
_VG = 5


def add_machine(case: RawCase, record: Record) -> None:
    bus = case.bus(record)
    on = record.status()
    if on and bus.type == PQ:
        on = 0
        note = "a machine at a type 1 bus is left out, as PSS/E leaves it; type 2 would keep it"
        case.tally.add(note, record.line, f"bus {bus.number:.15g}")
    pg, qg = record.number("PG"), record.number("QG")
    mvar = record.number("QT", _NO_LIMIT), record.number("QB", -_NO_LIMIT)
    mw = record.number("PT", _NO_LIMIT), record.number("PB", -_NO_LIMIT)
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
        if mode == _WITHIN_FACTOR and 0 <= mw[1] < mw[0]:
            most = abs(slope) * max(mw[0], pg)
            mvar = (most, -most)
            curve = _wedge(abs(slope), mw[0])
        elif mode == _WITHIN_FACTOR:  # a wedge would forbid MW below 0
            mvar = abs(slope * pg), -abs(slope * pg)
        if slope and curve is _NO_CURVE:
            case.omit("power_factor_control", record, unit=len(case.generators))
        _note_the_rest(case, record, mw)
    case.generators.append([bus.number, pg, qg, *mvar, voltage, base, on, *mw, *curve])


def settle_plants(case: RawCase) -> None:
    """A machine of fixed Mvar holds no voltage: that is left to the others at its bus, if any."""
    for bus in case.buses.values():
        if bus.has_fixed_machine and bus.set_point is None and bus.type == PV:
            bus.type = PQ
    for row in case.generators:
        held = case.buses[row[0]].set_point
        if held is not None and row[_QMAX] == row[_QMIN] and case.buses[row[0]].has_fixed_machine:
            row[_VG] = held


def _power_factor(case: RawCase, record: Record) -> tuple[float, float]:
    """The mode, or 0 where QT and QB apply, and the Mvar for each MW."""
    if not record.is_set("WMOD"):
        return 0, 0.0
    readable = all(is_number(record.text(name) or "1") for name in ("WMOD", "WPF"))
    mode, factor = (record.number("WMOD"), record.number("WPF", 1.0)) if readable else (-1, 0)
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


def _note_the_rest(case: RawCase, record: Record, mw: tuple[float, float]) -> None:
    if mw[1] <= -_NO_LIMIT:
        note = (
            "generators without real MW limits may take any output; a study can set mw or dispatch"
        )
        case.tally.add(note, record.line)
    if record.is_set("BASLOD"):
        case.omit("base_load_flags", record, unit=len(case.generators))
