"""Turns the best plan into the answer of `solve`. Every figure is that of the power flow."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...data.derived.doubts import HIGHEST_VOLTAGE
from ...data.derived.economics import has_prices
from ...data.errors import warn_input
from ...data.plan import with_outages_of
from ...data.study import Study
from ...solvers.flow.limits import TOLERANCE
from ...solvers.flow.solved import SolvedFlow
from ..diagnosis.insecure import diagnose_insecure
from ..diagnosis.no_answer import Failure
from ..investment.layouts import Decision, Layout, hours_of, state_count
from ..jobs.coordinator import Coordinator
from ..results.effects import device_effects
from ..results.files import BROKEN_LIMITS, DISPATCH
from ..results.records.base import Status
from ..results.records.security import Security
from ..results.records.solve import Alternative, Answer, Baseline, Verification
from ..results.records.year import UnsolvedRow
from ..results.security import outage_list, security_record, violation_records, violation_table
from ..results.tables import Table, control_records, flow_tables, solution_files, without_devices
from ..search.outer_loop import ALTERNATIVES
from .devices import devices_in, effects_in_all_states
from .economics import economics_of
from .outages import add_binding, add_rounds, residue_of, state_table_of
from .search_report import planning_report, search_report
from .state_tables import first_flow, scenario_columns, state_columns, state_files
from .year import commitment_record, congestion_columns, dispatch_columns, year_record


class SolveOutput(NamedTuple):
    """All of a result of `solve`, but its origin and the effort."""

    status: Status
    keys: Answer
    tables: dict[str, Table]
    files: Callable[[], dict[str, str]]


def answer(coordinator: Coordinator, decision: Decision, failure: Failure | None) -> SolveOutput:
    """Reports the decision. If the first search found no point, `failure` says why."""
    best = decision.best
    study = with_outages_of(coordinator.study, best.sites if best else ())
    keys = _without_a_plan(coordinator, study, decision)
    if best is None:
        assert failure is not None
        _add_failure(keys, failure)
        return SolveOutput(failure.status, keys, {}, dict)
    state, flow = first_flow(study, best)
    _warn_of_runaway(state, flow)
    tables = _add_plan(coordinator, keys, decision, state, flow)
    if study.planning_parts:
        tables |= _add_states(study, keys, decision, best)
    if len(study.planning.scenarios) > 1:
        tables |= _add_scenarios(study, keys, decision, best, failure.unsolved if failure else ())
    if study.security.outages:
        of_outages = None if decision.unsolved else failure
        tables[BROKEN_LIMITS] = _add_outages(study, keys, best, of_outages)
    status: Status = "feasible" if best.is_secure else "infeasible"
    if decision.unsolved:
        assert failure is not None
        keys.take(failure.keys)
        status = failure.status if best.is_secure else status
    return SolveOutput(status, keys, tables, partial(_files, study, best, state, flow))


def _without_a_plan(coordinator: Coordinator, study: Study, decision: Decision) -> Answer:
    """The keys that are there even if no point was found."""
    keys = Answer(
        objective=None,
        terms={},
        weights=dict(study.weights),
        devices=[],
        violations=[],
        baseline=None,
        alternatives=[],
        search=search_report(coordinator, decision),
    )
    if study.planning_parts:
        keys.planning = planning_report(study, decision)
        keys.security = Security(**outage_list(study.security).given(), binding=[])
        keys.economics = None
    if study.commitment.rule != "case":
        keys.commitment = commitment_record(study)
    return keys


def _add_plan(
    coordinator: Coordinator, keys: Answer, decision: Decision, state: Study, flow: SolvedFlow
) -> dict[str, Table]:
    """Adds the figures of the best plan, and returns the tables of its first state's `flow`."""
    study = coordinator.study
    best = decision.best
    assert best is not None
    baseline = decision.baseline
    first = best.table.kept[0]
    assert first.marginals is not None
    prices = first.marginals.prices
    tables = {name: table | prices[name] for name, table in flow_tables(state, flow).items()}
    flow_without = None
    if best.sites and baseline:
        flow_without = _add_columns_without_devices(study, tables, baseline)
    if study.devices and baseline:
        gain = baseline.objective - best.objective
        keys.baseline = Baseline(objective=baseline.objective, terms=baseline.terms, gain=gain)
    keys.objective = best.objective
    keys.terms = best.terms
    keys.costs = best.table.means(best.table.costs, hours_of(study))
    keys.devices = devices_in(study, best, state, flow)
    keys.device_effects = device_effects(state, flow, flow_without)
    keys.alternatives = [
        _alternative(study, one, best) for one in decision.runners_up[:ALTERNATIVES]
    ]
    keys.take(control_records(state, flow))
    keys.binding = list(first.marginals.binding)
    keys.verification = Verification(tolerance=TOLERANCE, voltage_gap=first.marginals.voltage_gap)
    if has_prices(study):
        keys.economics = economics_of(coordinator, decision, best)
    return tables


