"""Finds the fields of a MATPOWER case that change its answer, and have no place in a Network."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..network import Omission

# A MATPOWER case by field, as a file or a user gives it: any field may be there, and hold anything.
Case = Mapping[str, Any]

# The fields of MATPOWER's extensions, MatACDC and PowerModels, each with its key under `leave_out`.
FIELDS = {
    "busdc": "dc_grids",
    "dcbus": "dc_grids",
    "A": "user_constraints",
    "user_constraints": "user_constraints",
    "N": "user_costs",
    "reserves": "reserves",
    "if": "interface_limits",
    "softlims": "soft_limits",
    "userfcn": "callbacks",
    "bus3p": "three_phase",
    "storage": "storage",
    "switch": "switches",
    **dict.fromkeys(("facts", "svc", "tcsc", "ssc", "statcom", "sssc", "upfc"), "facts_devices"),
    **dict.fromkeys(("vsc", "bus_dc", "branch_dc", "source_dc"), "dc_grids"),
}
# What may stand beside a case's tables as a variable. A loose A or N is anyone's helper.
LOOSE_FIELDS = ("dcline", "dclinecost", *(field for field in FIELDS if len(field) > 1))
# The part that decides whether a struct has any effect.
_DECISIVE = {"reserves": "req", "if": "map"}
# The callbacks behind these switches only act on fields that are judged on their own.
TOGGLES = ("dcline", "iflims", "reserves", "softlims")


def omitted_fields(case: Case) -> list[Omission]:
    """An omission for each field of an extension that has an effect.

    Fields of nested structs may be given by dotted names, or as dictionaries.
    """
    return [
        Omission(key, f"mpc.{field}") for field, key in FIELDS.items() if _has_effect(case, field)
    ]


def _has_effect(case: Case, field: str) -> bool:
    # The field's parts by their names after its dot. The name "" stands for the whole field.
    parts = {
        name.partition(".")[2]: value for name, value in case.items() if name.split(".")[0] == field
    }
    if isinstance(parts.get(""), Mapping):
        parts = parts[""]
    if field == "userfcn":
        callbacks = [value for name, value in parts.items() if name != "status"]
        return not all(map(_is_built_in, _leaves(callbacks)))
    if field == "softlims":  # a limit that it names with no more said is soft
        return any(not _is_empty(leaf) for leaf in _leaves(parts))
    if (decisive := _DECISIVE.get(field)) in parts:
        parts = {"": parts[decisive]}
    return not all(map(_is_nothing, _leaves(parts)))


def _leaves(value: Any) -> Iterator[Any]:
    """All that dictionaries and lists hold, at any depth. They may hold themselves."""
    waiting = [value]
    seen = set()
    while waiting:
        item = waiting.pop()
        if not isinstance(item, Mapping | list | tuple):
            yield item
        elif id(item) not in seen:
            seen.add(id(item))
            waiting.extend(item.values() if isinstance(item, Mapping) else item)


def _is_empty(value: Any) -> bool:
    return value is None or (isinstance(value, np.ndarray) and value.size == 0)


def _is_nothing(value: Any) -> bool:
    """Whether the value is empty, or all 0."""
    if isinstance(value, np.ndarray | np.generic | int | float):
        return not np.any(value)
    return value is None


def _is_built_in(callback: Any) -> bool:
    name = str(getattr(callback, "__name__", ""))
    return _is_empty(callback) or name.startswith(tuple(f"userfcn_{word}_" for word in TOGGLES))
