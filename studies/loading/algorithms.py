"""Finds the algorithm that a user names: one of ours, or a class in a file of theirs."""

import hashlib
import re
from typing import NamedTuple
from weakref import WeakKeyDictionary

from pydantic import PydanticUserError

from ...data.disk.text import read_text
from ...data.errors import InputError, located, suggestion
from ...data.schema import validated
from ...data.study import Study
from ...metaheur import ALGORITHMS, Algorithm
from .user_code import running

_MODULE = "_factsopf_algorithms"
_IN_FILE = re.compile(r"\s*(.+?\.py)\s*(?::(.*))?", re.IGNORECASE | re.DOTALL)


class Origin(NamedTuple):
    """Where a user's algorithm was read from."""

    path: str
    class_name: str
    digest: str  # of the file's text


_ORIGINS = WeakKeyDictionary[type, Origin]()


def origin_of(algorithm: Algorithm) -> Origin | None:
    """The file that an algorithm's class was read from, if any."""
    return _ORIGINS.get(type(algorithm))


def source_of(algorithm: Algorithm) -> str | None:
    """What names an algorithm on the command line. None for a class that was given in Python."""
    if origin := origin_of(algorithm):
        return f"{origin.path}:{origin.class_name}{changes(algorithm)}"
    return algorithm.name + changes(algorithm) if type(algorithm) in ALGORITHMS.values() else None


def changes(algorithm: Algorithm) -> str:
    """The parameters that differ from their defaults, as they follow a name."""
    return "".join(f":{k}={v}" for k, v in algorithm.model_dump(exclude_defaults=True).items())


def find_algorithm(choice: str | Algorithm | type[Algorithm]) -> Algorithm:
    """Finds a name or FILE.py:Class, with any parameters after it, as in "ga:crossover=0.8"."""
    if not isinstance(choice, str):
        given = choice() if isinstance(choice, type) else choice
        if not (isinstance(given, Algorithm) and _has_name(given)):
            raise InputError(f"algorithm: {type(given).__name__} is not an Algorithm with a `name`")
        return given
    if in_file := _IN_FILE.fullmatch(choice):
        parts = [part.strip() for part in (in_file[2] or "").split(":") if part.strip()]
        name = parts.pop(0) if parts and "=" not in parts[0] else ""
        kind = _class_in(in_file[1], name)
        return _with_parameters(kind, parts, f"{in_file[1]}: {kind.__name__}")
    name, *parts = (part.strip() for part in choice.lower().split(":"))
    if name not in ALGORITHMS:
        hint = suggestion(name, ALGORITHMS)
        or_a_file = "" if hint.endswith("?") else ", or give FILE.py:Class"
        raise InputError(f"unknown algorithm {name!r}; {hint}{or_a_file}")
    return _with_parameters(ALGORITHMS[name], parts, name)


def outer_algorithm(study: Study, given: str | Algorithm | None = None) -> Algorithm:
    """The algorithm of the outer loop: the call's, or else the study's."""
    if given:
        return find_algorithm(given)
    with located(f"{study.source}: search.algorithm"):
        if _IN_FILE.fullmatch(study.search.algorithm):
            raise InputError("a study file runs no code; name your file with --algorithm")
        return find_algorithm(study.search.algorithm)


def _has_name(algorithm: Algorithm | type[Algorithm]) -> bool:
    name = getattr(algorithm, "name", None)
    return isinstance(name, str) and bool(name.strip())


def _with_parameters(kind: type[Algorithm], parameters: list[str], place: str) -> Algorithm:
    pairs = (parameter.partition("=") for parameter in parameters)
    return validated(kind, {key.strip(): value for key, _, value in pairs}, place)


def _class_in(path: str, name: str) -> type[Algorithm]:
    """Loads the algorithm of that name from a user's file, or with no name the only one there."""
    source = read_text(path)
    with running(path, source, _MODULE) as module:
        names = vars(module)
        kinds = {
            key: value
            for key, value in names.items()
            if isinstance(value, type)
            and issubclass(value, Algorithm)
            and (key == name or value.__module__ == _MODULE)
        }
        if not name and len(kinds) == 1:
            (name,) = kinds
        if name not in kinds:
            raise InputError(f"{path}: {_why_missing(name, name in names, list(kinds))}")
        kind = kinds[name]
        try:
            kind.model_rebuild()  # while its annotations can still be looked up
        except (NameError, PydanticUserError) as error:
            raise InputError(f"{path}: {name}: {str(error).splitlines()[0]}") from None
    if not _has_name(kind):
        raise InputError(f'{path}: {name} needs a name: add the line name = "{name.lower()}"')
    if kind.__abstractmethods__:
        raise InputError(f"{path}: {name} needs a method moves(self, run) that yields positions")
    if kind not in ALGORITHMS.values():
        _ORIGINS[kind] = Origin(path, name, hashlib.sha256(source.encode()).hexdigest())
    return kind


def _why_missing(name: str, is_defined: bool, known: list[str]) -> str:
    if is_defined:
        return f"{name} is no subclass of factsopf.metaheur.Algorithm"
    if not known:
        return "defines no subclass of factsopf.metaheur.Algorithm"
    choices = f"put one of {', '.join(known)} after a colon"
    return f"has no class {name!r}; {choices}" if name else f"has several algorithms; {choices}"