def _add_states(study: Study, keys: Answer, decision: Decision, best: Layout) -> dict[str, Table]:
    """Adds what only a planning study reports. Returns its table of states."""
    assert keys.verification and keys.security
    keys.verification.states = len(best.table.states["outage"])
    assert decision.unsolved or keys.verification.states == state_count(study)
    keys.device_effects = effects_in_all_states(study, best, keys.device_effects)
    add_binding(keys.security, study, best)
    return {"states": state_columns(study, best, decision.baseline)}


def _add_scenarios(
    study: Study, keys: Answer, decision: Decision, best: Layout, unsolved: Sequence[UnsolvedRow]
) -> dict[str, Table]:
    """Adds the sums of a year. Returns the tables of scenarios, dispatch and congestion."""
    baseline = decision.baseline if best.sites else None
    searched = decision.shortlist.working_set.scope.scenarios
    tables = {"scenarios": scenario_columns(study, best, baseline, searched, unsolved)}
    year = best.table.year
    if year is None or (baseline and baseline.table.year is None):
        return tables  # some rows come from the checkpoint of a version that kept no dispatch
    assert keys.planning
    keys.planning.has_dispatch = True
    tables[DISPATCH] = dispatch_columns(study, best.table.scenarios, year)
    year_without = baseline.table.year if baseline else None
    tables["congestion"] = congestion_columns(study, year, year_without)
    if study.planning.profile:
        keys.year = year_record(study, best, baseline, tables["congestion"], unsolved)
    return tables


def _add_outages(study: Study, keys: Answer, best: Layout, failure: Failure | None) -> Table:
    """Adds what the outages do. Returns the table of the limits that they break."""
    assert keys.security
    states = state_table_of(study, best)
    if not best.is_secure:
        _add_failure(keys, failure or diagnose_insecure(study, states))
    keys.security.take(security_record(study.security, states))
    keys.security.residue = residue_of(states)
    add_rounds(keys.security, best)
    keys.violations = violation_records(states)
    return violation_table(states)


def _add_failure(keys: Answer, failure: Failure) -> None:
    keys.take(failure.keys)
    if keys.security:
        keys.security.secure = False
        keys.security.hopeless = list(failure.hopeless)
        keys.security.in_the_way = failure.outages


def _alternative(study: Study, other: Layout, best: Layout) -> Alternative:
    alternative = Alternative(
        objective=other.objective,
        behind=other.objective - best.objective,
        terms=other.terms,
        devices=devices_in(study, other, *first_flow(study, other)),
    )
    if study.planning_parts:  # it may have dropped out on a sample of a long profile
        alternative.estimated = len(other.table.scenarios) < len(best.table.scenarios)
    return alternative


def _add_columns_without_devices(
    study: Study, tables: dict[str, Table], baseline: Layout
) -> SolvedFlow:
    """Adds the baseline's figures to the tables, and returns its power flow."""
    state, flow = first_flow(study, baseline)
    marginals = baseline.table.kept[0].marginals
    nodal_prices = marginals.prices["buses"]["price_mw"] if marginals else None
    for name, columns in without_devices(state, flow, nodal_prices).items():
        tables[name] |= columns
    return flow


def _files(study: Study, best: Layout, state: Study, flow: SolvedFlow) -> dict[str, str]:
    files = solution_files(state, flow)
    if study.planning_parts:
        files |= state_files(study, best)
    return files


def _warn_of_runaway(study: Study, flow: SolvedFlow) -> None:
    """Warns of a voltage that no real grid would be run at."""
    size = np.abs(flow.voltage[0]) * study.network.bus_on
    if size.max() > HIGHEST_VOLTAGE + TOLERANCE:
        warn_input(
            f"{study.source}: the optimum has {size.max():.3g} p.u. at bus "
            f"{study.network.buses.number[size.argmax()]}, which only its Vmax allows"
        )
