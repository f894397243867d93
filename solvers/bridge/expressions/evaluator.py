"""Evaluates terms and their derivatives, shape by shape, in arrays that are laid out once."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....data.network import Bools, Floats, Ints
from .kernels import formula_of
from .lanes import Call, Kernel, lanes_for
from .terms import Group


class _Batches:
    """Some terms of a group as [batch, leaf, lane]. The last is repeated, with no weight."""

    def __init__(self, group: Group, terms: Ints) -> None:
        self.group = group
        lanes = lanes_for(len(terms))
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

    def kernel(self, with_derivatives: bool) -> Kernel:
        batches, _, lanes = self.data.shape
        leaves = (self.group.variable, self.group.parameter, self.group.number)
        formula = formula_of(
            self.group.shape, tuple(one.shape[1] for one in leaves), with_derivatives
        )
        return Kernel(formula, lanes, batches)


class Entries(NamedTuple):
    """All derivatives of one order. `output[e]` adds to `row[e]`."""

    row: Ints
    by: Ints  # [order, entry]: indices into the segment's variables
    output: Floats


class Stage(NamedTuple):
    """One pass over all the terms: for their values alone, or with their derivatives."""

    run: Call  # fills the outputs
    entries: list[Entries]  # by the order of the derivative, from 0


class Evaluator:
    """Evaluates some rows. Fill `inputs` with the values of `input_variable`, then run a stage."""

    def __init__(self, groups: list[Group], wanted_rows: Bools) -> None:
        chosen = ((group, np.flatnonzero(wanted_rows[group.row])) for group in groups)
        self._parts = [_Batches(group, terms) for group, terms in chosen if len(terms)]
        self._parts.sort(key=lambda part: part.data.shape[2])  # the narrow ones share a call
        self.input_variable = _flat([part.variable for part in self._parts])
        self.inputs = np.zeros(len(self.input_variable))
        self._data = _flat([part.data for part in self._parts], float)
        self._parameter_at = np.flatnonzero(_flat([p.is_parameter for p in self._parts], bool))
        self._parameter = _flat([part.parameter for part in self._parts])

    def set_parameters(self, values: Floats) -> None:
        self._data[self._parameter_at] = values[self._parameter]

    @cached_property
    def values(self) -> Stage:
        return self._stage(with_derivatives=False)

    @cached_property
    def with_derivatives(self) -> Stage:
        return self._stage(with_derivatives=True)

    def _stage(self, with_derivatives: bool) -> Stage:
        kernels = [part.kernel(with_derivatives) for part in self._parts]
        entries = []
        for order in range(3 if with_derivatives else 1):
            parts = [(p, k.formula.by[order]) for p, k in zip(self._parts, kernels, strict=True)]
            row = _flat([part.row.repeat(by.shape[1], axis=1) for part, by in parts])
            variables = [_flat([p.variable[:, by[k]] for p, by in parts]) for k in range(order)]
            by_variable = np.array(variables, np.int64).reshape(order, len(row))
            entries.append(Entries(row, by_variable, np.zeros(len(row))))
        outputs = (of_order.output for of_order in entries)
        return Stage(Call(kernels, self.inputs, self._data, *outputs), entries)


def _flat(parts: list[NDArray[Any]], kind: type = np.int64) -> NDArray[Any]:
    return np.concatenate([np.empty(0, kind), *parts], axis=None)
