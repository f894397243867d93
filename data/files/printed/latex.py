"""Parts the rows of a LaTeX tabular, with a merged number in every cell that it covers."""

import re
from collections.abc import Iterator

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


def latex_records(lines: list[str]) -> list[tuple[int, list[str]]]:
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
            for _, others in covered if starts_as_number(merged[2]) else ():
                if others[place : place + 1] == [""]:
                    others[place] = merged[2]
    return records


def _row_texts(lines: list[str]) -> Iterator[tuple[int, str]]:
    r"""A row ends at \\, on whichever line. In a text with none, each line is a row."""
    has_row_ends = any("\\\\" in line for line in lines)
    first = 0
    pending = ""
    for number, line in enumerate(lines, 1):
        line = _STACKED.sub(lambda cell: cell[1].replace("\\\\", " "), _LAYOUT.sub("", line))
        goes_on = pending.rstrip().endswith("&") or line.lstrip().startswith("&")
        if pending.strip() and line.strip() and not (has_row_ends and goes_on):
            yield first, pending
            pending = ""
        first = first if pending.strip() else number
        *ended, pending = _ROW_END.split(f"{pending} {line}")
        for text in ended:
            yield first, text
            first = number
    yield first, pending


def _cells(text: str) -> list[str]:
    cells = []
    for part in re.split(r"(?<!\\)&", text):
        cell = _EMPHASIS.sub(r"\1", part).strip()
        count = 1
        cell = re.sub(r"\\([&%#_])", r"\1", cell.replace("{,}", ",").replace("\\,", " "))
        if merged := _ACROSS.fullmatch(cell):
            cell = merged[2].strip()
            count = int(merged[1])
        is_value = starts_as_number(down[2] if (down := _DOWN.fullmatch(cell)) else cell)
        cells += [cell, *(cell if is_value else "" for _ in range(count - 1))]
    return cells
