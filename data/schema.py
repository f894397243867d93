"""The base of every validated record, and pydantic's complaints in plain words."""

import math
from collections.abc import Mapping
from numbers import Integral
from typing import Annotated, Any, TypeVar, get_args

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    JsonValue,
    ValidationError,
)

from .errors import InputError, suggestion

Json = dict[str, JsonValue]

_PLAIN = {str, int, bool, type(None)}
_OF_NUMPY = np.ndarray | np.generic
_SEQUENCES = list | tuple | range


class Record(BaseModel):
    """A frozen model that refuses unknown keys, and numbers that are not finite."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,
    )


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"the minimum {pair[0]:g} is above the maximum {pair[1]:g}")
    return pair


def _plain_integer(value: Any) -> Any:
    """Makes a Python integer of one of NumPy's, so that it passes a strict check."""
    return int(value) if isinstance(value, Integral) and not isinstance(value, bool) else value


# Strict, or `true` would pass for 1.
Number = Annotated[float, Field(strict=True)]
Whole = Annotated[int, Field(strict=True), BeforeValidator(_plain_integer)]
Positive = Annotated[float, Field(strict=True, gt=0)]
NonNegative = Annotated[float, Field(strict=True, ge=0)]
Range = Annotated[tuple[Number, Number], AfterValidator(_ordered)]
PositiveRange = Annotated[tuple[Positive, Positive], AfterValidator(_ordered)]

R = TypeVar("R", bound=BaseModel)


def validated(record: type[R], content: Mapping[str, Any], place: str = "") -> R:
    """The record, or an error about the first thing wrong in it."""
    try:
        return record.model_validate(content)
    except ValidationError as error:
        # A misspelt key also makes the right one go missing: name the cause.
        first = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        path = list(first["loc"])
        if first["type"] == "extra_forbidden":
            key = str(path.pop())
            cause = f"unknown key {key!r}; {suggestion(key, _keys(record, path))}"
        elif first["type"] == "missing" and isinstance(path[-1], str):
            cause = f"the key {path.pop()!r} is missing"
        elif first["type"] in ("missing", "too_long", "tuple_type"):
            path = path[:-1] if first["type"] == "missing" else path
            cause = f"expected [min, max], not {first['input']!r}"
        elif first["type"] in ("model_type", "dict_type"):
            cause = f"expected a table of keys, not {first['input']!r}"
        elif first["type"] == "list_type" and isinstance(first["input"], dict) and len(path) == 1:
            cause = f"expected a list of tables; in a file, write [[{path[0]}]] above each"
        elif first["type"] == "value_error":
            cause = str(first["ctx"]["error"])
        else:
            cause = f"{first['msg'].removeprefix('Input ')}, not {first['input']!r}"
        steps = (f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in path)
        where = (place + "".join(steps)).lstrip(".")
        raise InputError(f"{where}: {cause}" if where else cause) from None


def record_in(annotation: Any) -> type[BaseModel] | None:
    """The record that a field holds, alone, optionally or as a list."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(record_in, get_args(annotation))), None)


def _keys(record: type[BaseModel], path: list[int | str]) -> list[str]:
    for step in path:
        if isinstance(step, str):
            record = record_in(record.model_fields[step].annotation) or record
    return [field.alias or name for name, field in record.model_fields.items()]


def plain(value: Any) -> Any:
    """Converts NumPy's types to Python's, and a number that is not finite to None."""
    if value.__class__ in _PLAIN:
        return value
    if isinstance(value, _OF_NUMPY):
        value = value.tolist()
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None  # adding 0 turns −0 into 0
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, _SEQUENCES):
        return [plain(item) for item in value]
    return value
