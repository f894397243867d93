"""The cards of an IEEE Common Data Format file, as numbers by name.

The format has fixed columns, where a blank is 0 and fields may touch. Many files have drifted
from the columns, though, and those are read as words.
"""

import re
from collections.abc import Iterator, Mapping
from itertools import pairwise

from ...errors import InputError
from ..text_records import is_number, number, numbered_lines

Card = dict[str, float]

# The last column of each field.
_BUS = {
    "area": 20, "zone": 23, "type": 26, "voltage": 33, "angle": 40, "load MW": 49,
    "load Mvar": 59, "generation MW": 67, "generation Mvar": 75, "base kV": 83,
    "desired voltage": 90, "maximum": 98, "minimum": 106, "G": 114, "B": 122, "remote bus": 127,
}  # fmt: skip
_BRANCH = {
    "tap bus": 4, "Z bus": 9, "area": 12, "zone": 15, "circuit": 17, "type": 19, "R": 29, "X": 40,
    "B": 50, "rating 1": 55, "rating 2": 61, "rating 3": 67, "control bus": 72, "side": 74,
    "ratio": 82, "shift": 90,
}  # fmt: skip
_NAME = slice(5, 17)
_BASE_MVA = slice(31, 37)


def _heading(section: str) -> re.Pattern[str]:
    return re.compile(rf"^[ \t]*+{section}[ \t]++DATA[ \t]++FOLLOW", re.IGNORECASE | re.MULTILINE)


def is_cdf(text: str) -> bool:
    return _heading("BUS").search(text[:10_000]) is not None


def base_mva(text: str) -> float:
    """The MVA base on the title card: in its columns, or else in front of the year."""
    above = _heading("BUS").split(text, maxsplit=1)[0]
    for title in reversed(above.splitlines()):
        cuts = _BASE_MVA.start, _BASE_MVA.stop
        if is_number(word := title[_BASE_MVA].strip()) and not _cuts_a_word(title, *cuts):
            return number(word, "the MVA base")
        if before_year := re.search(r"(?<!\S)(\d++\.?\d*+)\s++\d{4}\s++[A-Za-z]\b", title):
            return number(before_year[1], "the MVA base")
    raise InputError("the title above BUS DATA FOLLOWS needs the MVA base in columns 32 to 37")


def cards(text: str, section: str) -> Iterator[tuple[int, str]]:
    """The numbered lines of a section. Its heading's count of items is often wrong."""
    heading = _heading(section).search(text)
    if not heading:
        raise InputError(f"there is no line {section} DATA FOLLOWS")
    lines = numbered_lines(text[heading.start() :], text.count("\n", 0, heading.start()) + 1)
    next(lines)
    for line, card in lines:
        if card.lstrip().startswith("-9"):
            return
        if card.strip():
            yield line, card
    raise InputError(f"the file ends inside the {section.lower()} data, which -999 should close")


def bus_card(card: str) -> tuple[str, Card]:
    """The name and the numbers on a bus card."""
    label, *words = card.split()
    numbers = {"number": number(label, "the bus number")}
    if not _is_aligned(card, _BUS, _NAME.stop):
        # A name may hold blanks and numbers, and a sequence number may end the card.
        spare_words = len(words) - len(_BUS)
        for start in range(spare_words, max(spare_words - 2, -1), -1):
            fields = words[start : start + len(_BUS)]
            if all(map(is_number, fields)) and "".join(fields[:3]).isdigit() and "." in fields[3]:
                return " ".join(words[:start]), numbers | _named(fields, _BUS)
    name = card[_NAME].strip()
    return name, numbers | _by_columns(card, _BUS, _NAME.stop, "load Mvar")


def branch_card(card: str) -> Card:
    """The numbers on a branch card."""
    fields = card.split()[: len(_BRANCH)]
    as_words = len(fields) == len(_BRANCH) and all(map(is_number, fields))
    if as_words and "".join(fields[:6]).isdigit() and not _is_aligned(card, _BRANCH, 0):
        return _named(fields, _BRANCH)
    return _by_columns(card, _BRANCH, 0, "X")


def _cuts_a_word(card: str, *columns: int) -> bool:
    return any(re.fullmatch(r"\S\S", card[end - 1 : end + 1]) for end in columns if end)


def _slices(card: str, ends: Mapping[str, int], start: int) -> list[str]:
    return [card[left:right].strip() or "0" for left, right in pairwise((start, *ends.values()))]


def _is_aligned(card: str, ends: Mapping[str, int], start: int) -> bool:
    whole = "\t" not in card and not _cuts_a_word(card, start, *ends.values())
    return whole and all(map(is_number, _slices(card, ends, start)))


def _by_columns(card: str, ends: Mapping[str, int], start: int, needed: str) -> Card:
    """The numbers in their columns. The card may stop early, but not before the field `needed`."""
    reach = max(end for end in ends.values() if end < ends[needed])
    if not card[reach:].strip():
        raise InputError(f"the card ends before its {needed}")
    return _named(_slices(card, ends, start), ends)


def _named(words: list[str], names: Mapping[str, int]) -> Card:
    return {name: number(word, name) for name, word in zip(names, words, strict=True)}
