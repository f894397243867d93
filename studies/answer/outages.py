"""What the outages do to a finished plan, as the `security` of its summary."""

import numpy as np

from ...data.study import Study
from ...solvers.flow.limits import TOLERANCE
from ..investment.layouts import Layout, hours_of
from ..results.breaches import breaches_of
from ..results.records.security import BindingOutage, CutRound, Residue, Security
from ..results.security import AMOUNTS, StateTable
from ..results.state_names import StateNames

_MOST_DESCRIBED = 1000  # of the outages that bind
_RESIDUE_MW = 0.01
_RESIDUE_SHARE = 1e-4  # of the load, since on a feeder a few kW are somebody's house


def state_table_of(study: Study, layout: Layout) -> StateTable:
    """Every state of a layout. All limits hold with nothing lost, so no breach is inherited."""
    table = layout.table
    states = {name: table.column(name) for name in ("scenario", "outage", "cause", *AMOUNTS)}
    breaches = breaches_of(table.violations) if table.violations else breaches_of()
    names = StateNames(study, study.security)
    return StateTable(names, states, breaches, np.zeros(len(breaches), bool))


def add_binding(security: Security, study: Study, layout: Layout) -> None:
    """Adds the outages that bind in any scenario, each where it sheds or loads the most."""
    states = layout.table.states
    names = StateNames(study, study.security)
    hours = hours_of(study)
    solved = hours[layout.table.scenarios]
    rows = np.flatnonzero(states["binding"] | (states["shed_mw"] > 0))
    rows = rows[np.lexsort((-np.nan_to_num(states["max_loading"][rows]), -states["shed_mw"][rows]))]

    def at_its_worst(outage: int) -> BindingOutage:
        binding_rows = rows[states["outage"][rows] == outage]
        worst = binding_rows[0]
        return BindingOutage(
            **names.with_lost(states["scenario"][worst], outage).given(),
            share_of_hours=hours[states["scenario"][binding_rows]].sum() / solved.sum(),
            max_loading_percent=states["max_loading"][worst],
            min_voltage=states["min_voltage"][worst],
            shed_mw=states["shed_mw"][worst],
        )

    outages = list(dict.fromkeys(states["outage"][rows].tolist()))
    security.binding = names.outages[outages].tolist()
    security.worst = [at_its_worst(outage) for outage in outages[:_MOST_DESCRIBED]]
    security.unweighed_mw = np.dot(solved, layout.table.unweighed_mw) / solved.sum()


def add_rounds(security: Security, layout: Layout) -> None:
    """Adds the rounds of cuts that secured the first scenario, and whether any ran out."""
    screened = [scenario.screened for scenario in layout.table.kept]
    security.rounds = [
        CutRound(objective=one.objective, excess_pu=one.broken, outages=one.outages, cuts=one.cuts)
        for one in (screened[0].rounds if screened[0] else ())
    ]
    security.unfinished = any(scenario and scenario.is_unfinished for scenario in screened)


def residue_of(table: StateTable) -> Residue:
    """Counts the outages that shed only the few kW which the optimiser leaves at a limit."""
    network = table.names.network
    outages = table.states["outage"]
    shed = table.states["shed_mw"]
    load = np.abs(network.buses.pd[network.bus_on]).sum()
    shedding = outages[shed > TOLERANCE * network.base_mva]
    slight = np.setdiff1d(shedding, outages[shed > min(_RESIDUE_MW, _RESIDUE_SHARE * load)])
    harmful = np.r_[table.breaches.outage, outages[table.without_flow]]
    return Residue(
        outages=len(slight),
        otherwise_harmless=len(np.setdiff1d(slight, harmful)),
        shed_mw=shed[np.isin(outages, slight)].max(initial=0.0),
    )
