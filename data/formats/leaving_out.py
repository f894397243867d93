"""Takes out of a network what it can model, but the user has asked to leave out."""

from collections.abc import Collection
from dataclasses import replace

from ..derived.omissions import with_omissions
from ..network import PQ, Generators, Network, Omission


def leaving_out(network: Network, keys: Collection[str]) -> Network:
    """The network without what the keys name. A RAW file's equipment is left out as it is read."""
    network = replace(network, leave_out=tuple(keys))
    if "remote_regulation" in keys:
        remote = [plant.bus for plant in network.regulators if plant.bus != plant.target]
        noted = [
            Omission("remote_regulation", f"from bus {n}") for n in network.buses.number[remote]
        ]
        network = with_omissions(replace(network, regulators=()), noted)
    if "load_voltage_dependence" in keys:
        network = replace(network, varying_loads=())
    if "dc_lines" in keys and not any(item.is_scheduled for item in network.equipment):
        network = _without_dcline_table(network)
    return network


def _without_dcline_table(network: Network) -> Network:
    count = network.unit_count
    columns = {name: column[:count] for name, column in network.generators.columns().items()}
    plain = replace(
        network,
        buses=network.buses.changed(list(network.held_load_buses), type=PQ),
        generators=Generators(**columns),
        p_costs=network.p_costs[:count],
        q_costs=network.q_costs[:count],
        equipment=(),
        held_load_buses=(),
    )
    rows = [Omission("dc_lines", f"row {line.name} of mpc.dcline") for line in network.equipment]
    return with_omissions(plain, rows)
