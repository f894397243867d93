"""A call's options, laid over those of the study file."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NotRequired, TypedDict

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


class _Workers(Record):
    workers: Whole | None = Field(ge=1, le=caps.MAX_WORKERS)


def worker_count(workers: int | None) -> int | None:
    return validated(_Workers, {"workers": workers}).workers


class ConstraintOptions(TypedDict):
    """The keys of a result's `options` that name users' constraints."""

    constraints: list[str]
    constraint_files: list[str]
    outage_constraints: NotRequired[list[str]]


def constraint_options(extensions: Extensions) -> ConstraintOptions:
    """What a result records of users' constraints."""
    rules = extensions.constraints
    record = ConstraintOptions(
        constraints=list(rules), constraint_files=files_behind(rules.values())
    )
    if extensions.outage_constraints:
        record["outage_constraints"] = list(extensions.outage_constraints)
    return record


def search_options(study: Study, **given: float | None) -> Search:
    """The study's `[search]`, with those of the call's options that are not None."""
    chosen = {name: value for name, value in given.items() if value is not None}
    return validated(Search, study.search.model_dump() | chosen)


def find_ipopt(backend: str | None, linear_solver: str | None) -> Ipopt:
    """Chooses the build of Ipopt, and warns if it cannot use the linear solver asked for."""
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
    terms: Iterable[Rule] | Rule = (),
    weights: Mapping[str, float] | None = None,
    outage_constraints: Iterable[Rule] | Rule = (),
) -> tuple[Study, Extensions]:
    """Adds a call's constraints, terms and weights. A user's term has weight 1 by default."""
    extensions = Extensions(_by_name(constraints), _by_name(terms), _by_name(outage_constraints))
    for name in extensions.terms.keys() & {*TERMS, *PLANNING_TERMS}:
        raise InputError(f"term {name}: a built-in term has that name; rename the function")
    known = [*TERMS, *PLANNING_TERMS, *extensions.terms]
    changed = validated(_Weights, {"weights": dict(weights or {})}).weights
    for name in changed.keys() - set(known):
        raise InputError(f"weights: unknown term {name!r}; {suggestion(name, known)}")
    merged = {**study.weights, **dict.fromkeys(extensions.terms, 1.0), **changed}
    counted = {name: weight for name, weight in merged.items() if weight}
    study = replace(study, weights=counted)
    if not study.weights:
        raise InputError("weights: every weight is 0, so there is nothing to minimise")
    if extensions.outage_constraints and not study.security.outages:
        raise InputError(f"outage_constraints: {study.source} has no [security], and so no outage")
    return checked(study), extensions


def _by_name(given: Iterable[Rule] | Rule) -> dict[str, Rule]:
    return named([given] if callable(given) else given)
