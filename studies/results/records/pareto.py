"""The result of `pareto`."""

from .base import Number, Record, Summary
from .security import Harm, OutageList
from .solve import SearchOptions
from .state import Device


class FrontPoint(Record):
    """One verified trade-off."""

    terms: dict[str, Number]
    devices: list[Device]
    security: Harm | None = None
    """Only with outages."""


class ParetoOptions(SearchOptions):
    """What it takes to repeat a `pareto`."""

    points: int


class ParetoSummary(Summary):
    """The result of `pareto`."""

    command: str = "pareto"
    objectives: list[str]
    points: list[FrontPoint]
    compromise: int | None
    """The index of the best compromise among the `points`."""
    states: int | None = None
    """In a planning study, how many states each point was verified in."""
    also_weighed: dict[str, Number] = {}
    """In a planning study, the weights that held at every point."""
    weights: dict[str, Number] = {}
    """The weights of the objective `operating`, if that is one."""
    security: OutageList | None = None
    """Only with outages."""
    cut_short: str | None
    """Why it ended early, if it did."""
    inner_solves: int
    seconds: Number
    seed: int
    options: ParetoOptions
