"""The rules of a comparison, and the algorithms that it compares."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Literal, NamedTuple

from pydantic import Field, StrictBool

from ...data import caps
from ...data.errors import InputError, suggestion
from ...data.schema import Json, Positive, Record, Whole, validated
from ...data.study import Study
from ...metaheur import Algorithm
from ...models.user.extensions import Extensions
from ...solvers.bridge import Ipopt
from ..loading.algorithms import changes, find_algorithm, source_of
from ..migrations.checkpoints import all_algorithms, as_started
from ..running.setup import Spread
from .encoding.space import Units
from .side_by_side import is_reserved

_PENALTY = 1e6  # per p.u. squared: 100 per MW², as in Nusair et al. (2021), on a 100 MVA base


class Protocol(Record):
    """The rules that every algorithm runs under."""

    runs: Whole = Field(ge=1, le=caps.MAX_RUNS)
    population: Whole = Field(ge=1, le=caps.MAX_POPULATION)
    evaluations: Whole = Field(ge=1, le=caps.MAX_EVALUATIONS)
    ranking: Literal["feasibility", "penalty"]
    penalty: Positive | None
    units: Units
    repair: StrictBool


class ComparisonSetup(NamedTuple):
    """All that the comparison on one study is given."""

    study: Study
    extensions: Extensions
    ipopt: Ipopt
    protocol: Protocol
    algorithms: dict[str, Algorithm]  # by name, with any parameters that differ from the defaults
    against: str | None
    seed: int
    spread: Spread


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
    choices: str | Iterable[str | Algorithm], population: int, header: Json | None
) -> dict[str, Algorithm]:
    """The algorithms that a call chooses, each once and under a name of its own."""
    if isinstance(choices, str):
        choices = [part for part in choices.split(",") if part.strip()]
    by_name: dict[str, Algorithm] = {}
    for choice in choices:
        is_all = isinstance(choice, str) and choice.strip().lower() == "all"
        for algorithm in map(find_algorithm, all_algorithms(header) if is_all else [choice]):
            if population < (least := algorithm.smallest_population):
                raise InputError(f"population: {algorithm.name} needs at least {least}")
            by_name[_free_name(algorithm, by_name)] = algorithm
    if not by_name:
        raise InputError("algorithms: none is named")
    return {name: as_started(algorithm, header) for name, algorithm in by_name.items()}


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
    against: str | Algorithm | None, algorithms: Mapping[str, Algorithm]
) -> str | None:
    """The name of the algorithm that `against` means: by that name, its source or its bare name."""
    if against is None:
        return None
    text = against.strip() if isinstance(against, str) else ""
    names = next(filter(None, _matches(against, text, algorithms)), [])
    if not names:
        hint = suggestion(text, algorithms)
        raise InputError(f"against: {against!r} is not among the algorithms; {hint}")
    if len(names) > 1:
        raise InputError(f"against: {text!r} could be any of {', '.join(names)}")
    if len(algorithms) < 2:
        raise InputError("against: there is no other algorithm to test it against")
    return names[0]


def _matches(
    against: str | Algorithm, text: str, algorithms: Mapping[str, Algorithm]
) -> Iterator[list[str]]:
    """The names that `against` could mean, by each way of matching in turn."""
    named = algorithms.items()
    yield [name for name, a in named if name == text or a == against]
    yield [name for name, a in named if text in (source_of(a), type(a).__name__)]
    yield [name for name, a in named if a.name.lower() == text.lower()]
    yield [name for name, a in named if f"{source_of(a)}:".startswith(f"{text}:")]
    with suppress(InputError):  # last, since it may run a user's file
        meant = find_algorithm(against)  # "eo:a1=3" is "eo:a1=3.0"
        yield [name for name, a in named if _is_same(a, meant) and changes(a) == changes(meant)]
