"""A state with no equations, on which users' outage constraints are held to a power flow."""

import pyomo.core as pyo

from ...data.study import Study
from ..blocks import Model, StateBlock
from ..grid.generators import declare_dispatch
from ..grid.network import declare_taps_and_capacitors, declare_voltages, rows
from ..user.extensions import Extensions, UserParts, declare_extensions


def stand_in_state(emergency: Study, extensions: Extensions) -> tuple[Model, StateBlock, UserParts]:
    """A state in which every name of a `State` is a variable, the branch flows too."""
    model = Model(name="after")
    network = emergency.network
    model.add_component("state", m := StateBlock())
    declare_voltages(m, emergency)
    declare_dispatch(m, network)
    declare_taps_and_capacitors(m, emergency)
    flows = [pyo.Var(rows(network.branch_on), initialize=0.0) for _ in range(4)]
    m.p_from, m.q_from, m.p_to, m.q_to = flows
    switched = sorted({*emergency.commitment.units, *network.units_off})
    return model, m, declare_extensions(m, Extensions(extensions.outage_constraints), switched)
