"""What the choice of sites and sizes gives: layouts, judged on the scenarios of one scope."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...data.derived.economics import capital_of, has_prices, hourly, objective_of
from ...data.network import Floats
from ...data.plan import Scope
from ...data.study import Study
from ..operation.scenario_table import ScenarioTable
from ..operation.scope_search import SearchResult
from ..search.outer_loop import default_budget
from ..security.working_set import WorkingSet

LEAST_BUDGET = 10


class Layout(NamedTuple):
    """Sites, and how every scenario is run with them. The figures are the power flow's."""

    sites: tuple[int, ...]
    ledger: ScenarioTable
    terms: dict[str, float]
    objective: float

    @property
    def is_secure(self) -> bool:
        return not len(self.ledger.insecure)

    @property
    def rank(self) -> tuple[int, float, float]:
        """Of insecure ones, that which is clearly less so comes first."""
        without_flow = int(np.count_nonzero(self.ledger.column("cause")))
        return without_flow, float(f"{self.ledger.column('hard_excess').sum():.2g}"), self.objective


class Placement(NamedTuple):
    ranked: list[Layout]  # the best first; with a weight on investment, one may have no device
    baseline: Layout | None
    searches: list[SearchResult]
    working_set: WorkingSet
    bare: ScenarioTable  # without devices, whether or not every scenario passed


class Planned(NamedTuple):
    """What the whole search has found."""

    best: Layout | None  # on every scenario
    baseline: Layout | None
    placement: Placement  # on those that were searched
    joined: tuple[int, ...] = ()  # the rows that were searched because they had failed
    failed: tuple[int, ...] = ()  # the scenarios to blame, if there is no answer
    least_insecure: Layout | None = None  # in place of `best`, if some outage breaks a hard limit
    runners_up: tuple[Layout, ...] = ()  # the best first; one that lacks some rows is an estimate

    @property
    def answer(self) -> Layout | None:
        """The best layout, even if it is not secure."""
        return self.best or self.least_insecure


def hours_of(study: Study) -> Floats:
    scenarios = study.planning.scenarios
    return (
        np.array([own.hours for own in scenarios])
        if isinstance(scenarios, tuple)
        else scenarios.hours
    )


def state_count(study: Study) -> int:
    security = study.security
    return len(study.planning.scenarios) * (1 + len(security.outages)) - len(security.skipped)


def layout_of(
    study: Study, scope: Scope, sites: tuple[int, ...], ledger: ScenarioTable, hours: Floats
) -> Layout:
    terms = ledger.mean(hours)
    if has_prices(study):
        terms["investment"] = hourly(study, capital_of(study, ledger.sizes))
    return Layout(sites, ledger, terms, objective_of(study, dict(scope.weights), terms))


def operating(study: Study, weights: Mapping[str, float], ledger: ScenarioTable) -> Floats:
    """The objective in each of the ledger's scenarios, without the investment."""
    terms = {"investment": np.zeros(len(ledger.scenarios)), **ledger.terms}
    return np.asarray(objective_of(study, weights, terms))


def gains_over(study: Study, layout: Layout, baseline: Layout) -> Floats:
    """How much less each scenario costs to run with the layout, in the objective's unit."""
    without, with_devices = (
        operating(study, study.weights, one.ledger) for one in (baseline, layout)
    )
    return without - with_devices


def hours_in(study: Study, scope: Scope) -> Floats:
    """The scope's shares, by the scenarios' numbers."""
    hours = np.zeros(len(study.planning.scenarios))
    hours[list(scope.scenarios)] = scope.shares
    return hours


def scenario_budget(study: Study, scope: Scope, given: int | None) -> int:
    """For the pieces and steps of one scenario."""
    states = len(scope.scenarios) + len(scope.outages)
    return given or max(default_budget(replace(study, devices=())) // states, LEAST_BUDGET)
