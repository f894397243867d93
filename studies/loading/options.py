"""A call's options, laid over those of the study file."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from pydantic import Field

from ...data import caps
from ...data.errors import InputError, suggestion, warn_input
from ...data.schema import NonNegative, Record, Whole, validated
from ...data.study import PLANNING_TERMS, TERMS, Search, Study
from ...models.user.extensions import Extensions, Rule, named
from ...solvers.bridge import Ipopt, choose_ipopt
from .load import checked
from .user_code import files_behind


class _Weights(Record):
    weights: dict[str, NonNegative]


class _Spread(Record):
    workers: Whole | None = Field(ge=1, le=caps.MAX_WORKERS)


def worker_count(workers: int | None) -> int | None:
    return validated(_Spread, {"workers": workers}).workers


def constraint_options(extensions: Extensions) -> dict[str, Any]:
    """What a result records of users' constraints."""
    rules = extensions.constraints
    after = extensions.outage_constraints
    found = {"constraints": list(rules), "constraint_files": files_behind(rules.values())}
    return found | ({"outage_constraints": list(after)} if after else {})


def search_options(study: Study, **given: Any) -> Search:
    chosen = {name: value for name, value in given.items() if value is not None}
    return validated(Search, study.search.model_dump() | chosen)


def find_ipopt(backend: str | None, linear_solver: str | None) -> Ipopt:
    try:
        ipopt = choose_ipopt(backend, linear_solver)
    except ValueError as error:
        raise InputError(str(error)) from None
    if linear_solver not in (None, ipopt.linear_solver):
        warn_input(f"this build of {ipopt.backend} cannot use {linear_solver}, so MUMPS takes over")
    return ipopt


def extended(
    study: Study,
    constraints: Iterable[Rule] | Rule,
    terms: Iterable[Rule] | Rule,
    weights: Mapping[str, float] | None,
) -> tuple[Study, Extensions]:
    """A user's term has weight 1 unless `weights` says otherwise."""
    rules = [named([given] if callable(given) else given) for given in (constraints, terms)]
    extensions = Extensions(*rules)
    for name in extensions.terms.keys() & set(TERMS):
        raise InputError(f"term {name}: a built-in term has that name; rename the function")
    for name in filter(study.weighs, sorted(extensions.terms.keys() & set(PLANNING_TERMS))):
        raise InputError(
            f"term {name}: the study weighs the built-in term of that name; rename the function"
        )
    known = list(dict.fromkeys([*TERMS, *PLANNING_TERMS, *extensions.terms]))
    changed = validated(_Weights, {"weights": dict(weights or {})}).weights
    for name in changed.keys() - set(known):
        raise InputError(f"weights: unknown term {name!r}; {suggestion(name, known)}")
    merged = {**study.weights, **dict.fromkeys(extensions.terms, 1.0), **changed}
    counted = {name: weight for name, weight in merged.items() if weight}
    study = replace(study, weights=counted, user_terms=tuple(extensions.terms))
    if not study.weights:
        raise InputError("weights: every weight is 0, so there is nothing to minimise")
    return checked(study), extensions
