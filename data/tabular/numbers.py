"""The grammar of numbers in every kind of table. docs/tables.md describes it to users."""

import re
from collections.abc import Collection
from typing import NamedTuple

from ..errors import InputError
from .cells import Cell

_NUMBER = re.compile(
    r"""[-+]? (?:
        (?=[.,]?\d)
        (?: \d*+ | [1-9]\d{0,2} (?P<separator>[ '.,]) \d{3} (?:(?P=separator)\d{3})*+ )
        (?: (?!(?P=separator)) (?P<mark>[.,]) \d*+ )?
        (?: e[-+]?\d++ )?
      | inf(?:inity)?
    )""",
    re.ASCII | re.IGNORECASE | re.VERBOSE,
)
# The mark in 1,234 or 1.234 may be decimal, or separate thousands.
AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}", re.ASCII)
_TO_ASCII = str.maketrans("−–\xa0\u202f\u2009’０１２３４５６７８９．，－＋", "--   '0123456789.,-+")


def in_ascii(cell: str) -> str:
    """The cell with plain signs, digits and blanks, and without a spreadsheet's mark for text."""
    return cell.translate(_TO_ASCII).strip("' ")


def _parsed(cell: str) -> re.Match[str] | None:
    # Nearly every number is in ASCII already, and a large case has millions.
    return _NUMBER.fullmatch(cell) or _NUMBER.fullmatch(in_ascii(cell))


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or _parsed(cell) is not None


def decimal_marks(cells: Collection[str], small: Collection[str] = ()) -> set[str]:
    """The marks that a table's cells show to be decimal, as 0,5 does and 1,025 does not.

    `small` are its cells that cannot be in the thousands, such as voltages. There 1,025 does too.
    """

    def shows(mark: str, cell: str, is_small: bool) -> bool:
        number = _parsed(cell)
        if number is None or number["mark"] != mark:
            return False
        return is_small or not AMBIGUOUS.fullmatch(number[0])

    return {
        mark
        for mark in ".,"
        for group, is_small in ((cells, False), (small, True))
        if any(shows(mark, cell, is_small) for cell in group if mark in cell)
    }


class NumberReader(NamedTuple):
    """Reads the numbers of one table."""

    marks: set[str]  # its `decimal_marks`
    delimiter: str

    def is_decimal(self, mark: str | None) -> bool:
        """Whether that mark is decimal in a number such as 1,234 or 1.234."""
        if self.marks:
            return self.marks == {mark}
        # Semicolons come from the countries that write 1.000 for 1000.
        return mark == "." and self.delimiter != ";"

    def with_point(self, cell: str) -> str:
        """The number as Python writes it, with all of its digits."""
        if not cell:
            raise InputError("the cell is empty")
        number = _parsed(cell)
        # Where the point is decimal, 1.025.000 is a slip and not a million.
        if number is None or (not number["mark"] and self.is_decimal(number["separator"])):
            raise InputError(f"{cell[:40]!r} is not a plain number such as 1234.5")
        text = number[0]
        if AMBIGUOUS.fullmatch(text) and not self.is_decimal(number["mark"]):
            raise InputError(
                f"{cell!r} could be a decimal or thousands; use one decimal mark throughout and "
                "no thousands separator, and write a decimal with one more zero"
            )
        if number["separator"]:
            text = text.replace(number["separator"], "")
        return text.replace(",", ".")

    def value(self, cell: Cell) -> float:
        return float(self.with_point(cell)) if isinstance(cell, str) else cell
