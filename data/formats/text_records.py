"""What the line-oriented formats, such as PSS/E RAW and IEEE CDF, have in common."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from math import isfinite
from pathlib import Path
from typing import TypeVar

from .. import caps
from ..disk.text import read_text, refuse_binary
from ..errors import InputError, Warn, warn_input

Key = TypeVar("Key")
Value = TypeVar("Value")

DEFAULT_VMIN = 0.9
DEFAULT_VMAX = 1.1
STRAIGHT_QUOTES = str.maketrans("‘’“”", "''\"\"")  # for text from a word processor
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
    """The finite number that a word spells. `meaning` names it in the error if there is none."""
    if is_number(word) and isfinite(value := float(word.lower().replace("d", "e"))):
        return value
    raise InputError(f"{meaning} is {word[:20]!r}; it must be a number")


def grouped(pairs: Iterable[tuple[Key, Value]]) -> dict[Key, list[Value]]:
    """The values of each key, in their order."""
    groups: dict[Key, list[Value]] = {}
    for key, value in pairs:
        groups.setdefault(key, []).append(value)
    return groups


def read_with_names(path: Path) -> str:
    """The text of a file whose names end up in results, where a wrong code page would show."""
    return read_text(path, lambda note: warn_input(f"{path}: {note}"))


def printable(text: str) -> str:
    """The text on one line, with single blanks and without control characters."""
    if not text.isprintable():
        text = "".join(c for c in text if c.isprintable() or c.isspace() or c in _JOINERS)
    return " ".join(text.split())


def distinct(names: Sequence[str], places: Sequence[str]) -> list[str]:
    """The names, with its place added to each that is repeated. The places must all differ."""
    counts = Counter(names)
    if len(counts) == len(names):
        return list(names)
    pairs = zip(names, places, strict=True)
    return distinct([f"{n} ({at})" if counts[n] > 1 else n for n, at in pairs], places)


class Tally:
    """Counts what a reader drops or assumes, so that each kind gets one warning."""

    def __init__(self) -> None:
        self._uses: dict[str, list[tuple[int, str]]] = defaultdict(list)

    def add(self, message: str, line: int, name: str = "") -> None:
        """Notes that the message applies to a line, and to the equipment of that name."""
        self._uses[message].append((line, name))

    def report(self, warn: Warn) -> None:
        """Gives each message once, with its equipment and its first line."""
        for message, uses in self._uses.items():
            names = list(dict.fromkeys(name for _, name in uses if name))
            if len(names) > _MOST_NAMED:
                names[_MOST_NAMED:] = ["..."]
            listed = f": {', '.join(names)}" if names else ""
            more = f" and {len(uses) - 1:,} more" if len(uses) > 1 else ""
            warn(f"{message}{listed} (line {uses[0][0]}{more})")
