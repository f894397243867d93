"""Python's and NumPy's arithmetic and indexing, on plain data and within the limits on input."""

import ast
import operator
from collections.abc import Callable, MutableMapping
from dataclasses import dataclass
from math import prod
from statistics import mode
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..limits import Budget, check_nesting

Array = NDArray[Any]
Scope = MutableMapping[str, Any]  # a file's variables, or a call's keywords, by name
Dictionary = dict[str | int, Any]  # one that a file builds
NUMBERS = (int, float, np.number, np.bool_)
SEQUENCES = (list, tuple)
OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.MatMult: operator.matmul,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Invert: operator.invert,
}
_PLAIN = frozenset({int, float, bool})
_LARGEST_INTEGER = 2**63 - 1
_LIST_WEIGHT = 4  # an item of a list takes the time and memory of this many in an array


@dataclass(frozen=True)
class Symbol:
    """A module, or something in one, by its dotted name. Nothing is ever imported."""

    name: str


def described(value: object) -> str:
    """What a message calls the value: a symbol's name, or its type."""
    return repr(value.name[:60]) if isinstance(value, Symbol) else f"a {type(value).__name__}"


def bounded(number: Any) -> Any:
    """The number, as a float if it is a huge integer: those would grow without end."""
    return float(number) if type(number) is int and abs(number) > _LARGEST_INTEGER else number


class Arrays(Budget):
    """Does the arithmetic, and counts what it builds."""

    def reserve_items(self, count: int) -> None:
        self.reserve(count, _LIST_WEIGHT)

    def array(self, value: Any) -> Array:
        """The value as an array, which is no copy if it is one already."""
        if not isinstance(value, np.ndarray):
            self.reserve(*_shape(value, {}, 0))
        return np.asarray(value)

    def unary(self, sign: ast.AST, operand: Any) -> Any:
        if not isinstance(operand, (*NUMBERS, np.ndarray)):
            raise InputError(f"a sign cannot stand before {described(operand)}")
        self.reserve(np.size(operand))
        return OPERATORS[type(sign)](operand)

    def binary(self, sign: ast.AST, left: Any, right: Any) -> Any:
        """The value of `left sign right`."""
        apply = OPERATORS[type(sign)]
        if type(left) in _PLAIN and type(right) in _PLAIN:
            return _of_numbers(apply, left, right)
        sides = left, right
        has_array = any(isinstance(side, np.ndarray) for side in sides)
        if not has_array and any(isinstance(side, SEQUENCES) for side in sides):
            return self._of_lists(apply, left, right)
        left, right = (side if isinstance(side, NUMBERS) else self.array(side) for side in sides)
        if apply is operator.matmul:
            if max(np.ndim(left), np.ndim(right)) > 2:
                raise InputError("'@' is supported on tables of up to two dimensions")
            self.reserve(*np.shape(left), *np.shape(right)[1:])
        else:
            self.reserve(*np.broadcast_shapes(np.shape(left), np.shape(right)))
        return apply(left, right)

    def _of_lists(self, apply: Callable[..., Any], left: Any, right: Any) -> Any:
        items, other = (left, right) if isinstance(left, SEQUENCES) else (right, left)
        if apply is operator.add and isinstance(other, SEQUENCES):
            self.reserve_items(len(items) + len(other))
        elif apply is operator.mul and isinstance(other, int):
            self.reserve_items(len(items) * other)
        else:
            raise InputError("a list can only be added to a list or repeated; make it an array")
        return apply(left, right)

    def select(self, container: Any, index: Any) -> Any:
        """The value of `container[index]`."""
        if isinstance(container, np.ndarray):
            return container[self._counted(container, index)]
        if isinstance(container, dict):
            if key_of(index) not in container:
                raise InputError(f"there is no key {index!r:.60}")
        elif not isinstance(container, SEQUENCES):
            raise InputError(f"{described(container)} cannot be indexed")
        elif isinstance(index, slice):
            self.reserve_items(len(container))
        return container[index]

    def store(self, container: Any, index: Any, value: Any) -> bool:
        """Writes into the container, and tells whether an integer array cut off a fraction."""
        if isinstance(container, np.ndarray):
            numbers = self.array(value)
            index = self._counted(container, index)
            self.reserve(numbers.size)
            is_whole = container.dtype.kind != "f"
            if is_whole and not (np.abs(numbers.astype(float)) < _LARGEST_INTEGER).all():
                raise InputError("an integer array cannot hold this; give it dtype=float")
            cut = is_whole and bool((numbers != numbers.astype(container.dtype)).any())
            container[index] = numbers
            return cut
        if isinstance(container, dict):
            container[key_of(index)] = value
        elif isinstance(container, list):
            if isinstance(index, slice):
                value = self.items(value)
                self.reserve_items(len(container))
            container[index] = value
        else:
            raise InputError(f"{described(container)} cannot be assigned to")
        return False

    def items(self, value: Any) -> list[Any]:
        """The items of a list or a tuple, or the rows of an array, as a new list."""
        if not isinstance(value, (*SEQUENCES, np.ndarray)):
            raise InputError(f"expected a list, a tuple or an array, not {described(value)}")
        # Each row of an array becomes an array of its own.
        self.reserve_items(len(value) * (8 if isinstance(value, np.ndarray) else 1))
        return list(value)

    def _counted(self, table: Array, index: Any) -> tuple[Any, ...]:
        """The index, once the cells that it reaches are counted: lists in it broadcast."""
        parts = tuple(
            part if part is None or isinstance(part, (slice, *NUMBERS)) else self._positions(part)
            for part in (index if isinstance(index, tuple) else (index,))
        )
        probe: list[Any] = []
        shapes = []
        for part in parts:
            if not isinstance(part, np.ndarray):
                probe.append(part)
            elif part.dtype == bool:
                probe += [slice(1)] * part.ndim
                shapes.append((int(part.sum()),))
            else:
                probe.append(slice(1))
                shapes.append(part.shape)
        self.reserve(*np.shape(table[tuple(probe)]), *np.broadcast_shapes(*shapes))
        return parts

    def _positions(self, part: Any) -> Array:
        positions = self.array(part)
        self.reserve(positions.size)
        return positions if positions.size or positions is part else positions.astype(int)


def key_of(value: Any) -> str | int:
    """The value, if it may be a dictionary's key."""
    if not isinstance(value, str | int):
        raise InputError(f"a key must be text or a whole number, not {described(value)}")
    return value


def _of_numbers(apply: Callable[..., Any], left: float, right: float) -> Any:
    if apply is operator.pow:
        estimate = float(left) ** float(right)  # overflows at once, where integers would go on
        if isinstance(estimate, complex):
            raise InputError(f"({left:g}) ** {right:g} is not a real number")
    return bounded(apply(left, right))


def _shape(value: Any, known: dict[int, tuple[int, ...]], depth: int) -> tuple[int, ...]:
    """The shape of nested lists of numbers. A list that occurs many times is measured once."""
    if isinstance(value, (*NUMBERS, np.ndarray)):
        return np.shape(value)
    if not isinstance(value, SEQUENCES):
        raise InputError(f"expected numbers, but found {described(value)}")
    check_nesting(depth)
    if id(value) not in known:
        shapes = [() if type(item) in _PLAIN else _shape(item, known, depth + 1) for item in value]
        # The odd one out may well be the first row.
        usual = mode(shapes) if shapes else ()
        for number, shape in enumerate(shapes, 1):
            if shape != usual:
                raise InputError(
                    f"row {number} has {prod(shape)} values, where other rows have {prod(usual)}"
                )
        known[id(value)] = (len(value), *usual)
    return known[id(value)]
