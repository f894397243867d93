"""Differentiates one expression shape with CasADi."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import casadi
import numpy as np
from numpy.typing import NDArray

from .shapes import NUMBER, Shape, UnsupportedModel

_BINARY = {"times": operator.mul, "divide": operator.truediv, "power": operator.pow}


@dataclass(frozen=True, eq=False)
class Derivative:
    """The nonzero derivatives of one order, from a term's variables and its data.

    The data are its parameters, its numbers and its weight.
    """

    function: Any
    by: NDArray[np.int64]  # [order, nonzero]: which of the term's variables
    sizes: tuple[int, int, int]  # of its two inputs and its output


@lru_cache(maxsize=1024)
def derivatives(shape: Shape, count: int, parameters: int, numbers: int) -> tuple[Derivative, ...]:
    """The value, the gradient and the lower triangle of the Hessian, in `count` variables."""
    variables, data = casadi.SX.sym("x", count), casadi.SX.sym("data", parameters + numbers + 1)
    *given, weight = data.elements()
    try:
        value = weight * _build(iter(shape), variables.elements(), given, iter(given[parameters:]))
    except RecursionError:
        raise UnsupportedModel("an expression is nested too deeply") from None
    hessian, gradient = casadi.hessian(value, variables)
    hessian = casadi.tril(hessian)

    def derivative(output: Any, by: Any) -> Derivative:
        function = casadi.Function("kernel", [variables, data], [output.nz[:]], {"cse": True})
        sizes = count, data.numel(), output.nnz()
        return Derivative(function, np.array(by, dtype=np.int64), sizes)

    return (
        derivative(casadi.densify(value), np.empty((0, 1))),
        derivative(gradient, [gradient.sparsity().row()]),
        derivative(hessian, hessian.sparsity().get_triplet()),
    )


def _build(
    tokens: Iterator[Any], variables: list[Any], parameters: list[Any], numbers: Iterator[Any]
) -> Any:
    results: list[Any] = []

    def operand() -> Any:
        token = next(tokens)
        if isinstance(token, int):
            return variables[token] if token >= 0 else parameters[-token - 1]
        if isinstance(token, tuple):
            shape, own, first = token
            weight, leaves = next(numbers), [variables[k] for k in own]
            return weight * _build(iter(shape), leaves, parameters[first:], numbers)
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
