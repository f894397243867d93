"""The words with which a spreadsheet's rows of totals and averages are labelled."""

import re

_WORDS = {
    "sum": "totals? subtotals? sums? summe gesamt insgesamt totale totaal somme suma soma",
    "mean": "averages? avg mean mittel mittelwert durchschnitt moyenne media promedio gemiddelde",
    "median": "median",
    "min": "min minimum lowest",
    "max": "max maximum highest peak",
    "spread": "std stdev stddev deviation variance count",
}
_PATTERNS = {
    statistic: re.compile(rf"(?<![^\W_])(?:{words.replace(' ', '|')})(?![^\W_])", re.IGNORECASE)
    for statistic, words in _WORDS.items()
}


def statistic_named(label: str) -> str:
    """The statistic that a label names, such as "sum" for `Grand total`, or "" if none."""
    return next((name for name, pattern in _PATTERNS.items() if pattern.search(label)), "")
