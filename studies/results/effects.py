"""What each device does to the grid in one state, as the power flow has it."""

import numpy as np

from ...data.device import unit_of
from ...data.study import Study
from ...models.devices import KINDS
from ...solvers.flow.limits import ratings_reached
from ...solvers.flow.sizes import given_to_bus
from ...solvers.flow.solved import SolvedFlow
from .records.state import DeviceEffect, RatingReached


def device_effects(
    study: Study, flow: SolvedFlow, without: SolvedFlow | None = None
) -> list[DeviceEffect]:
    """The effect of each of the flow's devices. `without` is the best flow that has none."""
    return [_effect(study, flow, without, k) for k in range(len(flow.settings.devices))]


def _effect(study: Study, flow: SolvedFlow, without: SolvedFlow | None, k: int) -> DeviceEffect:
    placed = flow.settings.devices[k]
    network = study.network
    device = placed.device
    index = int(np.ravel(placed.index)[0])
    ends = [network.from_index[index], network.to_index[index]] if device.on_line else [index]
    effect = DeviceEffect(
        built_in=isinstance(device, KINDS.get(device.kind, ())),
        buses=network.buses.number[ends].tolist(),
        bus_names=[network.bus_names[end] for end in ends] if network.bus_names else [],
        at_rating=[
            RatingReached(reading=name, limit=limit, unit=unit_of(name))
            for name, limit in ratings_reached(flow.readings[k], network.base_mva).items()
        ],
    )
    if device.on_line:
        effect.line_mw = flow.s_from[0, index].real
        effect.line_mw_without_devices = without.s_from[0, index].real if without else None
        return effect
    voltage = abs(flow.voltage[0, index])
    equivalent = device.equivalent(placed.settings, device.site(network, index))
    supplied = network.base_mva * np.ravel(given_to_bus(equivalent, voltage))[0]
    effect.supplied_mw = supplied.real
    effect.supplied_mvar = supplied.imag
    effect.voltage = voltage
    effect.voltage_without_devices = abs(without.voltage[0, index]) if without else None
    return effect
