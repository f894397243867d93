"""The jobs that a study gives its workers, and what comes back.

All hold plain numbers, and checkpoints store the names of their fields.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ...data.plan import Plan, Scope, Sizes
from ...data.settings import OperatingPoint
from ...solvers.bridge import Point
from ...solvers.flow.limits import Breach
from ..cuts.outages.records import Screened
from ..cuts.warm_start import WarmStartCuts
from ..judging.verify import Verdict
from ..results.records.state import BindingLimit
from ..results.tables import Table
from ..search.attempts import Job
from ..search.plan_solver import Outcome
from .row_figures import RowFigures

Pair = tuple[int, int]  # a scenario and an outage


class SolvePlan(NamedTuple):
    """Solves one plan on the states of a scope. Gives `Solved`."""

    scope: Scope
    job: Job
    judged: bool = False  # whether the power flow is to check those states


class EstimatePlan(NamedTuple):
    """Estimates one plan by a few rounds of cuts. Gives `Solved`."""

    scope: Scope
    job: Job
    warm_cuts: tuple[WarmStartCuts, ...]


class Marginals(NamedTuple):
    """What the answer reports of the first scenario beyond its power flow: mostly prices."""

    prices: dict[str, Table]  # columns for the tables of buses, generators and branches
    binding: tuple[BindingLimit, ...]
    voltage_gap: float  # the largest between the optimiser's voltages and the power flow's


class ScenarioResult(NamedTuple):
    """How one scenario is run, by the power flow."""

    scenario: int
    plan: Plan  # with its own pieces and steps
    terms: Mapping[str, float]
    states: tuple[Verdict, ...]  # with nothing lost, and then after outages
    binding: tuple[int, ...] = ()  # the outages that the optimum pays for
    unweighed_mw: float = 0.0  # shed in outages that the optimiser had no room for
    marginals: Marginals | None = None  # only for the scope's `priced` scenario
    screened: Screened | None = None  # by cuts, its outages are here and not among `states`
    warm_cuts: WarmStartCuts | None = None  # kept where other plans will start from this one
    costs: Mapping[str, float] = {}  # the parts of the fuel cost
    figures: RowFigures | None = None  # only in a study of several scenarios

    def pre_outage(self, sizes: Sizes = ()) -> "PreOutage":
        """The scenario as an outage finds it, with devices of those sizes. It must have a flow."""
        point = self.states[0].operating_point
        assert point is not None
        return PreOutage(self.scenario, self.plan, point, sizes)


def binding_pairs(results: Iterable[ScenarioResult]) -> list[Pair]:
    """The outages that the optimum pays for, each with its scenario."""
    return [(result.scenario, outage) for result in results for outage in result.binding]


class Solved(NamedTuple):
    """What comes of solving or estimating one plan."""

    outcome: Outcome
    point: Point | None
    results: tuple[ScenarioResult, ...] = ()  # only if it was `judged`

    @property
    def is_feasible(self) -> bool:
        """Whether it was judged, and the power flow confirms every state."""
        states = [verdict for scenario in self.results for verdict in scenario.states]
        return bool(states) and all(verdict.feasible for verdict in states)


class PreOutage(NamedTuple):
    """A scenario as it is run when an outage comes."""

    scenario: int
    plan: Plan
    before: OperatingPoint
    sizes: Sizes
    free: bool = False  # whether every control and size may then be chosen anew


class TryResponses(NamedTuple):
    """Tries responses to some outages by power flow alone. Gives a `Verdict` for each."""

    pre_outage: PreOutage
    tries: tuple[tuple[int, tuple[OperatingPoint, ...]], ...]  # an outage, and responses in turn


class FindResponse(NamedTuple):
    """Finds the response to one outage by Ipopt. Gives `Verdict`, or None if it finds none."""

    pre_outage: PreOutage
    outage: int
    tight: tuple[int, ...] | None  # the branches whose ratings to start with; None for all


class CheckFeasibility(NamedTuple):
    """Asks whether any setting meets the limits of one state. Gives `Unmet`, or None if one does.

    The scope's other states must hold too. If it is `alone`, there are none.
    """

    scope: Scope
    plan: Plan
    outage: int
    alone: bool = False


class Unmet(NamedTuple):
    """A state whose limits no setting was found to meet."""

    scenario: int
    outage: int
    violations: tuple[Breach, ...]  # at the nearest point; none if there is no power flow at all
    alone: bool = True  # or else it can be met, but not along with the other outages
    certain: bool = True  # or else Ipopt merely failed
    ending: str = ""  # Ipopt's name for how it failed, if that is known


class RunScenarios(NamedTuple):
    """Runs each of some scenarios by itself, with the sites given. Gives a `ScenarioTable`."""

    scope: Scope  # its outages, and those of the scenario before, are the first to be tried
    sites: tuple[int, ...]
    watched: frozenset[int] | None
    budget: int  # for each scenario's choices: 0 tries only `choices`, and 1 the nearest steps too
    kept: frozenset[int]  # the scenarios whose operating points are wanted
    choices: tuple[tuple[int, ...], ...] = ()  # pieces and steps worth trying; () if none is known
    by_cuts: bool = False  # or else the outages that bind are states of the model


class WithGroups(NamedTuple):
    """Does a job on the study with only some of its groups of devices, and gives what that does."""

    groups: tuple[int, ...]
    job: Any


def unwrapped(job: Any) -> Any:
    """The job itself, whichever groups it is for."""
    return job.job if isinstance(job, WithGroups) else job
