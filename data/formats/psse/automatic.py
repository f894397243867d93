"""The aims of a RAW file's automatic taps, phase shifters, switched shunts and areas.

A power flow leaves them all where they stand, unless it is told otherwise. From version 34, a file
can tell it so in its SOLVER record.
"""

from math import inf

from ...network import Aim, Omission, SwitchedShunt
from .case import Bus, RawCase
from .syntax.fields import Record
from .syntax.layouts import layout

_AREA = layout("I ISW PDES PTOL")
# What a winding controls, by its COD.
_OF_VOLTAGE = 1
_OF_MVAR = 2
_OF_MW = 3, 5
# How a switched shunt moves, by its MODSW. With a higher value it follows another device.
_STEPPED = 1
_CONTINUOUS = 2
_ONLY_CONTINUOUS = 2  # of SWSHNT


def note_winding(case: RawCase, winding: Record, branch: int) -> None:
    """Notes the aim of a winding's automatic tap or phase shift, if the file switches it on."""
    if (code := winding.number("COD")) <= 0:
        return
    if not case.solver.get("PHSHFT" if code in _OF_MW else "ACTAPS"):
        case.tally.add("automatic taps and phase shifts stay at the file's values", winding.line)
        return
    place = f"the winding on line {winding.line}"
    band = winding.number("VMI", 0.9), winding.number("VMA", 1.1)
    if code in _OF_MW or code == _OF_MVAR:
        case.aims.append(Aim("mvar" if code == _OF_MVAR else "mw", branch, *band, place))
    elif code == _OF_VOLTAGE and winding.number("CONT"):
        case.aims.append(Aim("voltage", case.bus(winding, "CONT").index, *band, place))


def note_switched_shunt(case: RawCase, record: Record, bus: Bus, shunt: SwitchedShunt) -> None:
    """Notes the voltage band of an automatic switched shunt, on the sides where it can act."""
    mode = record.number_or_nan("MODSW", _STEPPED)
    asked = case.solver.get("SWSHNT")
    if not mode:
        return
    note = 'switched shunts stay at their initial Mvar, unless capacitors.buses is "case"'
    case.tally.add(note, record.line)
    if asked and (mode == _CONTINUOUS or (mode == _STEPPED and asked != _ONLY_CONTINUOUS)):
        watched = case.buses.get(record.number("SWREM"), bus)
        low = record.number("VSWLO", 1.0) if shunt.initial < shunt.high else -inf
        high = record.number("VSWHI", 1.0) if shunt.initial > shunt.low else inf
        place = f"the switched shunt on line {record.line}"
        case.aims.append(Aim("voltage", watched.index, low, high, place))


def note_areas(case: RawCase, records: list[Record]) -> None:
    """Notes the interchange target of each area that has a swing bus and a neighbour to meet it."""
    if len({bus.area for bus in case.buses.values()}) < 2:
        return
    for line in records:
        area = line.split_as(_AREA)
        if not area.is_set("ISW"):
            continue
        if not case.solver.get("AREAIN"):
            note = "no area is held to its interchange target, as the file does not ask for that"
            case.tally.add(note, area.line)
            continue
        number = area.number("I", None)
        mw = area.number("PDES")
        within = area.number("PTOL", 10.0)
        place = f"area {number:g} on line {area.line}"
        case.aims.append(Aim("export", int(number), mw - within, mw + within, place))
        case.omissions.append(Omission("area_interchange", place))
