"""How factsopf complains about its input."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches

Warn = Callable[[str], None]


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause."""


class WorkerError(RuntimeError):
    """The workers or their scheduler failed. A checkpoint keeps what was done."""


class InputWarning(UserWarning):
    """Input that was read, but with something in it left out or assumed."""


def warn_input(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


def some_of(names: Sequence[str], most: int = 5) -> str:
    """The names in words, as in "1, 2 and 3", with a count in place of those beyond `most`."""
    shown = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most else names
    *others, last = shown
    return f"{', '.join(others)} and {last}" if others else last


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or all of them."""
    names = list(known)
    nearest = get_close_matches(word.strip().lower(), names, n=1)
    if nearest:
        return f"did you mean {nearest[0]!r}?"
    return f"choose from {', '.join(names)}" if names else "none is allowed here"


@contextmanager
def located(place: str) -> Iterator[None]:
    """Puts `place` in front of the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


@contextmanager
def notes_about(place: str) -> Iterator[list[str]]:
    """Yields a list for notes, and gives each as a warning if no error follows.

    `place` is put in front of the warnings, and of any InputError.
    """
    notes: list[str] = []
    with located(place):
        yield notes
    for note in notes:
        warn_input(f"{place}: {note}")


def with_article(kind: str) -> str:
    """A kind of device after "a" or "an"."""
    is_an = kind.lower() in ("svc", "sssc", "uprate") or kind[:1].lower() in "aeio"
    return f"{'an' if is_an else 'a'} {kind}"
