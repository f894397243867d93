"""A RAW file's FACTS devices: a shunt converter at bus I, and a series one from there to bus J."""

from dataclasses import replace
from math import inf, radians, sin

from ...derived.terminals import Connected, End
from ...network import ISOLATED, Equipment
from .case import TIE_REACTANCE, Bus, RawCase
from .syntax.fields import Record

_OUT, _HOLDS_POWER, _BYPASSED, _IMPEDANCE = range(4)  # values of MODE
_HOLDS_SERIES_VOLTAGE = 4  # higher values are the converters of an IPFC
_NO_LIMIT = 9999.0  # PSS/E's default for MVA and MW
# A terminal's own Mvar limits are only a box around its converter's rating, at this voltage.
_HIGHEST_VOLTAGE = 1.5


def add_facts_device(case: RawCase, record: Record) -> None:
    """Adds a device in service: as a UPFC, or as a series branch, a STATCOM or both."""
    mode = record.code("MODE", range(9))
    if mode == _OUT or (bus := case.bus(record)).type == ISOLATED:
        return
    shunt_mva = _rating(record, "SHMX", _NO_LIMIT)
    statcom = Equipment("STATCOM", record.text("NAME"), is_scheduled=True, shunt_mva=shunt_mva)
    if record.number("J") and (far := case.bus(record, "J")).type != ISOLATED:
        if mode > _IMPEDANCE:
            is_ipfc = mode > _HOLDS_SERIES_VOLTAGE
            kind = "an IPFC" if is_ipfc else "a series converter of constant voltage"
            raise record.fault(f"MODE {mode} is {kind}, which cannot be modelled")
        if mode == _HOLDS_POWER and shunt_mva and _rating(record, "TRMX", _NO_LIMIT):
            case.equipment.append(_upfc(case, record, statcom, bus, far))
            return
        rates = [_rating(record, "IMX", 0.0)] * 3
        case.add_branch((bus, far), _series_impedance(case, record, mode, bus, far), rates, 1)
        case.name_new_rows(record.text("NAME").upper())
    if shunt_mva:
        end = _shunt_end(case, record, bus, _HIGHEST_VOLTAGE * shunt_mva)
        case.equipment.append(Connected(statcom, (end,)))


def _rating(record: Record, name: str, default: float) -> float:
    if (rating := record.number(name, default)) < 0:
        raise record.fault(f"{name} is {rating:g}; a rating cannot be below 0")
    return rating


def _shunt_end(case: RawCase, record: Record, bus: Bus, most_mvar: float) -> End:
    voltage = case.set_point(record, bus, record.positive("VSET", 1.0))
    return End(bus.number, 0.0, (-most_mvar, most_mvar), voltage, holds_voltage=True)


def _upfc(case: RawCase, record: Record, shunt: Equipment, bus: Bus, far: Bus) -> Connected:
    """A UPFC that gives PDES + jQDES to bus J, and takes that MW at bus I, which it regulates."""
    mw = record.number("PDES")
    mvar = record.number("QDES")
    upfc = replace(
        shunt,
        kind="UPFC",
        series_mva=_rating(record, "IMX", 0.0) or inf,
        series_voltage=record.positive("VSMX", 1.0),
        bridge_mw=_rating(record, "TRMX", _NO_LIMIT),
    )
    far.vmin = max(far.vmin, record.number("VTMN", 0.9))
    far.vmax = min(far.vmax, record.number("VTMX", 1.1))
    # The terminal at bus I also carries the Mvar that flows into the series converter.
    most_mvar = _HIGHEST_VOLTAGE * (shunt.shunt_mva + 2 * abs(complex(mw, mvar)))
    ends = (
        _shunt_end(case, record, bus, most_mvar),
        End(far.number, mvar, (mvar, mvar), far.set_point or far.vm, holds_voltage=False),
    )
    return Connected(upfc, ends, mw, (mw, mw))


def _series_impedance(case: RawCase, record: Record, mode: int, bus: Bus, far: Bus) -> complex:
    if mode == _BYPASSED:
        return 1j * TIE_REACTANCE
    if mode == _IMPEDANCE:
        return case.impedance(record, complex(record.number("SET1"), record.number("SET2")), on=1)
    # An SSSC exchanges no MW, so it is the reactance that passes PDES at the file's voltages.
    mw = record.number("PDES")
    across = sin(radians(bus.va - far.va))
    if not (mw and across):
        raise record.fault(
            "an SSSC is taken at its setting in the file's solution, but PDES or the angle across "
            "it is 0; solve the case before saving it"
        )
    return 1j * bus.vm * far.vm * across * case.base_mva / mw
