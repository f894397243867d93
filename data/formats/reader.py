"""Reads a case, from a file, a folder or a dictionary, into a checked Network."""

import os
import re
import warnings
from collections.abc import Collection, Mapping
from functools import partial
from pathlib import Path

from ..derived.checks import check_network
from ..derived.omissions import KINDS, Task, in_words
from ..disk.text import decode, read_bytes, refuse_binary
from ..errors import InputError, InputWarning, Warn, located
from ..network import Network, Omission
from .cdf.cards import is_cdf
from .cdf.reader import parse_cdf
from .dictionary import network_from_dictionary
from .extensions import Case
from .foreign import refuse_foreign_bytes, refuse_foreign_text
from .leaving_out import leaving_out
from .matpower.m_reader import parse_case
from .matpower.mat_reader import is_mat, parse_mat
from .psse.reader import parse_raw
from .psse.syntax.records import is_raw
from .pypower.reader import is_python, parse_python
from .sheets.csv_folder import parse_folder
from .sheets.workbook import is_workbook, parse_workbook
from .textbook.reader import is_textbook, parse_textbook

_FORMATS = (
    "the formats read are MATPOWER (.m, .mat, an .xlsx workbook, or a whole folder of CSV files), "
    "PYPOWER (.py), Saadat's scripts, PSS/E RAW (versions 30 to 35) and IEEE Common Data Format"
)
# A function line or an assignment to a table earns a file the .m reader's own messages.
_MATLAB = re.compile(
    r"^[ \t]*+function\b|\bmpc\.\w|\b(?:baseMVA|bus|gen|branch)[ \t]*+=", re.MULTILINE
)
_CASE_KEY = re.compile(r"""^[ \t]*+case\s*+=\s*+["']""", re.MULTILINE | re.IGNORECASE)


def names_a_case(text: str) -> bool:
    """Whether the text sets the key `case`, as a study file does. MATLAB reserves that word."""
    return bool(_CASE_KEY.search(text))


def read_case(source: str | Path | Case, leave_out: Collection[str] = ()) -> Network:
    """The network in a file or folder, which is never run, or in a PYPOWER-style dictionary.

    Every InputError and InputWarning starts with the path, or with "the case dictionary".
    Crossed limits are left to `check_limits`, since a power flow needs no limits and a study
    may replace them. Its `omissions` are left to the command, since each needs other data.
    """
    if isinstance(source, Mapping):
        parse = partial(network_from_dictionary, source, "case")
    elif os.path.isdir(source):
        parse = partial(parse_folder, Path(source))
    else:
        parse = partial(_parse, read_bytes(source), Path(source).stem, leave_out)
    place = "the case dictionary" if isinstance(source, Mapping) else str(source)
    notes: list[str] = []
    lacking: dict[str, str] = {}
    with located(place):
        try:
            network = leaving_out(parse(notes.append), leave_out)
            lacking = in_words(filter(_is_equipment, network.omissions))
            network = check_network(network, notes.append)
        except InputError as error:
            # What was dropped or assumed on the way is often the cause.
            notes += [f"this is without its {words}" for words in lacking.values()]
            raise InputError(". Note: ".join([str(error), *notes])) from None
    for note in notes:
        warnings.warn(f"{place}: {note}", InputWarning, stacklevel=2)
    return network


def _is_equipment(omission: Omission) -> bool:
    return KINDS[omission.key].bears_on == Task.FLOW and omission.tap is None


def _parse(raw: bytes, name: str, leave_out: Collection[str], warn: Warn) -> Network:
    """Chooses the reader by the content, since users name their files freely."""
    if is_mat(raw):
        return parse_mat(raw, name, warn)
    if is_workbook(raw):
        return parse_workbook(raw, name, warn)
    refuse_foreign_bytes(raw)
    text = decode(raw)
    if not text.strip():
        raise InputError("the file is empty")
    refuse_binary(text, f"it is not a case, and {_FORMATS}")
    if is_raw(text):
        return parse_raw(text, name, warn, leave_out)
    if is_cdf(text):
        return parse_cdf(text, name, warn)
    refuse_foreign_text(text)
    if is_python(text):
        return parse_python(text, name, warn)
    if names_a_case(text):
        raise InputError("this is a study file: give the case that it names instead")
    if is_textbook(text):
        return parse_textbook(text, name, warn)
    if _MATLAB.search(text):
        return parse_case(text, name, warn)
    raise InputError(f"this is not a case; {_FORMATS}")
