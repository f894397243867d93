"""Prints a result's outline."""

import shlex
import sys
import textwrap
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TextIO

from rich.console import Console, ConsoleOptions, RenderResult
from rich.measure import Measurement
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from ..studies.results.records.base import Summary
from ..studies.results.records.without_study import Catalog, FileWritten
from .console import printable
from .text.outlines import outline_of
from .text.shared.outline import Section
from .text.shared.words import and_more

_COLOURS = {"good": "green", "mixed": "yellow", "bad": "red"}
_TO_TRY = (
    ("list", "what else is bundled"),
    ("solve ieee30-cost-cupfc --out out", "a study with its report"),
    ("solve my_case.m --device cupfc", "your own network"),
    ("--help", "every command"),
)


def _console(file: TextIO) -> Console:
    if hasattr(file, "reconfigure"):  # a legacy code page lacks some of our signs
        file.reconfigure(errors="replace")
    return Console(file=file, highlight=False, markup=False, emoji=False)


@dataclass(frozen=True)
class _Words:
    """Text that wraps, but never at a no-break space, as Rich's own would."""

    text: str
    style: str = ""

    def __rich_measure__(self, console: Console, options: ConsoleOptions) -> Measurement:
        return Measurement.get(console, options, Text(printable(self.text)))

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        lines = textwrap.wrap(printable(self.text), options.max_width, break_on_hyphens=False)
        yield Text("\n".join(lines).replace("\N{NO-BREAK SPACE}", " "), self.style)


def show(summary: Summary | Catalog, file: TextIO) -> None:
    """Prints a result, with each table cut to the rows that fit."""
    console = _console(file)
    outline = outline_of(summary)
    console.print(_Words(outline.title, "bold"))
    if outline.answer:
        console.print()
        console.print(_Words(outline.answer, "bold cyan" if outline.good else "bold red"))
        console.print(_Words(outline.verdict, _COLOURS[outline.tone]))
    for section in outline.sections:
        console.print()
        console.print(_Words(section.title, "bold"))
        if section.is_prose:
            for name, paragraph in section.rows:
                console.print(Padding.indent(_Words(name, "cyan"), 2))
                console.print(Padding.indent(_Words(paragraph), 4))
        elif section.rows:
            console.print(Padding.indent(_table(section), 2))
        hidden = len(section.rows) - section.most if section.most else 0
        for remark in filter(None, (and_more(hidden), section.remark)):
            console.print(Padding.indent(_Words(remark), 2))


def _table(section: Section) -> Table:
    table = Table(box=None, show_header=bool(section.header), header_style="dim", pad_edge=False)
    for k, side in enumerate(section.align):
        name = _Words(section.header[k] if section.header else "")
        # Words wrap; a number is never broken or cut.
        right = side == "r"
        table.add_column(name, justify="right" if right else "left", no_wrap=right, overflow="fold")
    for row in section.rows[: section.most]:
        table.add_row(*map(_Words, row))
    return table


def show_next_steps(
    summary: Summary | Catalog | FileWritten, program: str, folder: str | None, tour: bool
) -> None:
    """Prints what was written, and on a `tour` some commands to try."""
    say = partial(_console(sys.stdout).print, soft_wrap=True)
    if isinstance(summary, FileWritten):
        say(printable(f"Wrote {summary.file}"))
        if summary.command == "new":
            say(printable(f"Edit it, then run: {program} solve {shlex.quote(summary.file)}"))
    elif folder is not None:
        report = Path(folder, "report.html")
        advice = f"; open {report}" if report.exists() else ""
        say("\n" + printable(f"Saved in {folder}{advice}"))
    if tour:
        say(Text("\nNext, try", "bold"))
        for command, what in _TO_TRY:
            say(f"  {program} {command:34} {what}")
