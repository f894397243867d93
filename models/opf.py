"""The AC optimal power flow."""

from typing import Any

import pyomo.environ as pyo

from ..data.memory import collector_paused
from ..data.study import Study
from .extensions import Extensions, OwnParts, declare_extensions
from .generators import constrain_capability, declare_dispatch
from .network import (
    constrain_angles,
    constrain_power_balance,
    constrain_ratings,
    declare_branch_flows,
    declare_taps_and_capacitors,
    declare_voltages,
)
from .objectives import declare_terms
from .ports import declare_ports


def declare_state(m: Any, study: Study) -> None:
    """One operating state of the grid, on the Pyomo block `m`."""
    network = study.network

    declare_voltages(m, study)
    declare_dispatch(m, network)
    declare_taps_and_capacitors(m, study)
    declare_ports(m, study)
    declare_branch_flows(m, network)
    declare_terms(m, study, study.weights)

    constrain_power_balance(m, network)
    constrain_ratings(m, network)
    constrain_angles(m, network)
    constrain_capability(m, network)


@collector_paused()
def build_model(study: Study, extensions: Extensions) -> tuple[Any, OwnParts]:
    """The model with no device placed, and the users' parts of it."""
    model = pyo.ConcreteModel(name="opf")
    model.state = pyo.Block()
    declare_state(model.state, study)
    own = declare_extensions(model.state, extensions)
    model.objective = pyo.Objective(
        expr=sum(weight * model.state.term[name] for name, weight in study.weights.items())
    )
    return model, own
