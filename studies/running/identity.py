"""What a checkpoint must share with the run that resumes it."""

import hashlib
import inspect
from collections.abc import Iterable, Iterator
from itertools import chain
from types import CodeType
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.visitor import expression_to_string

from ...data.study import DeviceGroup
from ...models.devices import KINDS
from ...models.plan_model import PlanModel
from ...models.ports import device_block
from ...models.state_model import StateModel
from ..input_hash import input_hash
from ..results.records.base import Json


def identity(command: str, model: PlanModel, options: Json) -> Json:
    """What a checkpoint's header says of the run: the problem, and these options.

    `rules` covers users' relations as they are written, and `details` what that hides.
    """
    rules, details = (_digest(chain(*map(of, model.states))) for of in (_written, _details))
    hashes: Json = {"input_hash": input_hash(model.study), "rules": rules, "details": details}
    return {"command": command, **hashes, **options}


def code_hash(kind: type) -> str:
    """Of the methods of a user's class and its bases. Not from its file, which it may not have."""
    own = (
        base for base in kind.__mro__ if not base.__module__.startswith(("factsopf.", "pydantic"))
    )
    methods = (item for base in own for item in vars(base).values() if inspect.isfunction(item))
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
    yield from _evaluated(
        [*state.user.constraints.values(), *state.user.terms.values()], state.user.variables
    )
    network = state.study.network
    for group in _own_groups(state):
        block, _ = device_block(state.m, network, group.device, group.sites[0])
        parts = block.component_data_objects((pyo.Constraint, pyo.Expression), active=True)
        yield from _evaluated(parts, block.component_data_objects(pyo.Var))
        yield repr(group.device.settings(network.base_mva))


def _own_groups(state: StateModel) -> list[DeviceGroup]:
    return [group for group in state.study.devices if type(group.device) not in KINDS.values()]


def _evaluated(items: Iterable[Any], variables: Iterable[Any]) -> Iterator[str]:
    """With the values of parameters and fixed variables, and then the variables' bounds."""
    for item in items:
        yield expression_to_string(item.expr, compute_values=True)
    for variable in variables:
        held = variable.value if variable.fixed else None
        yield f"{variable.name} {variable.bounds} {variable.domain} {held}"


def _digest(lines: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()
