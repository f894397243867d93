"""Splits the rows of a LaTeX tabular, with a merged number in every cell that it covers."""

import re
from collections.abc import Iterator

from ...tabular.records import Record
from .numbers import starts_as_number

_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*+\})*+\})*+\}"
_OPTION = r"(?:\[[^\]]*+\])?"
_LAYOUT = re.compile(
    rf"(?<!\\)%.*|\\(?:begin|caption|label|c(?:midrule|line)|(?:row|cell)color|noalign)\*?"
    rf"(?:\([lr]*\))?(?:{_OPTION}{_GROUP})++{_OPTION}"
    r"|\\(?:hline|[a-z]+rule|addlinespace|centering|end(?:first|last)?(?:head|foot))\b"
)
_STACKED = re.compile(rf"\\(?:makecell|thead|shortstack){_OPTION}({_GROUP})")
_ROW_END = re.compile(rf"\\\\\*?{_OPTION}|\\tabularnewline|\\end\{{\w+\*?\}}")
_ACROSS = re.compile(rf"\\multicolumn\{{(\d{{1,2}})\}}{_GROUP}\{{(.*)\}}")
_DOWN = re.compile(rf"\\multirow{_OPTION}\{{(-?\d{{1,4}})\}}(?:\*|{_GROUP}){_OPTION}\{{(.*)\}}")
_EMPHASIS = re.compile(r"\\(?:text(?:bf|it|rm)|math(?:bf|rm)|underline|emph|num)\{([^{}]*)\}")


def latex_records(lines: list[str]) -> list[Record]:
    """Each row's first line and its cells."""
    if not any("&" in line for line in lines):
        return []
    records = [(number, _cells(text)) for number, text in _row_texts(lines) if text.strip()]
    for k, (_, cells) in enumerate(records):
        for place, cell in enumerate(cells):
            if not (merged := _DOWN.fullmatch(cell)):
                continue
            count = int(merged[1])
            cells[place] = merged[2]
            covered = records[k : k + count] if count > 0 else records[max(k + count + 1, 0) : k]
            for _, others in covered:
                if others[place : place + 1] == [""] and starts_as_number(merged[2]):
                    others[place] = merged[2]
    return records


def _row_texts(lines: list[str]) -> Iterator[tuple[int, str]]:
    r"""Yields each row's first line and its text. It ends at \\, or else with its line."""
    has_row_ends = any("\\\\" in line for line in lines)
    first = 0
    pending = ""
    for number, line in enumerate(lines, 1):
        line = _STACKED.sub(lambda cell: cell[1].replace("\\\\", " "), _LAYOUT.sub("", line))
        goes_on = pending.rstrip().endswith("&") or line.lstrip().startswith("&")
        if pending.strip() and line.strip() and not (has_row_ends and goes_on):
            yield first, pending
            pending = ""
        if not pending.strip():
            first = number
        *ended, pending = _ROW_END.split(f"{pending} {line}")
        for text in ended:
            yield first, text
            first = number
    yield first, pending


def _cells(text: str) -> list[str]:
    """A row's cells. A number that spans columns is in each, and a heading only in the first."""
    cells = []
    for part in re.split(r"(?<!\\)&", text):
        cell = _EMPHASIS.sub(r"\1", part).strip()
        count = 1
        cell = re.sub(r"\\([&%#_])", r"\1", cell.replace("{,}", ",").replace("\\,", " "))
        if merged := _ACROSS.fullmatch(cell):
            cell = merged[2].strip()
            count = int(merged[1])
        down = _DOWN.fullmatch(cell)
        filler = cell if starts_as_number(down[2] if down else cell) else ""
        cells += [cell, *[filler] * (count - 1)]
    return cells
