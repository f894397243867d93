"""Reads a MATPOWER case from a MAT-file: one struct, or loose variables."""

import io
import re
import warnings
import zlib
from typing import Any, Literal

import numpy as np

from ... import caps
from ...errors import InputError, Warn
from ...network import Network
from ..dictionary import network_from_dictionary
from ..extensions import FIELDS, LOOSE_FIELDS, Case

_REMEDY = "in MATLAB or Octave, save it again with save('-v7', 'case.mat', 'mpc')"
_UNREADABLE = {
    b"MATLAB 7.3": "a MAT-file of version 7.3 (HDF5)",
    b"\x89HDF": "an HDF5 file",
    b"# Created by Octave": "in Octave's own text format",
    b"Octave-1-": "in Octave's own binary format",
}
# A file of level 5 (-v6 or -v7) has a header that ends in its version and its byte order.
_HEADER_BYTES = 128
_BYTE_ORDERS: dict[bytes, Literal["little", "big"]] = {b"\0\1IM": "little", b"\1\0MI": "big"}
_COMPRESSED = 15  # the data type of a packed variable
# One of level 4 has no signature. It starts with five integers (the first variable's type, rows,
# columns, whether it is complex, and the length of its name) in either byte order, and the name.
_LEVEL_4 = re.compile(
    rb"(?:[\0-4]\0{3}.{8}[\0\1]\0{3}[\2-@]\0{3}|\0\0[\3\4].{9}\0{3}[\0\1]\0{3}[\2-@])[A-Za-z]",
    re.DOTALL,
)


def is_mat(raw: bytes) -> bool:
    """Whether the bytes are a MAT-file, or another form in which MATLAB or Octave saves data."""
    is_signed = raw.startswith((b"MATLAB 5.0 MAT-file", *_UNREADABLE))
    return is_signed or bool(_byte_order(raw) or _LEVEL_4.match(raw))


def parse_mat(raw: bytes, name: str, warn: Warn) -> Network:
    """The unchecked network in a MAT-file."""
    from scipy.io import loadmat  # slow to import, and no other format needs it

    for signature, kind in _UNREADABLE.items():
        if raw.startswith(signature):
            raise InputError(f"this is {kind}, which cannot be read; {_REMEDY}")
    options = {}
    try:
        if order := _byte_order(raw):
            _check_unpacked_size(raw, order)
            options["uint16_codec"] = "utf-16"  # or SciPy keeps one byte of each character
        with warnings.catch_warnings(action="ignore"):  # of variables that no case needs
            loaded = loadmat(io.BytesIO(raw), **options)
        variables = {key: _as_python(value) for key, value in loaded.items()}
    except InputError:
        raise
    except Exception:  # SciPy has no one class of error for a damaged file
        raise InputError(f"this MAT-file is damaged or cut short; {_REMEDY}") from None
    # pandapower saves its dictionaries this way, with all their habits.
    return network_from_dictionary(_case(variables, warn), name, warn)


def _byte_order(raw: bytes) -> Literal["little", "big"] | None:
    return _BYTE_ORDERS.get(raw[_HEADER_BYTES - 4 : _HEADER_BYTES])


def _check_unpacked_size(raw: bytes, order: Literal["little", "big"]) -> None:
    """Refuses a file of level 5 whose variables unpack past the limit, or fail their checksum."""
    bytes_left = caps.MAX_FILE_BYTES
    file = io.BytesIO(raw[_HEADER_BYTES:])
    while tag := file.read(8):
        content = file.read(int.from_bytes(tag[4:], order))
        if int.from_bytes(tag[:4], order) == _COMPRESSED:
            unpacker = zlib.decompressobj()
            bytes_left -= len(unpacker.decompress(content, bytes_left + 1))
            if bytes_left < 0:
                limit = caps.MAX_FILE_BYTES / 2**20
                raise InputError(f"this MAT-file unpacks to more than the limit of {limit:g} MiB")
            if not unpacker.eof:
                raise EOFError


def _as_python(value: Any) -> Any:
    """Makes dictionaries of SciPy's structs, lists of its cell arrays and strings of its text.

    Its own `simplify_cells` would also flatten a table of one row.
    """
    if not isinstance(value, np.ndarray):  # such as a sparse matrix, which counts unless empty
        return None if 0 in np.shape(value) else value
    items = np.asarray(value).ravel(order="F")
    if names := value.dtype.names:
        structs = [{name: _as_python(item[name]) for name in names} for item in items]
        return structs[0] if len(structs) == 1 else structs
    if value.dtype.kind == "O":
        return [_as_python(item) for item in np.ravel(value)]  # row by row, as in an M-file
    if value.dtype.kind == "U":  # the rows of a character matrix are padded with blanks
        return "".join(items) if len(items) <= 1 else [row.rstrip(" ") for row in items.tolist()]
    return value


def _case(variables: Case, warn: Warn) -> Case:
    """The one struct that holds a case, or else the variables themselves."""
    cases = [key for key, value in variables.items() if isinstance(value, dict) and "bus" in value]
    if "mpc" in cases:
        if len(cases) > 1 or "bus" in variables:
            warn("the file holds more than one case; mpc is the one read")
        return variables["mpc"]
    if "bus" in variables and not cases:
        helpers = FIELDS.keys() - LOOSE_FIELDS
        return {name: value for name, value in variables.items() if name not in helpers}
    if len(cases) == 1 and "bus" not in variables:
        return variables[cases[0]]
    if cases:
        raise InputError("this MAT-file holds several cases; name one mpc, or save it on its own")
    raise InputError(
        "this MAT-file holds no case: neither a struct with baseMVA, bus, gen and branch, "
        "nor variables of those names"
    )
