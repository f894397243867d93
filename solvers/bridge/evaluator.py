"""Evaluates terms and their derivatives, shape by shape, in arrays that are laid out once."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .kernels import Derivative, derivatives
from .kinds import Flags, Floats, Ints
from .lanes import Call, lanes_for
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
        self.data = np.concatenate([np.zeros(self.parameter.shape), number, weight], axis=1).copy()


@dataclass(frozen=True)
class Entries:
    """All derivatives of one order. Once the calls have run, `output[e]` adds to `row[e]`."""

    row: Ints
    by: Ints  # [order, entry]: indices into the segment's variables
    output: Floats
    calls: list[Call]


class Evaluator:
    """Fill `inputs` with the values of `input_variable`, then run the entries' calls."""

    def __init__(self, groups: list[Group], wanted_rows: Flags) -> None:
        chosen = ((group, np.flatnonzero(wanted_rows[group.row])) for group in groups)
        self._parts = [_Batches(group, terms) for group, terms in chosen if len(terms)]
        self.input_variable = _joined([part.variable for part in self._parts])
        self.inputs = np.zeros(len(self.input_variable))
        self._inputs = _split(self.inputs, [part.variable.size for part in self._parts])
        self._entries: dict[int, Entries] = {}

    def set_parameters(self, values: Floats) -> None:
        for part in self._parts:
            if count := part.parameter.shape[1]:
                part.data[:, :count] = values[part.parameter]

    def entries(self, order: int) -> Entries:
        if order not in self._entries:
            self._entries[order] = self._laid_out(order)
        return self._entries[order]

    def _laid_out(self, order: int) -> Entries:
        own = [(part, part.group.derivative(order)) for part in self._parts]
        rows = [part.row.repeat(found.by.shape[1], axis=1) for part, found in own]
        by = [_joined([part.variable[:, found.by[k]] for part, found in own]) for k in range(order)]
        row = _joined(rows)
        output = np.zeros(len(row))
        views = zip(own, self._inputs, _split(output, [part.size for part in rows]), strict=True)
        calls = [Call(found, x, part.data, y) for (part, found), x, y in views if y.size]
        return Entries(row, np.array(by, np.int64).reshape(order, len(row)), output, calls)


def _joined(parts: list[NDArray[Any]]) -> Ints:
    return np.concatenate([np.empty(0, np.int64), *(part.ravel() for part in parts)])


def _split(whole: Floats, sizes: list[int]) -> list[Floats]:
    ends = np.cumsum(sizes, dtype=int).tolist()
    return [whole[end - size : end] for size, end in zip(sizes, ends, strict=True)]
