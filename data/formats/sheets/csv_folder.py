"""Reads MATPOWER's tables from the CSV files of a folder."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from ... import caps
from ...disk.folders import saved_command
from ...disk.text import read_text
from ...errors import InputError, Warn
from ...network import Network
from .cells import Cell, CellCount, Row, is_number, tidy
from .names import REQUIRED, table_names
from .reader import parse_sheets

_SUFFIXES = (".csv", ".tsv", ".txt")
_RESULTS = ("buses.csv", "generators.csv", "branches.csv")
_DELIMITERS = "\t;|,"  # the comma is last, since it may be a decimal mark
_DECLARED = re.compile(r'"?sep=(.)"?[ \t]*+\n', re.IGNORECASE)
_SAMPLE = 100  # lines that tell the delimiter
_LONGEST_LINE = 1_000_000


def holds_tables(folder: Path) -> bool:
    try:
        names = _file_names(folder)
    except InputError:
        return False
    try:
        return not table_names(names).keys().isdisjoint(REQUIRED)
    except InputError:  # it has them twice, which reading it will tell
        return True


def parse_folder(folder: Path, warn: Warn) -> Network:
    """An unchecked network."""
    names = _file_names(folder)
    count = CellCount()
    room = caps.MAX_FILE_BYTES
    if not holds_tables(folder) and (folder / "solved.m").exists():
        raise InputError("this is a folder of results; the case in it is solved.m")

    def rows_of(name: str) -> list[Row]:
        nonlocal room
        try:
            text = read_text(folder / name)
        except InputError as error:
            raise InputError(str(error).removeprefix(f"{folder / name}: ")) from None
        room -= len(text)
        if room < 0:
            limit = caps.MAX_FILE_BYTES / 2**20
            raise InputError(f"the files together are larger than the limit of {limit:g} MiB")
        return list(count.rows(_records(text)))

    return parse_sheets("file", names, rows_of, folder.resolve().name, warn)


def _file_names(folder: Path) -> list[str]:
    """Without hidden files, lock files, and what a job has saved there."""
    try:
        saved = _RESULTS if saved_command(folder) in ("solve", "flow", "check") else ()
        return sorted(
            path.name
            for path in folder.iterdir()
            if path.suffix.lower() in _SUFFIXES
            and not path.name.startswith((".", "~$"))
            and path.name not in saved
            and not path.is_dir()
        )
    except OSError as error:
        raise InputError(f"the folder cannot be read: {error.strerror}") from None


def _records(text: str) -> Iterator[tuple[int, list[Cell]]]:
    if "\0" in text:
        raise InputError("this is not text but a binary file; save it as CSV")
    if declared := _DECLARED.match(text):
        return split_records("\n" + text[declared.end() :], declared[1])
    sample = list(islice(filter(str.strip, _lines(text)), _SAMPLE))
    scores = {delimiter: _score(sample, delimiter) for delimiter in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    # Blanks part the cells only where nothing else does.
    return split_records(text, " " if _score(sample, " ") > 2 * scores[best] + 2 else best)


def split_records(text: str, delimiter: str) -> Iterator[tuple[int, list[Cell]]]:
    """The cells of each record, with the line that it starts on."""
    return _split(_lines(text), delimiter)


def _lines(text: str) -> Iterator[str]:
    for number, line in enumerate(io.StringIO(text), 1):
        if len(line) > _LONGEST_LINE:
            raise InputError(f"row {number}: longer than the limit of {_LONGEST_LINE:,} characters")
        # Rows pasted from a MATLAB file end in a semicolon.
        yield line.rstrip("; \t\n") + "\n" if line.rstrip().endswith(";") else line


def _score(lines: list[str], delimiter: str) -> int:
    score = 0
    with suppress(InputError):
        for _, cells in _split((line[:2000] for line in lines), delimiter):
            score += sum(is_number(tidy(str(cell))) for cell in cells) * (len(cells) > 1)
    return score


def _split(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[Cell]]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        first = 1
        for cells in reader:
            # A stray quote would swallow the rows up to the next one.
            if reader.line_num > first and any(cell.count(delimiter) > 3 for cell in cells):
                raise InputError(f"row {first}: a quote is not closed")
            yield first, list(cells)
            first = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {reader.line_num}: {error}") from None
