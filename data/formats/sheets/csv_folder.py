"""Reads MATPOWER's tables from the CSV files of a folder."""

import io
from itertools import islice
from pathlib import Path

from ... import caps
from ...disk.folders import saved_command
from ...disk.text import read_text
from ...errors import InputError, Warn
from ...network import Network
from ...tabular.cells import tidy
from ...tabular.numbers import is_number
from ...tabular.records import Split, best_split, split_records
from .names import REQUIRED, table_names
from .reader import parse_sheets
from .sheet import CellCount, Row

_SUFFIXES = (".csv", ".tsv", ".txt")
_RESULTS = ("buses.csv", "generators.csv", "branches.csv")
_SAMPLE_LINES = 100  # that tell the delimiter
_SAMPLE_WIDTH = 2_000  # characters of each


def holds_tables(folder: Path) -> bool:
    """Whether the folder has a file named for a bus, gen or branch table."""
    try:
        names = _file_names(folder)
    except InputError:
        return False
    try:
        return not table_names(names).keys().isdisjoint(REQUIRED)
    except InputError:  # it has them twice, which reading it will tell
        return True


def parse_folder(folder: Path, warn: Warn) -> Network:
    """The network in a folder of CSV files, not yet checked."""
    names = _file_names(folder)
    count = CellCount()
    bytes_left = caps.MAX_FILE_BYTES
    if not holds_tables(folder) and (folder / "solved.m").exists():
        raise InputError("this is a folder of results; the case in it is solved.m")

    def open_file(name: str) -> tuple[list[Row], str]:
        """Reads a file's rows and its delimiter, within the limits that all the files share."""
        nonlocal bytes_left
        try:
            text = read_text(folder / name)
        except InputError as error:
            raise InputError(str(error).removeprefix(f"{folder / name}: ")) from None
        bytes_left -= len(text)
        if bytes_left < 0:
            limit = caps.MAX_FILE_BYTES / 2**20
            raise InputError(f"the files together are larger than the limit of {limit:g} MiB")
        if "\0" in text:
            raise InputError("this is not text but a binary file; save it as CSV")
        lines = islice(filter(str.strip, io.StringIO(text)), _SAMPLE_LINES)
        sample = "".join(line[:_SAMPLE_WIDTH].rstrip("\n") + "\n" for line in lines)
        delimiter = best_split(sample, _numbers_in).delimiter
        return list(count.rows(split_records(text, delimiter))), delimiter

    return parse_sheets("file", names, open_file, folder.resolve().name, warn)


def _file_names(folder: Path) -> list[str]:
    """The folder's text files, without hidden files, lock files and saved results."""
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


def _numbers_in(split: Split) -> float:
    """How many numbers a delimiter sets apart. Blanks win only where nothing else does much."""
    cells = [cell for _, cells in split.records if len(cells) > 1 for cell in cells]
    count = sum(is_number(tidy(cell)) for cell in cells)
    return count / 2 - 1 if split.delimiter == " " else count
