"""The keys of a bound or a proof, and the result of `bound`."""

from pydantic import Field

from .base import IpoptOptions, Number, Record, Summary
from .state import Site


class SiteBound(Record):
    """What is proven about one placement of the devices."""

    devices: list[Site]
    """Where the devices are."""
    bound: float | None
    """No plan with this placement has a lower objective. `null` if there is no finite bound."""
    infeasible: bool
    """Whether it is proven that no plan with this placement is feasible."""
    ruled_out: bool
    """Whether it is infeasible, or its bound is above the answer's objective."""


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
    """The gap that was asked for."""
    reasons: list[str]
    """Why the gap is open, as sentences. `bound_note` joins them."""
    cut_short: str | None
    """`time limit`, `interrupted` or `effort`, if it ended early."""
    improved: bool
    """Whether the proof found a better point than the search did."""
    searched_objective: float | None
    """The objective that the search found."""
    relaxations: int
    """How many relaxations were solved."""
    seconds: Number
    """The time that the proof took."""
    other_placements: int | None
    """How many there are beside the answer's. `null` with no device, with no answer, or with over
    50,000."""
    ruled_out: int | None
    """How many of those have a bound above the answer."""
    sites: list[SiteBound]
    """The placements, lowest bound first. With several devices, the first 200."""


class Bounded(Record):
    """The keys that `--bound` or `--prove` adds."""

    bound: float | None = None
    """A value that no plan can beat. `solve` has it with `--bound` or `--prove`, and `check` with
    a claim or `--prove`."""
    gap_percent: float | None = None
    """With `--bound` or `--prove`, how far the objective is above the bound."""
    bound_note: str | None = None
    """Why there is no bound, or why the gap is open."""
    proof: Proof | None = None
    """What `--prove` has shown."""


class Optimum(Record):
    """The best point that `solve` finds, by which another command measures."""

    optimum: float | None = None
    """The objective of the best point found. `bound` has it only with `--prove`."""
    optimum_note: str = ""
    """Says so if a small budget or a time limit held back the search."""


class BoundOptions(IpoptOptions):
    """What it takes to repeat a `bound`."""

    gap: float | None = None
    """With `--prove`, the gap that was asked for, in percent."""
    time_limit: float | None = None
    """With `--prove`, the time limit in seconds."""


class BoundSummary(Optimum, Bounded, Summary):
    """The result of `bound`. Its status is `infeasible` if that is proven."""

    command: str = "bound"
    options: BoundOptions | None = None
    weights: dict[str, Number] = {}
    """The weight of each term in the objective."""
    seconds: Number
    """The time that the command took."""


class BoundedOptimum(Bounded, Optimum):
    """What settings and claims are measured by: the optimum, and with a claim or proof a bound."""
