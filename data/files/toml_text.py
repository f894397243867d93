"""Reads TOML as people type and save it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ..errors import InputError, located
from ..formats.text_records import read_with_names


def read_toml(path: Path) -> dict[str, Any]:
    """The content of a TOML file, with its keys in lower case."""
    text = read_with_names(path).replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a web page
    with located(str(path)):
        return _parse(text)


def _parse(text: str) -> dict[str, Any]:
    try:
        return _with_lower_keys(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"\(at line (\d+), column \d+\)", str(error))
        if place is None:
            raise InputError(f"not valid TOML: {error}") from None
        line = text.split("\n")[int(place[1]) - 1].strip()
        cause = str(error)[: place.start()].strip().lower()
        raise InputError(f"line {place[1]}: {cause} in `{line[:60]}`{_hint(line)}") from None
    except RecursionError:
        raise InputError("not valid TOML: nested too deeply") from None


def _hint(line: str) -> str:
    """The end of a message about a line that is not TOML, if its slip is a common one."""
    if "\\" in line:
        return "; write paths with / or in 'single quotes'"
    if re.search(r"[“”‘’]", line):
        return '; use straight quotes (")'
    if re.search(r"=\s*-?\d+,\d+\s*$", line):
        return "; write numbers with a decimal point"
    return ""


def _with_lower_keys(content: Any) -> Any:
    """The content with every key in lower case."""
    if isinstance(content, list):
        return [_with_lower_keys(item) for item in content]
    if not isinstance(content, dict):
        return content
    lowered = {}
    for key, value in content.items():
        if key.strip().lower() in lowered:
            raise InputError(f"the key {key!r} is given twice")
        lowered[key.strip().lower()] = _with_lower_keys(value)
    return lowered
