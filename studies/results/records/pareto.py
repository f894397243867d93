"""The result of `pareto`."""

from .base import Number, Record, Summary
from .security import Harm, OutageList
from .solve import SearchOptions
from .state import Device


class FrontPoint(Record):
    """One verified trade-off."""

    terms: dict[str, Number]
    """Every term that the data allows."""
    devices: list[Device]
    """The devices that are placed."""
    security: Harm | None = None
    """With outages, the harm that they do at this point."""


class ParetoOptions(SearchOptions):
    """What it takes to repeat a `pareto`."""

    points: int
    """The most points that were asked for."""


class ParetoSummary(Summary):
    """The result of `pareto`."""

    command: str = "pareto"
    objectives: list[str]
    """The names of the terms that are traded off."""
    points: list[FrontPoint]
    """The points of the front."""
    compromise: int | None
    """The index of the best compromise among the `points`."""
    states: int | None = None
    """In a planning study, how many states each point was verified in."""
    also_weighed: dict[str, Number] = {}
    """In a planning study, the weights that held at every point."""
    weights: dict[str, Number] = {}
    """The weights of the objective `operating`, if that is one."""
    security: OutageList | None = None
    """With outages, which ones the study has."""
    cut_short: str | None
    """Why it ended early, if it did."""
    inner_solves: int
    """How many problems went to Ipopt."""
    seconds: Number
    """The time that the command took."""
    seed: int
    """The seed of the search."""
    options: ParetoOptions
