"""The tables of an operating point's controls: dispatch, DC lines, taps and capacitors."""

from collections.abc import Sequence

from ....studies.results.records.state import Controls, Output, Terminal
from .outline import Section
from .words import fixed, unbroken

_HEADER = ("bus", "MW", "Mvar", "p.u.")


def control_sections(controls: Controls) -> list[Section]:
    """A section for each kind of control that the case has."""
    rows = [[str(unit.generator), *_cells(unit)] for unit in controls.dispatch]
    sections = [Section("Dispatch", ("generator", *_HEADER), rows, "rrrrr")]
    sections += terminal_sections(controls.terminals)
    taps = [f"{tap.at}: {fixed(tap.ratio, 4)}" for tap in controls.taps]
    banks = [f"{bank.bus}: {round(bank.mvar, 3) + 0:g}" for bank in controls.capacitors]
    for title, settings in (("Taps, by branch", taps), ("Capacitors, Mvar by bus", banks)):
        if settings:
            sections.append(Section(title, remark=",  ".join(map(unbroken, settings))))
    return sections


def terminal_sections(terminals: Sequence[Terminal]) -> list[Section]:
    rows = [[end.of, *_cells(end)] for end in terminals]
    title = "The case's DC lines and FACTS devices"
    remark = "MW and Mvar count into the bus."
    return [Section(title, ("", *_HEADER), rows, "lrrrr", remark)] if rows else []


def _cells(output: Output) -> list[str]:
    return [str(output.bus), fixed(output.mw, 3), fixed(output.mvar, 3), fixed(output.voltage, 4)]
