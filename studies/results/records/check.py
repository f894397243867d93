"""The result of `check`."""

from .base import Summary


class CheckSummary(Summary):
    """The result of `check`."""

    command: str = "check"
