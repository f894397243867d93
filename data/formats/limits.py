"""What the readers of MATLAB and of Python refuse alike: runaway files, and unknown code."""

from math import prod

from .. import caps
from ..errors import InputError


class Budget:
    """Counts the values that a file builds, so that a short one cannot fill memory."""

    _built = 0

    def reserve(self, *shape: int) -> None:
        """Counts a table of that shape against the limit, before it is built."""
        self._built += prod(max(int(length), 1) for length in shape)
        if self._built > caps.MAX_COMPUTED_VALUES:
            raise InputError(
                f"the statements compute more than the limit of {caps.MAX_COMPUTED_VALUES:,} values"
            )


def check_nesting(depth: int) -> None:
    if depth > caps.MAX_NESTING:
        raise InputError(f"nested deeper than the limit of {caps.MAX_NESTING} levels")


def check_words(count: float) -> None:
    if count > caps.MAX_TOKENS:
        raise InputError(f"past the limit of {caps.MAX_TOKENS:,} words outside plain tables")


def unsupported(what: str, program: str) -> InputError:
    """The refusal of something that a case file of that program may not use."""
    return InputError(
        f"{what} is unknown or not supported. A case file is read, never run, so it may hold "
        f"only tables and arithmetic; {program}'s savecase writes any case in that form"
    )
