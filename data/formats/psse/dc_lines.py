"""A RAW file's two-terminal and VSC DC lines, at their schedules.

DC quantities are in kV, kA, ohms and MW. The bridge's equations are those of Kimbark, *Direct
Current Transmission* (1971); docs/equipment.md states them.
"""

from dataclasses import dataclass, replace
from math import acos, cos, inf, pi, radians, sin, sqrt
from typing import Self

from ...derived.terminals import Connected, End
from ...network import ISOLATED, Equipment
from .case import Bus, RawCase
from .syntax.fields import Record

_BLOCKED, _POWER, _CURRENT = range(3)  # values of MDC
_OUT, _HOLDS_DC_VOLTAGE, _HOLDS_MW = range(3)  # of a VSC's TYPE
_HOLDS_AC_VOLTAGE = 1  # of its MODE; 2 is a power factor
_RECTIFIER = 1
_INVERTER = -1
_NO_LOAD = 3 * sqrt(2) / pi  # a bridge's DC voltage for each kV of AC
_ROUNDING = 1e-4  # of a cosine, from the digits of the file's voltages and taps
_PASSES = 50  # of the iteration on a VSC line's losses, each of which gains a digit or more


@dataclass(frozen=True)
class Bridges:
    """The line-commutated bridges at one end, at the file's AC voltage."""

    record: Record
    bus: Bus
    side: int
    tap: float

    @classmethod
    def of(cls, case: RawCase, record: Record, side: int) -> Self:
        bridges = cls(record, case.bus(record), side, record.positive("TAP", 1.0))
        if bridges.reactance < 0:
            raise record.fault("a converter whose XCAP exceeds its XC cannot be modelled")
        return bridges

    @property
    def valve_kv(self) -> float:
        record = self.record
        return self.bus.vm * record.positive("EBAS", 0.0) * record.positive("TR", 1.0) / self.tap

    @property
    def reactance(self) -> float:
        """The commutating reactance, less that of any commutating capacitor."""
        return self.record.number("XC") - self.record.number("XCAP")

    @property
    def drop(self) -> float:
        """The DC kV lost for each kA, in one bridge."""
        return 3 * self.reactance / pi + self.side * 2 * self.record.number("RC")

    @property
    def count(self) -> float:
        return self.record.positive("NB", 1.0)

    def cosine(self, kv: float, ka: float) -> float:
        """The cosine of the firing or extinction angle that gives this DC voltage."""
        return (kv / self.count + self.drop * ka) / (_NO_LOAD * self.valve_kv)

    def highest_cosine(self) -> float:
        return cos(radians(self.record.number("ANMN")))

    def most_kv(self) -> float:
        """The DC voltage with no current, at the least angle."""
        return self.count * _NO_LOAD * self.valve_kv * self.highest_cosine()

    def can_give(self, kv: float, ka: float) -> bool:
        return self.cosine(kv, ka) <= self.highest_cosine() + _ROUNDING

    def retapped(self, kv: float, ka: float) -> Self:
        """The bridges with the tap moved, as far as it can go, to bring the angle into range."""
        cosine = self.cosine(kv, ka)
        lowest = cos(radians(self.record.number("ANMX", 90.0)))
        wanted = min(max(cosine, lowest), self.highest_cosine())
        if abs(wanted - cosine) <= _ROUNDING:
            return self
        low = self.record.positive("TMN", 0.51)
        high = self.record.positive("TMX", 1.5)
        return replace(self, tap=min(max(self.tap * wanted / cosine, low), high))

    def end(self, kv: float, ka: float) -> End:
        """The end of the line at this voltage and current. It draws Mvar, and holds no voltage."""
        cosine = min(self.cosine(kv, ka), 1.0)
        after_overlap = cosine - sqrt(2) * ka * self.reactance / self.valve_kv
        if not -1 < after_overlap <= 1:
            raise self.record.fault(f"the converter cannot commutate {1000 * ka:.0f} A")
        start = acos(cosine)
        stop = acos(after_overlap)
        if abs(stop - start) < 1e-6:
            tangent = sin(start) / cosine
        else:
            swing = 2 * (stop - start) + sin(2 * start) - sin(2 * stop)
            tangent = swing / (cos(2 * start) - cos(2 * stop))
        return _fixed_end(self.bus, mvar=-kv * ka * tangent)


def add_two_terminal_line(case: RawCase, line: Record, sending: Record, receiving: Record) -> None:
    """Adds a line-commutated DC line, at the MW and Mvar that its schedule leads to."""
    mode = line.code("MDC", range(3), default=_BLOCKED)
    if mode == _BLOCKED or not line.number("SETVL") or _is_isolated(case, sending, receiving):
        return
    rectifier = Bridges.of(case, sending, _RECTIFIER)
    inverter = Bridges.of(case, receiving, _INVERTER)
    resistance = line.number("RDC")

    # The inverter sets the voltage, and the rectifier the current.
    kv, ka = _at_inverter(line, mode, line.positive("VSCHD", 0.0), line.number("RCOMP"))
    inverter = inverter.retapped(kv, ka)
    if not inverter.can_give(kv, ka):
        kv, ka = _at_inverter(line, mode, inverter.most_kv(), inverter.count * inverter.drop)
    rectifier = rectifier.retapped(kv + resistance * ka, ka)
    if not rectifier.can_give(kv + resistance * ka, ka):
        # They change roles, and the inverter's order is lower by the current margin.
        ka *= 1 - line.number("DELTI")
        kv = rectifier.most_kv() - (rectifier.count * rectifier.drop + resistance) * ka
        if kv <= 0:
            raise line.fault(f"the rectifier cannot drive {1000 * ka:.0f} A through the DC line")
        inverter = inverter.retapped(kv, ka)

    ends = rectifier.end(kv + resistance * ka, ka), inverter.end(kv, ka)
    _add_line(case, line, ends, (kv + resistance * ka) * ka, kv * ka)


