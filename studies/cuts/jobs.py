"""The jobs of a round, and what comes back: plain numbers, which follow from the job alone."""

from typing import Any, NamedTuple

from ...data.network import Floats
from ...data.plan import Scope
from ...data.security.cuts import CutSet
from ..search.attempts import Job
from .limits.penalties import Pricing
from .outages.analysis import BaseCase
from .outages.screening import Actions


class Optimise(NamedTuple):
    """Solves one plan under the cuts of each scenario. Gives a `Proposal`.

    If it is `optional`, it gives up when the time is.
    """

    scope: Scope
    job: Job
    guides: tuple[CutSet, ...] = ()
    unit: float = 1.0  # as in `CutModel`
    ranking: bool = False  # whether to say what each site promises
    optional: bool = False


class ScenarioSolution(NamedTuple):
    """One scenario's part of a proposal."""

    point: BaseCase
    values: Floats  # of all the `Quantities`
    span: Floats  # by input: how far it may usually move
    is_control: Any  # by input: whether the optimiser sets it with nothing lost
    levers: Floats  # in the order of the guide's
    prices: Floats  # of its cuts, for an hour of this scenario


class Proposal(NamedTuple):
    solved: Any  # what the planning study keeps of the solve
    dispatches: tuple[ScenarioSolution, ...] = ()  # none unless the power flow confirms every one
    plain: float = 0.0  # the objective without the outages
    expected: float = 0.0  # and with them, by the cuts
    is_cut_short: bool = False


class ScreenOutages(NamedTuple):
    """Runs some outages, and does what can be done about them. Gives a `Screening`."""

    point: BaseCase
    outages: tuple[int, ...]
    tariff: Pricing
    suggested: Actions = ()
    is_hasty: bool = False  # whether a rough action will do


class Linearise(NamedTuple):
    """Gives the `Rows` of some outages' limits, and of some pools."""

    point: BaseCase
    own: tuple[tuple[int, tuple[int, ...]], ...]  # an outage and its limits
    pooled: tuple[int, ...]
    actions: Actions
    shedding: tuple[float, ...]  # its price in each of those outages
    most: int  # these two as in `Cutter`
    reach: Floats


class PriceLoads(NamedTuple):
    """Gives what the outages add to each bus's prices, beyond what the model's rows tell."""

    point: BaseCase
    own: tuple[tuple[int, tuple[int, ...], Floats], ...]  # an outage, its limits and their prices
    actions: Actions
    shedding: tuple[float, ...]
    reach: Floats | None  # as it was for the rows
