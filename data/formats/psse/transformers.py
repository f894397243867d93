"""PSS/E transformers as MATPOWER branches.

PSS/E puts the impedance between two ideal transformers, t1:1 and 1:t2, with each ratio in p.u.
of its bus's base voltage. The ratios thus carry any gap between a winding's nominal voltage and
its bus's, and the impedance needs a change of MVA base only.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import inf, sqrt

from ...network import ISOLATED, PQ, Network
from ..text_records import grouped
from .automatic import note_winding
from .case import Bus, Corrected, RawCase
from .syntax.fields import Record
from .syntax.layouts import layouts
from .syntax.records import RawFile

_CODES = range(1, 4)
_WINDINGS_IN_SERVICE = {0: (0, 0, 0), 1: (1, 1, 1), 2: (1, 0, 1), 3: (1, 1, 0), 4: (0, 1, 1)}
# A star bus is no real point, so its limits should never bind.
_STAR_VMAX = 1.5
_STAR_VMIN = 0.5
_LEAST_STAR_IMPEDANCE = 1e-6  # a leg can come to 0 in a real transformer, so it stays near that


@dataclass(frozen=True)
class _Winding:
    record: Record
    bus: Bus
    ratio: float  # p.u. of the bus's base voltage


def add_transformer(case: RawCase, first: Record, file: RawFile) -> None:
    """Reads the other lines of a transformer, and adds its one or three branches."""
    buses = [case.bus(first, name) for name in ("IJK" if first.number("K") else "IJ")]
    impedances, *records = file.continuation(["impedance"] + ["winding"] * len(buses))
    windings = [_winding(case, first, *pair) for pair in zip(records, buses, strict=True)]
    first_winding = len(case.branches)
    if len(windings) == 2:
        on = first.status()
        impedance = case.impedance(first, _impedance(case, first, impedances, "1-2"), on)
        _add_two_windings(case, impedance, windings, on)
        statuses: tuple[int, ...] = (on,)
    else:
        statuses = _WINDINGS_IN_SERVICE[first.code("STAT", range(5))]
        _add_three_windings(case, first, impedances, windings, statuses)
    is_between_buses = len(windings) == 3 and first.is_set("ZCOD")
    for k, status in enumerate(statuses):
        if status:
            _note_controls(case, windings[k], first_winding + k, is_between_buses)
    if statuses[0] and (admittance := _magnetising(case, first, impedances, windings[0])):
        case.add_branch_shunt(first_winding, buses[0], admittance)
        if admittance.real:
            case.tally.add("iron losses (MAG1) become bus shunts, outside the loss", first.line)


def _note_controls(case: RawCase, winding: _Winding, branch: int, is_between_buses: bool) -> None:
    record = _with_node(winding.record)
    note_winding(case, record, branch)
    if table := record.number("TAB"):
        setting = winding.ratio, record.number("ANG")
        case.corrected.append(Corrected(branch, table, *setting, is_between_buses, record.line))


def _with_node(record: Record) -> Record:
    """The winding in version 35's layout, if it has the field NODE of that version.

    Some programs write that field in version 34, which moves VMI into NTP's place.
    """
    has_node = record.text("RMA").isdigit() and "." in record.text("NTP")
    if has_node and "RATE12" in record.layout:
        return replace(record, layout=layouts(35)["winding"])
    return record


def _add_two_windings(case: RawCase, impedance: complex, windings: list[_Winding], on: int) -> None:
    one, two = windings
    case.add_branch(
        (one.bus, two.bus),
        impedance * two.ratio * two.ratio,  # MATPOWER has no ratio at the to end
        case.ratings(one.record),
        on,
        ratio=one.ratio / two.ratio,
        shift=one.record.number("ANG"),
    )


def _add_three_windings(
    case: RawCase,
    first: Record,
    impedances: Record,
    windings: list[_Winding],
    statuses: tuple[int, ...],
) -> None:
    z12, z23, z31 = (_impedance(case, first, impedances, pair) for pair in ("1-2", "2-3", "3-1"))
    legs = (z12 + z31 - z23) / 2, (z12 + z23 - z31) / 2, (z23 + z31 - z12) / 2
    star = _star_bus(case, impedances, [winding.bus for winding in windings], any(statuses))
    case.stars.append(star)
    case.tally.add(
        f"each three-winding transformer adds a star bus, from bus {case.stars[0].number:.15g} on",
        first.line,
    )
    for winding, leg, on in zip(windings, legs, statuses, strict=True):
        if not (z12 and z23 and z31):  # two windings are tied
            leg = case.impedance(first, leg, on)
        if max(abs(leg.real), abs(leg.imag)) < _LEAST_STAR_IMPEDANCE:
            leg = _LEAST_STAR_IMPEDANCE * 1j
            case.tally.add(f"windings without impedance get X = {leg.imag:g} p.u.", first.line)
        rates = case.ratings(winding.record)
        shift = winding.record.number("ANG")
        case.add_branch((winding.bus, star), leg, rates, on, ratio=winding.ratio, shift=shift)


def star_name(numbers: Iterable[float]) -> str:
    return "star " + "-".join(f"{number:.15g}" for number in numbers)


def windings_by_star(network: Network) -> dict[int, list[int]]:
    """The branches of each three-winding transformer, by the index of its star bus."""
    to_buses = network.to_index[: len(network.circuit_ids)].tolist()
    arriving = grouped((bus, branch) for branch, bus in enumerate(to_buses))
    return {
        bus: legs
        for bus, legs in arriving.items()
        if len(legs) == 3 and network.bus_names[bus] == star_name(network.branches.from_bus[legs])
    }


def _star_bus(case: RawCase, impedances: Record, buses: list[Bus], on: bool) -> Bus:
    """A new star bus. They are numbered from the next power of ten, as in MATPOWER."""
    return Bus(
        number=10.0 ** len(f"{case.highest_bus:.0f}") + len(case.stars) + 1,
        type=PQ if on else ISOLATED,
        name=star_name(bus.number for bus in buses),
        base_kv=buses[0].base_kv,
        area=buses[0].area,
        zone=buses[0].zone,
        vm=impedances.number("VMSTAR") or 1.0,
        va=impedances.number("ANSTAR"),
        vmax=_STAR_VMAX,
        vmin=_STAR_VMIN,
    )


def _winding(case: RawCase, first: Record, record: Record, bus: Bus) -> _Winding:
    code = first.code("CW", _CODES)
    if record.number("WINDV", 1.0) == 0 and code == 1:  # as MATPOWER exports a pure phase shifter
        ratio = 1.0
        case.tally.add("a winding ratio of 0 is taken as 1", record.line)
    elif code == 2:  # kV
        ratio = record.positive("WINDV", _base_kv(record, bus)) / bus.base_kv
    else:  # p.u. of the bus's base voltage, or of the winding's nominal one
        ratio = record.positive("WINDV", 1.0) * (_nominal(record, bus) if code == 3 else 1.0)
    if not 0 < ratio < inf:
        raise record.fault(f"the winding's ratio comes to {ratio:g} p.u.")
    return _Winding(record, bus, ratio)


def _base_kv(record: Record, bus: Bus) -> float:
    if bus.base_kv <= 0:
        raise record.fault(f"the winding is given in kV, but bus {bus.number:.15g} has no BASKV")
    return bus.base_kv


def _nominal(record: Record, bus: Bus) -> float:
    """The winding's nominal voltage in p.u. of its bus's. A NOMV of 0 says that they agree."""
    if record.number("NOMV") == 0:
        return 1.0
    return record.positive("NOMV", 1.0) / _base_kv(record, bus)


def _winding_base(case: RawCase, impedances: Record, pair: str) -> float:
    return impedances.positive(f"SBASE{pair}", case.base_mva)


def _impedance(case: RawCase, first: Record, record: Record, pair: str) -> complex:
    """The impedance between a pair of windings, in p.u. of the system's MVA base."""
    code = first.code("CZ", _CODES)
    r = record.number(f"R{pair}")
    x = record.number(f"X{pair}", None)
    if code == 1:
        return complex(r, x)
    base = _winding_base(case, record, pair)
    if code == 3:  # the load loss in W, and the magnitude of the impedance
        r = r / 1e6 / base
        x = _other_side(record, x, r, f"the load loss R{pair} is more than X{pair} allows")
    return complex(r, x) * (case.base_mva / base)


