"""What a checkpoint must share with the run that resumes it."""

import hashlib
import inspect
from collections.abc import Iterable, Iterator
from itertools import chain
from types import CodeType
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr.visitor import expression_to_string

from ...data.schema import Json
from ...models.devices import KINDS
from ...models.plan_model import PlanModel
from ...models.ports import device_block
from ...models.state_model import StateModel
from ..input_hash import input_hash


def identity(command: str, model: PlanModel, options: Json) -> Json:
    """What a checkpoint's header says of the run: the problem, and these options.

    `rules` covers users' relations as they are written, and `details` what that hides.
    """
    rules = _digest(chain(*map(_written, model.states)))
    details = _digest(chain(*map(_details, model.states)))
    hashes: Json = {"input_hash": input_hash(model.study), "rules": rules, "details": details}
    return {"command": command, **hashes, **options}


def code_hash(kind: type) -> str:
    """Hashes the methods of a user's class and its bases. The class may have no file to hash."""
    libraries = ("factsopf.", "pydantic")
    bases = [base for base in kind.__mro__ if not base.__module__.startswith(libraries)]
    methods = (item for base in bases for item in vars(base).values() if inspect.isfunction(item))
    return _digest(line for method in methods for line in _instructions(method.__code__))


def _instructions(code: CodeType) -> Iterator[str]:
    yield f"{code.co_code.hex()} {code.co_names}"
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
        else:
            yield repr(sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant)


def _written(state: StateModel) -> list[str]:
    return [str(item.expr) for item in (*state.user.declared, *state.user.terms.values())]


def _details(state: StateModel) -> Iterator[str]:
    """The values in users' relations, and the equations of users' own kinds of device."""
    user = state.user
    yield from _evaluated([*user.constraints.values(), *user.terms.values()], user.variables)
    network = state.study.network
    for group in state.study.devices:
        if type(group.device) in KINDS.values():
            continue
        block, _ = device_block(state.m, network, group.device, group.sites[0])
        parts = block.component_data_objects((pyo.Constraint, pyo.Expression), active=True)
        yield from _evaluated(parts, block.component_data_objects(pyo.Var))
        yield repr(group.device.settings(network.base_mva))


def _evaluated(items: Iterable[Any], variables: Iterable[Any]) -> Iterator[str]:
    """Writes relations with the values of their parameters, and then the variables' bounds."""
    for item in items:
        yield expression_to_string(item.expr, compute_values=True)
    for variable in variables:
        held = variable.value if variable.fixed else None
        yield f"{variable.name} {variable.bounds} {variable.domain} {held}"


def _digest(lines: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()
