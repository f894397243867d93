"""The result of `compare`."""

from .base import Summary


class CompareSummary(Summary):
    """The result of `compare`."""

    command: str = "compare"
