"""A result in words and tables, as the terminal, the page and a notebook all take it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple


@dataclass(frozen=True)
class Section:
    """A heading over a table, a remark, or both."""

    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    align: str = ""  # "l" or "r" for each column
    remark: str = ""
    most: int | None = 20  # rows that fit on a terminal
    leads: bool = False  # on the page, it comes before the figures
    figures: Sequence[str] = ()  # the names of those that follow it there, if it leads
    links: Sequence[tuple[str, str]] = ()  # on the page: words, and a file in the result's folder
    is_prose: bool = False  # each row is a name and a paragraph
    is_wide: bool = False  # on the page, it takes a whole row however few its columns


@dataclass(frozen=True)
class Outline:
    """A whole report. It opens with the answer, and whether that can be trusted."""

    title: str
    answer: str
    verdict: str
    good: bool
    sections: list[Section] = field(default_factory=list)
    is_mixed: bool = False  # good, but only in part

    @property
    def tone(self) -> str:
        if not self.good:
            return "bad"
        return "mixed" if self.is_mixed else "good"


class Column(NamedTuple):
    """One column of a table. Numbers stand to the right, and words to the left."""

    heading: str
    cells: Iterable[str]
    align: str = "r"


def by_column(columns: Sequence[Column]) -> tuple[list[str], list[list[str]], str]:
    """Returns the header, rows and alignment of a `Section` that has these columns."""
    headings, cells, aligns = zip(*columns, strict=True)
    return list(headings), [list(row) for row in zip(*cells, strict=True)], "".join(aligns)
