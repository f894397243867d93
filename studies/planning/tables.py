"""A planning answer as tables and files: a row for each scenario, and for each state."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...data.derived.economics import objective_of
from ...data.derived.representative import total_load
from ...data.derived.states import in_scenario
from ...data.formats.matpower.m_writer import format_case
from ...data.network import Floats
from ...data.plan import NOTHING_LOST, Plan
from ...data.study import Study
from ...solvers.flow.folded import folded_case
from ...solvers.flow.solved import SolvedFlow
from ..judging.states import Checked, StateJudge
from .jobs import COST_PART, Operated
from .placement import Layout
from .year import MOST_FILES, hours_of, state_count

_COLUMNS = {
    "max_loading_percent": "max_loading",
    "min_voltage": "min_voltage",
    "shed_mw": "shed_mw",
    "max_voltage": "max_voltage",
}


def flow_of(study: Study, own: Operated, checked: Checked) -> tuple[Study, SolvedFlow]:
    """A state that has passed, with its equipment, loads and limits, and its power flow again."""
    assert checked.operation is not None
    judge = StateJudge(study, own.scenario, Plan(own.plan.sites, (), ()))
    flow = judge.verdict(checked.outage, checked.operation).flow
    assert flow is not None
    return judge.state(checked.outage, checked.operation), flow


def scenario_names(study: Study) -> list[str]:
    profile = study.planning.profile
    return list(profile.names) if profile else [own.name for own in study.planning.listed] or [""]


def operating(study: Study, layout: Layout) -> Floats:
    """The objective in each scenario, without the investment."""
    terms = {"investment": np.zeros(len(layout.ledger.scenarios)), **layout.ledger.terms}
    return objective_of(study, study.weights, terms)


def scenario_table(
    study: Study, best: Layout, baseline: Layout | None, searched: tuple[int, ...]
) -> dict[str, Any]:
    ledger, hours = best.ledger, hours_of(study)
    sizes = np.zeros(len(hours))
    np.maximum.at(sizes, ledger.states["scenario"], ledger.states["size_mva"])
    table = {"scenario": scenario_names(study), "hours": hours, "load_mw": _loads(study)}
    table |= {"searched": np.isin(ledger.scenarios, searched), "objective": operating(study, best)}
    if best.sites:
        table["size_mva"] = sizes
    if best.sites and baseline:
        table["objective_without_devices"] = operating(study, baseline)
    return table | {k: v for k, v in ledger.terms.items() if not k.startswith(COST_PART)}


def _loads(study: Study) -> Floats:
    network, planning = study.network, study.planning
    if planning.profile:
        return total_load(network, planning.profile)
    states = (in_scenario(study, own) for own in planning.listed)
    return np.array([state.network.buses.pd[network.bus_on].sum() for state in states])


def state_table(study: Study, best: Layout, baseline: Layout | None) -> dict[str, Any]:
    states, names = best.ledger.states, np.array(scenario_names(study), object)
    outages = np.array([*(outage.name for outage in study.security.outages), ""], object)
    paths = {(own.scenario, checked.outage): path for path, own, checked in _filed(study, best)}
    pairs = zip(states["scenario"].tolist(), states["outage"].tolist(), strict=True)
    table = {"scenario": names[states["scenario"]], "outage": outages[states["outage"]]}
    table |= {name: states[column] for name, column in list(_COLUMNS.items())[:3]}
    table |= {"file": np.array([paths.get(pair, "") for pair in pairs], object)}
    table |= {"max_voltage": states["max_voltage"], "binding": states["binding"]}
    if best.sites:
        table["size_mva"] = states["size_mva"]
    if best.sites and baseline:
        theirs = baseline.ledger.states
        table |= {f"{name}_without_devices": theirs[column] for name, column in _COLUMNS.items()}
    return table


def state_files(study: Study, best: Layout) -> dict[str, str]:
    files, names = {}, scenario_names(study)
    for path, own, checked in _filed(study, best):
        state, flow = flow_of(study, own, checked)
        about = [study.title, names[own.scenario], study.security.lost_in(checked.outage).name]
        comment = "\n".join([*filter(None, about), "A power flow of this case gives that state."])
        case = replace(folded_case(state, flow), name=path[len("states/") : -len(".m")])
        files[path] = format_case(case, comment)
    return files


def _filed(study: Study, best: Layout) -> Iterator[tuple[str, Operated, Checked]]:
    """Of many states: the searched scenarios, and the outages that bind or shed load in those."""
    every = state_count(study) <= MOST_FILES
    for own in best.ledger.kept:
        for checked in own.states:
            outage = checked.outage
            if every or outage == NOTHING_LOST or outage in own.binding or checked.shed_mw > 0:
                yield f"states/state_{own.scenario + 1}_{outage + 1}.m", own, checked
