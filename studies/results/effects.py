"""What each device does to the grid in one state, as the power flow has it."""

from typing import Any

import numpy as np

from ...data.device import Reading, unit_of
from ...data.settings import Placed
from ...data.study import Study
from ...models.devices import KINDS
from ...solvers.flow.limits import ratings_reached
from ...solvers.flow.sizes import given_to_bus
from ...solvers.flow.solved import SolvedFlow


def device_effects(
    study: Study, flow: SolvedFlow, without: SolvedFlow | None = None
) -> list[dict[str, Any]]:
    """In the order of the devices. `without` is the best flow that has none."""
    devices = zip(flow.settings.devices, flow.readings, strict=True)
    return [_effect(study, flow, without, *pair) for pair in devices]


def _effect(
    study: Study,
    flow: SolvedFlow,
    without: SolvedFlow | None,
    placed: Placed,
    readings: dict[str, Reading],
) -> dict[str, Any]:
    network = study.network
    device = placed.device
    index = int(np.ravel(placed.index)[0])
    if device.on_line:
        ends = [network.from_index[index], network.to_index[index]]
        found = {"line_mw": flow.s_from[0, index].real}
        found["line_mw_without_devices"] = without and without.s_from[0, index].real
    else:
        ends = [index]
        size = abs(flow.voltage[0, index])
        form = device.equivalent(placed.settings, device.site(network, index))
        given = network.base_mva * np.ravel(given_to_bus(form, size))[0]
        found = {"supplied_mw": given.real, "supplied_mvar": given.imag, "voltage": size}
        found["voltage_without_devices"] = without and abs(without.voltage[0, index])
    reached = ratings_reached(readings, network.base_mva)
    return {
        "built_in": isinstance(device, KINDS.get(device.kind, ())),
        "buses": network.buses.number[ends],
        "bus_names": [network.bus_names[k] for k in ends] if network.bus_names else [],
        **found,
        "at_rating": [{"reading": k, "limit": v, "unit": unit_of(k)} for k, v in reached.items()],
    }
