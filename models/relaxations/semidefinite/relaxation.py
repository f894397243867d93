"""The relaxation of one region: a conic program that each of its points satisfies."""

import math

import numpy as np

from ....data.study import PLANNING_TERMS, TERMS, Control, Study
from ..branches import acts_as, is_converter
from ..convex_terms import NoBound, refuse_wires_and_stores
from .branches import declare_branches
from .circuit import Circuit
from .devices import SWITCHABLE, declare_shunt_device, fit_devices
from .program import Linear, Solved
from .region import Region, Split, control_range, control_split, halves
from .units import constrain_balance


def refuse_unknown_parts(study: Study) -> None:
    """Raises NoBound for a term or kind of device that has no model, and for `may_do_without`."""
    refuse_wires_and_stores(study)
    if study.may_do_without:
        raise NoBound(f"it has no model of {study.may_do_without}")
    for term in sorted(study.weights.keys() - {*TERMS, *PLANNING_TERMS}):
        raise NoBound(f"nothing is known of the term {term}")
    for device in (group.device for group in study.devices if group.count):
        if not (is_converter(device) or any(acts_as(device, kind) for kind in SWITCHABLE)):
            raise NoBound(f"it has no model of your own {device.kind}")


def build_circuit(study: Study, region: Region, size: float) -> Circuit:
    """Writes the relaxation of a region.

    No converter's site may be open. `size` is roughly that of the objective.
    """
    c = Circuit(study, region, size)
    weights = study.weights
    fitted = fit_devices(c)

    loss = declare_branches(c, fitted)
    declare_loads(c)
    for bank in study.capacitors:
        declare_capacitor(c, bank)
    for one in (one for one in fitted if not one.device.on_line):
        declare_shunt_device(c, one)

    c.program.minimise(weights.get("loss", 0.0) * study.network.base_mva * loss)
    if "voltage_deviation" in weights:
        for bus in np.flatnonzero(study.network.is_load_bus).tolist():
            minimise_deviation(c, bus, weights["voltage_deviation"])

    constrain_balance(c)
    c.lifted.constrain_blocks()
    return c


def declare_loads(c: Circuit) -> None:
    buses = c.network.buses
    base = c.network.base_mva
    factor = _load_factor(c) if c.study.weighs("loadability") else Linear() + 1.0
    for bus, w in c.w.items():
        c.drawn[bus].append(complex(buses.gs[bus], -buses.bs[bus]) / base * w)
        c.drawn[bus].append(complex(buses.pd[bus], buses.qd[bus]) / base * factor)


def _load_factor(c: Circuit) -> Linear:
    """Declares the load factor and maximises it. It cannot pass what any bus could be sent."""
    network = c.network
    most = math.inf
    for bus in np.flatnonzero(network.bus_on & (network.buses.pd > 0)).tolist():
        sent = -sum(c.program.span(drawn.re)[0] for drawn in c.drawn[bus]) * network.base_mva
        is_here = network.generator_on & (network.generator_index == bus)
        made = network.generators.pmax[is_here].sum()
        shunt = abs(network.buses.gs[bus]) * c.voltage_range(bus)[1] ** 2
        most = min(most, float((sent + made + shunt) / network.buses.pd[bus]))
    if most == math.inf:
        raise NoBound("nothing limits the load factor")
    factor = c.program.variable(0.0, max(most, 0.0))
    c.program.minimise(-c.study.weights["loadability"] * factor)
    return factor


def declare_capacitor(c: Circuit, bank: Control) -> None:
    """Adds the Mvar of a capacitor bank to its bus."""
    key = ("capacitor", bank.index)
    base = c.network.base_mva
    w = c.w[bank.index]
    limits = c.range_of(key, control_range(bank))
    made = c.multiple(w, (limits[0] / base, limits[1] / base))
    c.drawn[bank.index].append(-1j * made)

    def mvar(solved: Solved) -> float:
        return base * solved.real(made) / max(solved.real(w), 1e-12)

    c.readers[key] = mvar
    if bank.step:
        c.splitters.append(lambda s: control_split(key, bank, limits, mvar(s), 0.0, c.size))


def minimise_deviation(c: Circuit, bus: int, weight: float) -> None:
    """Adds |√w − 1| to the objective, as its convex envelope.

    That is the curve itself below 1 p.u., and a chord above.
    """
    low, high = c.voltage_range(bus)
    w = c.w[bus]
    deviation = c.program.variable(0.0, max(abs(1 - low), abs(high - 1)), implied=True)
    if low < 1:
        c.program.nonnegative(deviation - 1 + c.magnitude(bus))
    start = max(low, 1.0)
    if high >= start:
        c.program.nonnegative(deviation - (start - 1) - (w - start**2) / (start + high))
    c.program.minimise(weight * deviation)

    def split(solved: Solved) -> Split | None:
        size = math.sqrt(max(solved.real(w), 0.0))
        hidden = weight * (abs(size - 1) - solved.real(deviation))
        return Split(("voltage", bus), hidden, halves((low, high), size)) if low < high else None

    c.splitters.append(split)
