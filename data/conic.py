"""A conic program as plain arrays: what `models` writes and `solvers` reads."""

from dataclasses import dataclass
from typing import Any

from .network import Bools, Floats


@dataclass(frozen=True, eq=False)
class ConicProgram:
    """A convex problem over zero, nonnegative, second-order and semidefinite cones.

    It minimises constant + Σ linear·x + quadratic·x² within low..high, where the rows
    matrix·x + offset lie in those cones, one after the other.
    A semidefinite block's rows are its upper triangle, column by column, with the entries off
    the diagonal multiplied by √2.
    """

    constant: float
    linear: Floats
    quadratic: Floats  # never negative
    low: Floats
    high: Floats
    implied: Bools  # limits that the rows already imply: only a certificate needs them
    matrix: Any  # sparse, by rows
    offset: Floats
    zeros: int
    nonnegative: int
    second_order: tuple[int, ...]  # the rows of each; its first is at least the norm of the rest
    semidefinite: tuple[int, ...]  # the order of each
