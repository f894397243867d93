"""The statements of a Python case file. Nothing is run or imported: others are refused by line.

Read are imports, assignments, `del`, functions, `return`, and calls that the library knows.
"""

import ast
from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError
from ..text_records import Tally
from .expressions import Expressions, imported
from .library import unsupported
from .source import parse_source
from .values import OPERATORS, Scope, described, key_of

_STARRED = ("copy", "math", "numpy", "pypower")
_MAIN_GUARD = "__name__ == '__main__'"


@dataclass(eq=False)
class Function:
    """A function that the file defines."""

    node: ast.FunctionDef
    defaults: Scope
    was_called: bool = False  # by the file itself

    @property
    def needs_arguments(self) -> bool:
        given = self.node.args
        return len(given.posonlyargs + given.args + given.kwonlyargs) > len(self.defaults)


class Module:
    """What importing the file would define."""

    def __init__(self, text: str) -> None:
        tree, rows = parse_source(text)
        self.variables: Scope = {}
        self.tally = Tally()
        self.expressions = Expressions(text, rows, self._call)
        self.arrays = self.expressions.arrays
        with self._reported():
            self._block(tree.body, self.variables)

    def result_of(self, function: Function) -> Any:
        with self._reported(), self.expressions.inside(function.node):
            return self._result(function)

    @contextmanager
    def _reported(self) -> Iterator[None]:
        """Turns what Python or NumPy would raise into an InputError that names the line."""
        try:
            with np.errstate(all="ignore"):
                yield
        except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError) as error:
            cause = "a number is too large" if isinstance(error, OverflowError) else str(error)
            raise InputError(
                f"line {self.expressions.line}: {' '.join(cause[:400].split())}"
            ) from None

    def _call(self, function: Any) -> Any:
        if not isinstance(function, Function):
            raise InputError(f"{described(function)} cannot be called")
        function.was_called = True
        return self._result(function)

    def _result(self, function: Function) -> Any:
        if function.needs_arguments:
            raise InputError(f"the function {function.node.name[:60]} needs arguments")
        self.arrays.reserve_items(len(function.defaults))
        return self._block(function.node.body, ChainMap(dict(function.defaults), self.variables))

    def _block(self, body: list[ast.stmt], scope: Scope) -> Any:
        for node in body:
            with self.expressions.inside(node):
                if isinstance(node, ast.Return) and scope is not self.variables:
                    return self.expressions.value(node.value, scope) if node.value else None
                self._statement(node, scope)
        return None

    def _statement(self, node: ast.stmt, scope: Scope) -> None:
        at_top = scope is self.variables
        match node:
            case ast.Pass() | ast.Expr(value=ast.Constant()):
                pass
            case ast.Expr(value=ast.Call() as call):
                self.expressions.value(call, scope)
            case ast.Import() | ast.ImportFrom():
                scope.update(_imports(node, self.expressions.library.names()))
            case ast.Assign():
                value = self.expressions.value(node.value, scope)
                for target in node.targets:
                    self._assign(target, value, scope)
            case ast.AnnAssign(value=ast.expr() as given):
                self._assign(node.target, self.expressions.value(given, scope), scope)
            case ast.AugAssign(op=sign) if type(sign) in OPERATORS:
                self._update(node, scope)
            case ast.Delete(targets=[ast.Subscript() as target]):
                self._delete(target, scope)
            case ast.FunctionDef(decorator_list=[]) if at_top:
                scope[node.name] = Function(node, self._defaults(node.args))
            case ast.If(orelse=[]) if at_top and ast.unparse(node.test) == _MAIN_GUARD:
                if _changes_a_table(node):
                    note = "assignments under __main__ are ignored, as when the case is imported"
                    self.tally.add(note, node.lineno)
            case _:
                raise self.expressions.refusal(node)

    def _defaults(self, given: ast.arguments) -> Scope:
        names = reversed(given.posonlyargs + given.args)
        pairs = [*zip(names, reversed(given.defaults), strict=False)]
        keywords = zip(given.kwonlyargs, given.kw_defaults, strict=True)
        pairs += [(name, node) for name, node in keywords if node]
        return {name.arg: self.expressions.value(node, self.variables) for name, node in pairs}

    def _place(self, target: ast.Subscript, scope: Scope) -> tuple[Any, Any]:
        value = self.expressions.value
        return value(target.value, scope), value(target.slice, scope)

    def _assign(self, target: ast.expr, value: Any, scope: Scope) -> None:
        match target:
            case ast.Name():
                scope[target.id] = value
            case ast.Subscript():
                self._store(*self._place(target, scope), value)
            case ast.Tuple(elts=targets) | ast.List(elts=targets):
                values = self.arrays.items(value)
                if len(values) != len(targets):
                    raise InputError(f"{len(values)} values do not fit {len(targets)} names")
                for part, item in zip(targets, values, strict=True):
                    self._assign(part, item, scope)
            case _:
                raise self.expressions.refusal(target)

    def _store(self, container: Any, index: Any, value: Any) -> None:
        if self.arrays.store(container, index, value):
            self.tally.add(
                "a fraction is cut off, as NumPy does in an array of integers; "
                "dtype=float would keep it",
                self.expressions.line,
            )

    def _update(self, node: ast.AugAssign, scope: Scope) -> None:
        """Does `+=` and its kin. Arrays and lists change in place, as in Python."""
        if isinstance(node.target, ast.Subscript):
            container, index = self._place(node.target, scope)
            old = self.arrays.select(container, index)
        else:
            old = self.expressions.value(node.target, scope)
        operand = self.expressions.value(node.value, scope)
        if isinstance(old, list) and isinstance(operand, tuple):
            operand = self.arrays.items(operand)
        new = self.arrays.binary(node.op, old, operand)
        if isinstance(old, np.ndarray):
            if not np.can_cast(new.dtype, old.dtype, "same_kind"):
                raise InputError("an integer array cannot hold the result; give it dtype=float")
            if new.shape != old.shape:
                raise InputError(f"a result of shape {new.shape} does not fit {old.shape}")
            old[...] = new
            new = old
        elif isinstance(old, list) and isinstance(new, list):
            old[:] = new
            new = old
        if isinstance(node.target, ast.Subscript):
            self._store(container, index, new)
        else:
            self._assign(node.target, new, scope)

    def _delete(self, target: ast.Subscript, scope: Scope) -> None:
        container, index = self._place(target, scope)
        self.arrays.select(container, index)
        if isinstance(container, list):
            self.arrays.reserve(len(container))
        del container[key_of(index) if isinstance(container, dict) else index]


def _imports(node: ast.Import | ast.ImportFrom, known: list[str]) -> Scope:
    """The names that an import defines. An unknown one is refused only where it is used."""
    if isinstance(node, ast.Import):
        tops = [(alias, alias.name.partition(".")[0]) for alias in node.names]
        return {a.asname or top: imported(a.name if a.asname else top) for a, top in tops}
    module = "." * node.level + (node.module or "")
    if node.names[0].name != "*":
        return {a.asname or a.name: imported(f"{module}.{a.name}") for a in node.names}
    if module.partition(".")[0] not in _STARRED:  # it could change the meaning of any name
        raise unsupported(f"'from {module[:60]} import *'")
    names = (name.rpartition(".") for name in known)
    return {name: imported(f"{module}.{name}") for home, _, name in names if home == module}


def _changes_a_table(block: ast.stmt) -> bool:
    return any(
        isinstance(node, ast.Subscript) and not isinstance(node.ctx, ast.Load)
        for node in ast.walk(block)
    )
