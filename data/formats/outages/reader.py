"""Reads an outage file of either format, against its network."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError, Warn, located, warn_input
from ...network import Network
from ...planning import Outage
from ..text_records import distinct, read_with_names, some_of
from .change_table import is_change_table, parse_change_table
from .con import is_con, parse_con
from .listing import Entry, Listing

_FORMATS = (
    "the formats read are PSS/E's .con, with `CONTINGENCY name` ... `END`, "
    "and MATPOWER's change table, as a .m file"
)


class OutageFile(NamedTuple):
    outages: list[Outage]  # of equipment in service; they may split the network
    every_branch: bool = False  # it asks for each on its own, too
    every_unit: bool = False


def read_outages(path: Path, network: Network, textbook: bool = False) -> OutageFile:
    text, notes = read_with_names(path), list[str]()
    with located(str(path)):
        listing = _parse(text, network, notes.append)
        if not (listing.entries or listing.every_branch or listing.every_unit):
            raise InputError("the file holds no outage")
    if not textbook:
        for entry in listing.entries:
            entry.branches |= entry.windings
    outages = _in_service(listing.entries, network, notes.append)
    for note in notes:
        warn_input(f"{path}: {note}")
    return OutageFile(outages, listing.every_branch, listing.every_unit)


def _parse(text: str, network: Network, warn: Warn) -> Listing:
    """Chooses the reader by the content, since users name their files freely."""
    if "\0" in text:
        raise InputError(f"this is not text but a binary file; {_FORMATS}")
    if is_con(text):
        return parse_con(text, network, warn)
    if is_change_table(text):
        return parse_change_table(text, network, warn)
    raise InputError(f"the file holds no outage; {_FORMATS}")


def _in_service(entries: list[Entry], network: Network, warn: Warn) -> list[Outage]:
    names = distinct([entry.name for entry in entries], [entry.place for entry in entries])
    outages, idle, partly = [], [], []
    for name, entry in zip(names, entries, strict=True):
        branches = tuple(k for k in sorted(entry.branches) if network.branch_on[k])
        units = tuple(k for k in sorted(entry.generators) if network.generator_on[k])
        if not (branches or units):
            idle.append(name)
            continue
        outages.append(Outage(name, branches, units, probability=entry.probability))
        if len(branches) + len(units) < len(entry.branches) + len(entry.generators):
            partly.append(name)
    notes = {
        "left out, as they take nothing that is not out of service already": idle,
        "kept, though some of their equipment is out of service already": partly,
    }
    if idle or partly:
        warn("; ".join(f"outages {note}: {_quoted(of)}" for note, of in notes.items() if of))
    return outages


def _quoted(names: Collection[str]) -> str:
    return some_of(list(map(repr, names)))
