"""The rules of a comparison, and the algorithms that enter it."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, Literal, NamedTuple

from pydantic import Field, StrictBool

from ...data import caps
from ...data.errors import InputError, suggestion
from ...data.schema import Positive, Record, Whole, validated
from ...metaheur import ALGORITHMS, Algorithm
from ..loading.algorithms import changes, find_algorithm, source_of
from ..running.released import as_released
from .encoding.space import Units
from .side_by_side import is_reserved

_PENALTY = 1e6  # per p.u. squared: 100 per MW², as in Nusair et al. (2021), on a 100 MVA base
_SINCE_UNITS = ("lshade", "tlbo", "woa")  # no part of "all" in a checkpoint that has no `units`

Choices = str | Iterable[str | Algorithm]


class Protocol(Record):
    runs: Whole = Field(ge=1, le=caps.MAX_RUNS)
    population: Whole = Field(ge=1, le=caps.MAX_POPULATION)
    evaluations: Whole = Field(ge=1, le=caps.MAX_EVALUATIONS)
    ranking: Literal["feasibility", "penalty"]
    penalty: Positive | None
    units: Units
    repair: StrictBool


class Entry(NamedTuple):
    name: str  # with any parameters that differ from the defaults
    algorithm: Algorithm


def protocol_of(given: Mapping[str, Any], header: Mapping[str, Any] | None) -> Protocol:
    """`header` is that of a checkpoint to resume, whose units hold unless others are given."""
    ranking = given["ranking"]
    penalty = given["penalty"]
    if ranking == "feasibility" and penalty is not None:
        raise InputError("penalty: a factor has no use when feasibility ranks first")
    ranking = ranking or ("feasibility" if penalty is None else "penalty")
    factor = _PENALTY if penalty is None and ranking == "penalty" else penalty
    units = given["units"] or ("scaled" if header is None else header.get("units", "own"))
    return validated(Protocol, {**given, "ranking": ranking, "penalty": factor, "units": units})


def kept_apart(protocol: Protocol, header: Mapping[str, Any] | None) -> dict[str, Any]:
    """What a checkpoint's header says of the protocol. Silence means own units and no repair."""
    own = {"units": protocol.units, "repair": protocol.repair}
    if header is None or "units" in header:
        return own
    if own != {"units": "own", "repair": False}:
        raise InputError("cannot resume: the checkpoint is from a run with own units and no repair")
    return {}


def entries_of(choices: Choices, population: int, header: Mapping[str, Any] | None) -> list[Entry]:
    is_released = header is not None and "units" not in header
    every = [name for name in ALGORITHMS if not (is_released and name in _SINCE_UNITS)]
    found: dict[str, Algorithm] = {}
    for choice in _listed(choices):
        is_all = isinstance(choice, str) and choice.strip().lower() == "all"
        for algorithm in map(find_algorithm, every if is_all else [choice]):
            if population < (least := algorithm.smallest_population):
                raise InputError(f"population: {algorithm.name} needs at least {least}")
            found[_free_name(algorithm, found)] = algorithm
    if not found:
        raise InputError("algorithms: none is named")
    return [Entry(name, as_released(a) if is_released else a) for name, a in found.items()]


def _listed(choices: Choices) -> list[str | Algorithm]:
    if isinstance(choices, str):
        return [part for part in choices.split(",") if part.strip()]
    return list(choices)


def _free_name(algorithm: Algorithm, taken: Mapping[str, Algorithm]) -> str:
    """Numbers a name that is taken: by another algorithm, or by a column such as Ipopt or Min."""
    first = name = algorithm.name + changes(algorithm)
    number = 1
    while is_reserved(name) or (name in taken and not _is_same(taken[name], algorithm)):
        number += 1
        name = f"{first} ({number})"
    return name


def _is_same(one: Algorithm, other: Algorithm) -> bool:
    return type(one) is type(other) or (source_of(one) or 1) == source_of(other)


def champion(against: str | Algorithm | None, entries: list[Entry]) -> str | None:
    """The name of the entry that `against` means: by that name, its source or its bare name."""
    if against is None:
        return None
    text = against.strip() if isinstance(against, str) else ""
    chosen = cache(lambda: _found(against))  # once at most, since that may run a user's file
    tests = (
        lambda entry: entry.name == text or entry.algorithm == against,
        lambda entry: text in (source_of(entry.algorithm), type(entry.algorithm).__name__),
        lambda entry: entry.algorithm.name.lower() == text.lower(),
        lambda entry: f"{source_of(entry.algorithm)}:".startswith(f"{text}:"),
        lambda entry: _is_same_choice(entry.algorithm, chosen()),
    )
    for test in tests:
        if len(names := [entry.name for entry in entries if test(entry)]) > 1:
            raise InputError(f"against: {text!r} could be any of {', '.join(names)}")
        if names and len(entries) < 2:
            raise InputError("against: there is no other algorithm to test it against")
        if names:
            return names[0]
    hint = suggestion(text, [entry.name for entry in entries])
    raise InputError(f"against: {against!r} is not among the algorithms; {hint}")


def _found(choice: str | Algorithm) -> Algorithm | None:
    try:
        return find_algorithm(choice)
    except InputError:
        return None


def _is_same_choice(algorithm: Algorithm, other: Algorithm | None) -> bool:
    """As "eo:a1=3" is "eo:a1=3.0"."""
    return other is not None and _is_same(algorithm, other) and changes(algorithm) == changes(other)
