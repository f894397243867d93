"""Works out the value of a Python expression from its syntax tree."""

import ast
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...errors import InputError
from ..limits import check_nesting, check_words
from .library import BUILTINS, CONSTANTS, Library, unsupported
from .source import Rows
from .values import OPERATORS, Arrays, Dictionary, Scope, Symbol, bounded, described, key_of

# savecase writes these without importing them.
_IMPLIED = {"array": "numpy.array", "inf": "numpy.inf", "nan": "numpy.nan"}
_QUOTED = 40


def imported(name: str) -> Any:
    """What a dotted name from outside the file stands for: a known constant, or a Symbol."""
    name = name.removeprefix("pandapower.") if name.startswith("pandapower.pypower") else name
    if len(name) > 1000:
        raise unsupported(repr(name[:_QUOTED]))
    return CONSTANTS.get(name, Symbol(name))


class Expressions:
    """Gives the values of the expressions of one file. `rows` are those lifted out of its text."""

    def __init__(self, text: str, rows: dict[str, Rows], call: Callable[[Any], Any]) -> None:
        self.arrays = Arrays()
        self.library = Library(self.arrays)
        self.line = 1  # where an error is reported
        self._text = text
        self._rows = rows
        self._call = call  # gives the result of one of the file's own functions
        self._depth = 0
        self._steps = 0

    @contextmanager
    def inside(self, node: ast.expr | ast.stmt) -> Iterator[None]:
        """Blames the node's line for errors while it lasts, and counts it against the limits."""
        outer = self.line
        self.line = node.lineno
        self._depth += 1
        self._steps += 1
        check_nesting(self._depth)
        check_words(self._steps / 2)  # functions may call each other over and over
        yield
        self._depth -= 1
        self.line = outer

    def refusal(self, node: ast.expr | ast.stmt) -> InputError:
        """The error for a node that is not supported, which quotes its line."""
        self.line = node.lineno
        words = self._text.split("\n", node.lineno)[node.lineno - 1].strip()
        kind = "the statement" if isinstance(node, ast.stmt) else "an expression in"
        shown = f"{words[:_QUOTED]}..." if len(words) > _QUOTED else words
        return unsupported(f"{kind} {shown!r}")

    def value(self, node: ast.expr, scope: Scope) -> Any:
        with self.inside(node):
            return self._value(node, scope)

    def _value(self, node: ast.expr, scope: Scope) -> Any:
        match node:
            case ast.Constant(value=int() | float() | str() | None as constant):
                return bounded(constant)
            case ast.Name(id=name):
                return self._named(name, scope)
            case ast.List(elts=items):
                return self._items(items, scope)
            case ast.Tuple(elts=items):
                return tuple(self._items(items, scope))
            case ast.Dict():
                return self._dictionary(node, scope)
            case ast.UnaryOp(op=sign) if type(sign) in OPERATORS:
                return self.arrays.unary(sign, self.value(node.operand, scope))
            case ast.BinOp(op=sign) if type(sign) in OPERATORS:
                return self._chain(node, scope)
            case ast.Compare(ops=[sign], comparators=[right]) if type(sign) in OPERATORS:
                left = self.value(node.left, scope)
                return self.arrays.binary(sign, left, self.value(right, scope))
            case ast.Slice():
                bounds = node.lower, node.upper, node.step
                return slice(*(self.value(bound, scope) if bound else None for bound in bounds))
            case ast.Subscript():
                owner = self.value(node.value, scope)
                index = self.value(node.slice, scope)
                if isinstance(owner, Symbol):
                    return self.library.joined(owner, index)
                return self.arrays.select(owner, index)
            case ast.Attribute():
                return _attribute(self.value(node.value, scope), node.attr)
            case ast.Call():
                return self._called(node, scope)
        raise self.refusal(node)

    def _named(self, name: str, scope: Scope) -> Any:
        if name in scope:
            return scope[name]
        if name in _IMPLIED or name in BUILTINS:
            return imported(_IMPLIED.get(name, name))
        raise unsupported(repr(name[:60]))

    def _items(self, nodes: list[ast.expr], scope: Scope) -> list[Any]:
        items: list[Any] = []
        for node in nodes:
            match node:
                case ast.Starred(value=ast.Name(id=name)) if name in self._rows:
                    self.arrays.reserve(sum(map(len, self._rows[name])))
                    items += map(list, self._rows[name])  # copies, which statements may change
                case ast.Starred():
                    items += self.arrays.items(self.value(node.value, scope))
                case _:
                    items.append(self.value(node, scope))
        return items

    def _dictionary(self, node: ast.Dict, scope: Scope) -> Dictionary:
        result: Dictionary = {}
        for key, value in zip(node.keys, node.values, strict=True):
            if key is None:
                self.library.method(result, "update", [self.value(value, scope)], {})
            else:
                name = key_of(self.value(key, scope))
                result[name] = self.value(value, scope)
        return result

    def _chain(self, node: ast.expr, scope: Scope) -> Any:
        """The value of a run of operators, by a loop: a long sum is too deep a tree to recurse."""
        steps = []
        while isinstance(node, ast.BinOp) and type(node.op) in OPERATORS:
            steps.append(node)
            node = node.left
        result = self.value(node, scope)
        for step in reversed(steps):
            result = self.arrays.binary(step.op, result, self.value(step.right, scope))
        return result

    def _called(self, node: ast.Call, scope: Scope) -> Any:
        if isinstance(node.func, ast.Attribute):
            method = node.func.attr
            owner = self.value(node.func.value, scope)
        else:
            method = ""
            owner = self.value(node.func, scope)
        arguments = self._items(node.args, scope)
        keywords = {}
        for keyword in node.keywords:
            if keyword.arg is None:
                raise self.refusal(node)
            keywords[keyword.arg] = self.value(keyword.value, scope)
        if isinstance(owner, Symbol):
            function = Symbol(f"{owner.name}.{method}") if method else owner
            return self.library.call(function, arguments, keywords)
        if method:
            return self.library.method(owner, method, arguments, keywords)
        if arguments or keywords:
            raise unsupported("a call with arguments to a function of this file")
        return self._call(owner)


def _attribute(owner: Any, name: str) -> Any:
    if isinstance(owner, Symbol):
        return imported(f"{owner.name}.{name}")
    if isinstance(owner, np.ndarray) and name in ("T", "shape", "size"):
        return getattr(owner, name)
    raise unsupported(f"the attribute {name[:60]!r} of {described(owner)}")
