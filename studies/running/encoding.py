"""Turns jobs and their results into JSON, and back.

A record is stored as its fields alone. Its class follows from the annotations of what holds it,
so classes can be renamed and moved freely. Renaming a field takes a migration.
"""

import base64
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np
from pydantic import BaseModel

from ...data.plan import Plan, Scope
from ...data.settings import OperatingPoint
from ...solvers.bridge import Point

# Fields that came after the format did. At their defaults they are left out, so that a job which
# makes no use of them keeps its key.
_LATER_FIELDS: dict[type, tuple[str, ...]] = {
    Plan: ("running",),
    OperatingPoint: ("on",),
    Scope: ("priced", "schedule"),
}


@dataclass(frozen=True, eq=False)
class ForeignPoint(Point):
    """A point that another version stored, whose model may have ordered its variables otherwise.

    It can start a solve as it is. Before it counts as a solution, it must be checked.
    """


def encoded(item: Any, compression: int = 1) -> Any:
    """The item in JSON's types. Arrays are compressed at that level of zlib."""
    if isinstance(item, np.generic):
        return item.item()
    if isinstance(item, np.ndarray):
        return _encoded_array(item, compression)
    if isinstance(item, BaseModel):
        return item.model_dump(exclude_unset=True)
    if is_dataclass(item):
        item = {field.name: getattr(item, field.name) for field in fields(item)}
    elif hasattr(item, "_asdict"):
        later = _LATER_FIELDS.get(type(item), ())
        defaults = item._field_defaults
        item = {k: v for k, v in item._asdict().items() if k not in later or v is not defaults[k]}
    if isinstance(item, Mapping):
        return {name: encoded(value, compression) for name, value in item.items()}
    if isinstance(item, frozenset):
        return {"set": sorted(map(int, item))}
    if isinstance(item, tuple | list):
        return [encoded(part, compression) for part in item]
    return item


def _encoded_array(array: np.ndarray, compression: int) -> Any:
    if array.dtype == object:  # of text, in which a few names repeat many times
        numbers: dict[str, int] = {}
        codes = np.array([numbers.setdefault(text, len(numbers)) for text in array], np.int64)
        return {"texts": [list(numbers), _encoded_array(codes, compression)]}
    array = array.astype(array.dtype.newbyteorder("<"))
    packed = base64.b64encode(zlib.compress(array.tobytes(), compression)).decode()
    return {"array": [array.dtype.str, array.shape, packed]}


def decoded(stored: Any, kind: Any, is_foreign: bool = False) -> Any:
    """What `encoded` stored, given its type. `is_foreign` if another version stored it."""
    if type(stored) not in (list, dict):
        return stored
    origin = get_origin(kind) or kind
    arguments = get_args(kind)
    if origin in (Union, UnionType):
        (only,) = (option for option in arguments if option is not NoneType)
        return decoded(stored, only, is_foreign)
    if origin in (np.ndarray, Any):
        return _decoded_array(stored)
    if origin is frozenset:
        return frozenset(stored["set"])
    if origin in (tuple, list):
        is_uniform = origin is list or arguments[-1] is Ellipsis
        kinds = arguments[:1] * len(stored) if is_uniform else arguments
        return origin(decoded(*pair, is_foreign) for pair in zip(stored, kinds, strict=True))
    if origin in (dict, Mapping):
        return {name: decoded(value, arguments[1], is_foreign) for name, value in stored.items()}
    if issubclass(origin, BaseModel):
        return origin.model_validate(stored)
    types = _field_types(kind)
    values = {name: decoded(value, types[name], is_foreign) for name, value in stored.items()}
    return (ForeignPoint if is_foreign and origin is Point else origin)(**values)


def _decoded_array(stored: Any) -> np.ndarray:
    if "texts" in stored:
        texts, codes = stored["texts"]
        return np.array(texts, object)[_decoded_array(codes)]
    dtype, shape, packed = stored["array"]
    return np.frombuffer(zlib.decompress(base64.b64decode(packed)), dtype).reshape(shape).copy()


@cache
def _field_types(kind: Any) -> dict[str, type]:
    """The type of each field of a record. That of a generic record has its arguments filled in."""
    record = get_origin(kind) or kind
    arguments = dict(zip(getattr(record, "__parameters__", ()), get_args(kind), strict=True))
    return {name: arguments.get(hint, hint) for name, hint in get_type_hints(record).items()}
