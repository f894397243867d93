"""Reads a case file into a checked Network."""

import warnings
from pathlib import Path

from .checks import Warn, check_network
from .errors import InputError, InputWarning
from .formats.matpower_reader import parse_case
from .network import Network
from .text import decode, read_bytes


def read_case(path: str | Path) -> Network:
    """The network in a file, which is parsed and never run.

    Every InputError and InputWarning starts with the path. Crossed limits are left to
    `check_limits`, since a power flow needs no limits and a study may replace them.
    """
    raw = read_bytes(path)
    notes: list[str] = []
    try:
        network = check_network(_parse(raw, Path(path).stem, notes.append), notes.append)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for note in notes:
        warnings.warn(f"{path}: {note}", InputWarning, stacklevel=2)
    return network


def _parse(raw: bytes, name: str, warn: Warn) -> Network:
    """Chooses the reader by the content, since users name their files freely."""
    text = decode(raw)
    if not text.strip():
        raise InputError("the file is empty")
    if "\0" in text:
        raise InputError("this is a binary file, not the text of a MATPOWER case")
    return parse_case(text, name, warn)
