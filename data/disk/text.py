"""The one place where input files are opened and decoded."""

import codecs
from pathlib import Path

from .. import caps
from ..errors import InputError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CHUNK_BYTES = 2**20


def read_text(path: str | Path) -> str:
    return decode(read_bytes(path))


def read_bytes(path: str | Path) -> bytes:
    """The content of a file, or an InputError that starts with its path."""
    try:
        if Path(path).is_dir():
            raise InputError("this is a folder, not a file")
        return _read_capped(Path(path))
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    except ValueError as error:  # also a name that no file can have
        raise InputError(f"{path}: {error}") from None


def _read_capped(path: Path) -> bytes:
    size = path.stat().st_size
    content = bytearray()
    with path.open("rb") as file:
        # A pipe states no size, so count what arrives as well.
        while max(size, len(content)) <= caps.MAX_FILE_BYTES:
            chunk = file.read(_CHUNK_BYTES)
            if not chunk:
                return bytes(content)
            content += chunk
    raise InputError(f"the file is larger than the limit of {caps.MAX_FILE_BYTES / 2**20:g} MiB")


def decode(raw: bytes) -> str:
    """Text with LF line ends, from any encoding that common editors save."""
    return _characters(raw).lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _characters(raw: bytes) -> str:
    if encoding := _wide_encoding(raw):
        return raw.decode(encoding, errors="replace")
    raw = raw.removeprefix(codecs.BOM_UTF8)
    for encoding in ("utf-8", "cp1252"):
        try:
            return raw.decode(encoding)
        except UnicodeDecodeError:
            continue
    return raw.decode("latin-1")


def _wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte on one side of every ASCII character.
    head = raw[:4096]
    even = head[0::2].count(0)
    odd = head[1::2].count(0)
    if abs(even - odd) > len(head) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
