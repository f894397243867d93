"""Messages on standard error."""

import re
import sys

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]+")


def printable(text: str) -> str:
    """Users' text on one line, with nothing in it that a terminal would obey."""
    return _CONTROL.sub(" ", text)


def complain(level: str, message: str) -> None:
    print(f"{level}: {printable(message)}", file=sys.stderr)
