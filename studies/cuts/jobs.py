"""The jobs of a round, and what comes back: plain numbers, which follow from the job alone.

Checkpoints store the names of these records' fields.
"""

from typing import Generic, NamedTuple, TypeVar

from ...data.network import Bools, Floats
from ...data.plan import Scope
from ...data.security.cuts import CutSet
from ..search.attempts import Job
from .limits.penalties import Pricing
from .outages.records import Actions, BaseCase

Kept = TypeVar("Kept")


class Optimise(NamedTuple):
    """Solves one plan under the cuts of each scenario. Gives a `Proposal`."""

    scope: Scope
    job: Job
    cut_sets: tuple[CutSet, ...] = ()  # by scenario
    unit: float = 1.0  # the objective's usual slope, to which `CutModel` scales its slacks
    ranks_sites: bool = False  # whether to predict the gain at each site
    may_give_up: bool = False  # at the time limit


class ScenarioSolution(NamedTuple):
    """One scenario's part of a proposal."""

    point: BaseCase
    values: Floats  # of all the `Quantities`
    span: Floats  # by input: how far it may usually move
    is_control: Bools  # by input: whether the optimiser sets it in the base case
    corrective: Floats  # the values of the cut set's corrective controls, in its order
    prices: Floats  # of the cuts, for an hour of this scenario


class Proposal(NamedTuple, Generic[Kept]):
    """The point that one solve under the cuts gives, before any outage is run there."""

    solved: Kept  # what the planning study keeps of the solve
    solutions: tuple[ScenarioSolution, ...] = ()  # none unless the power flow confirms every one
    base_objective: float = 0.0  # without the outages
    expected: float = 0.0  # and with them, by the cuts
    is_cut_short: bool = False


class ScreenOutages(NamedTuple):
    """Runs some outages, with whatever corrective action the study allows. Gives a `Screening`."""

    point: BaseCase
    outages: tuple[int, ...]
    pricing: Pricing
    suggested: Actions = ()
    is_hasty: bool = False  # whether a rough action will do


class Linearise(NamedTuple):
    """Takes the cuts of some outages' limits, and some pooled cuts. Gives `CutRows`."""

    point: BaseCase
    by_outage: tuple[tuple[int, tuple[int, ...]], ...]  # each outage, and its limits to cut
    pooled: tuple[int, ...]  # the limits that get a pooled cut
    actions: Actions
    shedding: tuple[float, ...]  # its price in each of those outages
    most_entries: int  # in a row, beside its base-case terms
    reach: Floats  # by unit: the move in p.u. over which its slopes are taken


class PriceLoads(NamedTuple):
    """Gives what the outages add to each bus's prices, beyond what the model's rows tell."""

    point: BaseCase
    by_outage: tuple[tuple[int, tuple[int, ...], Floats], ...]  # an outage, limits, their prices
    actions: Actions
    shedding: tuple[float, ...]
    reach: Floats | None  # as it was when the cuts were taken
