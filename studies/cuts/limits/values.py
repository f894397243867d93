"""A power flow as the values of `Quantities`."""

import numpy as np

from ....data.derived.least_current import running_angles
from ....data.network import Complexes, Floats
from ....data.security.quantities import Quantities, part
from ....data.settings import Settings
from ....solvers.flow.response.engine import OutageEngine
from ....solvers.flow.response.results import OutageFlows


def values_before(engine: OutageEngine) -> Floats:
    """The values in the base case. The loads' factors, the sizes and users' variables are 0."""
    flow = engine.before
    numbers = engine.quantities
    network = engine.study.network
    powers = flow.output[0], flow.s_from[0], flow.s_to[0]
    values = _values(numbers, flow.settings, network.base_mva, *powers)
    values[part(numbers.vm)] = np.abs(flow.voltage[0])
    values[part(numbers.va)] = running_angles(network, flow.voltage[0])
    for number, (device, name, scale) in zip(numbers.setting, numbers.settings, strict=False):
        values[number] = flow.settings.devices[device].settings[name] / scale
    if shares := engine.study.shares:
        values[part(numbers.on)] = shares.on
    return values


def values_after(engine: OutageEngine, flows: OutageFlows, member: int, angles: Floats) -> Floats:
    """The values after an outage that users' constraints can name, given the base case's angles."""
    numbers = engine.quantities
    voltage = flows.voltage[member]
    powers = flows.output[member], flows.s_from[member], flows.s_to[member]
    values = _values(numbers, flows.setup.settings, engine.study.network.base_mva, *powers)
    values[part(numbers.vm)] = np.abs(voltage)
    values[part(numbers.va)] = angles + np.angle(voltage * np.exp(-1j * angles))
    return values


def _values(numbers: Quantities, settings: Settings, base: float, *powers: Complexes) -> Floats:
    values = np.zeros(numbers.count)
    kinds = (numbers.pg, numbers.qg), (numbers.p_from, numbers.q_from), (numbers.p_to, numbers.q_to)
    for (p, q), power in zip(kinds, powers, strict=True):
        values[part(p)] = power.real / base
        values[part(q)] = power.imag / base
    values[part(numbers.tap)] = settings.taps
    values[part(numbers.capacitor)] = np.divide(settings.capacitor_mvar, base)
    return values