def _at_inverter(line: Record, mode: int, no_load_kv: float, drop: float) -> tuple[float, float]:
    """The kV and kA that meet the order, where the inverter's voltage is no_load_kv − drop × kA."""
    order = line.number("SETVL")
    if mode == _CURRENT:
        ka = abs(order) / 1000
    else:  # a positive order is the rectifier's MW, and a negative one the inverter's
        rise = (line.number("RDC") if order > 0 else 0.0) - drop
        ka = _current(line, abs(order), no_load_kv, rise)
    if (kv := no_load_kv - drop * ka) <= 0:
        raise line.fault(f"the DC line cannot carry {1000 * ka:.0f} A at {no_load_kv:g} kV")
    return kv, ka


def _current(line: Record, mw: float, kv: float, resistance: float) -> float:
    """The kA for which (kv + resistance × kA) × kA is `mw`."""
    if (square := kv * kv + 4 * resistance * mw) < 0:
        raise line.fault(f"the DC line cannot carry {abs(mw):g} MW at {kv:g} kV")
    return 2 * mw / (kv + sqrt(square))


def add_vsc_line(case: RawCase, line: Record, *converters: Record) -> None:
    """Adds a DC line of voltage-source converters, at its scheduled MW."""
    if not line.code("MDC", range(2)):
        return
    types = [record.code("TYPE", range(3), default=_OUT) for record in converters]
    if _OUT in types or _is_isolated(case, *converters):
        return
    if types[0] == types[1]:
        raise line.fault("one converter of a VSC line must have TYPE 1, and the other TYPE 2")
    ordered, balancing = (converters[types.index(kind)] for kind in (_HOLDS_MW, _HOLDS_DC_VOLTAGE))
    taken = -ordered.number("DCSET", None)
    kv = balancing.positive("DCSET", 0.0)
    ka = 0.0  # towards the balancing converter
    for _ in range(_PASSES):
        ka = _current(line, taken - _vsc_loss(ordered, ka), kv, line.number("RDC"))
    given = kv * ka - _vsc_loss(balancing, ka)
    ends = _vsc_end(case, ordered, -taken), _vsc_end(case, balancing, given)
    if taken >= 0:
        _add_line(case, line, ends, taken, given)
    else:
        _add_line(case, line, ends[::-1], -given, -taken)


def _vsc_loss(converter: Record, ka: float) -> float:
    """A converter's loss in MW. The file has kW, and kW for each ampere."""
    kw = converter.number("ALOSS") + converter.number("BLOSS") * 1000 * abs(ka)
    return max(kw, converter.number("MINLOSS")) / 1000


def _vsc_end(case: RawCase, converter: Record, mw: float) -> End:
    """The end at a converter that gives `mw` to its bus. Its ratings leave the rest to Mvar."""
    bus = case.bus(converter)
    by_current = sqrt(3) * bus.base_kv * bus.vm * converter.number("IMAX") / 1000
    mva = min(converter.number("SMAX") or inf, by_current or inf)
    if abs(mw) > mva:
        raise converter.fault(f"the converter's {abs(mw):g} MW are beyond its {mva:g} MVA")
    most_mvar = sqrt(mva * mva - mw * mw)
    low = max(converter.number("MINQ", -9999.0), -most_mvar)
    high = min(converter.number("MAXQ", 9999.0), most_mvar)
    if converter.code("MODE", range(1, 3)) == _HOLDS_AC_VOLTAGE:
        voltage = case.set_point(converter, bus, converter.positive("ACSET", 1.0))
        return End(bus.number, 0.0, (low, high), voltage, holds_voltage=True)
    if not 0 < abs(factor := converter.number("ACSET", 1.0)) <= 1:
        raise converter.fault(f"ACSET is {factor:g}, which is no power factor")
    return _fixed_end(bus, min(max(mw * sqrt(1 - factor * factor) / factor, low), high))


def _fixed_end(bus: Bus, mvar: float) -> End:
    return End(bus.number, mvar, (mvar, mvar), bus.set_point or bus.vm, holds_voltage=False)


def _is_isolated(case: RawCase, *converters: Record) -> bool:
    return any(case.bus(record).type == ISOLATED for record in converters)


def _add_line(case: RawCase, line: Record, ends: tuple[End, End], sent: float, mw: float) -> None:
    link = Equipment("DC line", line.text("NAME"), is_scheduled=True, loss_mw=sent - mw)
    case.equipment.append(Connected(link, ends, sent, (sent, sent)))
