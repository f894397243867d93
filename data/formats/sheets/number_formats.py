"""A workbook's number as text, with the decimals that its cell's format shows."""

import re
from decimal import Decimal

_LITERAL = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')  # text, colours and padding
_KEPT = 15  # digits that a spreadsheet keeps; the rest are the noise of its arithmetic


def shown_number(value: float, number_format: str | None) -> str:
    """The number with the zeros that its format shows: 800.4 under 0.0000 is 800.4000.

    Digits that the format hides are kept.
    """
    stored = Decimal(f"{value:.{_KEPT}g}")
    if not stored.is_finite():
        return str(value)
    sections = _LITERAL.sub("", number_format or "").split(";")
    section = sections[1] if value < 0 and len(sections) > 1 else sections[0]
    zeros = re.search(r"\.([0#?]*0)", section)
    decimals = len(zeros[1]) if zeros else 0
    if re.search(r"[eE][-+]", section):
        decimals -= stored.adjusted()
    elif "%" in section:
        decimals += 2
    if abs(stored.adjusted()) > _KEPT:
        return str(stored)
    return f"{stored:.{max(decimals, -int(stored.as_tuple().exponent), 0)}f}"
