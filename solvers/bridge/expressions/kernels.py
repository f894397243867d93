"""Differentiates one expression shape with CasADi."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, partial, reduce
from typing import Any

import casadi
import numpy as np

from ....data.network import Ints
from .merging import WAVE
from .nodes import NUMBER, UnsupportedModel
from .shapes import Shape

# Python's operators on CasADi's symbols take five times as long as these calls.
_add = partial(casadi.SX.binary, casadi.OP_ADD)
_subtract = partial(casadi.SX.binary, casadi.OP_SUB)
_multiply = partial(casadi.SX.binary, casadi.OP_MUL)
_BINARY: dict[str, Any] = {"times": _multiply, "divide": operator.truediv, "power": operator.pow}


@dataclass(frozen=True, eq=False)
class Formula:
    """A function of a term's variables, and of its parameters, numbers and weight."""

    function: Any
    by: tuple[Ints, ...]  # for each output, [order, nonzero]: the variables of each derivative
    sizes: tuple[int, ...]  # of its two inputs, then of its outputs


@lru_cache(maxsize=2048)
def formula_of(shape: Shape, leaves: tuple[int, ...], with_derivatives: bool) -> Formula:
    """The value of a shape; `with_derivatives`, its gradient and its Hessian's lower triangle too.

    `leaves` counts its variables, parameters and numbers. The three share most of their work.
    """
    count, parameters, numbers = leaves
    variables = casadi.SX.sym("x", count)
    data = casadi.SX.sym("data", parameters + numbers + 1)
    *given, weight = data.elements()
    try:
        value = weight * _build(iter(shape), variables.elements(), given, iter(given[parameters:]))
    except RecursionError:
        raise UnsupportedModel("an expression is nested too deeply") from None
    outputs = [casadi.densify(value)]
    by: list[Any] = [np.empty((0, 1))]
    if with_derivatives:
        hessian, gradient = casadi.hessian(value, variables)
        hessian = casadi.tril(hessian)
        outputs += gradient.nz[:], hessian.nz[:]
        by += [gradient.sparsity().row()], hessian.sparsity().get_triplet()
    function = casadi.Function("formula", [variables, data], outputs, {"cse": True})
    indices = tuple(np.array(of_order, np.int64) for of_order in by)
    return Formula(function, indices, (count, len(given) + 1, *(one.shape[1] for one in indices)))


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
            return reduce(_add, [operand() for _ in range(int(detail))] or [casadi.SX(0)])
        if name == WAVE:
            lag = next(numbers)
            return casadi.SX.unary(casadi.OP_COS, _subtract(operand(), lag))
        if name == "raise":
            return operand() ** float(detail)
        if name == "negate":
            return -operand()
        if name in _BINARY:
            return _BINARY[name](operand(), operand())
        return getattr(casadi, name)(operand())

    return operand()
