"""The AC optimal power flow."""

from collections.abc import Iterable

import pyomo.environ as pyo

from ..data.memory import collector_paused
from ..data.study import Study
from .blocks import Model, StateBlock
from .grid.equipment import constrain_converters, constrain_dc_lines
from .grid.generators import constrain_capability, declare_dispatch
from .grid.loads import served_loads
from .grid.network import (
    constrain_angles,
    constrain_power_balance,
    constrain_ratings,
    declare_branch_flows,
    declare_taps_and_capacitors,
    declare_voltages,
)
from .objectives.terms import declare_terms
from .ports import declare_ports
from .state_model import StateModel
from .user.extensions import Extensions, declare_extensions


def declare_state(m: StateBlock, study: Study, losable: Iterable[int] = ()) -> None:
    """One operating state of the grid, on the Pyomo block `m`.

    The branches in `losable`, by index, get ports through which an outage can take them out.
    """
    network = study.network

    declare_voltages(m, study)
    declare_dispatch(m, network)
    declare_taps_and_capacitors(m, study)
    declare_ports(m, study, losable)
    declare_branch_flows(m, network)
    declare_terms(m, study, study.weights)

    constrain_power_balance(m, network, served_loads(m))
    constrain_ratings(m, network, lambda bus: m.vm[bus] ** 2)
    constrain_angles(m, network)
    constrain_capability(m, network)
    constrain_dc_lines(m, network)
    constrain_converters(m, network)


@collector_paused()
def build_model(study: Study, extensions: Extensions) -> tuple[Model, StateModel]:
    """The study as one state, with no device placed."""
    model = Model(name="opf")
    model.add_component("state", m := StateBlock())
    declare_state(m, study)
    state = StateModel(m, study, declare_extensions(m, extensions))
    model.objective = pyo.Objective(
        expr=sum(weight * m.term[name] for name, weight in study.weights.items())
    )
    return model, state
