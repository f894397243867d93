"""Reads an outage file of either format, against its network."""

from collections.abc import Collection
from pathlib import Path

from ...disk.text import refuse_binary
from ...errors import InputError, Warn, located, notes_about, some_of
from ...network import Network
from ...planning import Outage, Response
from ..text_records import distinct, read_with_names
from .change_table import is_change_table, parse_change_table
from .con import is_con, parse_con
from .equipment import Equipment
from .listing import Entry

_FORMATS = (
    "the formats read are PSS/E's .con, with `CONTINGENCY name` ... `END`, "
    "and MATPOWER's change table, as a .m file"
)


def read_outages(
    path: Path,
    network: Network,
    response: Response = "automatic",
    subsystems: Path | None = None,
    capacitors: Collection[int] = (),
    profiled: Collection[int] = (),
) -> list[Outage]:
    """The outages of a file: those that its rules make, then the named ones.

    They take only equipment in service.
    `capacitors` are the buses that have one as a control of the study, and `profiled` those whose
    load a profile gives.
    """
    text = read_with_names(path)
    equipment = Equipment(network, set(capacitors), set(profiled), response == "textbook")
    with notes_about(str(path)) as notes:
        refuse_binary(text, _FORMATS)
        # The content chooses the reader, since users name their files freely.
        if is_con(text):
            subsystems = subsystems or _subsystems_beside(path)
            listing = parse_con(text, equipment, subsystems, notes.append)
        elif is_change_table(text):
            listing = parse_change_table(text, equipment)
        else:
            raise InputError(f"the file holds no outage; {_FORMATS}")
        if not (listing.entries or listing.generated):
            raise InputError("; ".join(["the file holds no outage", *notes]))
        placed = listing.generated + _in_service(listing.entries, notes.append)
        if equipment.textbook:
            for outage, place in placed:
                _check_textbook_can_run(outage, place)
    return [outage for outage, _ in placed]


def _subsystems_beside(path: Path) -> Path:
    lower = path.with_suffix(".sub")
    upper = path.with_suffix(".SUB")
    return upper if upper.exists() and not lower.exists() else lower


def _in_service(entries: list[Entry], warn: Warn) -> list[tuple[Outage, str]]:
    """Each outage that does something, with its place in the file."""
    names = distinct([entry.name for entry in entries], [entry.place for entry in entries])
    outages = []
    idle = []
    partly = []
    for name, entry in zip(names, entries, strict=True):
        with located(entry.place):
            outage = entry.outage(name)
        if outage.only_switches and not (outage.branches or outage.generators or outage.buses):
            idle.append(repr(name))
            continue
        outages.append((outage, entry.place))
        if entry.is_partly_idle(outage):
            partly.append(repr(name))
    notes = {
        "left out, as they take nothing that is not out of service already": idle,
        "kept, though some of their equipment is out of service already": partly,
    }
    if idle or partly:
        warn(
            "; ".join(f"outages {note}: {some_of(names)}" for note, names in notes.items() if names)
        )
    return outages


def _check_textbook_can_run(outage: Outage, place: str) -> None:
    deeds = {
        "disconnects a bus": outage.buses,
        "changes a load": outage.load_mw or outage.load_mvar,
        "changes a unit's MW": outage.unit_mw,
        "changes a shunt": outage.shunts or outage.capacitors,
    }
    for deed, is_done in deeds.items():
        if is_done:
            raise InputError(
                f'{place}: {outage.name!r} {deed}, and response = "textbook" only takes out '
                "branches and units; remove that key, or this outage"
            )
