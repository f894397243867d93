"""A planning answer as tables and files: a row for each scenario, and for each state."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np

from ...data.derived.states import in_scenario
from ...data.formats.matpower.m_writer import format_case
from ...data.network import Floats
from ...data.plan import NOTHING_LOST, Plan
from ...data.study import Study
from ...solvers.flow.folded import folded_case
from ...solvers.flow.solved import SolvedFlow
from ..cuts.outages.records import BaseCase
from ..investment.layouts import Layout, hours_of, running_costs, state_count
from ..investment.profile_rows import MOST_FILES
from ..jobs.kinds import ScenarioResult
from ..judging.states import StateJudge
from ..judging.verify import Verdict
from ..operation.representative import total_load
from ..results.records.year import UnsolvedRow
from ..results.state_names import StateNames, scenario_names
from ..results.tables import Table, spread
from .year import in_time_order, operation_columns, storage_columns

_MOST_BUSES_FILED = 100_000  # in all the case files of one scenario's outages
_LEAST_FILED = 20  # outages, however large the network
_ABOUT_A_FILE = "A power flow of this case gives that state."


def flow_of(study: Study, run: ScenarioResult, verdict: Verdict) -> tuple[Study, SolvedFlow]:
    """A state that has passed, with its equipment, loads and limits, and its power flow again."""
    assert verdict.operating_point is not None
    judge = StateJudge(study, run.scenario, Plan(run.plan.sites, (), ()))
    flow = judge.verdict(verdict.outage, verdict.operating_point).flow
    assert flow is not None
    return judge.state(verdict.outage, verdict.operating_point), flow


def first_flow(study: Study, layout: Layout) -> tuple[Study, SolvedFlow]:
    """The layout's first scenario with nothing lost, and its power flow."""
    first = layout.table.kept[0]
    return flow_of(study, first, first.states[0])


def scenario_columns(
    study: Study,
    best: Layout,
    baseline: Layout | None,
    searched: tuple[int, ...],
    unsolved: Sequence[UnsolvedRow],
) -> Table:
    """The columns of scenarios.csv. `baseline` is given only if devices are built."""
    table = best.table
    names = scenario_names(study)
    figures = {"objective": running_costs(study, study.weights, table)}
    if best.sites:
        figures["size_mva"] = np.zeros(len(table.scenarios))
        rows = table.positions(table.states["scenario"])
        np.maximum.at(figures["size_mva"], rows, table.states["size_mva"])
    if baseline:
        figures["objective_without_devices"] = running_costs(study, study.weights, baseline.table)
    figures |= {**table.terms, **operation_columns(study, table), **storage_columns(study, best)}
    if baseline:
        without = operation_columns(study, baseline.table) | {"loss": baseline.table.terms["loss"]}
        figures |= {f"{name}_without_devices": column for name, column in without.items()}
    columns = {
        "scenario": np.array(names, object),
        "hours": hours_of(study),
        "load_mw": _loads(study),
        "searched": np.isin(np.arange(len(names)), searched),
        **{name: spread(len(names), table.scenarios, column) for name, column in figures.items()},
    }
    if unsolved:
        causes = {row.scenario: row.cause for row in unsolved}
        columns["cause"] = np.array([causes.get(name, "") for name in names], object)
    return in_time_order(study, columns)


def _loads(study: Study) -> Floats:
    """The MW of load in each scenario."""
    network = study.network
    planning = study.planning
    if planning.profile:
        return total_load(network, planning.profile)
    states = (in_scenario(study, scenario) for scenario in planning.listed)
    return np.array([state.network.buses.pd[network.bus_on].sum() for state in states])


def state_columns(study: Study, best: Layout, baseline: Layout | None) -> Table:
    """The columns of states.csv."""
    states = best.table.states
    paths = {
        (run.scenario, k): _path(run, k) for run in best.table.kept for k in _filed(study, run)
    }
    pairs = zip(states["scenario"].tolist(), states["outage"].tolist(), strict=True)
    amounts = ("overload_mva", "voltage_excess", "lost_load_mw", "lost_generation_mw")
    columns = {
        **StateNames(study, study.security).columns(states["scenario"], states["outage"]),
        "max_loading_percent": states["max_loading"],
        "min_voltage": states["min_voltage"],
        "shed_mw": states["shed_mw"],
        "file": np.array([paths.get(pair, "") for pair in pairs], object),
        **{name: best.table.column(name) for name in ("max_voltage", "binding", *amounts)},
    }
    if best.sites:
        columns["size_mva"] = states["size_mva"]
    if best.sites and baseline:
        # The outage of a new circuit has no state without it.
        has_one = states["outage"] < len(study.security.with_circuits(0).outages)
        for name in ("max_loading", "min_voltage", "shed_mw", "max_voltage"):
            title = "max_loading_percent" if name == "max_loading" else name
            without = spread(len(has_one), has_one, baseline.table.states[name])
            columns[f"{title}_without_devices"] = without
    return columns


def state_files(study: Study, best: Layout) -> dict[str, str]:
    """The case files of the states that get one, by their paths."""
    files = {}
    names = scenario_names(study)
    for run in best.table.kept:
        for outage, (state, flow) in _flows(study, run, _filed(study, run)):
            about = [study.title, names[run.scenario], study.security.lost_in(outage).name]
            comment = "\n".join([*filter(None, about), _ABOUT_A_FILE])
            path = _path(run, outage)
            case = replace(folded_case(state, flow), name=PurePosixPath(path).stem)
            files[path] = format_case(case, comment)
    return files


def _path(run: ScenarioResult, outage: int) -> str:
    return f"states/state_{run.scenario + 1}_{outage + 1}.m"


def _filed(study: Study, run: ScenarioResult) -> list[int]:
    """The outages whose states get a case file.

    If there are many: the state with nothing lost, and those that bind, shed load or break a limit.
    """
    files_all = state_count(study) <= MOST_FILES
    outages = [
        verdict.outage
        for verdict in run.states
        if files_all or verdict.outage in (NOTHING_LOST, *run.binding) or verdict.shed_mw > 0
    ]
    if run.screened is None:
        return outages
    states = run.screened.states
    with_flow = dict.fromkeys(states["outage"][states["cause"] == ""].tolist())
    if files_all:
        return [*outages, *with_flow]
    is_pressing = (states["shed_mw"] > 0) | (states["hard_excess"] > 0)
    wanted = dict.fromkeys([*run.binding, *states["outage"][is_pressing].tolist()])
    most = max(_MOST_BUSES_FILED // len(study.network.buses), _LEAST_FILED)
    return outages + [outage for outage in wanted if outage in with_flow][:most]


def _flows(
    study: Study, run: ScenarioResult, outages: Sequence[int]
) -> Iterator[tuple[int, tuple[Study, SolvedFlow]]]:
    """Each of those outages, with its state and its power flow."""
    verdicts = {verdict.outage: verdict for verdict in run.states}
    yield from ((k, flow_of(study, run, verdicts[k])) for k in outages if k in verdicts)
    if run.screened is not None and (point := run.states[0].operating_point) is not None:
        from ..cuts.outages.plain_case import plain_states  # which loads Numba

        base_case = BaseCase(run.scenario, run.plan.sites, point)
        others = [k for k in outages if k not in verdicts]
        yield from zip(others, plain_states(study, base_case, run.screened, others), strict=True)
