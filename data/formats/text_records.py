"""What the line-oriented formats, such as PSS/E RAW and IEEE CDF, have in common."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from math import isfinite
from pathlib import Path

from .. import caps
from ..disk.text import read_text, refuse_binary
from ..errors import InputError, warn_input

DEFAULT_VMIN, DEFAULT_VMAX = 0.9, 1.1
_MOST_LINES = 10 * caps.MAX_BUSES
_LONGEST_LINE = 10_000
_MOST_NAMED = 20
_JOINERS = "\u200c\u200d"  # invisible, but part of the spelling in some scripts
# Both formats come from Fortran, which may write an exponent with D.
_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)


def numbered_lines(text: str, first: int = 1) -> Iterator[tuple[int, str]]:
    """Each line with its number, within the limits on input."""
    refuse_binary(text)
    if text.count("\n") > _MOST_LINES:
        raise InputError(f"the file is past the limit of {_MOST_LINES:,} lines")
    for line, content in enumerate(text.rstrip().split("\n"), first):
        if len(content) > _LONGEST_LINE:
            raise InputError(f"line {line}: longer than the limit of {_LONGEST_LINE:,} characters")
        yield line, content


def is_number(word: str) -> bool:
    return _NUMBER.fullmatch(word) is not None


def number(word: str, meaning: str) -> float:
    if is_number(word) and isfinite(value := float(word.lower().replace("d", "e"))):
        return value
    raise InputError(f"{meaning} is {word[:20]!r}; it must be a number")


def some_of(names: Sequence[str], most: int = 5) -> str:
    """As in "1, 2 and 3", with a count in place of those beyond `most`."""
    shown = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most else names
    return " and ".join(filter(None, (", ".join(shown[:-1]), shown[-1])))


def read_with_names(path: Path) -> str:
    """The text of a file whose names end up in results, where a wrong code page would show."""
    return read_text(path, lambda note: warn_input(f"{path}: {note}"))


def printable(text: str) -> str:
    """On one line, with single blanks and without control characters."""
    if not text.isprintable():
        text = "".join(c for c in text if c.isprintable() or c.isspace() or c in _JOINERS)
    return " ".join(text.split())


def distinct(names: Sequence[str], places: Sequence[str]) -> list[str]:
    """Each repeated name gets its place added. The places all differ."""
    counts = Counter(names)
    if len(counts) == len(names):
        return list(names)
    pairs = zip(names, places, strict=True)
    return distinct([f"{n} ({at})" if counts[n] > 1 else n for n, at in pairs], places)


class Tally:
    """Counts what a reader drops or assumes, so that each kind gets one warning."""

    def __init__(self) -> None:
        self._lines: dict[str, list[int]] = {}
        self._named: dict[str, dict[str, None]] = {}

    def add(self, message: str, line: int, name: str = "") -> None:
        """`name` says which piece of equipment it is."""
        self._lines.setdefault(message, []).append(line)
        if name:
            self._named.setdefault(message, {})[name] = None

    def messages(self) -> list[str]:
        return [
            f"{message}{self._names(message)} "
            f"(line {lines[0]}{f' and {len(lines) - 1:,} more' if lines[1:] else ''})"
            for message, lines in self._lines.items()
        ]

    def _names(self, message: str) -> str:
        names = list(self._named.get(message, ()))
        shown = names[:_MOST_NAMED] + ["..."] * (len(names) > _MOST_NAMED)
        return f": {', '.join(shown)}" if names else ""
