"""Reads a Pyomo expression as a weighted sum of terms, each a *shape* applied to its leaves.

A shape is an expression in prefix order with the data taken out, so the thousands of terms of a
network have only a handful between them. Its tokens are operator names, `NUMBER`, and an integer
for each distinct variable or mutable parameter: 0, 1, … for variables, −1, −2, … for parameters.
Where Pyomo's tree holds one node twice, the second is "again k": the k-th operator's result.
A named expression is read once; inside a term it is a sum of tokens (shape, variables, parameters).
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.numvalue import native_numeric_types

Shape = tuple[Any, ...]

NUMBER = "number"
SMOOTH_FUNCTIONS = frozenset(
    {"exp", "log", "log10", "sqrt", "erf", "sin", "cos", "tan", "asin", "acos", "atan"}
    | {"sinh", "cosh", "tanh", "asinh", "acosh", "atanh"}
)
_OPERATORS = (
    (nodes.SumExpression, "sum"),
    (nodes.ProductExpression, "times"),
    (nodes.DivisionExpression, "divide"),
    (nodes.PowExpression, "power"),
    (nodes.NegationExpression, "negate"),
    (nodes.UnaryFunctionExpression, "function"),
)
_kinds: dict[type, str] = {}
# The tokens that hold a number, each formatted only once.
_again = cache("again {}".format)
_sum = cache("sum {}".format)
_raise = cache("raise {:.17g}".format)


class UnsupportedModel(ValueError):
    """The model holds something that Ipopt cannot treat."""


# A weight, a shape, and its variables, parameters and numbers. A named tuple is slower to make.
Term = tuple[float, Shape, Sequence[Any], Sequence[Any], Sequence[float]]


def _classify(node: Any) -> str:
    if node is None:
        raise UnsupportedModel("an Expression has no content")
    if node.__class__ in native_numeric_types:
        kind = NUMBER
    elif node.is_variable_type():
        kind = "variable"
    elif node.is_named_expression_type():
        kind = "named"
    elif not node.is_expression_type():
        kind = "parameter"
    else:
        kind = next((name for base, name in _OPERATORS if isinstance(node, base)), "")
    if not kind:
        raise UnsupportedModel(f"{node.getname()} is not a smooth algebraic expression")
    _kinds[node.__class__] = kind
    return kind


def kind_of(node: Any) -> str:
    return _kinds.get(node.__class__) or _classify(node)


def check_smooth(expression: Any) -> None:
    """Raises UnsupportedModel unless the bridge can read the expression."""
    Reader().terms(expression)


class Reader:
    """Reads expressions, and keeps the named ones met, whose content may later be replaced."""

    def __init__(self) -> None:
        self.named: list[Any] = []
        self._known: dict[int, list[Term]] = {}

    def terms(self, expression: Any) -> list[Term]:
        collected: list[Term] = []
        try:
            self._split(expression, 1.0, collected)
        except RecursionError:
            raise UnsupportedModel("the expression is nested too deeply") from None
        return collected

    def _of_named(self, node: Any) -> list[Term]:
        terms = self._known.get(id(node))
        if terms is None:
            self.named.append(node)
            terms = self._known[id(node)] = []
            self._split(node.args[0], 1.0, terms)
        return terms

    def _split(self, node: Any, weight: float, collected: list[Term]) -> None:
        """Adds a node's terms to `collected`, each times `weight`."""
        kind = _kinds.get(node.__class__) or _classify(node)
        while kind == "times":
            one, other = node.args
            if one.__class__ in native_numeric_types:
                node = other
                weight = weight * one
            elif other.__class__ in native_numeric_types:
                node = one
                weight = weight * other
            else:
                break
            kind = _kinds.get(node.__class__) or _classify(node)
        if kind == "variable":
            collected.append((weight, (0,), (node,), (), ()))
        elif kind == "sum":
            for argument in node.args:
                self._split(argument, weight, collected)
        elif kind == "negate":
            self._split(node.args[0], -weight, collected)
        elif kind == "named":
            terms = self._of_named(node)
            collected += terms if weight == 1 else [(weight * t[0], *t[1:]) for t in terms]
        elif kind == "power" and (square := _power_of_variable(node, weight)):
            collected.append(square)
        else:
            collected.append(self._term(node, weight))

    def _term(self, root: Any, weight: float) -> Term:
        """Reads an expression as one term.

        It is one loop with its own stack, since it runs for every node of a model.
        """
        tokens: list[Any] = []
        variables: list[Any] = []
        parameters: list[Any] = []
        numbers: list[float] = []
        met: dict[int, str | int] = {}  # the token that stands for a node when it comes again
        stack = [root]
        operators = 0
        while stack:
            node = stack.pop()
            kind = _kinds.get(node.__class__) or _classify(node)
            if kind == NUMBER:
                numbers.append(node)
                tokens.append(NUMBER)
            elif (key := id(node)) in met:
                tokens.append(met[key])
            elif kind == "variable":
                met[key] = len(variables)
                tokens.append(len(variables))
                variables.append(node)
            elif kind == "parameter":
                parameters.append(node)
                tokens.append(-len(parameters))
            elif kind == "named":
                terms = self._of_named(node)
                met[key] = _again(operators)
                operators += 1
                tokens.append(_sum(len(terms)))
                for part, shape, its_variables, its_parameters, its_numbers in terms:
                    indices = []
                    for variable in its_variables:
                        indices.append(met.setdefault(id(variable), len(variables)))
                        if indices[-1] == len(variables):
                            variables.append(variable)
                    tokens.append((shape, tuple(indices), len(parameters)))
                    parameters += its_parameters
                    numbers.append(part)
                    numbers += its_numbers
            else:
                met[key] = _again(operators)
                operators += 1
                arguments = node.args
                if kind == "sum":
                    kind = _sum(len(arguments))
                elif kind == "function":
                    kind = node.getname()
                    if kind not in SMOOTH_FUNCTIONS:
                        raise UnsupportedModel(f"{kind}() is not a smooth function")
                elif kind == "power" and arguments[1].__class__ in native_numeric_types:
                    # A known exponent differentiates without 0 ** -1 at the origin.
                    kind = _raise(arguments[1])
                    arguments = arguments[:1]
                tokens.append(kind)
                stack += arguments[::-1]
        return weight, tuple(tokens), variables, parameters, numbers


def _power_of_variable(node: Any, weight: float) -> Term | None:
    """The term of a variable to a constant power, or None for any other power.

    Those are half of a network's terms, and need none of `_term`'s bookkeeping.
    """
    base, exponent = node.args
    if _kinds.get(base.__class__) == "variable" and exponent.__class__ in native_numeric_types:
        return weight, (_raise(exponent), 0), (base,), (), ()
    return None
