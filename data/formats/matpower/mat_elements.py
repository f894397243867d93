"""Decodes MAT-files of levels 4 and 5, which MATLAB saves with -v4 to -v7.

SciPy's loader trusts the sizes and types that a file states, so a damaged one can crash the
interpreter or exhaust its memory. Here every array is a view of bytes that are really there.
"""

import struct
import zlib
from collections.abc import Iterator
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import caps
from ...disk.text import decode
from ...errors import InputError

Element = tuple[int, memoryview]  # a data type and its bytes

HEADER_BYTES = 128
OTHER = object()  # stands for what no case needs: objects, sparse arrays, deeper structs

_MATRIX = 14
_COMPRESSED = 15
_DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_DTYPES |= {13: "u8", 16: "u1", 17: "u2", 18: "u4"}
_CELL = 1
_STRUCT = 2
_CHAR = 4
_NUMERIC = range(6, 16)
_OPAQUE = 17
_COMPLEX_FLAG = 0x800
_MOST_ITEMS = 6 * caps.MAX_BUSES  # a bus name takes five
_LEVEL_4_DTYPES = ("f8", "f4", "i4", "i2", "u2", "u1")


def _damaged() -> InputError:
    return InputError("this MAT-file is damaged or cut short; save it again")


class Level5:
    def __init__(self, raw: bytes) -> None:
        self._body = memoryview(raw)[HEADER_BYTES:]
        self._order = "<" if raw[HEADER_BYTES - 2 : HEADER_BYTES] == b"IM" else ">"
        self._bytes_left = caps.MAX_FILE_BYTES
        self._items = 0

    def variables(self) -> dict[str, Any]:
        """Arrays, strings, dictionaries for structs, and lists for cell arrays."""
        variables = {}
        for kind, data in self._elements(self._body):
            if kind == _COMPRESSED:
                kind, data = _next(self._elements(self._inflated(data)))
            name, value = self._matrix((kind, data), depth=0)
            variables[name] = value
        return variables

    def _inflated(self, data: memoryview) -> memoryview:
        inflater = zlib.decompressobj()
        try:
            content = inflater.decompress(data, self._bytes_left + 1)
        except zlib.error:
            raise _damaged() from None
        self._bytes_left -= len(content)
        if self._bytes_left < 0:
            limit = caps.MAX_FILE_BYTES / 2**20
            raise InputError(f"this MAT-file unpacks to more than the limit of {limit:g} MiB")
        if not inflater.eof:
            raise _damaged()
        return memoryview(content)

    def _count(self, items: int) -> None:
        self._items += items
        if self._items > _MOST_ITEMS:
            raise InputError(
                f"this MAT-file is past the limit of {_MOST_ITEMS:,} items; save the case alone"
            )

    def _elements(self, data: memoryview) -> Iterator[Element]:
        at = 0
        while at + 8 <= len(data):
            self._count(1)
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if kind >> 16:  # up to four bytes are packed into the tag
                kind, size, start, at = kind & 0xFFFF, kind >> 16, at + 4, at + 8
            else:
                start = at + 8
                at = at + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            # Octave overstates the size of some matrices; their parts are checked in turn.
            if kind != _MATRIX and start + size > min(at, len(data)):
                raise _damaged()
            yield kind, data[start : start + size]

    def _array(self, element: Element) -> NDArray[Any]:
        kind, data = element
        if kind not in _DTYPES or len(data) % int(_DTYPES[kind][1]):
            raise _damaged()
        return np.frombuffer(data, self._order + _DTYPES[kind])

    def _counts(self, element: Element) -> list[int]:
        values = self._array(element)
        if values.dtype.kind == "f" or not 1 <= len(values) <= 32 or values.min() < 0:
            raise _damaged()
        return values.tolist()

    def _matrix(self, element: Element, depth: int) -> tuple[str, Any]:
        if element[0] != _MATRIX:
            raise _damaged()
        if not element[1]:
            return "", np.empty((0, 0))
        parts = self._elements(element[1])
        flags = self._counts(_next(parts))[0]
        if flags & 0xFF == _OPAQUE:  # has no dimensions
            return _name(_next(parts)[1]), OTHER
        shape = self._counts(_next(parts))
        name = _name(_next(parts)[1])
        return name, self._value(flags, shape, parts, depth)

    def _value(self, flags: int, shape: list[int], parts: Iterator[Element], depth: int) -> Any:
        kind = flags & 0xFF
        if prod(shape) == 0:
            return {_CHAR: "", _CELL: []}.get(kind, np.empty((0, 0)))
        if kind in _NUMERIC and len(shape) == 2:
            values = _shaped(self._array(_next(parts)), shape)
            if flags & _COMPLEX_FLAG and _shaped(self._array(_next(parts)), shape).any():
                return OTHER
            return values
        if kind == _CHAR and len(shape) == 2:
            return self._text(_next(parts), shape)
        if kind == _CELL and depth < 2:
            return [self._matrix(part, 2)[1] for part in parts]
        if kind == _STRUCT and depth == 0 and prod(shape) == 1:
            return self._struct(parts)
        return OTHER

    def _text(self, element: Element, shape: list[int]) -> Any:
        """A string, or a list of them for the rows of a character matrix."""
        text = self._string(self._array(element))
        rows = shape[0]
        if rows == 1:
            return text
        if len(text) != prod(shape):
            return OTHER
        self._count(rows)
        return [text[row::rows].rstrip(" \0") for row in range(rows)]

    def _string(self, codes: NDArray[Any]) -> str:
        if codes.itemsize == 1:
            return decode(codes.tobytes())
        encoding = "utf-16" if codes.itemsize == 2 else "utf-32"
        return codes.tobytes().decode(encoding + ("le" if self._order == "<" else "be"), "replace")

    def _struct(self, parts: Iterator[Element]) -> dict[str, Any]:
        width = self._counts(_next(parts))[0]
        names = _next(parts)[1]
        return {
            _name(names[at : at + width]): self._matrix(_next(parts), 1)[1]
            for at in range(0, len(names), width or 1)
        }


