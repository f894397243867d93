"""The keys of a bound or a proof, and the result of `bound`."""

from pydantic import Field

from .base import IpoptOptions, Number, Record, Summary
from .state import Site


class SiteBound(Record):
    """What is proven about one placement of the devices."""

    devices: list[Site]
    bound: float | None
    infeasible: bool
    ruled_out: bool
    """Whether its bound is above the answer's objective."""


class Proof(Record):
    """What [`--prove`](proof.md) has shown."""

    statement: str
    """What is proven, in words. Its gap is rounded up."""
    closed: bool
    """Whether the target gap was reached, or the study was proven infeasible."""
    infeasible: bool
    """Whether it is proven that no plan is feasible."""
    contradicted: bool = Field(default=False, exclude=True)
    """Whether a verified point lies below the bound, which is then withdrawn. It is not saved."""
    target_percent: Number
    reasons: list[str]
    """Why the gap is open, as sentences."""
    cut_short: str | None
    """`time limit`, `interrupted` or `effort`."""
    improved: bool
    """Whether the proof found a better point than the search did."""
    searched_objective: float | None
    """The objective that the search found."""
    relaxations: int
    """How many were solved."""
    seconds: Number
    other_placements: int | None
    """How many there are beside the answer's. `null` with no device, or with over 50,000."""
    ruled_out: int | None
    """How many of those have a bound above the answer."""
    sites: list[SiteBound]
    """The placements, lowest bound first. With several devices, the first 200."""


class Bounded(Record):
    """The keys that `--bound` or `--prove` adds."""

    bound: float | None = None
    """No plan has a lower objective."""
    gap_percent: float | None = None
    """How far the objective is above the bound."""
    bound_note: str | None = None
    """Why there is no bound, or why the gap is open."""
    proof: Proof | None = None


class Optimum(Record):
    """The best point that `solve` finds, by which another command measures."""

    optimum: float | None = None
    optimum_note: str = ""
    """Says so if a small budget or a time limit held back the search."""


class BoundOptions(IpoptOptions):
    """What it takes to repeat a `bound`."""

    gap: float | None = None
    time_limit: float | None = None


class BoundSummary(Optimum, Bounded, Summary):
    """The result of `bound`. Its status is `infeasible` if that is proven."""

    command: str = "bound"
    options: BoundOptions | None = None
    weights: dict[str, Number] = {}
    seconds: Number
