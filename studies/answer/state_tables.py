"""A planning answer as tables and files: a row for each scenario, and for each state."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...data.derived.representative import total_load
from ...data.derived.states import in_scenario
from ...data.formats.matpower.m_writer import format_case
from ...data.network import Floats
from ...data.plan import NOTHING_LOST, Plan
from ...data.study import Study
from ...solvers.flow.folded import folded_case
from ...solvers.flow.solved import SolvedFlow
from ..cuts.outages.records import BaseCase
from ..investment.layouts import Layout, hours_of, operating, state_count
from ..investment.planner import MOST_FILES
from ..jobs.kinds import ScenarioResult
from ..judging.states import StateJudge
from ..judging.verify import Verdict
from ..results.state_names import scenario_names
from ..results.tables import Table

_MOST_BUSES_FILED, _LEAST_FILED = 100_000, 20  # of a scenario's binding states, the dearest first
_COLUMNS = {
    "max_loading_percent": "max_loading",
    "min_voltage": "min_voltage",
    "shed_mw": "shed_mw",
    "max_voltage": "max_voltage",
}


def flow_of(study: Study, own: ScenarioResult, checked: Verdict) -> tuple[Study, SolvedFlow]:
    """A state that has passed, with its equipment, loads and limits, and its power flow again."""
    assert checked.operating_point is not None
    judge = StateJudge(study, own.scenario, Plan(own.plan.sites, (), ()))
    flow = judge.verdict(checked.outage, checked.operating_point).flow
    assert flow is not None
    return judge.state(checked.outage, checked.operating_point), flow


def first_flow(study: Study, layout: Layout) -> tuple[Study, SolvedFlow]:
    """The layout's first scenario with nothing lost, and its power flow."""
    first = layout.ledger.kept[0]
    return flow_of(study, first, first.states[0])


def scenario_table(
    study: Study, best: Layout, baseline: Layout | None, searched: tuple[int, ...]
) -> Table:
    ledger = best.ledger
    hours = hours_of(study)
    sizes = np.zeros(len(hours))
    np.maximum.at(sizes, ledger.states["scenario"], ledger.states["size_mva"])
    table = {
        "scenario": np.array(scenario_names(study), object),
        "hours": hours,
        "load_mw": _loads(study),
    }
    table |= {
        "searched": np.isin(ledger.scenarios, searched),
        "objective": operating(study, study.weights, ledger),
    }
    if best.sites:
        table["size_mva"] = sizes
    if best.sites and baseline:
        table["objective_without_devices"] = operating(study, study.weights, baseline.ledger)
    return table | dict(ledger.terms)


def _loads(study: Study) -> Floats:
    network = study.network
    planning = study.planning
    if planning.profile:
        return total_load(network, planning.profile)
    states = (in_scenario(study, own) for own in planning.listed)
    return np.array([state.network.buses.pd[network.bus_on].sum() for state in states])


def state_table(study: Study, best: Layout, baseline: Layout | None) -> Table:
    states = best.ledger.states
    names = np.array(scenario_names(study), object)
    outages = np.array([*(outage.name for outage in study.security.outages), ""], object)
    paths = {
        (own.scenario, k): _path(own, k) for own in best.ledger.kept for k in _filed(study, own)
    }
    pairs = zip(states["scenario"].tolist(), states["outage"].tolist(), strict=True)
    table = {"scenario": names[states["scenario"]], "outage": outages[states["outage"]]}
    table |= {name: states[column] for name, column in list(_COLUMNS.items())[:3]}
    table |= {"file": np.array([paths.get(pair, "") for pair in pairs], object)}
    table |= {"max_voltage": states["max_voltage"], "binding": states["binding"]}
    for name in ("overload_mva", "voltage_excess", "lost_load_mw", "lost_generation_mw"):
        table[name] = best.ledger.column(name)
    if best.sites:
        table["size_mva"] = states["size_mva"]
    if best.sites and baseline:
        theirs = baseline.ledger.states
        table |= {f"{name}_without_devices": theirs[column] for name, column in _COLUMNS.items()}
    return table


def state_files(study: Study, best: Layout) -> dict[str, str]:
    files = {}
    names = scenario_names(study)
    for own in best.ledger.kept:
        for outage, (state, flow) in _flows(study, own, _filed(study, own)):
            about = [study.title, names[own.scenario], study.security.lost_in(outage).name]
            comment = "\n".join(
                [*filter(None, about), "A power flow of this case gives that state."]
            )
            path = _path(own, outage)
            case = replace(folded_case(state, flow), name=path[len("states/") : -len(".m")])
            files[path] = format_case(case, comment)
    return files


def _path(own: ScenarioResult, outage: int) -> str:
    return f"states/state_{own.scenario + 1}_{outage + 1}.m"


def _filed(study: Study, own: ScenarioResult) -> list[int]:
    """Of many states: that with nothing lost, and the outages that bind or shed load."""
    every = state_count(study) <= MOST_FILES
    outages = [
        checked.outage
        for checked in own.states
        if every or checked.outage in (NOTHING_LOST, *own.binding) or checked.shed_mw > 0
    ]
    if own.screened is None:
        return outages
    states = own.screened.states
    has_flow = states["outage"][states["cause"] == ""].tolist()
    if every:
        return outages + has_flow
    is_pressing = (states["shed_mw"] > 0) | (states["hard_excess"] > 0)
    wanted = dict.fromkeys([*own.binding, *states["outage"][is_pressing].tolist()])
    most = max(_MOST_BUSES_FILED // len(study.network.buses), _LEAST_FILED)
    solved = set(has_flow)
    return outages + [outage for outage in wanted if outage in solved][:most]


def _flows(
    study: Study, own: ScenarioResult, outages: Sequence[int]
) -> Iterator[tuple[int, tuple[Study, SolvedFlow]]]:
    checked = {state.outage: state for state in own.states}
    yield from ((k, flow_of(study, own, checked[k])) for k in outages if k in checked)
    if own.screened is not None and (operation := own.states[0].operating_point) is not None:
        from ..cuts.outages.plain_case import plain_states  # which loads Numba

        base_case = BaseCase(own.scenario, own.plan.sites, operation)
        others = [k for k in outages if k not in checked]
        yield from zip(others, plain_states(study, base_case, own.screened, others), strict=True)