def level_4_order(raw: bytes) -> str | None:
    """The byte order, if the content starts like a level 4 file, which has no signature."""
    if len(raw) > 20:
        for order, machine in ("<", 0), (">", 1000):
            kind, rows, columns, imaginary, length = struct.unpack_from(f"{order}5I", raw)
            sound = max(rows, columns) < 2**31 and imaginary < 2 and 1 < length <= 64
            if sound and 0 <= kind - machine < 53 and raw[20:21].isalpha():
                return order
    return None


def level_4_variables(raw: bytes, order: str) -> dict[str, Any]:
    variables: dict[str, Any] = {}
    at = 0
    while at < len(raw):
        if level_4_order(raw[at : at + 21]) != order or len(variables) > caps.MAX_TOKENS:
            raise _damaged()
        kind, rows, columns, imaginary, length = struct.unpack_from(f"{order}5I", raw, at)
        dtype = np.dtype(order + _LEVEL_4_DTYPES[kind % 100 // 10])
        name = _name(raw[at + 20 : at + 20 + length])
        start = at + 20 + length
        at = start + rows * columns * dtype.itemsize * (1 + imaginary)
        if at > len(raw):
            raise _damaged()
        values = _shaped(np.frombuffer(raw, dtype, rows * columns, start), [rows, columns])
        if kind % 10 == 1 and values.size == 1 and 32 <= values.item() < 127:
            variables[name] = chr(int(values.item()))  # the version is the only text needed
        elif kind % 10 == 0:
            variables[name] = OTHER if imaginary else values if values.size else np.empty((0, 0))
    return variables


def _next(parts: Iterator[Element]) -> Element:
    if (part := next(parts, None)) is None:
        raise _damaged()
    return part


def _shaped(values: NDArray[Any], shape: list[int]) -> NDArray[Any]:
    if len(values) != prod(shape):
        raise _damaged()
    return values.reshape(shape, order="F")


def _name(data: bytes | memoryview) -> str:
    return bytes(data[:64]).partition(b"\0")[0].decode("latin-1")
