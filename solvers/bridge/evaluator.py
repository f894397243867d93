"""Evaluates terms and their derivatives, shape by shape, in arrays that are laid out once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .kernels import Derivative, derivatives
from .kinds import Flags, Floats, Ints
from .lanes import Call, Kernel, lanes_for
from .shapes import Shape


class Group(NamedTuple):
    """The terms that share a shape. The last three are [term, leaf]."""

    shape: Shape
    row: Ints
    weight: Floats
    variable: Ints  # indices into the segment's variables
    parameter: Ints  # and into its parameters
    number: Floats

    def derivative(self, order: int) -> Derivative:
        leaves = (self.variable, self.parameter, self.number)
        return derivatives(self.shape, *(table.shape[1] for table in leaves))[order]


class _Batches:
    """Some terms of a group as [batch, leaf, lane]. The last is repeated, with no weight."""

    def __init__(self, group: Group, terms: Ints) -> None:
        self.group, lanes = group, lanes_for(len(terms))
        place = np.arange(-(-len(terms) // lanes) * lanes).reshape(-1, lanes)
        chosen = terms[np.minimum(place, len(terms) - 1)]
        self.row = group.row[chosen][:, None]
        self.variable, self.parameter, number = (
            table[chosen].transpose(0, 2, 1)
            for table in (group.variable, group.parameter, group.number)
        )
        weight = (group.weight[chosen] * (place < len(terms)))[:, None]
        self.data = np.concatenate([np.zeros(self.parameter.shape), number, weight], axis=1)
        self.is_parameter = np.zeros(self.data.shape, bool)
        self.is_parameter[:, : self.parameter.shape[1]] = True

    def kernel(self, order: int) -> Kernel:
        batches, _, lanes = self.data.shape
        return Kernel(self.group.derivative(order), lanes, batches)


@dataclass(frozen=True)
class Entries:
    """All derivatives of one order. After `run`, `output[e]` adds to `row[e]`."""

    row: Ints
    by: Ints  # [order, entry]: indices into the segment's variables
    output: Floats
    run: Callable[[], None]


class Evaluator:
    """Fill `inputs` with the values of `input_variable`, then run the entries."""

    def __init__(self, groups: list[Group], wanted_rows: Flags) -> None:
        chosen = ((group, np.flatnonzero(wanted_rows[group.row])) for group in groups)
        self._parts = [_Batches(group, terms) for group, terms in chosen if len(terms)]
        self._parts.sort(key=lambda part: part.data.shape[2])  # the narrow ones share a call
        self.input_variable = _flat([part.variable for part in self._parts])
        self.inputs = np.zeros(len(self.input_variable))
        self._data = _flat([part.data for part in self._parts], float)
        self._parameter_at = np.flatnonzero(_flat([p.is_parameter for p in self._parts], bool))
        self._parameter = _flat([part.parameter for part in self._parts])
        self._entries: dict[int, Entries] = {}

    def set_parameters(self, values: Floats) -> None:
        self._data[self._parameter_at] = values[self._parameter]

    def entries(self, order: int) -> Entries:
        if order not in self._entries:
            self._entries[order] = self._laid_out(order)
        return self._entries[order]

    def _laid_out(self, order: int) -> Entries:
        kernels = [part.kernel(order) for part in self._parts]
        own = [(part, k.derivative.by) for part, k in zip(self._parts, kernels, strict=True)]
        row = _flat([part.row.repeat(by.shape[1], axis=1) for part, by in own])
        variables = [_flat([part.variable[:, by[k]] for part, by in own]) for k in range(order)]
        output = np.zeros(len(row))
        run = Call(kernels, self.inputs, self._data, output)
        return Entries(row, np.array(variables, np.int64).reshape(order, len(row)), output, run)


def _flat(parts: list[NDArray[Any]], kind: type = np.int64) -> NDArray[Any]:
    return np.concatenate([np.empty(0, kind), *parts], axis=None)
