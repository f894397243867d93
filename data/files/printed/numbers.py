"""Numbers as papers print them: with decimal commas, thousands and footnote marks."""

import re
from collections.abc import Iterable

from ...errors import InputError

_PLAIN = re.compile(
    r"[-+]?(\d{1,40}(\.\d{0,40})?|\.\d{1,40})(e[-+]?\d{1,2})?", re.ASCII | re.IGNORECASE
)
_DIGITS = re.compile(r"[-+]?[.,]?\d[\d.,' ]*+(e[-+]?\d{1,2})?", re.ASCII | re.IGNORECASE)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # decimals, or thousands
_BLANK = re.compile(r"[-–—−.]*|#?n/?a|nan|nr|none|null", re.IGNORECASE)
_SPELLINGS = str.maketrans("−–\xa0\u202f\u2009’０１２３４５６７８９．", "--   '0123456789.", "*†‡$")


def is_number(cell: str) -> bool:
    """Whether `float` and `Decimal` can read it."""
    return bool(_PLAIN.fullmatch(cell))


def is_printed_number(cell: str) -> bool:
    """Whether it is a number in any spelling."""
    return bool(_DIGITS.fullmatch(_respelled(cell)))


def starts_as_number(cell: str) -> bool:
    """As 48.7 does, and also a line's ends 3-4 or a mistyped 48.7x."""
    return bool(re.match(r"[-+]?[.,]?\d", _respelled(cell)))


def is_blank(cell: str) -> bool:
    """Whether it is empty, or says that there is no value."""
    return bool(_BLANK.fullmatch(cell))


def _respelled(cell: str) -> str:
    return cell.translate(_SPELLINGS).strip()


def decimal_mark(cells: Iterable[str]) -> str:
    """From the numbers that leave no doubt. It is "" if they disagree."""
    numbers = [_respelled(cell) for cell in cells if is_printed_number(cell)]
    sure = [re.findall("[.,]", cell) for cell in numbers if not _EITHER.fullmatch(cell)]
    marks = {found[-1] for found in sure if found and found.count(found[-1]) == 1}
    marks = marks or {mark for cell in numbers for mark in ".," if mark in cell} or {"."}
    return marks.pop() if len(marks) == 1 else ""


def with_point(cell: str, mark: str, place: str) -> str:
    """A number without its thousands separators or footnote. Anything else stays as it is."""
    text = _respelled(cell)
    if not _DIGITS.fullmatch(text):
        return cell
    if not mark and _EITHER.fullmatch(text):
        raise InputError(
            f"{place}: {cell!r} could be a decimal or thousands, as the table mixes points and "
            "commas; use one decimal mark"
        )
    whole, point, rest = text.partition(mark or (re.findall("[.,]", text) or ["."])[-1])
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,' ]\d{3})+", whole):
        whole = re.sub(r"[.,' ]", "", whole)
    plain = f"{whole}.{rest}" if point else whole
    return plain if is_number(plain) else cell
