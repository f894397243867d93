"""The AC optimal power flow."""

from collections.abc import Sequence

import pyomo.environ as pyo

from ..data.memory import collector_paused
from ..data.plan import StateSpec
from ..data.study import Study
from .blocks import Model, StateBlock
from .extensions import Extensions, declare_extensions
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
from .state_model import StateModel, mean_term


def declare_state(m: StateBlock, study: Study) -> None:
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
def build_model(
    study: Study, specs: Sequence[StateSpec], extensions: Extensions
) -> tuple[Model, list[StateModel]]:
    """The states side by side, with no device placed. Whatever couples them belongs here."""
    model, states = Model(name="opf"), []
    for number, spec in enumerate(specs, 1):
        # Checkpoints store a solution by the names of its blocks, so the first has no number.
        model.add_component("state" if number == 1 else f"state_{number}", m := StateBlock())
        declare_state(m, spec.study)
        states.append(StateModel(m, spec, declare_extensions(m, extensions)))
    model.objective = pyo.Objective(
        expr=sum(weight * mean_term(states, name) for name, weight in study.weights.items())
    )
    return model, states
