"""The kinds of node in a Pyomo expression that Ipopt can treat."""

from typing import Any

from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.numvalue import native_numeric_types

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
KINDS: dict[type, str] = {}  # of the classes met so far


class UnsupportedModel(ValueError):
    """The model holds something that Ipopt cannot treat."""


def kind_of(node: Any) -> str:
    """NUMBER, "variable", "parameter", "named" or an operator. Refuses a node that is none."""
    return KINDS.get(node.__class__) or _classify(node)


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
    KINDS[node.__class__] = kind
    return kind
