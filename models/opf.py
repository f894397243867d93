"""The AC optimal power flow. `coupling/joint.py` minimises the weighted sum of its terms."""

from collections.abc import Iterable

from ..data.study import Study
from .blocks import StateBlock
from .grid.commitment import constrain_shares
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
    constrain_shares(m, network, study.commitment.units)
    constrain_dc_lines(m, network)
    constrain_converters(m, network)
