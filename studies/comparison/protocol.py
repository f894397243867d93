"""The rules of a comparison, and the algorithms that it compares."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Literal, NamedTuple

from pydantic import Field, StrictBool

from ...data import caps
from ...data.errors import InputError, suggestion
from ...data.schema import Positive, Record, Whole, validated
from ...metaheur import Algorithm
from ..loading.algorithms import changes, find_algorithm, source_of
from ..migrations.checkpoints import all_algorithms, as_started
from ..results.records.base import Json
from .encoding.space import Units
from .side_by_side import is_reserved

_PENALTY = 1e6  # per p.u. squared: 100 per MW², as in Nusair et al. (2021), on a 100 MVA base

Choices = str | Iterable[str | Algorithm]


class Protocol(Record):
    """The rules that every algorithm runs under."""

    runs: Whole = Field(ge=1, le=caps.MAX_RUNS)
    population: Whole = Field(ge=1, le=caps.MAX_POPULATION)
    evaluations: Whole = Field(ge=1, le=caps.MAX_EVALUATIONS)
    ranking: Literal["feasibility", "penalty"]
    penalty: Positive | None
    units: Units
    repair: StrictBool


class NamedAlgorithm(NamedTuple):
    """An algorithm, under the name that it has in this comparison."""

    name: str  # with any parameters that differ from the defaults
    algorithm: Algorithm


def protocol_of(
    header: Json | None,
    ranking: str | None,
    penalty: float | None,
    units: str | None,
    **others: object,
) -> Protocol:
    """Checks the rules that a call gives, and fills in those that it leaves open.

    `header` is that of a checkpoint to resume, whose units hold unless others are given.
    """
    if ranking == "feasibility" and penalty is not None:
        raise InputError("penalty: a factor has no use when feasibility ranks first")
    ranking = ranking or ("feasibility" if penalty is None else "penalty")
    factor = _PENALTY if penalty is None and ranking == "penalty" else penalty
    units = units or ("scaled" if header is None else str(header.get("units", "scaled")))
    return validated(Protocol, {**others, "ranking": ranking, "penalty": factor, "units": units})


def named_algorithms(
    choices: Choices, population: int, header: Json | None
) -> list[NamedAlgorithm]:
    """The algorithms that a call chooses, each once and under a name of its own."""
    every = all_algorithms(header)
    by_name: dict[str, Algorithm] = {}
    for choice in _listed(choices):
        is_all = isinstance(choice, str) and choice.strip().lower() == "all"
        for algorithm in map(find_algorithm, every if is_all else [choice]):
            if population < (least := algorithm.smallest_population):
                raise InputError(f"population: {algorithm.name} needs at least {least}")
            by_name[_free_name(algorithm, by_name)] = algorithm
    if not by_name:
        raise InputError("algorithms: none is named")
    return [NamedAlgorithm(name, as_started(a, header)) for name, a in by_name.items()]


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
    """Whether they are of one class, or come from one place in a user's file."""
    source = source_of(one)
    return type(one) is type(other) or (source is not None and source == source_of(other))


def name_to_test_against(
    against: str | Algorithm | None, algorithms: list[NamedAlgorithm]
) -> str | None:
    """The name of the algorithm that `against` means: by that name, its source or its bare name."""
    if against is None:
        return None
    text = against.strip() if isinstance(against, str) else ""
    chosen = cache(lambda: _algorithm_or_none(against))  # once at most: it may run a user's file
    ways_to_match = (
        lambda named: named.name == text or named.algorithm == against,
        lambda named: text in (source_of(named.algorithm), type(named.algorithm).__name__),
        lambda named: named.algorithm.name.lower() == text.lower(),
        lambda named: f"{source_of(named.algorithm)}:".startswith(f"{text}:"),
        lambda named: _is_same_choice(named.algorithm, chosen()),
    )
    for matches in ways_to_match:
        names = [named.name for named in algorithms if matches(named)]
        if len(names) > 1:
            raise InputError(f"against: {text!r} could be any of {', '.join(names)}")
        if names and len(algorithms) < 2:
            raise InputError("against: there is no other algorithm to test it against")
        if names:
            return names[0]
    hint = suggestion(text, [named.name for named in algorithms])
    raise InputError(f"against: {against!r} is not among the algorithms; {hint}")


def _algorithm_or_none(choice: str | Algorithm) -> Algorithm | None:
    try:
        return find_algorithm(choice)
    except InputError:
        return None


def _is_same_choice(algorithm: Algorithm, other: Algorithm | None) -> bool:
    """Whether they are one algorithm with the same parameters, as "eo:a1=3" and "eo:a1=3.0" are."""
    return other is not None and _is_same(algorithm, other) and changes(algorithm) == changes(other)
