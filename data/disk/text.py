"""The one place where input files are opened and decoded."""

from pathlib import Path

from .. import caps
from ..errors import InputError, Warn

# Latin-1 has a character for every byte, so some encoding always fits. The numbers of a file in
# another code page are then read correctly, and only its names look wrong.
_SINGLE_BYTE = ["cp1252", "latin_1"]
_ENCODINGS = ["utf_8", "utf_16", "utf_32", *_SINGLE_BYTE]


def read_text(path: str | Path, warn: Warn | None = None) -> str:
    """The text of a file, or an InputError that starts with its path. See `decode` for `warn`."""
    return decode(read_bytes(path), warn)


def refuse_binary(text: str, remedy: str = "save it as plain text") -> None:
    """Refuses what has NUL characters, as UTF-16 without its byte order mark has too."""
    if "\0" in text:
        raise InputError(
            f"this is a binary file, or UTF-16 text that must be saved as UTF-8; {remedy}"
        )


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
    limit = caps.MAX_FILE_BYTES
    if path.stat().st_size <= limit:
        with path.open("rb") as file:
            content = file.read(limit + 1)
        if len(content) <= limit:  # a pipe states no size, so count what arrives as well
            return content
    raise InputError(f"the file is larger than the limit of {limit / 2**20:g} MiB")


def decode(raw: bytes, warn: Warn | None = None) -> str:
    """Text with LF line ends, from any encoding that common editors save.

    `warn` is told when the bytes are not Unicode, so that names may look wrong.
    """
    from charset_normalizer import from_bytes

    # With no sample to judge, the first encoding that fits is taken. Judged by its looks, a UTF-8
    # table that is full of "−" and "°" passes for Windows-1252, and its numbers lose their signs.
    match = from_bytes(
        raw, steps=1, chunk_size=0, cp_isolation=_ENCODINGS, preemptive_behaviour=False
    )[0]
    if warn and match.encoding in _SINGLE_BYTE:
        warn("not UTF-8, so read as Windows-1252; save it as UTF-8 if text looks wrong")
    return str(match).lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
