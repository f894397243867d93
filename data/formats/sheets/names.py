"""Tells from their names which sheets, or which files of a folder, hold which tables."""

import re
from collections import defaultdict
from collections.abc import Collection

from ...errors import InputError
from ...tabular.cells import key
from ..extensions import FIELDS

REQUIRED = ("bus", "gen", "branch")
# MATPOWER's own name comes first, and wins.
_NAMES = {
    "bus": ("bus", "buses"),
    "gen": ("gen", "gens", "generator", "generators"),
    "branch": ("branch", "branches", "line", "lines"),
    "gencost": ("gencost", "gencosts", "generatorcost", "generatorcosts", "cost", "costs"),
    "dcline": ("dcline", "dclines", "hvdc"),
    "dclinecost": ("dclinecost", "dclinecosts"),
    "baseMVA": ("basemva",),
    "version": ("version",),
    "info": ("info",),
    "bus_name": ("busname", "busnames"),
}


# Names of sheets that are not read, though what they hold would change the answer.
_OMITTED = {key(field): kind for field, kind in FIELDS.items()}
_OMITTED |= dict.fromkeys(("ifmap", "iflims", "interface", "interfaces"), "interface_limits")
_OMITTED |= dict.fromkeys(("reserve", "reserveszones", "reservesreq"), "reserves")
_OMITTED |= {"svcs": "facts_devices", "statcoms": "facts_devices", "switches": "switches"}
_EQUIPMENT = "load shunt capacitor reactor transformer trafo sgen"
_OMITTED |= {word + end: "unread_data" for word in _EQUIPMENT.split() for end in ("", "s")}


def omitted_kinds(names: Collection[str]) -> dict[str, str]:
    """The key under `leave_out` of each sheet whose name tells of such data."""
    keys = {name: _key_of(name) for name in names}
    prefix, suffix = _affixes(keys.values())
    kinds = _OMITTED | {f"{prefix}{word}{suffix}": kind for word, kind in _OMITTED.items()}
    return {name: kinds[spelt] for name, spelt in keys.items() if spelt in kinds}


def _key_of(name: str) -> str:
    return key(re.sub(r"(?i)\.(csv|tsv|txt)$", "", name))


def table_names(names: Collection[str]) -> dict[str, str]:
    """The sheet of each table that is there. All may share a prefix or a suffix, as case9_bus."""
    by_key = defaultdict(list)
    for name in names:
        by_key[_key_of(name)].append(name)
    prefix, suffix = _affixes(by_key)
    sheet_of = {}
    for table, words in _NAMES.items():
        spellings = [f"{prefix}{word}{suffix}" for word in words] + list(words)
        if spelt := next((spelt for spelt in spellings if spelt in by_key), None):
            sheet_of[table], *others = by_key[spelt]
            if others:
                raise InputError(
                    f"{sheet_of[table]!r} and {others[0]!r} both hold the {table} table"
                )
    return sheet_of


def _affixes(keys: Collection[str]) -> tuple[str, str]:
    """The prefix and the suffix that the names of a bus, a gen and a branch table all share."""
    tables = defaultdict(set)
    for name in keys:
        for table in REQUIRED:
            for word in _NAMES[table]:
                for match in re.finditer(word, name[:300]):
                    tables[name[: match.start()], name[match.end() :]].add(table)
    complete = [pair for pair, named in tables.items() if len(named) == len(REQUIRED)]
    if ("", "") in complete or not complete:
        return "", ""
    if len(complete) > 1:
        cases = " and ".join(f"{prefix}*{suffix}" for prefix, suffix in complete[:2])
        raise InputError(f"there are tables of several cases, such as {cases}; keep only one")
    return complete[0]