def _magnetising(case: RawCase, first: Record, impedances: Record, one: _Winding) -> complex:
    """The magnetising admittance, as MW + j Mvar at 1 p.u. on the bus of winding 1."""
    mag1 = first.number("MAG1")
    mag2 = first.number("MAG2")
    if first.code("CM", range(1, 3)) == 1:
        return complex(mag1, mag2) * case.base_mva
    # The no-load loss in W and the exciting current in p.u., both at the nominal voltage.
    mw = mag1 / 1e6
    mva = mag2 * _winding_base(case, impedances, "1-2")
    cause = "the no-load loss MAG1 is more than the exciting current MAG2 allows"
    mvar = _other_side(first, mva, mw, cause) if mva else 0.0
    nominal = _nominal(one.record, one.bus)
    if nominal == 0:
        raise one.record.fault("NOMV is too small")
    return complex(mw, -mvar) / nominal / nominal


def _other_side(record: Record, magnitude: float, side: float, cause: str) -> float:
    """The imaginary part of a value with that magnitude and real part, or the fault `cause`."""
    # Files round both figures, so a purely resistive value can come out just too large.
    if abs(side) > abs(magnitude) * 1.01:
        raise record.fault(cause)
    return sqrt(max(magnitude * magnitude - side * side, 0.0))
