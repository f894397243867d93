"""The work that a planning study gives its workers, and what comes back. All are plain numbers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...data.plan import Plan, Scope, Sizes
from ...data.settings import OperatingPoint
from ...solvers.bridge import Point
from ...solvers.flow.limits import Breach
from ..cuts.final_states import Screened
from ..cuts.warm_start import WarmStartCuts
from ..judging.states import Checked
from ..search.attempts import Job
from ..search.plan_solver import Outcome

COST_PART = "cost of "  # marks a part of the fuel cost among a scenario's terms; no function's name

Pair = tuple[int, int]  # a scenario and an outage


class SolvePlan(NamedTuple):
    """One plan on the states of a scope. Gives `Solved`."""

    scope: Scope
    job: Job
    judged: bool = False  # whether the power flow is to check those states


class Trial(NamedTuple):
    """Estimates one plan by a few rounds of cuts. Gives `Solved`."""

    scope: Scope
    job: Job
    lessons: tuple[WarmStartCuts, ...]


@dataclass(frozen=True)
class SizedOutcome(Outcome):
    sizes: Sizes = ()  # only with a weight on investment


class ScenarioResult(NamedTuple):
    """How one scenario is run, by the power flow."""

    scenario: int
    plan: Plan  # with its own pieces and steps
    terms: Mapping[str, float]
    states: tuple[Checked, ...]  # with nothing lost, and then after outages
    binding: tuple[int, ...] = ()  # the outages that the optimum pays for
    unweighed_mw: float = 0.0  # shed in outages that the optimiser had no room for
    details: Mapping[str, Any] | None = None  # of the first scenario: prices and binding limits
    screened: Screened | None = None  # by cuts, its outages are here and not among `states`
    lesson: WarmStartCuts | None = None


class Solved(NamedTuple):
    outcome: SizedOutcome
    point: Point | None
    operated: tuple[ScenarioResult, ...] = ()


class Situation(NamedTuple):
    """A scenario as it is run when an outage comes."""

    scenario: int
    plan: Plan
    before: OperatingPoint
    sizes: Sizes
    free: bool = False  # whether every control and size may then be chosen anew


class Screen(NamedTuple):
    """Tries responses to some outages by power flow alone. Gives a `Checked` for each."""

    situation: Situation
    tries: tuple[tuple[int, tuple[OperatingPoint, ...]], ...]  # an outage, and responses in turn


class Respond(NamedTuple):
    """Finds the response to one outage by Ipopt. Gives `Checked`, or None if it finds none."""

    situation: Situation
    outage: int
    tight: tuple[int, ...] | None  # the branches whose ratings to start with


class Probe(NamedTuple):
    """Asks whether any setting meets the limits of one state. Gives `Unmet`, or None if one does.

    The scope's other states must hold too. If it is `alone`, there are none.
    """

    scope: Scope
    plan: Plan
    outage: int
    alone: bool = False


class Unmet(NamedTuple):
    scenario: int
    outage: int
    violations: tuple[Breach, ...]  # at the nearest point; none if there is no power flow at all
    alone: bool = True  # or else it can be met, but not along with the other outages
    certain: bool = True  # or else Ipopt merely failed


class RunScenarios(NamedTuple):
    """Runs each of some scenarios by itself, with the sites given. Gives a `ScenarioTable`."""

    scope: Scope  # its outages, and those of the scenario before, are the first to be tried
    sites: tuple[int, ...]
    watched: frozenset[int] | None
    budget: int  # for each scenario's choices: 0 tries only `choices`, and 1 the nearest steps too
    kept: frozenset[int]  # the scenarios whose operations are wanted
    choices: tuple[tuple[int, ...], ...] = ()  # pieces and steps worth trying; () if none is known


class RunScenariosByCuts(RunScenarios):
    """Likewise, with cuts in place of states after outages."""
