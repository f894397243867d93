"""Evaluates terms and their derivatives, shape by shape, in arrays that are laid out once."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

from .kernels import Call, Derivative, derivatives
from .shapes import Shape

Floats = NDArray[Any]
Ints = NDArray[np.int64]


class Group(NamedTuple):
    """The terms that share a shape. The last three are [term, leaf]."""

    shape: Shape
    row: Ints
    weight: Floats
    variable: Ints
    parameter: NDArray[Any]
    number: Floats

    def derivative(self, order: int) -> Derivative:
        leaves = (self.variable, self.parameter, self.number)
        return derivatives(self.shape, *(table.shape[1] for table in leaves))[order]

    def of(self, wanted_rows: NDArray[np.bool_]) -> "Group":
        kept = wanted_rows[self.row]
        return Group(self.shape, *(column[kept] for column in self[1:]))


@dataclass(frozen=True)
class Entries:
    """All derivatives of one order. Entry e adds `weight[e] * output[e]` to its row."""

    row: Ints
    by: Ints  # [order, entry]: indices into the segment's variables
    weight: Floats
    output: Floats
    calls: list[Call]


class Evaluator:
    """Put each `input_variable`'s value at its `input_position`, then run the entries' calls."""

    def __init__(self, groups: list[Group]) -> None:
        groups = [group for group in groups if len(group.row)]
        widths = [g.variable.shape[1] + g.parameter.shape[1] + g.number.shape[1] for g in groups]
        self.inputs = np.zeros(sum(len(g.row) * w for g, w in zip(groups, widths, strict=True)))
        self._parameters: list[tuple[int, Any]] = []
        views, positions, offset = [], [], 0
        for group, width in zip(groups, widths, strict=True):
            places = offset + np.arange(len(group.row) * width).reshape(-1, width)
            leaves, numbers = group.variable.shape[1], width - group.number.shape[1]
            positions.append(places[:, :leaves])
            self._parameters += zip(
                places[:, leaves:numbers].flat, group.parameter.flat, strict=True
            )
            self.inputs[places[:, numbers:]] = group.number
            views.append(self.inputs[offset : offset + places.size])
            offset += places.size
        self.input_position = _joined(positions)
        self.input_variable = _joined([group.variable for group in groups])
        self.entries = [_entries(groups, views, order) for order in range(3)]

    def read_parameters(self) -> None:
        for position, parameter in self._parameters:
            self.inputs[position] = pyo.value(parameter)


def _joined(parts: list[NDArray[Any]]) -> NDArray[Any]:
    return np.concatenate([np.empty(0, np.int64), *(part.ravel() for part in parts)])


def _entries(groups: list[Group], inputs: list[Floats], order: int) -> Entries:
    patterns = [(group, group.derivative(order).by) for group in groups]
    row = _joined([np.repeat(group.row, by.shape[1]) for group, by in patterns])
    weight = _joined([np.repeat(group.weight, by.shape[1]) for group, by in patterns])
    variables = [_joined([g.variable[:, by[k]] for g, by in patterns]) for k in range(order)]
    output, calls, offset = np.zeros(len(row)), [], 0
    for (group, by), own in zip(patterns, inputs, strict=True):
        view = output[offset : offset + len(group.row) * by.shape[1]]
        offset += view.size
        if order == 1 and group.shape == (0,):
            view[:] = 1.0
        elif view.size:
            calls.append(Call(group.derivative(order), len(group.row), own, view))
    by_variable = np.array(variables, np.int64).reshape(order, len(row))
    return Entries(row, by_variable, weight.astype(float), output, calls)
