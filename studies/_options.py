"""A call's options, laid over those of the study file."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from ..data.errors import InputError, located, suggestion
from ..data.schema import NonNegative, Record, validated
from ..data.study import TERM_UNITS, Study
from ..data.study_file import Search
from ..data.study_reader import check_terms
from ..metaheur import ALGORITHMS, Algorithm
from ..models.extensions import Extensions, Rule, named
from ..solvers.bridge import choose_backend


class _Weights(Record):
    weights: dict[str, NonNegative]


def search_options(study: Study, **given: Any) -> Search:
    chosen = {name: value for name, value in given.items() if value is not None}
    return validated(Search, study.search.model_dump() | chosen)


def find_algorithm(choice: str | Algorithm | type[Algorithm]) -> Algorithm:
    """By name, with parameters after it if wanted, as in "ga:crossover=0.8:tournament=3"."""
    if not isinstance(choice, str):
        return choice if isinstance(choice, Algorithm) else choice()
    name, *parameters = (part.strip() for part in choice.lower().split(":"))
    if name not in ALGORITHMS:
        raise InputError(f"unknown algorithm {name!r}; {suggestion(name, ALGORITHMS)}")
    pairs = (parameter.partition("=") for parameter in parameters)
    return validated(ALGORITHMS[name], {key.strip(): value for key, _, value in pairs}, name)


def find_backend(name: str | None) -> str:
    try:
        return choose_backend(name)
    except ValueError as error:
        raise InputError(str(error)) from None


def extended(
    study: Study,
    constraints: Iterable[Rule] | Rule,
    terms: Iterable[Rule] | Rule,
    weights: Mapping[str, float] | None,
) -> tuple[Study, Extensions]:
    """A user's term has weight 1 unless `weights` says otherwise."""
    rules = [named([given] if callable(given) else given) for given in (constraints, terms)]
    extensions = Extensions(*rules)
    for name in extensions.terms.keys() & TERM_UNITS.keys():
        raise InputError(f"term {name}: a built-in term has that name; rename the function")
    known = [*TERM_UNITS, *extensions.terms]
    changed = validated(_Weights, {"weights": dict(weights or {})}).weights
    for name in changed.keys() - set(known):
        raise InputError(f"weights: unknown term {name!r}; {suggestion(name, known)}")
    merged = {**study.weights, **dict.fromkeys(extensions.terms, 1.0), **changed}
    study = replace(study, weights={name: weight for name, weight in merged.items() if weight})
    if not study.weights:
        raise InputError("weights: every weight is 0, so there is nothing to minimise")
    with located(study.source):
        check_terms(study)
    return study, extensions
