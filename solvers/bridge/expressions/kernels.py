"""Differentiates one expression shape with CasADi."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import casadi
import numpy as np

from ....data.network import Ints
from .nodes import NUMBER, UnsupportedModel
from .shapes import Shape

_BINARY = {"times": operator.mul, "divide": operator.truediv, "power": operator.pow}


@dataclass(frozen=True, eq=False)
class Formula:
    """A function of a term's variables, and of its parameters, numbers and weight."""

    function: Any
    by: tuple[Ints, ...]  # for each output, [order, nonzero]: the variables of each derivative
    sizes: tuple[int, ...]  # of its two inputs, then of its outputs


@lru_cache(maxsize=1024)
def formulas(shape: Shape, count: int, parameters: int, numbers: int) -> tuple[Formula, Formula]:
    """Two formulas for a shape: its value, and its gradient with its Hessian's lower triangle.

    Those two derivatives share most of their work.
    """
    variables = casadi.SX.sym("x", count)
    data = casadi.SX.sym("data", parameters + numbers + 1)
    *given, weight = data.elements()
    try:
        value = weight * _build(iter(shape), variables.elements(), given, iter(given[parameters:]))
    except RecursionError:
        raise UnsupportedModel("an expression is nested too deeply") from None
    hessian, gradient = casadi.hessian(value, variables)
    hessian = casadi.tril(hessian)

    def formula(outputs: list[Any], *by: Any) -> Formula:
        nonzeros = [output.nz[:] for output in outputs]
        function = casadi.Function("formula", [variables, data], nonzeros, {"cse": True})
        sizes = count, data.numel(), *(output.nnz() for output in outputs)
        return Formula(function, tuple(np.array(indices, np.int64) for indices in by), sizes)

    return (
        formula([casadi.densify(value)], np.empty((0, 1))),
        formula([gradient, hessian], [gradient.sparsity().row()], hessian.sparsity().get_triplet()),
    )


def _build(
    tokens: Iterator[Any], variables: list[Any], parameters: list[Any], numbers: Iterator[Any]
) -> Any:
    """The CasADi expression of a shape's tokens, with these symbols for its leaves."""
    results: list[Any] = []

    def operand() -> Any:
        """Reads the next whole operand from the tokens."""
        token = next(tokens)
        if isinstance(token, int):
            return variables[token] if token >= 0 else parameters[-token - 1]
        name, _, detail = token.partition(" ")
        if name == NUMBER:
            return next(numbers)
        if name == "again":
            return results[int(detail)]
        place = len(results)
        results.append(None)
        results[place] = operation(name, detail)
        return results[place]

    def operation(name: str, detail: str) -> Any:
        """Applies an operator to as many operands as it takes."""
        if name == "sum":
            return sum((operand() for _ in range(int(detail))), casadi.SX(0))
        if name == "raise":
            return operand() ** float(detail)
        if name == "negate":
            return -operand()
        if name in _BINARY:
            return _BINARY[name](operand(), operand())
        return getattr(casadi, name)(operand())

    return operand()
