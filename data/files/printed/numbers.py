"""What a paper adds to the grammar of numbers: footnote marks, blanks and costs in thousands."""

import re
from collections.abc import Iterable

from ...tabular.numbers import AMBIGUOUS, NumberReader, decimal_marks, in_ascii, is_number

_PLAIN = re.compile(
    r"[-+]?(\d{1,40}(\.\d{0,40})?|\.\d{1,40})(e[-+]?\d{1,2})?", re.ASCII | re.IGNORECASE
)
_NUMERIC = re.compile(r"[-+]?[.,]?\d[\d.,' ]*+(e[-+]?\d{1,2})?", re.ASCII | re.IGNORECASE)
_BLANK = re.compile(r"[-–—−.]*|#?n/?a|nan|nr|none|null", re.IGNORECASE)
_FOOTNOTE_MARKS = str.maketrans("", "", "*†‡$")  # and LaTeX's sign for mathematics


def is_plain_number(cell: str) -> bool:
    """Whether `plain_cell` gave a number, which `float` and `Decimal` can both read."""
    return bool(_PLAIN.fullmatch(cell))


def is_numeric(cell: str) -> bool:
    """Whether it holds only digits and marks, as a number or the pair 0.9, 1.1 does."""
    return bool(_NUMERIC.fullmatch(_bare(cell)))


def starts_as_number(cell: str) -> bool:
    """Whether it starts with digits, as 48.7, a line's ends 3-4 and a mistyped 48.7x do."""
    return bool(_NUMERIC.match(_bare(cell)))


def is_blank(cell: str) -> bool:
    """Whether it is empty, or says that there is no value."""
    return bool(_BLANK.fullmatch(cell))


def number_reader(cells: Iterable[str], small: Iterable[str], delimiter: str) -> NumberReader:
    """The reader for a table with these cells, of which the `small` ones are never thousands."""
    marks = decimal_marks(list(map(_bare, cells)), list(map(_bare, small)))
    return NumberReader(marks, delimiter)


def plain_cell(cell: str, numbers: NumberReader, may_be_thousands: bool) -> str:
    """A number with a decimal point and no other mark. Any other cell stays as it is."""
    text = _bare(cell)
    if not is_number(text):
        return cell
    # Papers print a cost of 41,685 beside settings such as 1.05.
    ambiguous = AMBIGUOUS.fullmatch(text)
    if may_be_thousands and ambiguous and numbers.marks == {".", ","} - {ambiguous["mark"]}:
        return text.replace(ambiguous["mark"], "")
    plain = numbers.with_point(text)
    return plain if is_plain_number(plain) else cell


def _bare(cell: str) -> str:
    return in_ascii(cell.translate(_FOOTNOTE_MARKS).strip())
